import common from "./he/common.js";
import material from "./he/material.js";
import review from "./he/review.js";
import search from "./he/search.js";

export default { ...common, ...material, ...review, ...search };

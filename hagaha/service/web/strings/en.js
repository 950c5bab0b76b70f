import common from "./en/common.js";
import lines from "./en/lines.js";
import material from "./en/material.js";
import review from "./en/review.js";
import search from "./en/search.js";

export default { ...common, ...lines, ...material, ...review, ...search };

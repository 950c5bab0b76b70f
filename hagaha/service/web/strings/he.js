import common from "./he/common.js";
import edition from "./he/edition.js";
import lines from "./he/lines.js";
import material from "./he/material.js";
import review from "./he/review.js";
import search from "./he/search.js";

export default { ...common, ...edition, ...lines, ...material, ...review, ...search };

import common from "./en/common.js";
import edition from "./en/edition.js";
import lines from "./en/lines.js";
import material from "./en/material.js";
import review from "./en/review.js";
import search from "./en/search.js";

export default { ...common, ...edition, ...lines, ...material, ...review, ...search };

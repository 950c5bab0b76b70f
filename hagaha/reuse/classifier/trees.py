"""Gradient-boosted trees in flat arrays. LightGBM trains them, and is not needed to run them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from hagaha.compiled import Array, in_ranges, kernel


class BoostedTrees(NamedTuple):
    """Complete trees of one depth. Node `n` goes on to `2n`, or to `2n + 1` above its threshold."""

    names: Array
    features: Array
    thresholds: Array
    leaves: Array

    def logits(self, columns: Mapping[str, Array], jobs: int = 1) -> Array:
        """The log-odds for each row of the feature columns."""
        table = np.array([columns[name] for name in self.names.tolist()], np.float32)
        logits = np.zeros(table.shape[1], np.float32)
        trees = (self.features, self.thresholds, self.leaves)
        in_ranges(_logits, len(logits), jobs, table, *trees, logits, step=1024)
        return logits


def trees_of(dump: dict[str, Any], depth: int) -> BoostedTrees:
    """From LightGBM's `dump_model()`."""
    shape = (len(dump["tree_info"]), 1 << depth)
    features, thresholds = np.zeros(shape, np.int16), np.full(shape, np.inf, np.float32)
    leaves = np.zeros(shape, np.float32)

    def place(tree: int, node: dict[str, Any], at: int) -> None:
        if "leaf_value" in node:
            leaves[tree, (at << (depth + 1 - at.bit_length())) - shape[1]] = node["leaf_value"]
            return
        features[tree, at], thresholds[tree, at] = node["split_feature"], node["threshold"]
        place(tree, node["left_child"], 2 * at)
        place(tree, node["right_child"], 2 * at + 1)

    for tree, info in enumerate(dump["tree_info"]):
        place(tree, info["tree_structure"], 1)
    return BoostedTrees(np.array(dump["feature_names"]), features, thresholds, leaves)


@kernel
def _logits(
    start: int,
    stop: int,
    table: Array,
    features: Array,
    thresholds: Array,
    leaves: Array,
    logits: Array,
) -> None:
    # All rows take each step together, which has no branch to mispredict.
    rows = np.ascontiguousarray(table[:, start:stop])
    nodes, size = np.empty(stop - start, np.uint32), leaves.shape[1]
    for tree in range(len(leaves)):
        feature, threshold, level = features[tree], thresholds[tree], 1
        nodes[:] = 1
        while level < size:
            for row in range(len(nodes)):
                node = nodes[row]
                nodes[row] = 2 * node + (rows[np.uint16(feature[node]), row] > threshold[node])
            level *= 2
        for row in range(len(nodes)):
            logits[start + row] += leaves[tree, nodes[row] - size]

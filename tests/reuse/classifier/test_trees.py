import lightgbm
import numpy as np
import pytest

from hagaha.reuse.classifier.trees import trees_of


def test_the_flat_trees_predict_as_lightgbm_does():
    chance = np.random.default_rng(0)
    table = chance.normal(size=(3000, 3)).astype(np.float32)
    labels = table[:, 0] * table[:, 1] + chance.normal(size=3000) > table[:, 2]
    options = {"objective": "binary", "max_depth": 4, "num_leaves": 9, "verbose": -1}
    booster = lightgbm.train(options, lightgbm.Dataset(table, labels, feature_name=list("abc")), 20)
    logits = trees_of(booster.dump_model(), 4).logits(dict(zip("abc", table.T, strict=True)))
    assert logits == pytest.approx(booster.predict(table, raw_score=True), abs=1e-5)

import numpy as np

from scripts.train_perceptron import fit_perceptron


def test_it_learns_what_no_single_feature_tells_with_any_number_of_threads():
    random = np.random.default_rng(0)
    a, b = random.normal(size=(2, 6000)).astype(np.float32)
    columns = {"large": 500 + 100 * a, "small": b / 100, "constant": np.full_like(a, 7)}
    labels = a * b > 0
    table = np.array(list(columns.values())).T
    model = fit_perceptron(list(columns), table, labels, np.ones(len(a)), epochs=20)
    logits = model.logits(dict(reversed(columns.items())))
    assert np.mean((logits > 0) == labels) > 0.9
    assert np.array_equal(logits, model.logits(columns, jobs=2))

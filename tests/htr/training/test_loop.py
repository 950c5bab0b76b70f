from itertools import count
from random import Random

import pytest
import torch

from hagaha.htr.training import loop


@pytest.mark.parametrize(
    ("seconds", "told"),
    [(1, []), (60, ["A batch takes 60.00 s here, so the next 13 will take about 13 minutes"])],
)
def test_a_long_run_says_once_how_long_it_will_take(monkeypatch, caplog, seconds, told):
    monkeypatch.setattr(loop, "perf_counter", count(step=seconds).__next__)
    module = torch.nn.Linear(1, 1)
    task = loop.Task(4, loss=lambda _: module(torch.ones(1)).sum(), error=lambda: 0.0)
    with caplog.at_level("INFO", "hagaha"):
        loop.optimise(module, task, loop.Schedule(rounds=2, steps=10), Random(0))
    assert caplog.messages == told

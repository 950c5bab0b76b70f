import pytest
import torch

from hagaha.errors import ModelError
from hagaha.htr.device import choose_device
from hagaha.htr.network import Network
from hagaha.settings import Settings


@pytest.fixture
def machine(monkeypatch):
    def having(cuda=0, mps=False):
        monkeypatch.setattr(torch.cuda, "device_count", lambda: cuda)
        monkeypatch.setattr(torch.backends.mps, "is_available", lambda: mps)

    return having


@pytest.mark.parametrize(
    ("gpus", "name", "chosen"),
    [
        ({}, "auto", "cpu"),
        ({"mps": True}, "auto", "mps"),
        ({"cuda": 2}, "auto", "cuda:0"),
        ({"cuda": 2}, "cuda", "cuda:0"),
        ({"cuda": 2}, "cuda:1", "cuda:1"),
        ({"cuda": 2}, "cpu", "cpu"),
    ],
)
def test_a_gpu_is_chosen_where_there_is_one(machine, gpus, name, chosen):
    machine(**gpus)
    assert str(choose_device(name)) == chosen


@pytest.mark.parametrize("name", ["cuda:1", "mps"])
def test_a_device_that_is_not_there_is_named_with_those_that_are(machine, starter_file, name):
    machine(cuda=1)
    with pytest.raises(ModelError, match=f"^device {name}: not there; .* cuda:0, cpu$"):
        Network.load(starter_file, device=name)


def test_a_misspelled_device_is_a_wrong_call():
    with pytest.raises(ValueError, match="not 'gpu'"):
        Settings(device="gpu")

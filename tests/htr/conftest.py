from pathlib import Path

import pytest
import torch
from kraken.lib.vgsl import TorchVGSLModel

import hagaha.htr
from hagaha.htr.recogniser import Recogniser
from hagaha.page import Line, Page
from scripts.make_example import COLUMN, FIRST_BASELINE, LEADING
from tests.threads import torch_threads


@pytest.fixture(scope="session", autouse=True)
def one_thread():
    """Small batches on many threads crawl when other work holds a core."""
    with torch_threads(1):
        yield


@pytest.fixture(scope="session")
def starter_file():
    return Path(hagaha.htr.__file__).parent / "data" / "starter.safetensors"


@pytest.fixture(scope="session")
def starter(starter_file):
    return Recogniser.load(starter_file)


@pytest.fixture(scope="session")
def transcribed(examples):
    """The example page with its true text, and outlines where the lines were written."""
    left, right, lines = COLUMN.start - 10, COLUMN.stop + 10, []
    for number, text in enumerate((examples / "page.gt.txt").read_text("utf-8").splitlines()):
        y = FIRST_BASELINE + number * LEADING
        polygon = ((left, y - 45), (right, y - 45), (right, y + 17), (left, y + 17))
        lines.append(Line(f"k{number}", text, polygon=polygon, baseline=((left, y), (right, y))))
    return Page("page", tuple(lines), image=examples / "page.png")


@pytest.fixture
def lstm_file(tmp_path):
    """Writes an untrained model of kraken's usual kind, in the older CoreML format."""

    def write(seg_type="baselines", shape="1,32,0,1 Cr3,3,4 Mp2,2 S1(1x0)1,3", **metadata):
        torch.manual_seed(0)
        model = TorchVGSLModel(
            vgsl=f"[{shape} Lbx8 Do0.1 O1c4]",
            codec={"א": [1], "ב": [2], " ": [3]},
            model_type=["recognition"],
            seg_type=seg_type,
            **metadata,
        )
        model.save_model(str(tmp_path / "lstm.mlmodel"))
        return tmp_path / "lstm.mlmodel"

    return write

import subprocess
import sys
from dataclasses import replace

import pytest
import torch
from kraken.lib.vgsl import TorchVGSLModel
from PIL import Image

from hagaha.htr.extract import line_images
from hagaha.htr.network import as_krakens, load_model, save_model
from hagaha.htr.vgsl import Convolutional


def stored(spec, task, folder):
    torch.manual_seed(0)
    model = TorchVGSLModel(vgsl=spec, model_type=[task]).eval()
    save_model(model, folder / "model.safetensors")
    return model, load_model(folder / "model.safetensors", task)


@pytest.mark.parametrize(
    ("spec", "task"),
    [
        (
            "[1,48,0,1 Cr5,5,4,2,2 Mp2,1,2,1 Mp2,2 Do S1(1x0)1,3 Cr1,3,8,1,1,1,3 O1c5]",
            "recognition",
        ),
        (
            "[1,47,0,3 Ct4,2,4,2,1 Do0.1,2 Mp3,3,2,2 Clr3,3,4 S1(1x0)1,3 Cl1,4,6 O1c5]",
            "recognition",
        ),
        ("[1,0,0,1 Cr5,5,4,2,2 Cr3,3,4,1,2 Cr3,3,4,1,1,4,3 O2l3]", "segmentation"),
    ],
)
def test_a_convolutional_network_gives_krakens_matrices(tmp_path, spec, task):
    krakens, ours = stored(spec, task, tmp_path)
    assert isinstance(ours, Convolutional) and ours.input == krakens.input
    images, widths = (
        torch.rand(3, ours.input[1], ours.input[2] or 40, 99),
        torch.tensor([99, 50, 37]),
    )
    logits, frames = krakens.nn(images, widths)
    for model in ours, as_krakens(ours):
        found = model.nn(images, widths)
        torch.testing.assert_close(found[0], logits)
        assert found[1].tolist() == frames.tolist()


@pytest.mark.parametrize("layer", ["Lbx4", "Gn2", "Cm1,1,4", "CTr1,3,4", "(Cr1,3,2 Cr1,5,2)"])
def test_any_other_layer_is_left_to_kraken(tmp_path, layer):
    _, loaded = stored(f"[1,8,0,1 Cr3,3,4 S1(1x0)1,3 {layer} O1c5]", "recognition", tmp_path)
    assert isinstance(loaded, TorchVGSLModel)


def test_the_starter_reads_without_importing_kraken(starter_file, examples):
    code = """
import sys
from pathlib import Path
from hagaha.htr.recogniser import Recogniser
from hagaha.page import Line, Page
page = Page("", (Line("", "", baseline=((120, 300), (970, 300))),), image=Path(sys.argv[2]))
assert Recogniser.load(Path(sys.argv[1])).read(page, beams=0).lines[0].emissions
assert not {"lightning", "coremltools", "torchvision"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code, starter_file, examples / "page.png"], check=True)


def test_a_large_scan_gives_the_same_lines(starter, transcribed, tmp_path):
    page = replace(transcribed, lines=transcribed.lines[:2])
    with Image.open(page.image) as image:
        image.resize((4 * image.width, 4 * image.height)).save(tmp_path / "large.bmp")
        large = replace(page, image=tmp_path / "large.bmp", size=image.size)
    for one, other in zip(
        *(line_images(p, starter.network.model) for p in (page, large)), strict=True
    ):
        assert one.pixels.shape[2] == pytest.approx(other.pixels.shape[2], rel=0.02)
        assert float(one.pixels.mean()) == pytest.approx(float(other.pixels.mean()), abs=0.01)

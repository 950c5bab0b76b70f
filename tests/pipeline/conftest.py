import pytest

from hagaha.pipeline import blocks
from tests.pipeline import codex


@pytest.fixture
def texts(hagaha, monkeypatch, example_index):
    """The start of a call that corrects four blocks of text, given by a relative path."""
    monkeypatch.setattr(blocks, "BLOCK_WORDS", codex.BLOCK_WORDS)
    codex.write_texts("in")
    return "correct", "in", "--index", example_index

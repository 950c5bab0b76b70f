import re
from itertools import groupby, product

import pytest
import torch
from torch.nn import functional

from hagaha.htr.training.partial_ctc import GAP, encode_spans, gapped_loss

ALPHABET = ("", "א", "ב", " ")


def logits_of(frames, seed=0):
    generator = torch.Generator().manual_seed(seed)
    return (2 * torch.randn(1, frames, 4, generator=generator)).requires_grad_()


def gradient(logits, labels):
    loss = gapped_loss(logits.log_softmax(2), [logits.shape[1]], [labels])
    return torch.autograd.grad(loss, logits)[0]


def test_without_a_gap_the_gradient_is_that_of_ctc():
    logits, labels = logits_of(12), (1, 1, 3, 2)
    loss = functional.ctc_loss(
        logits.log_softmax(2).transpose(0, 1), torch.tensor(labels), [12], [4], reduction="sum"
    )
    assert torch.allclose(gradient(logits, labels), torch.autograd.grad(loss, logits)[0], atol=1e-5)


@pytest.mark.parametrize(
    ("labels", "pattern"), [((1, 3, GAP), "13.*"), ((GAP, 3, 2), ".*32"), ((1, GAP, 2), "1.*2")]
)
def test_a_gap_stands_for_every_text_that_could_be_there(labels, pattern):
    logits = logits_of(5, seed=1)
    paths = [
        path
        for path in product(range(4), repeat=5)
        if re.fullmatch(pattern, "".join(str(c) for c, _ in groupby(path) if c))
    ]
    loss = -logits.log_softmax(2)[0, range(5), torch.tensor(paths)].sum(1).logsumexp(0)
    assert torch.allclose(gradient(logits, labels), torch.autograd.grad(loss, logits)[0], atol=1e-5)


def test_a_line_too_short_for_its_labels_has_no_gradient():
    assert not gradient(logits_of(2), (1, 2, 1, GAP)).any()


def test_spans_run_leftwards_and_unknown_letters_join_the_gap():
    assert encode_spans(("אב ", " א"), ALPHABET) == (1, 3, GAP, 3, 2, 1)
    assert encode_spans(("", " א ", " ג"), ALPHABET) == (GAP, 3, 1, 3, GAP)

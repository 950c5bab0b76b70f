"""Initialising a new masked model so that it learns in minutes on a CPU."""

import math
from typing import Any, NamedTuple

import numpy as np
import torch

from hagaha.lm.training.mlm_data import RunningText


class Size(NamedTuple):
    """`window` is the length of a training text, and `rows` the number of them in a step."""

    layers: int
    width: int
    vocabulary: int
    window: int
    rows: int
    rate: float


SIZES = {
    "tiny": Size(2, 64, 2048, 48, 16, 8e-3),
    "small": Size(3, 128, 8192, 60, 32, 6e-3),
    "medium": Size(6, 256, 16384, 96, 64, 3e-3),
    "large": Size(12, 512, 32768, 126, 128, 1.5e-3),
}

_EMBEDDING_SCALE = 0.1
_HEAD, _THETA = 32, 200.0


def new_network(size: Size, tokenizer: Any, text: RunningText) -> Any:
    """ModernBERT: with rotary positions, a small model uses its context from the first steps."""
    from transformers import ModernBertConfig, ModernBertForMaskedLM

    rotary = {"rope_type": "default", "rope_theta": _THETA}
    config = ModernBertConfig(
        vocab_size=len(tokenizer),
        hidden_size=size.width,
        intermediate_size=2 * size.width,
        num_hidden_layers=size.layers,
        num_attention_heads=size.width // _HEAD,
        attention_bias=True,
        max_position_embeddings=size.window + 4,
        layer_types=[
            "sliding_attention" if (size.layers - 1 - n) % 3 else "full_attention"
            for n in range(size.layers)
        ],
        local_attention=size.window // 6,
        rope_parameters={"sliding_attention": rotary, "full_attention": rotary},
        pad_token_id=tokenizer.pad_token_id,
        bos_token_id=tokenizer.cls_token_id,
        cls_token_id=tokenizer.cls_token_id,
        eos_token_id=tokenizer.sep_token_id,
        sep_token_id=tokenizer.sep_token_id,
    )
    network = ModernBertForMaskedLM(config)
    with torch.no_grad():
        network.decoder.bias.copy_(torch.from_numpy(text.log_frequencies(len(tokenizer))))
        table = network.get_input_embeddings().weight
        table.mul_(0.3).add_(_pmi_embeddings(text, *table.shape), alpha=_EMBEDDING_SCALE)
        for number, layer in enumerate(network.model.layers):
            _attend_to_neighbours(layer.attn, sharpness=2.0 if number else 4.0)
            for matrix, gain in (
                (layer.attn.Wqkv.weight[2 * size.width :], 1.0),
                (layer.attn.Wo.weight, 0.3 if number else 1.0),
                (layer.mlp.Wi.weight, 1.5),
            ):
                torch.nn.init.orthogonal_(matrix, gain)
        torch.nn.init.orthogonal_(network.head.dense.weight)
        network.head.norm.weight.fill_(0.5)
    return network


def _attend_to_neighbours(attention: Any, sharpness: float) -> None:
    """Bias the heads towards the tokens at -1, +1, -2, +2 and so on, which they are slow to find."""
    queries, keys, _ = attention.Wqkv.bias.view(3, -1, 2, _HEAD // 2)
    fastest = _THETA ** (-2 * torch.arange(6) / _HEAD)
    for head, query in enumerate(queries):
        offset = (head // 2 % 3 + 1) * (1 if head % 2 else -1)
        query[:, :6] = sharpness * torch.stack([(offset * fastest).cos(), (offset * fastest).sin()])
    keys[:, 0, :6] = sharpness


def _pmi_embeddings(text: RunningText, vocabulary: int, width: int) -> torch.Tensor:
    """Vectors that are alike for tokens with like neighbours: the SVD of their positive PMI.

    Counting takes seconds, and gives what a short training would spend most of its steps on.
    """
    from scipy import sparse
    from scipy.sparse.linalg import svds

    tokens, blocks = text.tokens, []
    shares = np.exp(text.log_frequencies(vocabulary))
    for distance, weight in ((1, 1.0), (2, 0.5)):
        pairs = tokens[:-distance], tokens[distance:]
        ones = np.ones(len(tokens) - distance, np.float32)
        pmi = sparse.csr_array((ones, pairs), shape=(vocabulary, vocabulary)).tocoo()
        expected = len(tokens) * shares[pmi.row] * shares[pmi.col]
        pmi.data = weight * np.log((pmi.data + 1) / (expected + 1)).clip(0).astype(np.float32)
        blocks += [pmi, pmi.T]
    table, rank = sparse.hstack(blocks).tocsr(), min(width, vocabulary)
    if vocabulary > 8 * width:
        left, values, _ = svds(table, rank, v0=np.ones(vocabulary, np.float32))
    else:
        # Where the rank runs out, ARPACK draws on a random state that cannot be seeded.
        left, values, _ = np.linalg.svd(table.toarray(), full_matrices=False)
        left, values = left[:, :rank], values[:rank]
    vectors = torch.from_numpy(left * np.sqrt(values))
    vectors = torch.nn.functional.pad(vectors - vectors.mean(0), (0, width - rank))
    return torch.nn.functional.normalize(vectors) * math.sqrt(width)

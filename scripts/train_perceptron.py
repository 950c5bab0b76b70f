"""Fitting the vote's perceptron to a table of features."""

import math

import numpy as np
import torch
from torch import nn

from hagaha.compiled import Array
from hagaha.reuse.classifier.perceptron import Perceptron

_UNITS = 128
_BATCH = 512


def fit_perceptron(
    names: list[str], table: Array, labels: Array, weights: Array, epochs: int
) -> Perceptron:
    """`table` has a row for each label."""
    low, high = np.quantile(table[::5], [0.001, 0.999], axis=0).astype(np.float32)
    table = table.clip(low, high)
    mean, spread = table.mean(0), np.maximum(table.std(0), (high - low) / 10) + 1e-6
    inputs, targets, shares = (
        torch.tensor(array, dtype=torch.float32)
        for array in ((table - mean) / spread, labels, weights)
    )
    torch.set_num_threads(1)
    torch.manual_seed(0)
    a, b, c = nn.Linear(len(names), _UNITS), nn.Linear(_UNITS, 64), nn.Linear(64, 1)
    network = nn.Sequential(nn.Dropout(0.1), a, nn.ReLU(), nn.Dropout(0.2), b, nn.ReLU(), c)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.2, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, 4e-3, total_steps=epochs * math.ceil(len(table) / _BATCH)
    )
    for _ in range(epochs):
        for rows in torch.randperm(len(table)).split(_BATCH):
            optimiser.zero_grad()
            logits = network(inputs[rows])[:, 0]
            nn.functional.binary_cross_entropy_with_logits(
                logits, targets[rows], shares[rows]
            ).backward()
            optimiser.step()
            schedule.step()
    first, second, output = (
        torch.vstack([layer.weight.T, layer.bias]).detach().numpy() for layer in (a, b, c)
    )
    # The first layer takes over the standardising. A constant feature would swamp it in rounding.
    first[:-1] *= np.where(high > low, 1 / spread, 0)[:, None]
    first[-1] -= mean @ first[:-1]
    return Perceptron(np.array(names), low, high, first, second, output)

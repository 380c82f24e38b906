"""A small neural network that classifies pixels by their features."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from rig_control.imaging.clip import Image

_HIDDEN = (32, 16)
_BATCH = 256
_PIECE = 2000  # pixels whose features fit the processor's cache
_RATE = 0.008
_DECAY = 0.1
_JITTER = 0.25  # of each feature's spread: what is learnt must not hang on fine differences


class Network:
    """Layers of rectified units. Each is a matrix with a row for each unit, whose last column is the bias."""

    def __init__(self, layers: Sequence[Image]) -> None:
        self.layers = layers

    def __call__(self, *features: Image) -> Image:
        """Return the log-odds of gas, from groups of features as (feature, row, column)."""
        groups = [each.reshape(len(each), -1) for each in features]
        first, *others = self.layers
        parts = np.split(first[:, :-1], np.cumsum([len(each) for each in groups[:-1]], dtype=int), axis=1)
        odds = np.empty(groups[0].shape[1], np.float32)
        for start in range(0, len(odds), _PIECE):
            values = first[:, -1:]
            for part, group in zip(parts, groups, strict=True):
                values = values + part @ group[:, start : start + _PIECE]
            for layer in others:
                values = layer[:, :-1] @ np.maximum(values, 0, out=values) + layer[:, -1:]
            odds[start : start + _PIECE] = values
        return odds.reshape(features[0].shape[1:])


def train(features: Image, gas: Image, steps: int, rng: np.random.Generator) -> Network:
    """Fit a network to features as (pixel, feature) by cross-entropy, with Adam and decoupled weight decay."""
    mean, spread = features.mean(axis=0), features.std(axis=0)
    spread = np.where(spread > 1e-4, spread, np.inf)  # what never varied can teach nothing
    scaled, truth = (features - mean) / spread, gas.astype(np.float32)[:, None]
    shapes = [(ins + 1, outs) for ins, outs in pairwise((features.shape[1], *_HIDDEN, 1))]
    ends = np.cumsum([rows * columns for rows, columns in shapes])
    values, slopes, momentum, power = np.zeros((4, ends[-1]), np.float32)
    layers, gradients = (
        [part.reshape(shape) for part, shape in zip(np.split(whole, ends[:-1]), shapes, strict=True)]
        for whole in (values, slopes)
    )
    for layer in layers:
        layer[:-1] = rng.standard_normal(layer[:-1].shape) / np.sqrt(len(layer))
    jitter = _JITTER * rng.standard_normal((16 * _BATCH, features.shape[1]), np.float32)
    offsets = rng.integers(15 * _BATCH, size=steps)
    for step, rows in enumerate(rng.integers(len(scaled), size=(steps, _BATCH))):
        inputs = [scaled[rows] + jitter[offsets[step] : offsets[step] + _BATCH]]
        for layer in layers[:-1]:
            inputs.append(np.maximum(inputs[-1] @ layer[:-1] + layer[-1], 0))
        error = (chance(inputs[-1] @ layers[-1][:-1] + layers[-1][-1]) - truth[rows]) / _BATCH
        for layer, gradient, seen in zip(layers[::-1], gradients[::-1], inputs[::-1], strict=True):
            gradient[:-1], gradient[-1] = seen.T @ error, error.sum(axis=0)
            if layer is not layers[0]:
                error = error @ layer[:-1].T * (seen > 0)
        momentum += 0.1 * (slopes - momentum)
        power += max(0.01, 1 / (step + 1)) * (slopes**2 - power)
        values -= _RATE * (1 - step / steps) * (momentum / (np.sqrt(power) + 1e-6) + _DECAY * values)
    layers[0][:-1] /= spread[:, None]
    layers[0][-1] -= mean @ layers[0][:-1]
    return Network([np.ascontiguousarray(layer.T) for layer in layers])


def chance(odds: Image) -> Image:
    """Return the probability for each log-odds."""
    return np.asarray(0.5 + 0.5 * np.tanh(0.5 * odds))

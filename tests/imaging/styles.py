"""Clips of known velocity and void in the styles of other people's footage. They share no code with the product.

Each is drawn from the distance to the bubbles' outlines. The channel is a flat slit that the gas fills in depth, so
the void fraction is the gas's share of the channel's area.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter

FPS, SCALE = 1000.0, 20.0
STYLES = ("vapour on a wall", "rims with a gap", "front lighting", "corrugated walls", "droplets")
_WIDTH, _LENGTH, _MARGIN = 44, 360, 14
_Y, _X = np.mgrid[-_MARGIN : _WIDTH + _MARGIN, :_LENGTH] + 0.5
REGION = {"x": 0, "y": _MARGIN, "width": _LENGTH, "height": _WIDTH}


@dataclass
class Styled:
    frames: np.ndarray
    masks: np.ndarray
    gas_area_fraction: float
    """Of `REGION`, which a corrugated channel does not fill."""
    void_fraction: float
    gas_velocity: float
    frequency: float


def _band(distance, width):
    return np.clip(width / 2 + 0.5 - np.abs(distance), 0, 1)


def _depth(style, along, length, height, wall):
    """About how many pixels inside a bubble each pixel is. `along` counts from the bubble's middle."""
    if style == "vapour on a wall":
        lumpy = 1 + 0.08 * np.sin(along / 5 + length)
        reach = np.hypot(along / (length / 2), (_WIDTH - _Y) / (height * lumpy))
        return (1 - reach) * min(length / 2, height)
    radius = _WIDTH / 2 - {"droplets": 0.0, "corrugated walls": 0.0}.get(style, 3.0)
    depth = radius - np.hypot(np.maximum(np.abs(along) - (length / 2 - radius), 0), _Y - _WIDTH / 2)
    return np.minimum(depth, wall - 2) if style == "corrugated walls" else depth


def _picture(style, depth, along, wall):
    gas, across = np.clip(depth + 0.5, 0, 1), (_Y - _WIDTH / 2) / _WIDTH
    if style == "vapour on a wall":  # a bright, wrinkled centre, and no rim where it lies on the wall
        inside = 172 + gas * (8 + 9 * np.sin(along / 2.3) * np.sin(_Y / 3.1)) - 115 * _band(depth - 1.5, 3)
        return np.where(wall > 0, inside, np.where(_Y > _WIDTH, 70, 125 - 60 * _band(wall + 1.5, 3)))
    if style == "rims with a gap":  # the rim fades out at the tail and at one shoulder
        seen = np.clip(np.abs(across) / 0.06 - 1 + 9 * (along > 0), 0, 1)
        seen *= np.clip(np.abs(along - 8) / 2 - 2 + 9 * (across > 0), 0, 1)
        return np.where(
            wall > 0, 190 - 135 * seen * _band(depth - 1.8, 3.6), 200 - 140 * _band(wall + 1.5, 3)
        )
    if style == "front lighting":  # glints on a dark ground, and a glare along the tube
        glint = 150 * _band(depth - 4, 2.5) * np.clip(-2.5 * across + 0.01 * along, 0, 1)
        inside = 52 + gas * 9 + 34 * _band(depth - 1, 2) + glint + 60 * _band(_Y - 13, 2)
        return np.where(wall > 0, inside, 38 + 22 * np.sin(_X / 31) ** 2 + 70 * _band(wall + 2, 3))
    if style == "corrugated walls":
        return np.where(wall > 0, 185 - 125 * _band(depth - 2, 4) + 8 * gas, 150 - 105 * _band(wall + 1.5, 3))
    # Of a liquid in another: the same grey inside, and a thin rim that is lost against the wall.
    return np.where(wall > 0, 178 + 3 * gas - 62 * _band(depth - 0.8, 1.6), 186 - 48 * _band(wall + 0.8, 1.6))


def styled(style, *, speed=7.3, count=100, seed=0):
    """`speed` is in pixels per frame."""
    rng, travel = np.random.default_rng(seed), speed * count
    lengths, heights = rng.uniform(52, 96, 200), rng.uniform(0.45, 0.8, 200) * _WIDTH
    noses = _LENGTH + 100 - np.cumsum(np.roll(lengths, 1) + rng.uniform(18, 60, 200))
    ripple = 4 * (1 + np.sin(2 * np.pi * _X / 47)) if style == "corrugated walls" else 0
    wall = _WIDTH / 2 - np.abs(_Y - _WIDTH / 2) - ripple
    light = 1 - 0.18 * _X / _LENGTH - 0.3 * (_X / _LENGTH - 0.5) ** 2
    frames, masks = [], []
    for index in range(count):
        middles = noses - lengths / 2 + speed * index
        nearest = np.argmin(np.abs(_X[0][:, None] - middles) - lengths / 2, axis=1)
        along, depth = _X - middles[nearest], np.empty_like(_X)
        for bubble in np.unique(nearest):
            own = nearest == bubble
            depth[:, own] = _depth(style, along, lengths[bubble], heights[bubble], wall)[:, own]
        picture = gaussian_filter(_picture(style, depth, along, wall), 0.6) * light
        frames.append(np.clip(picture + rng.normal(0, 2.5, picture.shape), 0, 255).astype(np.uint8))
        masks.append((depth > 0) & (wall > 0))
    masks, lines = np.array(masks), np.arange(0.2 * _LENGTH, 0.8 * _LENGTH)[:, None]
    passed = ((noses < lines) & (noses + travel >= lines)).sum(axis=1).mean()
    gas = masks.sum() / count
    return Styled(
        np.array(frames), masks, gas / (_WIDTH * _LENGTH), gas / (wall > 0).sum(), speed * FPS / SCALE / 1000,
        passed / count * FPS,
    )  # fmt: skip


def strokes_of(mask):
    """What somebody paints in half a minute: 255 for gas, 0 for liquid and 128 for the rest.

    One line runs along the channel and one across every 45 pixels. They stay a pixel clear of the outlines.
    """
    from scipy.ndimage import binary_dilation, binary_erosion

    lines = (np.abs(_Y - 0.7 * _WIDTH) < 1) | (np.abs(_X % 45 - 20) < 1)
    return np.select([lines & binary_erosion(mask), lines & ~binary_dilation(mask)], [255, 0], 128).astype(
        np.uint8
    )

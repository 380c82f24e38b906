"""Clips of known masks and velocity, in the styles of footage that defeat a threshold."""

import cv2
import numpy as np

from rig_control.imaging import Region
from tests.imaging.generated import FPS, SCALE, Truth

STYLES = (
    "thick rims", "thin rims", "broken rims", "on the wall", "crowded", "corrugated", "front lit", "dark field",
    "faint texture",
)  # fmt: skip
MARGIN = 14
_FINE = 3


def region_of(truth):
    height, length = truth.frames.shape[1:]
    return Region(x=0, y=MARGIN, width=length, height=height - 2 * MARGIN)


def _texture(rng, shape, size):
    field = cv2.GaussianBlur(rng.standard_normal(shape, np.float32), (0, 0), size)
    return field / field.std()


def _bodies(rng, style, width, total):
    """Yield the outline of each body of gas, as (x, y)."""
    x, angles = 0.0, np.linspace(0, 2 * np.pi, 90, endpoint=False)
    while x < total:
        if style in ("on the wall", "crowded", "front lit", "corrugated"):
            high = width * rng.uniform(0.12, 0.3 if style == "corrugated" else 0.42)
            long, y = high * rng.uniform(1, 2.2), rng.uniform(high + 1, width - high - 1)
            if style == "corrugated":
                y = width / 2 + 0.3 * (y - width / 2)
            elif style != "front lit" and rng.random() < 0.6:
                high, long, y = 1.9 * high, 1.5 * long, width + 0.1 * high
            wobble = 1 + 0.07 * np.sin(3 * angles + rng.uniform(0, 6)) + 0.04 * np.sin(5 * angles + x)
            yield np.column_stack(
                [x + long + long * wobble * np.cos(angles), y + high * wobble * np.sin(angles)]
            )
            x += 2 * long * rng.uniform(*((0.6, 1.1) if style == "crowded" else (1.15, 1.7)))
        else:
            radius, body = width * (0.52 if style == "thin rims" else 0.45), width * rng.uniform(0.5, 2.5)
            along = x + radius + radius * np.cos(angles) + body * (np.cos(angles) > 0)
            yield np.column_stack([along, width / 2 + radius * np.sin(angles)])
            x += 2 * radius + body + width * rng.uniform(0.5, 2)


def film(style, *, width=44, length=420, count=40, speed=7.0, noise=2.0, bits=8, seed=0):
    """Slide a painted ribbon past a window, in front of a background that stands still."""
    rng = np.random.default_rng(seed)
    total, height = int(length + speed * count) + 2, width + 2 * MARGIN
    gas, rims = (np.zeros((width * _FINE, total * _FINE), np.uint8) for _ in range(2))
    thick = round(_FINE * width * {"thick rims": 0.2, "thin rims": 0.04}.get(style, 0.07))
    noses = []
    for outline in _bodies(rng, style, width, total):
        body = cv2.fillPoly(np.zeros_like(gas), [np.rint(outline * _FINE).astype(np.int32)], 255)
        rim = (cv2.distanceTransform(body, cv2.DIST_L2, 3) <= thick) * body
        if style == "broken rims":
            cv2.circle(rim, np.rint(rng.choice(outline) * _FINE).astype(int).tolist(), thick + 2, 0, -1)
        gas, rims = gas | body, np.where(body > 0, rim, rims)
        noses.append(outline[:, 0].max())
    gas, rims = gas.astype(np.float32) / 255, rims.astype(np.float32) / 255
    grain = cv2.resize(_texture(rng, (width, total), 1.2), gas.shape[::-1])
    rows, columns = np.mgrid[:height, :length]
    outside = (rows < MARGIN) | (rows >= MARGIN + width)
    if style == "corrugated":
        outside |= np.abs(rows - height / 2) > width * (0.42 + 0.08 * np.sin(columns * 8 / width))
    back = np.where(outside, 70, 190) * (1 - 0.25 * columns / length)
    passes, adds = 1 - (0.22 if style == "thin rims" else 0.7) * rims + 0.04 * (gas - rims), 0 * gas
    if style == "front lit":
        back = 90 + 28 * _texture(rng, back.shape, 9) + 25 * (_texture(rng, back.shape, 14) > 0.5)
        passes, adds = 1 - 0.25 * gas, 22 * gas + rims * 45 * (0.6 + grain) + 9 * gas * grain
    elif style == "dark field":
        back, passes, adds = np.where(outside, 90, 25.0), 1 + 0 * gas, 150 * rims
    elif style == "faint texture":
        passes = 1 + 0.06 * gas * grain - 0.05 * rims
    frames, masks = [], []
    for index in range(count):
        start = round(_FINE * speed * (count - index))
        through, added, mask = (
            np.pad(
                cv2.resize(
                    each[:, start : start + _FINE * length], (length, width), interpolation=cv2.INTER_AREA
                ),
                ((MARGIN, MARGIN), (0, 0)),
            )
            for each in (passes - 1, adds, gas)
        )
        frame = cv2.GaussianBlur(back * (1 + through * ~outside) + added, (0, 0), 0.7)
        frames.append(frame + noise * rng.standard_normal(frame.shape))
        masks.append((mask > 0.5) & ~outside)
    frames = (np.clip(frames, 0, 255) * 2 ** (bits - 8)).astype(np.uint8 if bits == 8 else np.uint16)
    frequency = speed * FPS / np.diff(noses).mean()
    return Truth(
        frames, np.array(masks), np.mean(masks) * height / width, speed * FPS / SCALE / 1000, frequency
    )


def strokes(mask, region, *, count=5, seed=0):
    """Return a few short brush strokes well inside each phase: gas 255, liquid 0, and 128 elsewhere."""
    rng, labels = np.random.default_rng(seed), np.full(mask.shape, 128, np.uint8)
    inside = np.zeros(mask.shape, bool)
    inside[region.slices] = True
    for phase, value in ((mask & inside, 255), (~mask & inside, 0)):
        core = cv2.erode(phase.astype(np.uint8), np.ones((5, 5), np.uint8))
        places = np.argwhere(core)[:, ::-1]
        for place in rng.choice(places, count) if len(places) else []:
            angle = rng.uniform(0, np.pi)
            reach = np.rint(20 * np.array([np.cos(angle), np.sin(angle)])).astype(int)
            line = cv2.line(np.zeros_like(core), (place - reach).tolist(), (place + reach).tolist(), 1, 3)
            labels[(line & core) > 0] = value
    return labels

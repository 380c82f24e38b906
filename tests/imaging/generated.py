"""Clips with known truth, drawn unlike those of the simulator and in several styles."""

from dataclasses import dataclass

import cv2
import numpy as np

from rig_control.imaging import ArrayClip

FPS, SCALE = 500.0, 20.0

# Grey levels of liquid, of a bubble's rim and of its centre.
STYLES = {
    "rimmed": (190, 40, 185),
    "bright centre": (150, 45, 215),
    "solid dark": (200, 70, 70),
    "dyed": (85, 170, 170),
    "dyed with rims": (110, 45, 200),
    "faint": (140, 105, 105),
}
# Grey levels of the wall and of what lies beyond it; None continues the liquid's.
SURROUNDS = {
    "fills frame": None,
    "lines": (50, None),
    "dark": (25, 25),
    "bright": (60, 230),
    "plain": (235, 235),
}


@dataclass
class Truth:
    frames: np.ndarray
    masks: np.ndarray
    gas_area_fraction: float
    gas_velocity: float
    frequency: float

    @property
    def clip(self):
        return ArrayClip(self.frames)


def generate(
    *, style="rimmed", surround="lines", direction="right", speed=6.3, count=120, length=360, width=40,
    bubble=90, pitch=150, jitter=0.0, small=False, film=3, noise=4.0, uneven=0.3, flicker=0.0, bits=8,
    tilt=0.0, dirt=False, seed=0,
):  # fmt: skip
    """Slide a long painted ribbon of bubbles past a window."""
    rng = np.random.default_rng(seed)
    liquid, rim, centre = STYLES[style]
    fine, total = 4, int(length + speed * count) + 2
    ribbon = np.full((width * fine, total * fine), liquid, np.uint8)
    truth = np.zeros_like(ribbon)
    noses, x = [], -rng.uniform(0, pitch)
    while x < total + pitch:
        if small:
            radius = rng.uniform(0.12, 0.2) * width
            y, long = rng.uniform(radius + 2, width - radius - 2), 0
        else:
            radius, y = width / 2 - film, width / 2
            long = max(bubble * (1 + jitter * rng.uniform(-1, 1)) - 2 * radius, 0)
        ends = [(round(fine * (x - radius - back)), round(fine * y - 0.5)) for back in (0, long)]
        for picture, level, part in ((truth, 255, 1), (ribbon, rim, 1), (ribbon, centre, 0.6)):
            cv2.line(picture, *ends, level, round(2 * fine * radius * part) - 1)
        noses.append(x)
        x += pitch * (1 + jitter * rng.uniform(-1, 1))

    margin = 0 if SURROUNDS[surround] is None else 30
    height = width + 2 * margin
    rows, columns = np.mgrid[:height, :length]
    light = 1 - uneven * (0.6 * columns / length + 0.25 * rows / height + (columns / length - 0.4) ** 2)
    if dirt:
        for _ in range(8):
            spot = np.hypot(columns - rng.uniform(0, length), rows - rng.uniform(0, height))
            light *= 1 - 0.5 * (spot < 2.5)
    turn = cv2.getRotationMatrix2D((length / 2, height / 2), tilt, 1)
    frames, masks = [], []
    for index in range(count):
        start = round(fine * speed * (count - index))
        seen, gas = (
            cv2.resize(each[:, start : start + fine * length], (length, width), interpolation=cv2.INTER_AREA)
            for each in (ribbon, truth)
        )
        frame = np.pad(seen.astype(np.float32), ((margin, margin), (0, 0)))
        if margin:
            wall, beyond = SURROUNDS[surround]
            frame[:margin] = frame[-margin:] = beyond or liquid
            frame[margin - 3 : margin] = frame[-margin : -margin + 3] = wall
        if tilt:
            frame = cv2.warpAffine(frame, turn, (length, height), borderMode=cv2.BORDER_REPLICATE)
        frame = cv2.GaussianBlur(frame, (0, 0), 0.7) * light * (1 + flicker * rng.uniform(-1, 1))
        frames.append(frame + noise * rng.standard_normal(frame.shape, np.float32))
        masks.append(np.pad(gas > 127, ((margin, margin), (0, 0))))
    masks = np.array(masks)
    frames = (np.clip(frames, 0, 255) * (1 if bits == 8 else 16)).astype(np.uint8 if bits == 8 else np.uint16)
    fraction = masks.mean() * height / width
    if direction in ("left", "up"):
        frames, masks = frames[:, :, ::-1], masks[:, :, ::-1]
    if direction in ("up", "down"):
        frames, masks = frames.swapaxes(1, 2), masks.swapaxes(1, 2)
    # The mean, over the lines of the window, of the noses that pass each.
    noses, lines = np.array(noses)[:, None], np.arange(0.2 * length, 0.8 * length)
    passed = ((noses > lines) & (noses <= lines + speed * count)).sum(axis=0).mean()
    frequency = passed / count * FPS if jitter else speed / pitch * FPS
    return Truth(np.ascontiguousarray(frames), masks, fraction, speed * FPS / SCALE / 1000, frequency)


def random_case(seed):
    """Return arguments for `generate`, drawn from the whole range that the analysis claims."""
    rng = np.random.default_rng(seed)
    width, small = int(rng.integers(24, 70)), bool(rng.random() < 0.3)
    bubble = width * rng.uniform(1.3, 6)
    jitter = float(rng.choice([0, 0.15]))
    pitch = width * rng.uniform(0.6, 1.5) if small else bubble * rng.uniform(1.2 + 2 * jitter, 2.5)
    travel = (12 if jitter else 3) * pitch  # an irregular train needs more bubbles to have a frequency
    slowest = max(0.8, travel / 400)
    speed = float(np.exp(rng.uniform(np.log(slowest), np.log(min(0.4 * pitch, 70)))))
    return {
        "style": list(STYLES)[seed % len(STYLES)],
        "surround": list(SURROUNDS)[seed % len(SURROUNDS)],
        "direction": str(rng.choice(["right", "left", "up", "down"])),
        "width": width, "small": small, "bubble": bubble, "pitch": pitch, "jitter": jitter, "speed": speed,
        "count": max(50, int(travel / speed)),
        "length": int(rng.integers(256, 520)),
        "film": int(rng.integers(0, 5)),
        "noise": rng.uniform(1, 8),
        "uneven": rng.uniform(0, 0.45),
        "flicker": float(rng.choice([0, 0.03])),
        "bits": int(rng.choice([8, 16])),
        "dirt": bool(rng.random() < 0.3),
        "seed": seed,
    }  # fmt: skip

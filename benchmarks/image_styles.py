"""The numbers from clips of known velocity and void, in five styles of footage: right, flagged or wrong.

Run: python -m benchmarks.image_styles [CLIPS OF EACH STYLE]. The exit status is 1 if any is wrong without a flag.
"""

import sys

import numpy as np

from rig_control.imaging import ArrayClip, Settings, analyse, teach_masks
from tests.imaging.styles import FPS, REGION, SCALE, STYLES, Styled, strokes_of, styled

LIMITS = {"gas_velocity": 0.02, "void_fraction": 0.02, "gas_area_fraction": 0.03, "frequency": 0.1}
"""Shares of the truth, but for the area fraction."""


def taught(style: str, *, strokes: bool) -> Settings:
    """From three frames of a clip that is not scored."""
    lesson = styled(style, speed=53, count=3, seed=99)
    labels = [strokes_of(mask) if strokes else 255 * mask.astype(np.uint8) for mask in lesson.masks]
    return teach_masks(list(lesson.frames), labels, Settings(region=REGION, fps=FPS, scale=SCALE))


def errors(truth: Styled, settings: Settings) -> dict[str, tuple[float | None, bool]]:
    """Each result's error, or None if it is withheld, and whether it is flagged."""
    found = analyse(
        ArrayClip(truth.frames), settings, gas_superficial=truth.void_fraction * truth.gas_velocity
    )
    answer = {}
    for name in LIMITS:
        value, true = getattr(found, name), getattr(truth, name)
        if name == "gas_area_fraction":
            error = None if value is None else value - (true if settings.region else truth.void_fraction)
        else:
            error = None if value is None else value / true - 1
        answer[name] = error, name in found.doubts
    return answer


def main() -> int:
    count, silent = int(sys.argv[1]) if sys.argv[1:] else 3, 0
    print("Errors: ? is flagged, - is withheld, and ! is wrong without a flag.")
    print(" " * 36, *(name.ljust(9 * count) for name in LIMITS))
    for style in STYLES:
        clips = [styled(style, speed=(7.3, 3.1, 14.6)[seed % 3], seed=seed) for seed in range(count)]
        ways = {
            "untaught": Settings(fps=FPS, scale=SCALE),
            "with the region": Settings(region=REGION, fps=FPS, scale=SCALE),
            "taught by masks": taught(style, strokes=False), "taught by strokes": taught(style, strokes=True),
        }  # fmt: skip
        for way, settings in ways.items():
            results, cells = [errors(truth, settings) for truth in clips], []
            for name, limit in LIMITS.items():
                for error, flagged in (each[name] for each in results):
                    wrong = bool(error is not None and abs(error) > limit and not flagged)
                    silent += wrong
                    cells.append(
                        ("-" if error is None else f"{error:+.3f}{'?' * flagged}{'!' * wrong}").ljust(8)
                    )
            print(style.ljust(18), way.ljust(17), *cells, flush=True)
    return int(bool(silent))


if __name__ == "__main__":
    sys.exit(main())

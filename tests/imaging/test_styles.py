"""The numbers, and not only the masks, in five styles of footage. benchmarks/image_styles.py tries more."""

import pytest

from benchmarks.image_styles import LIMITS, errors, taught
from rig_control.imaging import Settings
from tests.imaging.styles import FPS, REGION, SCALE, STYLES, styled


@pytest.mark.parametrize("style", STYLES)
def test_untaught_numbers_are_right_or_flagged(style):
    found = errors(styled(style, speed=11.3, count=50), Settings(region=REGION, fps=FPS, scale=SCALE))
    for name, (error, flagged) in found.items():
        if name in ("gas_velocity", "void_fraction") or style != "front lighting":
            assert abs(error) < LIMITS[name] and not flagged, name
        else:
            assert error is None or flagged or abs(error) < LIMITS[name], name


def test_teaching_makes_front_lighting_right():
    clip = styled("front lighting", speed=11.3, count=50)
    for name, (error, flagged) in errors(clip, taught("front lighting", strokes=False)).items():
        assert abs(error) < LIMITS[name] and not flagged, name

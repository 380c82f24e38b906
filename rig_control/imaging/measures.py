"""The single numbers that sum up the probes, bubbles, films and drops of a clip."""

import numpy as np

from rig_control.arrays import Floats
from rig_control.imaging.phases import Phases
from rig_control.imaging.probes import ProbeResults
from rig_control.imaging.series import Scales, grey_statistics

_GREY = ("mean", "std", "skewness", "kurtosis", "minimum", "maximum", "range", "median", "mode", "variance")
MEASURES = {
    **{f"grey_{name}": "" for name in (*_GREY, "peaks")},
    "probe_velocity_spread": "", "bubble_count": "", "bubble_area": "m2", "bubble_diameter_std": "m",
    "bubble_deformation": "", "drop_count": "", "drop_frequency": "Hz", "drop_diameter": "m",
    "drop_velocity": "m/s", "drop_deformation": "", "drop_weber": "",
}  # fmt: skip
"""What every clip has, with the units."""
FILMS = {
    "dry_fraction": "", "lower_film_fraction": "", "upper_film_fraction": "", "film_fraction": "",
    "lower_film_area": "m2", "upper_film_area": "m2",
}  # fmt: skip
"""What a schlieren clip has besides."""
_PINNED = 0.02  # pixels per frame, below which a drop counts as sitting on the wall


def unit_of_measure(name: str) -> str | None:
    """Return None if there is no such measure. Each pair of probes has a `probe_velocity_1` and so on."""
    numbered = name.removeprefix("probe_velocity_")
    return "m/s" if numbered != name and numbered.isdigit() else (MEASURES | FILMS).get(name)


def mean_of(values: Floats) -> float | None:
    """Return the mean of the values that are not NaN, or None."""
    known = values[~np.isnan(values)]
    return float(known.mean()) if known.size else None


def _of_probes(probes: ProbeResults, to: Scales) -> dict[str, float | None]:
    found = grey_statistics(probes.statistics)
    speeds = np.array([speed for speed in probes.speeds if speed])
    if len(speeds) > 1:
        found["probe_velocity_spread"] = float(np.abs(speeds / speeds.mean() - 1).max())
    for pair, speed in enumerate(probes.speeds, 1):
        known = speed and to.scale and to.fps
        found[f"probe_velocity_{pair}"] = (speed or 0) * to.pixel * to.stretch / to.period if known else None
    return found


def _of_phases(phases: Phases, view_pixels: int, to: Scales) -> dict[str, float | None]:
    pixel, rate = to.pixel if to.scale else np.nan, to.fps or np.nan
    bubbles, drops = phases.bubbles, phases.drops
    diameters = bubbles.diameter[~np.isnan(bubbles.area)] * pixel
    found = {
        "bubble_count": float(len(diameters)),
        "bubble_area": mean_of(bubbles.area * pixel**2),
        "bubble_diameter_std": float(diameters.std(ddof=1)) if len(diameters) > 1 else None,
        "bubble_deformation": mean_of(bubbles.deformation),
        "drop_count": float(np.count_nonzero(~np.isnan(drops.area))) if phases.drops_sought else None,
        "drop_frequency": None if phases.drop_rate is None else phases.drop_rate * rate,
        "drop_diameter": mean_of(drops.diameter * pixel),
        "drop_velocity": mean_of(drops.speed[drops.speed > _PINNED] * pixel * to.stretch * rate),
        "drop_deformation": mean_of(drops.deformation),
        "drop_weber": mean_of(drops.diameter * pixel * (to.weber_per_metre or np.nan)),
    }
    if shares := {name: float(each.mean()) for name, each in phases.shade_fractions.items()}:
        found |= {f"{name}_fraction": shares[name] for name in ("dry", "lower_film", "upper_film")}
        found["film_fraction"] = shares["lower_film"] + shares["upper_film"]
        found |= {
            f"{name}_area": shares[name] * view_pixels * pixel**2 for name in ("lower_film", "upper_film")
        }
    return {name: None if value is None or np.isnan(value) else value for name, value in found.items()}


def measures_of(
    probes: ProbeResults | None, phases: Phases | None, view_pixels: int, to: Scales
) -> dict[str, float | None]:
    """Return them in SI; None where one is unknown. `view_pixels` is the area of the channel in view."""
    found: dict[str, float | None] = dict.fromkeys(MEASURES)
    found |= _of_probes(probes, to) if probes else {}
    found |= _of_phases(phases, view_pixels, to) if phases else {}
    families = ("grey", "probe", "bubble", "dry", "lower", "upper", "film", "drop")
    return dict(sorted(found.items(), key=lambda item: families.index(item[0].partition("_")[0])))

"""Names, units, numbers, durations and paths as they appear on a screen."""

import math
import os
import re
from dataclasses import replace
from pathlib import Path

from rig_control.quantities.notation import written
from rig_control.quantities.units import PRESSURE, TEMPERATURE, Unit, parse_unit

HANDIER = {"W/m2": "kW/m2", "Pa": "kPa", "Pa/m": "kPa/m", "J/kg": "kJ/kg"}
"""The results of a flow path come in bare SI, and are shown with a prefix."""
WILDEST_RATIO = 10.0
"""A quality or the closure grows without bound as the flow dies away. Beyond this it is off scale."""
_TITLES = {
    "mass_flux": "Mass flux", "x_in": "Inlet quality", "x_out": "Outlet quality", "x_mean": "Mean quality",
    "heat_flux": "Heat flux", "T_sat": "Saturation temp.", "closure": "Balance closure",
    "dp_dz": "Pressure gradient", "j_gas": "Gas velocity", "j_liquid": "Liquid velocity",
    "T_mean": "Temperature", "p_mean": "Mean pressure", "superheat": "Superheat", "htc": "HTC",
    "htc_mean": "Mean HTC",
}  # fmt: skip
_UNITS = {"-": "", "degC": "°C", "degF": "°F", "delta_degF": "Δ°F", "ohm": "Ω"}


def title(name: str) -> str:
    """The main results in words. All else goes by the name that the rig file gives it."""
    return _TITLES.get(name) or re.sub(r"^htc_(\d+)$", r"HTC, station \1", name)


def unit_text(unit: Unit | str) -> str:
    text = unit if isinstance(unit, str) else unit.text
    return re.sub(r"(?<=m)[23]\b", lambda power: "²³"[int(power[0]) - 2], _UNITS.get(text, text))


def headed(name: str, unit: Unit | str) -> str:
    """A heading for an axis or a column."""
    return f"{name} [{unit_text(unit) or '–'}]"


def number(value: float, unit: Unit) -> str:
    """A value in `unit` with a steady number of digits, so that a live display does not jump about."""
    if not math.isfinite(value):
        return "–"
    size = abs(value)
    if unit.dimension == TEMPERATURE or unit.text == "%":
        places = 2
    elif unit.text == "-" and size < 10:
        places = 3 if size >= 0.01 or not size else 4
    elif size >= 1e7 or 0 < size < 1e-3:
        return f"{value:.2e}"
    else:
        places = max(3 - math.floor(math.log10(float(f"{size:.4g}"))), 0) if size else 2
    return f"{round(value, places) + 0.0:.{places}f}"


def bare(si: float, unit: Unit) -> str:
    """A set value or a limit in `unit`, without trailing zeros."""
    return written(round(unit.from_si(si), 12), 5)


def span(seconds: float) -> str:
    """A duration, roughly."""
    minutes = round(seconds / 60)
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{minutes} min" if minutes < 90 else f"{minutes // 60} h {minutes % 60:02d} min"


def marked_gauge(unit: Unit) -> Unit:
    """A pressure unit that says "gauge"."""
    plain = unit.dimension == PRESSURE and parse_unit(unit.text).level is None
    return replace(unit, text=f"{unit.text}(g)") if plain else unit


def place(path: Path | str) -> str:
    """A path, with ~ for the user's home on systems that write it so."""
    path = Path(path)
    return str(
        "~" / path.relative_to(Path.home()) if os.name != "nt" and path.is_relative_to(Path.home()) else path
    )


def uncertainty_hint(size: float, factor: float, lacking: str) -> str:
    """What to know of a standard uncertainty: its 95 % interval, and the sensors whose errors it lacks."""
    interval = f"; for 95 %, ± {written(factor * size, 2)} (k = {factor:.2f})" if factor > 0 else ""
    return f"± is the standard uncertainty{interval}." + f" * No error is stated for {lacking}." * bool(
        lacking
    )

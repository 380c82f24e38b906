"""What the console remembers: theme, display units, layout, and recent files."""

import contextlib
import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from PyQt6.QtCore import QLocale

from gui.threads import Signal
from rig_control.config.fields import value_in
from rig_control.home import home
from rig_control.quantities.units import Unit, parse_unit, split_quantity
from rig_control.quantities.wording import HANDIER
from rig_control.system import files

_T = TypeVar("_T")
FORMAT_VERSION = 1
_RECENT = 12
UNIT_CHOICES = {
    "Temperature": ("degC", "K", "degF"),
    "Pressure": ("kPa", "bar", "mbar", "MPa", "Pa", "psi"),
    "Mass flow": ("kg/h", "g/s", "g/min", "kg/s", "lb/h"),
    "Volume flow": ("l/min", "ml/min", "l/h", "m3/h"),
    "Power": ("W", "kW"),
    "Heat flux": ("kW/m2", "W/m2", "W/cm2"),
    "Heat transfer coefficient": ("W/(m2 K)", "kW/(m2 K)"),
    "Pressure gradient": ("kPa/m", "Pa/m", "bar/m"),
}


class Preferences:
    """A damaged file, or an entry of the wrong kind, gives way to the defaults."""

    def __init__(self) -> None:
        self.changed: Signal[()] = Signal()
        """The theme or a display unit has changed."""
        self._path = home("console") / "preferences.json"
        self._all = self._read()

    def _read(self) -> dict[str, Any]:
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
            stored: dict[str, Any] = json.loads(self._path.read_text("utf-8"))
            if stored["format_version"] == FORMAT_VERSION:
                return stored
        return {"format_version": FORMAT_VERSION}

    def get(self, key: str, default: _T) -> _T:
        found = self._all.get(key)
        return found if isinstance(found, type(default)) else default

    def put(self, key: str, value: object) -> None:
        self._all[key] = value
        with contextlib.suppress(OSError):
            partial = self._path.with_suffix(".partial")
            partial.write_text(json.dumps(self._read() | {key: value}, indent=1), "utf-8")
            files.replace(partial, self._path)

    def recent(self, kind: str) -> list[Path]:
        """The "rigs" or "runs" last used, the latest first."""
        return [Path(str(path)) for path in self.get(f"recent {kind}", list[str]())]

    def remember(self, kind: str, path: Path) -> None:
        paths = dict.fromkeys(map(str, [path.resolve(), *self.recent(kind)]))
        self.put(f"recent {kind}", list(paths)[:_RECENT])

    @property
    def theme(self) -> str:
        return "dark" if self.get("theme", "") == "dark" else "light"

    @property
    def decimal_comma(self) -> bool:
        return self.get("decimal comma", QLocale.system().decimalPoint() == ",")

    @property
    def units(self) -> list[str]:
        """The display units that the user has chosen."""
        chosen = ((self.get(f"unit of {kind}", ""), known) for kind, known in UNIT_CHOICES.items())
        return [text for text, known in chosen if text in known]

    def shown(self, unit: Unit, *, result: bool = False) -> Unit:
        """The unit in which to show something. A `result` of the flow path comes in bare SI, and gets a prefix."""
        wanted = [*self.units, *([HANDIER[unit.text]] if result and unit.text in HANDIER else ())]
        new = next((new for new in map(parse_unit, wanted) if new.dimension == unit.dimension), unit)
        if new is unit:
            return unit
        return replace(new.difference() if unit.level == 0 else new, level=unit.level)

    def typed(self, text: str) -> str:
        """A typed quantity with a decimal point. "1,500" is left to be refused, unless commas mark decimals here."""
        if not self.decimal_comma and re.match(r"\s*[+-]?[1-9]\d{0,2},\d{3}(?!\d)", text):
            return text.strip()
        return re.sub(r"^([+-]?\d*),(?=\d)", r"\1.", text.strip())

    def read(self, text: str, unit: Unit) -> float:
        """The SI value of what was typed into a field. A bare number is in the field's unit."""
        value, written = split_quantity(self.typed(text))
        return unit.to_si(value) if written is parse_unit("") else value_in(self.typed(text), unit)

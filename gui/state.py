"""The present state and the past of one rig, live or recorded, in the user's display units."""

import math
import re
from collections import deque
from typing import NamedTuple

import numpy as np

from gui.outline import Doubted, Outline
from gui.preferences import Preferences
from gui.threads import Signal
from rig_control.arrays import Codes, Floats
from rig_control.engine.feed import Update, mark_rejections
from rig_control.engine.history import History
from rig_control.engine.messages import Status
from rig_control.quantities import wording
from rig_control.quantities.units import NUMBER, Unit, parse_unit
from rig_control.quantities.wording import WILDEST_RATIO, marked_gauge
from rig_control.reduction.points import Row
from rig_control.status import reason
from rig_control.storage.layout import Event

MOST_EVENTS = 2000
_RECENT, _STRETCHES = 2048, 1024  # few enough to fold without a stall
STALE = "stale"


class Reading(NamedTuple):
    """`number` is empty where there is none. `problem` says why, or that the number is stale."""

    number: str
    unit: str
    problem: str

    def __str__(self) -> str:
        return f"{self.number} {self.unit}".rstrip() if self.number else f"✕ {self.problem}"


class RigState:
    """Scans may come before the outline does. A panel shows nothing until it has both."""

    def __init__(self, preferences: Preferences) -> None:
        self.preferences = preferences
        self.opened: Signal[()] = Signal()
        """There is another rig, or none."""
        self.changed: Signal[()] = Signal()
        self._units: dict[str, Unit] = {}
        self._respelt: dict[str, tuple[Unit, Unit]] = {}
        self._of_points: dict[str, list[float]] = {}
        preferences.changed.connect(self._forget_units)
        self.clear()

    def _forget_units(self) -> None:
        self._units.clear()
        self._respelt.clear()
        self._of_points.clear()

    def clear(self) -> None:
        self.status: Status = {}
        self.history: History | None = None
        self.values: Floats = np.empty(0)
        self.codes: Codes = np.empty(0, np.uint8)
        self.events: deque[Event] = deque(maxlen=MOST_EVENTS)
        self.points: list[Row] = []
        self.doubts: list[Doubted] = []
        """Those of the latest readings that the read-outs had looked at."""
        self.revision = 0
        """Rises when a point is rejected or restored."""
        self.stale = False
        """The values are the last ones heard, from an engine that is silent or has ended."""
        self.describe(None)

    def describe(self, outline: Outline | None) -> None:
        self.outline = outline
        self.columns = {name: place for place, name in enumerate(outline.units if outline else ())}
        self._forget_units()
        self.opened.emit()
        self.changed.emit()

    def take(self, update: Update) -> None:
        recorded = update.status.get("state") == "playback"  # it has been thinned already
        if update.afresh or self.history is None:
            recent = len(update.times) + 1 if recorded else _RECENT
            self.history = History(update.values.shape[1], recent, _STRETCHES)
        self.history.extend(update.times, update.values)
        self.events.extend(update.events)
        self.points += update.points
        if not recorded:
            self.revision += mark_rejections(self.points, update.events)
        self.move_to(update)

    def move_to(self, update: Update) -> None:
        """Make an update's last scan the present one."""
        self.status, self.stale = update.status, False
        if len(update.times):
            self.values, self.codes = update.values[-1].copy(), update.codes
        self.changed.emit()

    def __getitem__(self, name: str) -> float:
        """The present SI value; NaN if it is invalid or unknown."""
        return (
            float(self.values[self.columns[name]]) if name in self.columns and len(self.values) else math.nan
        )

    def readings(self) -> dict[str, float]:
        return {name: self[name] for name in self.columns}

    def unit(self, name: str) -> Unit:
        """The display unit."""
        if name not in self._units:
            assert self.outline
            result = name in self.outline.flow_results
            unit = self.preferences.shown(self.outline.units[name], result=result)
            unit = marked_gauge(unit) if name in self.outline.gauge_pressures else unit
            self._units[name] = parse_unit("%") if result and name == "closure" else unit
        return self._units[name]

    def shown(self, name: str) -> float:
        return self.unit(name).from_si(self[name])

    def reading(self, name: str) -> Reading:
        unit, place = self.unit(name), self.columns[name]
        if self.is_ratio(name) and abs(self[name]) > WILDEST_RATIO:
            return Reading("", wording.unit_text(unit), "off scale")
        if math.isfinite(shown := self.shown(name)):
            died_away = abs(shown) < 1e-6 and (unit.scale != 1 or name == "mass_flux")
            number = wording.number(0.0 if died_away else shown, unit)
            return Reading(number, wording.unit_text(unit), STALE if self.stale else "")
        code = self.codes[place] if place < len(self.codes) else 0
        assert self.outline
        why = "not read" if name in self.outline.typed else reason(code) if code else self._suspect(name)
        return Reading("", wording.unit_text(unit), why)

    def _suspect(self, name: str) -> str:
        """For a result that has no value, the one channel that may be the cause."""
        assert self.outline
        lacking = [source for source in self.outline.sources.get(name, ()) if math.isnan(self[source])]
        return f"see {lacking[0]}" if len(lacking) == 1 and len(self.values) else "no value"

    def is_ratio(self, name: str) -> bool:
        """A quality or the closure. They grow without bound as the flow dies away."""
        assert self.outline
        return name in self.outline.flow_results and self.outline.units[name].text == "-"

    def plotted(self, name: str) -> float:
        """The present SI value; NaN if it is stale or off scale."""
        wild = self.is_ratio(name) and abs(self[name]) > WILDEST_RATIO
        return math.nan if self.stale or wild else self[name]

    def in_display_units(self, text: str) -> str:
        """One of the engine's sentences. Kelvins stay, as they may be a temperature or a difference."""
        if self.outline is None:
            return text
        if not self._respelt:
            for name, own in self.outline.units.items():
                self._respelt.setdefault(own.text, (own, self.unit(name)))
        known = sorted(self._respelt.keys() - {"-", "K"}, key=len, reverse=True)

        def convert(found: re.Match[str]) -> str:
            own, unit = self._respelt[found[2]]
            same = (own.scale, own.offset) == (unit.scale, unit.offset)
            number = found[1] if same else wording.bare(own.to_si(float(found[1])), unit)
            return f"{number} {wording.unit_text(unit).removesuffix('(g)')}"

        pattern = rf"(?<![\w.,-])(-?{NUMBER}) ({'|'.join(map(re.escape, known)) or '(?!)'})(?![\w/(]| @)"
        return re.sub(pattern, convert, text)

    def invalid(self) -> dict[str, str]:
        """The channels whose instruments give no valid reading, and why."""
        names, typed = (self.outline.measured, self.outline.typed) if self.outline else ([], frozenset[str]())
        codes = zip(names, self.codes.tolist(), strict=False)
        return {name: reason(code) for name, code in codes if code and name not in typed}

    def of_point(self, row: Row, name: str, prefix: str = "") -> float:
        """A point's value in the display unit; with the `prefix` "u_" or "target_", its uncertainty or target."""
        assert self.outline
        if (cell := row.get(prefix + name)) is None or isinstance(cell.value, str):
            return math.nan
        own, unit = self.outline.units[name], self.unit(name)
        return cell.value * own.scale / unit.scale if prefix == "u_" else unit.from_si(own.to_si(cell.value))

    def of_points(self, name: str, prefix: str = "") -> Floats:
        """`of_point` for every point."""
        known = self._of_points.setdefault(prefix + name, [])
        known += [self.of_point(row, name, prefix) for row in self.points[len(known) :]]
        return np.array(known)

    def heading(self, name: str) -> str:
        return wording.headed(wording.title(name), self.unit(name))

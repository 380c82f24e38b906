"""The rig as a sequence sees it. A sequence is a generator that the engine advances once per scan."""

import datetime
import itertools
import math
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any, TypeVar, Unpack

import numpy as np

from drivers import Reading
from rig_control.config.control import FEWEST_READINGS, Steady
from rig_control.config.polling import stale_ages
from rig_control.config.rig import Rig
from rig_control.engine.buses import Buses
from rig_control.engine.extension import Extension, Listener
from rig_control.engine.extension import Steps as Steps
from rig_control.engine.health import Health
from rig_control.engine.loops import Loops
from rig_control.engine.messages import OpenPrompt, PlanProgress, PromptDetails
from rig_control.engine.outputs import Outputs
from rig_control.engine.scanner import Scanner
from rig_control.errors import InputError, RigError, suggest
from rig_control.quantities.units import Unit, parse_unit, split_quantity, to_si
from rig_control.reduction.baseline import baseline_cells
from rig_control.reduction.cycles import latest_periods
from rig_control.reduction.excursion import look_back
from rig_control.reduction.points import Cell, Row, point_row
from rig_control.reduction.steady import Verdict, Window, judge, latest_window
from rig_control.storage.layout import Event
from rig_control.storage.recorder import Recorder

_T = TypeVar("_T")


class LostInstrumentError(RigError):
    """A sequence cannot go on, as an instrument has stopped answering."""


class Skip(Exception):
    """Thrown into a sequence to leave the present step or point."""


class Restart(Exception):
    """Thrown into a sequence to begin the present step or point again."""


@dataclass
class Prompt:
    """A question to the operator: for a value in `unit`, for one of `choices`, or only to confirm."""

    number: int
    text: str
    unit: Unit | None = None
    check: Callable[[float], None] | None = None
    choices: tuple[str, ...] = ()
    data: PromptDetails = field(default_factory=PromptDetails)
    answer: float | str | None = None

    def parse(self, given: str) -> float | str:
        if self.choices:
            if given.strip().lower() not in self.choices:
                raise InputError(f"'{given}' is not an answer to this. {suggest(given, self.choices)}")
            return given.strip().lower()
        if self.unit is None:
            return given
        value, written = split_quantity(given)
        si = self.unit.to_si(value) if written is parse_unit("") else to_si(given, self.unit)
        if self.check:
            self.check(si)
        return si

    def describe(self) -> OpenPrompt:
        unit = self.unit.text if self.unit else None
        return {
            "number": self.number,
            "text": self.text,
            "unit": unit,
            "choices": list(self.choices),
            **self.data,
        }


class Runtime:
    """`elapsed` is the sequence's own clock: it stands still while the sequence is paused."""

    def __init__(
        self, rig: Rig, buses: Buses, recorder: Recorder, *, start: datetime.datetime, offset: float = 0
    ) -> None:
        self.rig, self.buses, self.recorder, self.start = rig, buses, recorder, start
        self.origin = buses.now() - offset
        self.listeners: list[Listener] = []
        self.extensions: list[Extension] = []
        self.scanner = Scanner(rig, recorder)
        self.outputs = Outputs(rig, self.scanner, buses, self.now, self.log)
        self.loops = Loops(rig, self.scanner, self.outputs, self.log)
        self.health = Health(rig, self.scanner, self.log)
        self.simulated = False
        self.elapsed = 0.0
        self.activity = ""
        self.progress: PlanProgress = {}
        self.verdict: Verdict | None = None
        self.prompt: Prompt | None = None
        self.points: list[Row] = []
        self.memory = max(
            [2 * rig.steady.window, *(look_back(rig, limit) for limit in rig.limits if limit.result)]
        )
        """How many seconds of scans `window` can look back."""
        stale = [age for i in rig.instruments.values() if not i.manual for age in stale_ages(rig, i).values()]
        self.lengthening = FEWEST_READINGS * max([rig.scan_period, *stale])
        """How far back slow instruments may have to be followed for their readings."""
        self._read = {name: self.scanner.columns[name] for name in rig.measured if not rig.is_manual(name)}
        self._recent: deque[tuple[float, bytes, bytes]] = deque()
        self._prompts = itertools.count(1)

    def attach(self, extension: Extension) -> None:
        self.extensions.append(extension)
        self.listeners.append(extension)

    def now(self) -> float:
        """Seconds since the run began, on a clock that is never set back."""
        return self.buses.now() - self.origin

    @property
    def today(self) -> datetime.date:
        return (self.start + datetime.timedelta(seconds=self.now())).date()

    def log(self, kind: str, text: str, **data: Any) -> None:
        event = Event(self.now(), kind, text, data)
        self.recorder.event(event)
        for listener in self.listeners:
            listener.on_event(event)

    def remember_scan(self) -> None:
        scanner, time, recent = self.scanner, self.scanner.time, self._recent
        recent.append((time, scanner.values.tobytes(), scanner.read_at.tobytes()))
        while time - recent[0][0] > self.memory + self.lengthening:
            recent.popleft()
        for listener in self.listeners:
            listener.on_scan(time, scanner.values, scanner.status)

    def window(self, since: float) -> Window:
        """The scans from a time until now."""
        rows = list(itertools.takewhile(lambda row: row[0] >= since - 1e-9, reversed(self._recent)))[::-1]
        table = np.frombuffer(bytearray().join(row[1] for row in rows)).reshape(
            len(rows), len(self.scanner.columns)
        )
        read_at = np.frombuffer(bytearray().join(row[2] for row in rows)).reshape(
            len(rows), len(self.scanner.read_at)
        )
        times = {name: read_at[:, place] for name, place in self._read.items()}
        return Window(np.array([row[0] for row in rows]), table, self.scanner.columns, times)

    def steady_window(self, criteria: Steady, earliest: float = -math.inf) -> Window:
        """The latest scans after `earliest` that are fit to be judged, lengthened for a slow instrument."""
        for extra in (3 * self.rig.scan_period, self.lengthening):
            recent = self.window(max(earliest, self.scanner.time - criteria.window - extra))
            window = latest_window(self.rig, criteria, recent, self.loops.targets)
            if len(window.times) < len(recent.times):
                break
        return window

    def judge(self, criteria: Steady, window: Window) -> Verdict:
        """Whether a window is steady and on target, with every output confirmed as commanded all through it."""
        return self._with_outputs(judge(self.rig, criteria, window, self.loops.targets), window)

    def whole_periods(self, criteria: Steady, earliest: float = -math.inf) -> tuple[Window, Verdict] | None:
        """If the rig oscillates, the latest scans after `earliest` that show it, judged from period to period."""
        found = latest_periods(self.rig, criteria, self.window(earliest), self.loops.targets)
        return (found.window, self._with_outputs(found.verdict, found.window)) if found else None

    def _with_outputs(self, verdict: Verdict, window: Window) -> Verdict:
        for name in verdict.reasons.keys() & self.loops.targets.keys():
            if self.loops.saturated(name):
                verdict.reasons[name] += f", with {self.loops.output_of(name)} at the end of its range"
        if len(window.times):
            verdict.reasons.update(self.outputs.doubts(float(window.times[0])))
        return verdict

    def read_back_outputs(self) -> Steps[None]:
        """Wait until each output has been read back since the last readings, or has been given up as unknown."""
        read_backs, since = self.outputs.read_backs, self.scanner.time - 0.2 * self.rig.scan_period
        while old := [
            name
            for name, latest in read_backs.latest.items()
            if latest.time < since and read_backs.age(name) <= read_backs.ports[name].max_age
        ]:
            for name in old:
                if read_backs.latest[name].asked < since:
                    read_backs.ask(name)
            yield

    def aim(self, targets: Mapping[str, float]) -> None:
        """Give targets to loops and outputs, and log them."""
        for name, value in targets.items():
            if self.loops.targets.get(name) != value:
                self.loops.aim(name, value)
                self.log(
                    "setpoint", f"{name} set to {self.rig.units[name].show(value)}", name=name, value=value
                )

    def enter(self, instrument: str, value: float, limit: float) -> None:
        """Take what the operator read on a manual instrument, in SI."""
        units = self.rig.instruments[instrument].units
        reading = Reading.of([units[0].from_si(value), units[1].from_si(limit)])
        self.scanner.take(instrument, self.now(), reading)

    def wait(self, seconds: float) -> Steps[None]:
        until = self.elapsed + seconds
        while self.elapsed < until - 1e-9:
            yield

    def ask(
        self,
        text: str,
        *,
        unit: Unit | None = None,
        check: Callable[[float], None] | None = None,
        choices: tuple[str, ...] = (),
        **data: Unpack[PromptDetails],
    ) -> Steps[Any]:
        """Wait for the operator. The answer is an SI value if there is a `unit`, and otherwise text."""
        prompt = self.prompt = Prompt(next(self._prompts), text, unit, check, choices, data)
        try:
            self.log("prompt", text, prompt=prompt.describe())
            while prompt.answer is None:
                yield
        finally:
            self.prompt = None
        return prompt.answer

    def answer(self, value: float | str, by: str = "The operator") -> None:
        """Close the open prompt with a parsed answer."""
        prompt = self.prompt
        assert prompt
        prompt.answer = value
        shown = prompt.unit.show(float(value)) if prompt.unit else value
        self.log("answer", f"{by} answered: {shown}" if shown else f"{by} confirmed", number=prompt.number)

    def result_of(self, work: Future[_T]) -> Steps[_T]:
        """Wait for another thread's work, while scans and interlocks go on."""
        self.buses.allow_for(work)
        yield
        while not work.done():
            yield
        return work.result()

    def row_for(self, window: Window, verdict: Verdict, *, label: str = "", key: str = "") -> Row:
        targets = {name: value for name, value in self.loops.targets.items() if math.isfinite(value)}
        number = len(self.points) + 1
        return point_row(
            self.rig, window, verdict, number=number, targets=targets, day=self.today, label=label, key=key
        )

    def complete(self, row: Row) -> Steps[Row]:
        """Let each extension add to a row."""
        row = row | baseline_cells(self.rig, row, self.points)
        for extension in self.extensions:
            row = row | (yield from extension.point_task(row))
        flags = str(row["flags"].value)
        if row["steady"].value and (doubts := self.outputs.doubts(float(row["start"].value))):
            row |= {"steady": Cell(0, "-"), "flags": Cell("; ".join(filter(None, [flags, *doubts.values()])))}
        return row

    def amend(self, row: Row, cells: Row) -> None:
        """Change cells of a point that is stored."""
        row.update(cells)
        self.recorder.amend(int(row["point"].value), cells)

    def store(self, row: Row) -> None:
        self.recorder.point(row)
        self.points.append(row)
        if row["steady"].value:
            self.loops.learn()
        for listener in self.listeners:
            listener.on_point(row)
        flags = f" ({row['flags'].value})" if row["flags"].value else ""
        state = f"{'steady' if row['steady'].value else 'NOT steady'}{flags}"
        self.log("point", f"Point {row['point'].value} recorded, {state}", point=row["point"].value)

"""The wiring check of a rig that may be unfinished: live readings, which channel moves, and jogging outputs."""

import contextlib
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QWidget

from gui.console import Console
from gui.panels.jog import Jogs
from gui.resuming import ask_about_the_rig
from gui.theme import GAP, Tone
from gui.threads import Signal
from gui.widgets.basics import SPACE, Button, Label, Line, column, holder, row, scrolling, sure, tip
from gui.widgets.table import Cells, Table, Text
from rig_control.config.text import read_text
from rig_control.engine.client import running_engines
from rig_control.engine.messages import Wiring, WiringStatus
from rig_control.errors import InputError
from rig_control.home import wiring_log
from rig_control.quantities import wording
from rig_control.quantities.notation import counted, written
from rig_control.quantities.units import TEMPERATURE

_IDLE = "Connect to read each channel while you wire it. Every output is first put in its safe state."
_HEADINGS = ["Channel", "Wired to", ">Reading", "Moving", "Check"]


class WiringCheck(QWidget):
    """It runs an engine under the console, so the limits, the guardian and the emergency stop all hold."""

    def __init__(self, console: Console) -> None:
        super().__init__()
        self.readings: Signal[dict[str, str]] = Signal()
        """Each channel's reading as text. It is empty once the rig is no longer read."""
        self.setProperty("manual", "how-to/wiring.md")
        self._console, self._path = console, Path()
        self._text = self._started_with = ""
        self._emitted: dict[str, str] = {}
        self._queue: list[str] = []
        """The channels that are still to be checked, the first being asked for."""
        self._verdicts = 0
        self._then: Callable[[], object] | None = None
        self.connect = Button("Connect", partial(self.start, False), "primary")
        self.simulate = Button("Simulate", partial(self.start, True), hint="Try it on emulated instruments")
        self.again = Button("Connect again", lambda: self.start(console.entry["simulated"]), "primary")
        self.end = Button("Stop", self.stop, hint="Make the rig safe, and let go of its instruments")
        self.state, self.left_out = Label(_IDLE, tone="muted", wrap=True), Line("", "small", "warn")
        self.table = Table("Channels", "No channel is being read.")
        self.table.activated.connect(lambda: self._check(everything=False))
        self.advice, self.faults = Label("", "strong", wrap=True), Label("", tone="bad", wrap=True)
        self.check = Button("Check the selected", partial(self._check, everything=False))
        self.check_all = Button("Check each temperature", partial(self._check, everything=True))
        self.skip, self.cancel = Button("Skip", self._next), Button("Cancel", self._cancel)
        self.finger = Button("Touch it for me", self._touch, "link", "A simulated finger touches the sensor")
        self.jogs = Jogs(console)
        tools = row(self.check, self.check_all, self.skip, self.cancel, self.finger, SPACE)
        self._outputs = holder(column(Label("Jog the outputs", "heading"), scrolling(self.jogs)))
        self._outputs.setFixedWidth(290)
        head = row((self.state, 1), self.connect, self.simulate, self.again, self.end)
        body = row((column((self.table, 1), self.faults, self.advice, tools), 1), self._outputs, gap=2 * GAP)
        self.setLayout(column(head, self.left_out, (body, 1)))
        for signal in (console.live.changed, console.tasks.changed):
            signal.connect(self._refresh)
        self._refresh()

    def set_rig(self, path: Path) -> None:
        """Call it whenever the rig file is opened or saved."""
        self._path = path.resolve()
        with contextlib.suppress(InputError):
            self._text = read_text(path)
        self._refresh()

    def start(self, simulate: bool) -> None:
        console, path = self._console, self._path

        def start() -> None:
            self.set_rig(path)
            self._started_with, self._queue = self._text, []
            console.start(path, ["--wiring", *["--simulate"] * simulate], wiring_log())

        if not (console.wiring and console.attached) and running_engines(path):
            console.failed.emit("This rig is running. End its run before you check its wiring.")
        else:
            self.stop(partial(ask_about_the_rig, self, console, "Make safe and end it", start))

    def stop(self, then: Callable[[], object] = bool) -> None:
        """End a wiring check, but never a run. `then` follows once the rig is safe and its instruments are free."""
        console = self._console

        def safe() -> None:
            self._then = then
            self._refresh()

        if console.wiring and console.attached:
            console.end_run(safe)
        else:
            then()

    @property
    def _status(self) -> WiringStatus | None:
        return self._console.live.status.get("wiring") if self._is_read else None

    @property
    def _is_read(self) -> bool:
        console = self._console
        return bool(console.state and console.live.outline) and Path(console.entry["rig"]) == self._path

    def _is_temperature(self, name: str) -> bool:
        return self._console.live.unit(name).dimension == TEMPERATURE

    def _check(self, *, everything: bool) -> None:
        if not (status := self._status):
            return
        names, place = list(status["sources"]), self.table.selected
        if everything:
            names = list(filter(self._is_temperature, names))
            done = {name for name, check in status["checked"].items() if check["right"]}
            self._ask_for([name for name in names if name not in done] or names)
        elif place is None:
            self._console.told.emit("Select a channel first.")
        else:
            self._ask_for([names[place]])

    def _ask_for(self, names: list[str]) -> None:
        self._queue = names
        self._console.command(Wiring.expect, channel=names[0] if names else "")
        if names and (status := self._status):
            self.table.selectRow(list(status["sources"]).index(names[0]))
        self._refresh()

    def _next(self) -> None:
        self._ask_for(self._queue[1:])

    def _cancel(self) -> None:
        self._ask_for([])

    def _touch(self) -> None:
        self._console.command(Wiring.touch, channel=self._queue[0])

    def _row(self, status: WiringStatus, name: str) -> Cells:
        live, check, change = self._console.live, status["checked"].get(name), status["moving"].get(name)
        reading, unit = live.reading(name), live.unit(name).difference()
        moving = Text("")
        if change:
            size = f"{written(abs(change) / unit.scale, 2)} {wording.unit_text(unit)}"
            moving = Text(f"{'▲' if change > 0 else '▼'} {size}", "accent")
        verdict = Text("not checked", "muted")
        if name == status["awaited"]:
            verdict = Text("waiting for it to move…", "accent")
        elif check:
            verdict = Text(
                f"{'✓' if check['right'] else '✕'} {check['text']}", "good" if check["right"] else "bad"
            )
        shown = Text(str(reading), "bad" if reading.problem else "text")
        return name, status["sources"][name], shown, moving, verdict

    def _advise(self, status: WiringStatus) -> tuple[str, Tone]:
        checked, moving = status["checked"], status["moving"]
        if self._queue:
            name = self._queue[0]
            how = "Warm the sensor of {} with a finger." if self._is_temperature(name) else "Make {} change."
            return how.format(name), "accent"
        if moving:
            return f"Moving now: {', '.join(moving)}.", "accent"
        if right := sum(check["right"] for check in checked.values()):
            return f"✓ {counted(right, 'sensor')} found where the rig file says.", "good"
        return "Warm a sensor with a finger, and see which channel moves.", "muted"

    def _refresh(self) -> None:
        console, status, live = self._console, self._status, self._console.live
        if self._then and not console.attached:
            then, self._then = self._then, None
            then()
            return
        names = live.outline.measured if self._is_read and live.outline else []
        if (readings := {name: str(live.reading(name)) for name in names}) != self._emitted:
            self._emitted = readings
            self.readings.emit(readings)
        outdated = bool(status and self._started_with and self._started_with != self._text)
        starting = console.can_stop and not (console.attached and live.outline)
        for button in (self.connect, self.simulate):
            button.setVisible(not status)
            button.setEnabled(not starting)
        self.again.setVisible(outdated)
        self.end.setVisible(console.wiring and console.attached)
        self._outputs.setVisible(bool(status))
        self.advice.setVisible(bool(status))
        faults = [f"✕ {c['text']}" for c in (status["checked"].values() if status else ()) if not c["right"]]
        self.faults.say("\n".join(faults[-3:]))
        self.faults.setVisible(bool(faults))
        self.jogs.allow(not outdated)
        for button in (self.check, self.check_all, self.skip, self.cancel):
            button.setVisible(bool(status) and bool(self._queue) == (button in (self.skip, self.cancel)))
        self.finger.setVisible(bool(status and self._queue) and console.entry["simulated"])
        self.left_out.setVisible(bool(status and status["left_out"]))
        if not status:
            running = "This rig is recording a run. End that to check its wiring." * self._is_read
            self.state.say("Connecting…" if starting else running or _IDLE, "muted")
            self.table.show_rows([], [])
            return
        if outdated:
            self.state.say(
                "△ The rig file has changed. Connect again, to read and jog it as it is now.", "warn"
            )
        else:
            self.state.say(f"● Reading {counted(len(status['sources']), 'channel')}.", "good")
        lines = [f"{key}: {why}" for key, why in status["left_out"].items()]
        self.left_out.say(f"△ Left out as unfinished: {', '.join(status['left_out'])}")
        self.left_out.setToolTip(tip("\n".join(lines)))
        rows, afresh = (
            [self._row(status, name) for name in status["sources"]],
            not sure(self.table.model()).rowCount(),
        )
        self.table.show_each(_HEADINGS, len(rows), rows.__getitem__, fit=afresh)
        if afresh:
            for place in (2, 3):
                self.table.setColumnWidth(place, 110)
        self.advice.say(*self._advise(status))
        judged, self._verdicts = status["verdicts"] > self._verdicts, status["verdicts"]
        if judged and self._queue:
            self._next()

"""The top bar: which rig, its state, where it records, its instruments and alarms, and the emergency stop."""

from collections.abc import Callable

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFrame

from gui.console import Console
from gui.theme import Tone
from gui.widgets.basics import SPACE, Button, Label, Line, column, row, set_tone
from gui.widgets.dialogs import Dialog, ask
from gui.widgets.table import Cells, Table, Text
from rig_control.engine.messages import COOLING, WAITING, Control
from rig_control.quantities import wording
from rig_control.quantities.notation import clock_time, counted

STOP_KEY, STOP_KEY_NAME = Qt.Key.Key_F12, "F12"
_STATES: dict[str, tuple[str, Tone]] = {
    "none": ("NO RIG", "muted"), "starting": ("STARTING", "muted"), "idle": ("● MANUAL", "accent"),
    "safe": ("● IDLE, SAFE", "accent"), "running": ("► RUNNING", "good"), "paused": ("‖ PAUSED", "warn"),
    "making safe": ("MAKING SAFE", "warn"), "unsafe": ("✕ NOT SAFE", "bad"),
    "tripped": ("✕ TRIPPED", "bad"), "stopping": ("STOPPING", "warn"), "stopped": ("■ ENDED", "muted"),
    "ended": ("■ ENDED", "muted"), "silent": ("✕ NO ANSWER", "bad"), "dead": ("✕ ENGINE DEAD", "bad"),
}  # fmt: skip


class _Listing(Dialog):
    """A table that the header keeps up to date while it is open."""

    def __init__(
        self, parent: "Header", title: str, headings: list[str], rows: Callable[[], list[Cells]]
    ) -> None:
        super().__init__(parent, title, 760)
        self.table, self._headings, self._rows = Table(title, "None."), headings, rows
        self.table.setMinimumHeight(220)
        self.refresh()

    def refresh(self) -> None:
        self.table.show_rows(self._headings, self._rows())


class Header(QFrame):
    def __init__(self, console: Console) -> None:
        super().__init__()
        self._console, self._listings = console, list[_Listing]()
        self.setProperty("role", "header")
        self.name, self.recording = Line("", "heading"), Line("", "small", "muted")
        self.recording.elide = Qt.TextElideMode.ElideMiddle
        self.state, self.origin = Label("", "chip"), Label("", "chip")
        self.instruments = Button("", self._list_instruments, "chip", "Show each instrument")
        self.alarms = Button("", self.list_alarms, "chip", "Show each alarm")
        self.end = Button("End run", self._end, hint="Make the rig safe, and close the run file")
        self.stop = Button(f"EMERGENCY STOP  {STOP_KEY_NAME}", role="stop")
        self.stop.pressed.connect(console.emergency_stop)
        self.stop.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.state.setMinimumWidth(112)
        self.state.setAlignment(Qt.AlignmentFlag.AlignCenter)
        chips = (self.state, self.origin, self.instruments, self.alarms, self.end)
        for chip in chips:
            chip.setFixedHeight(30)
        layout = row(self.state, (column(self.name, self.recording, gap=1), 1), *chips[1:], self.stop, gap=10)
        layout.setContentsMargins(10, 7, 10, 8)
        self.setLayout(layout)
        for signal in (console.live.changed, console.tasks.changed):
            signal.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        console, status, entry = self._console, self._console.live.status, self._console.entry
        state = console.state or (console.contact if console.contact != "live" else "starting")
        if state == "idle":
            state = "safe" if status["safe"] else "making safe" if status["unconfirmed"] else state
        if console.state and set(status["unconfirmed"].values()) - {WAITING, COOLING}:
            state = "unsafe"
        self.state.say(*_STATES["starting" if console.can_stop and not console.attached else state])
        self.name.say(entry["name"] or "rig-control")
        facts = f"{clock_time(status.get('time', 0))} · {counted(status.get('points', 0), 'point')}"
        verb = (
            "Recording to"
            if console.state
            else "Last heard of recording to"
            if console.attached
            else "Recorded to"
        )
        self.recording.say(
            f"{facts} · {verb} {wording.place(entry['run'])}" if entry["run"] else "Nothing is being recorded"
        )
        if console.wiring:
            self.recording.say("Wiring check" if console.attached else "The wiring check has ended")
        self.origin.say(*(("SIMULATED", "warn") if entry["simulated"] else ("REAL RIG", "accent")))
        self.origin.setVisible(bool(entry["run"]))
        instruments = status.get("instruments", {})
        silent = sum(bool(item["problem"]) for item in instruments.values())
        invalid = len(console.live.invalid())
        texts = {
            f"✕ {counted(silent, 'instrument')} silent": silent,
            f"✕ {counted(invalid, 'channel')} invalid": invalid,
            f"✓ {counted(len(instruments), 'instrument')}": True,
        }
        self.instruments.setText(next(text for text, applies in texts.items() if applies))
        set_tone(self.instruments, "bad" if silent or invalid else "good")
        alarms = status.get("alarms", ())
        self.alarms.setText(f"△ {counted(len(alarms), 'alarm')}" if alarms else "No alarms")
        set_tone(self.alarms, "bad" if any(a["trip"] for a in alarms) else "warn" if alarms else "muted")
        for chip in (self.instruments, self.alarms):
            chip.setVisible(bool(console.state))
        self.end.setVisible(console.attached)
        self.stop.setEnabled(console.can_stop)
        self._listings = [listing for listing in self._listings if listing.open_still]
        for listing in self._listings:
            listing.refresh()

    def _end(self) -> None:
        text = "The rig is made safe, any sequence is aborted, and the run file is closed."
        ask(self, "End the run?", text, {"Make safe and end": self._console.end_run})

    def _list_instruments(self) -> None:
        live = self._console.live

        def rows() -> list[Cells]:
            found: list[Cells] = [
                (
                    name,
                    Text("✕ silent", "bad") if item["problem"] or live.stale else Text("✓ answers", "good"),
                    item["problem"] or item["identity"] or "Read by the operator",
                )
                for name, item in live.status.get("instruments", {}).items()
            ]
            return found + [(name, Text("✕ invalid", "bad"), why) for name, why in live.invalid().items()]

        listing = _Listing(
            self, "Instruments", ["Instrument or channel", "State", "Identity or problem"], rows
        )
        self._listings.append(listing)
        listing.present(listing.table, row(SPACE, Button("Close", listing.close)))

    def list_alarms(self) -> None:
        console = self._console

        def rows() -> list[Cells]:
            return [
                (
                    clock_time(alarm["time"]),
                    Text("✕ trip", "bad") if alarm["trip"] else Text("△ alarm", "warn"),
                    ("active" if alarm["active"] else "over") + ", acknowledged" * alarm["acknowledged"],
                    console.live.in_display_units(alarm["text"]),
                )
                for alarm in console.live.status.get("alarms", ())
            ]

        listing = _Listing(self, "Alarms", ["Since", "Kind", "State", "Cause"], rows)
        acknowledge = Button("Acknowledge all", lambda: console.command(Control.acknowledge), "primary")
        self._listings.append(listing)
        listing.present(listing.table, row(SPACE, Button("Close", listing.close), acknowledge))

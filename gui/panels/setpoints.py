"""Setting each output by hand or through a loop, and typing what a manual instrument reads."""

from PyQt6 import sip
from PyQt6.QtWidgets import QWidget

from gui.console import Console
from gui.outline import Outline
from gui.panels.base import Panel
from gui.panels.part_details import output_mark
from gui.widgets.basics import SPACE, Button, Choice, Field, Label, Line, column, empty, row, set_tone
from rig_control.engine.messages import Arguments, Command, Control
from rig_control.errors import InputError
from rig_control.quantities import wording
from rig_control.quantities.units import Unit

_UNIT_WIDTH = 54


class Entry(QWidget):
    """A number field with its unit and a button. A refusal is shown under it."""

    def __init__(self, console: Console, name: str, verb: str) -> None:
        super().__init__()
        self.console = console
        self.field, self.unit = Field(name, entered=self.send), Label("", "small", "muted")
        self.button, self.refusal = Button(verb, self.send), Label("", "small", "bad", wrap=True)
        self.field.setFixedWidth(62)
        self.unit.setMinimumWidth(_UNIT_WIDTH)
        self.field.textEdited.connect(lambda: self.refuse(""))
        self.refusal.hide()

    def send(self) -> None: ...

    def refuse(self, why: str) -> None:
        if not sip.isdeleted(self):  # an answer may come after the rows were rebuilt
            self.refusal.say(why and f"✕ {self.console.live.in_display_units(why)}")
            self.refusal.setVisible(bool(why))
            set_tone(self.field, "bad" if why else "text")

    def command(
        self, command: Command[Arguments, None], /, *_: Arguments.args, **arguments: Arguments.kwargs
    ) -> None:
        sent = self.field.text()

        def taken(_: object) -> None:
            if not sip.isdeleted(self) and self.field.text() == sent:
                self.field.clear()

        self.refuse("")
        self.console.request(command, taken, self.refuse, *_, **arguments)


class Setpoint(Entry):
    """One output. Choosing another way to drive it changes nothing until a value is set."""

    def __init__(self, console: Console, outline: Outline, output: str) -> None:
        super().__init__(console, f"Set-point of {output}", "Set")
        self.output, self._outline = output, outline
        self._ways = [name for name, item in outline.settable.items() if item.output == output]
        self._master: str | None = None
        self.way = Choice(f"How {output} is driven", self._switch, 6)
        self.way.offer(
            (f"{name} (manual)" if name == output else f"{name} (loop)", name) for name in self._ways
        )
        self.status = Line("", "small", "muted")
        self.release = Button(
            "Release", self._release, "link", "Switch the loop off, and leave the output where it is"
        )
        self.limits = Label("", "small", "muted")
        controls = row((self.way, 1), self.field, self.unit, self.button, gap=6)
        self.setLayout(
            column(controls, row((self.status, 1), self.release, self.limits, gap=6), self.refusal, gap=2)
        )

    def _switch(self) -> None:
        self.field.clear()
        self.refuse("")
        self.refresh()

    def _release(self) -> None:
        self.console.command(Control.release, name=self._master or "")

    def send(self) -> None:
        name, state = self.way.value, self.console.live
        if not self.field.text().strip():
            return
        try:
            value = state.preferences.read(self.field.text(), state.unit(name))
        except InputError as error:
            self.refuse(str(error))
            return
        self.command(Control.set, name=name, value=value)

    def refresh(self) -> None:
        state, free = self.console.live, self.console.state in ("idle", "paused")
        targets = state.status.get("targets", {})
        master = next((name for name in self._ways if name in targets), None)
        if master != self._master and master and not self.field.text():
            self.way.pick(master)
        self._master, name = master, self.way.value
        unit, (_, low, high) = state.unit(name), self._outline.settable[name]
        ends = [None if end is None else wording.bare(end, unit) for end in (low, high)]
        self.limits.say(" to ".join(end or "any" for end in ends) if any(ends) else "")
        self.unit.say(wording.unit_text(unit) or "–")
        self.field.setPlaceholderText(wording.bare(targets[name], unit) if name in targets else "")
        present = state.reading(self.output)
        text = f"{self.output} {present}" + " (stale)" * bool(present.number and present.problem)
        read_back = state.status.get("read_back", {}).get(self.output)
        age = read_back["age"] if read_back else None
        self.status.setToolTip("" if age is None else f"Confirmed by its instrument {age:.1f} s ago")
        if read_back and read_back["problem"]:
            self.status.say(f"△ {self.output} {output_mark(state, self.output)[2]}", "warn")
            self.limits.say("")
        elif master in state.status.get("saturated", ()):
            self.status.say(f"△ {text}, at its limit", "warn")
        else:
            looped = master not in (None, self.output)
            self.status.say(
                f"{'Loop on · ' * looped}{text}", "bad" if present.problem else "good" if looped else "muted"
            )
        self.release.setVisible(free and master not in (None, self.output))
        for widget in (self.way, self.field, self.button):
            widget.setEnabled(free)


class Gauge(Entry):
    """A reading of a manual instrument that nobody asked for."""

    def __init__(self, console: Console, instrument: str, unit: Unit) -> None:
        super().__init__(console, f"Reading of {instrument}", "Log")
        self._instrument = instrument
        self.field.setPlaceholderText("reading")
        self.unit.say(wording.unit_text(unit.text.partition(" @")[0]))
        controls = row((Line(instrument), 1), self.field, self.unit, self.button, gap=6)
        self.setLayout(column(controls, self.refusal, gap=2))

    def send(self) -> None:
        text = self.console.preferences.typed(self.field.text())
        self.command(Control.enter, instrument=self._instrument, text=text)


class Setpoints(Panel):
    def __init__(self, console: Console) -> None:
        super().__init__(console.live)
        self.rows: dict[str, Setpoint] = {}
        self._console, self._column = console, column(gap=9)
        self.setLayout(self._column)

    def build(self, outline: Outline) -> None:
        """What was typed is dropped, as it may have been meant in another unit."""
        empty(self._column)
        outputs = dict.fromkeys(item.output for item in outline.settable.values())
        self.rows = {output: Setpoint(self._console, outline, output) for output in outputs}
        gauges = [Gauge(self._console, name, unit) for name, unit in outline.by_hand.items()]
        nothing = [] if self.rows else [Label("This rig has no outputs.", tone="muted")]
        entries = [*nothing, *self.rows.values(), *gauges]
        self._column.addLayout(column(*entries, SPACE, gap=9))

    def refresh(self, outline: Outline) -> None:
        for setpoint in self.rows.values():
            setpoint.refresh()

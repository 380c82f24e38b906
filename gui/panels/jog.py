"""Moving outputs in small steps during a wiring check. The engine decides what is allowed."""

import math
from functools import partial

from gui.console import Console
from gui.outline import Outline
from gui.panels.base import Panel
from gui.panels.setpoints import Entry
from gui.widgets.basics import SPACE, Button, Label, Line, column, empty, row
from rig_control.engine.messages import Control
from rig_control.errors import InputError
from rig_control.quantities import wording

_STEPS = 20


class Jog(Entry):
    def __init__(self, console: Console, outline: Outline, output: str) -> None:
        super().__init__(console, f"Set-point of {output}", "Set")
        self.output, (_, low, high) = output, outline.settable[output]
        assert low is not None and high is not None
        self._low, self._high = low, high
        self.down, self.up = (
            Button(text, partial(self._step, sign), hint="By a twentieth of its range")
            for text, sign in (("−", -1), ("+", 1))
        )
        for button, word in ((self.down, "Lower"), (self.up, "Raise")):
            button.setAccessibleName(f"{word} {output}")
        self.present, self.remark = Line("", "small", "muted"), Label("", "small", "muted", wrap=True)
        self.unit.setMinimumWidth(0)
        controls = row(self.down, self.up, self.field, (self.unit, 1), self.button, gap=6)
        head = row(Label(output), SPACE, self.present)
        self.setLayout(column(head, controls, self.remark, self.refusal, gap=3))

    def _step(self, sign: int) -> None:
        live = self.console.live
        present = live.status.get("targets", {}).get(self.output, live[self.output])
        value = (present if math.isfinite(present) else self._low) + sign * (self._high - self._low) / _STEPS
        self.command(Control.set, name=self.output, value=min(max(value, self._low), self._high))

    def send(self) -> None:
        live = self.console.live
        try:
            if self.field.text().strip():
                value = live.preferences.read(self.field.text(), live.unit(self.output))
                self.command(Control.set, name=self.output, value=value)
        except InputError as error:
            self.refuse(str(error))

    def refresh(self, *, allowed: bool) -> None:
        live, name = self.console.live, self.output
        if not (status := live.status.get("wiring")):
            return
        self.unit.say(wording.unit_text(live.unit(name)))
        problem = live.status["read_back"][name]["problem"]
        self.present.say(
            f"△ {problem}" if problem else f"✓ {live.reading(name)}", "warn" if problem else "muted"
        )
        if why := status["locked"].get(name):
            self.remark.say(f"Locked, as {why}", "warn")
        elif name in status["cut_in"]:
            self.remark.say(f"On. It goes off in {status['cut_in'][name]:.0f} s.", "warn")
        else:
            seconds = status["heaters"].get(name)
            self.remark.say(f"It heats for {seconds:g} s after each press." if seconds else "", "muted")
        self.remark.setVisible(bool(self.remark.text()))
        for widget in (self.down, self.up, self.field, self.button):
            widget.setEnabled(allowed and not why and self.console.state == "idle")


class Jogs(Panel):
    def __init__(self, console: Console) -> None:
        super().__init__(console.live)
        self.rows: dict[str, Jog] = {}
        self._console, self._column, self._allowed = console, column(), True
        self.setLayout(self._column)

    def allow(self, allowed: bool) -> None:
        if allowed != self._allowed:
            self._allowed = allowed
            self.sync()

    def build(self, outline: Outline) -> None:
        empty(self._column)
        outputs = [name for name, item in outline.settable.items() if item.output == name]
        self.rows = {name: Jog(self._console, outline, name) for name in outputs}
        last = (
            Button("Make all safe", self._console.make_safe, "danger")
            if outputs
            else Label("No output is ready to be moved.", tone="muted", wrap=True)
        )
        self._column.addLayout(column(*self.rows.values(), last, SPACE, gap=12))

    def refresh(self, outline: Outline) -> None:
        for jog in self.rows.values():
            jog.refresh(allowed=self._allowed)

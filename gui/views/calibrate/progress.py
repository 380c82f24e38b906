"""A procedure under way: its steps, what it waits for, and the sensors' trend. Its prompts are in the banner."""

import re

from PyQt6.QtWidgets import QProgressBar

from gui.console import Console
from gui.outline import Outline
from gui.panels.base import Panel
from gui.panels.events import Events
from gui.panels.trends import MOST_TRENDS, Chosen, Trends
from gui.theme import GAP
from gui.widgets.basics import Button, Label, Line, card, column, holder, row
from gui.widgets.splitter import Splitter
from gui.widgets.table import Cells, Table, Text
from rig_control.engine.messages import Control
from rig_control.procedures.catalogue import PROCEDURES
from rig_control.quantities import wording


def with_symbols(step: str) -> str:
    """A step keeps the units of its prompts, whatever the display units are."""
    return re.sub(r"deg[CF]\b", lambda unit: wording.unit_text(unit[0]), step[:1].upper() + step[1:])


class _Watched(Chosen):
    @property
    def names(self) -> list[str]:
        return list(self._state.status.get("calibration", {}).get("watched", ()))[:MOST_TRENDS]


class ProcedureProgress(Panel):
    def __init__(self, console: Console) -> None:
        live = console.live
        super().__init__(live)
        self._console, self._watched = console, _Watched(live)
        self._shown: object = None
        self.progress, self.doing, self.bar = Line("", "heading"), Line(), QProgressBar()
        self.bar.setTextVisible(False)
        self.steps, self.trends = Table("Steps", headed=False), Trends(live, self._watched)
        self.take = Button(
            "Take the reading now", lambda: console.command(Control.record), hint="Steady or not"
        )
        self.skip = Button("Skip step", lambda: console.command(Control.skip))
        self.pause = Button(
            "Pause",
            lambda: console.command(Control.resume if console.state == "paused" else Control.pause),
            hint="The procedure waits. Loops, heaters and limits stay on.",
        )
        self.abort = Button(
            "Abort", console.make_safe, "danger", "Make the rig safe, and judge the points taken"
        )
        self._count = Label(tone="muted")
        head = row((self.progress, 1), self._count)
        top = card("", head, self.bar, row((self.doing, 1), self.take, self.skip, self.pause, self.abort))
        left = holder(column((card("Steps", self.steps), 1), (card("Events", Events(live)), 1), gap=GAP))
        parts = Splitter(console.preferences, "procedure", (left, 440), (card("", self.trends), 820))
        self.setLayout(column(top, (parts, 1), gap=GAP))

    def refresh(self, outline: Outline) -> None:
        status, state = self.state.status, self._console.state
        brief = status.get("calibration")
        if not brief or brief["state"] != "running":
            return
        steps, step = brief["steps"], brief["step"]
        if brief["watched"] != list(self.trends.curves):
            self._watched.changed.emit()
        if brief != self._shown:
            self._shown = brief

            def cells(place: int) -> Cells:
                if place in brief["skipped"]:
                    return str(place + 1), with_symbols(steps[place]), Text("skipped", "warn")
                mark = Text("► now", "accent") if place == step else Text("✓ done" * (place < step), "good")
                return str(place + 1), with_symbols(steps[place]), mark

            self.steps.show_each([">No.", "Step", "State"], len(steps), cells)
            if model := self.steps.model():
                self.steps.scrollTo(model.index(min(step + 1, len(steps) - 1), 0))
        inner = status["progress"] if len(steps) == 1 else {}  # one step may be a whole plan
        done, total = inner.get("done", step), inner.get("total", len(steps))
        self.progress.say(
            f"{PROCEDURES[brief['procedure'] or ''].title}: {with_symbols(steps[min(step, len(steps) - 1)])}"
        )
        self._count.say(f"{done} of {total} done")
        self.bar.setRange(0, max(total, 1))
        self.bar.setValue(done)
        settling = state == "running" and status["steady"] is not None and not status["prompt"]
        self.doing.say(self._doing(settling))
        self.take.setEnabled(settling)
        self.pause.setText("Resume" if state == "paused" else "Pause")
        for button in (self.skip, self.pause, self.abort):
            button.setEnabled(state in ("running", "paused"))

    def _doing(self, settling: bool) -> str:
        status, state = self.state.status, self._console.state
        if state != "running":
            return {"paused": "Paused. The outputs stay on.", "": "No engine is answering."}.get(
                state, "Ending…"
            )
        if prompt := status["prompt"]:
            last = self.state.events[-1] if self.state.events else None
            shown = last.text if last and prompt["unit"] and last.kind == "note" else ""
            return f"Your turn: answer in the bar above. {with_symbols(shown)}"
        if reasons := "; ".join(status["unsteady"].values()):
            return f"Not steady: {self.state.in_display_units(reasons)}"
        return "Steady. Averaging the reading…" if settling else "Working…"

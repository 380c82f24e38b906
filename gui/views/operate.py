"""The rig as it is at this moment, and working it by hand."""

from gui.console import Console
from gui.panels.diagrams import diagram_tabs
from gui.panels.events import Events
from gui.panels.flags import EngineReviewer
from gui.panels.points import PointsTable
from gui.panels.readouts import Readouts
from gui.panels.schematic import Schematic
from gui.panels.setpoints import Setpoints
from gui.panels.trends import Chosen, Trends
from gui.theme import GAP
from gui.views.base import LiveView
from gui.widgets.basics import Button, Field, Label, Line, card, column, holder, row, scrolling, tabs
from gui.widgets.splitter import Splitter
from rig_control.engine.messages import Control

_REASONS = 2


class Operate(LiveView):
    title = "Operate"
    icon = "M4.2 18a9 9 0 1 1 15.6 0zM12 14l4-5M7 13h.1M9 9h.1M12.5 7.7h.1"

    def __init__(self, console: Console) -> None:
        super().__init__(console)
        live, kept = console.live, console.preferences
        self.chosen = Chosen(live)
        self.readouts, self.trends = Readouts(live, console.worker), Trends(live, self.chosen)
        self.diagrams = diagram_tabs(live, console.worker, self.chosen, self.title)
        self.setpoints, self.events = Setpoints(console), Events(live)
        self.make_safe = Button(
            "Make safe", console.make_safe, "danger", "Put every output in its safe state"
        )
        self.locked = Line("", "small", "muted")
        self.verdict, self.reasons = (
            Line("", "heading"),
            [Line("", "small", "muted") for _ in range(_REASONS)],
        )
        self.label = Field("Label of the point", "Label (optional)", self._record)
        self.record = Button(
            "Record point now", self._record, "primary", "Ctrl+R. A point that is not steady is marked so"
        )
        self.record.setShortcut("Ctrl+R")
        self.note = Field("Note", "Type a note, then Enter", self._note)
        self.schematic = Schematic(live)
        self._path = card("", scrolling(self.schematic))
        plots = Splitter(kept, "plots", (card("", self.trends), 520), (card("", self.diagrams), 380))
        self._path.setMinimumHeight(160)
        pictures = Splitter(kept, "pictures", (self._path, 178), (plots, 400), stacked=True, fixed=0)
        left = holder(column(self.readouts, (pictures, 1), gap=GAP))
        setting = card(
            "",
            row(Label("Set-points", "heading"), (self.locked, 1), self.make_safe),
            scrolling(self.setpoints),
        )
        steady = card("", column(self.verdict, *self.reasons, gap=2), row((self.label, 1), self.record))
        steady.setFixedHeight(steady.sizeHint().height() + 4)
        self.points = PointsTable(live, EngineReviewer(console), brief=True)
        self.log = tabs({
            "Events": holder(column(self.note, self.events)),
            "Points": holder(column(self.points, row(*self.points.tools, gap=6))),
        })  # fmt: skip
        log = card("", self.log)
        right = Splitter(
            kept,
            "controls",
            (setting, 272),
            (holder(column(steady, (log, 1), gap=GAP)), 350),
            fixed=0,
            stacked=True,
        )
        right.setMinimumWidth(350)
        self.show_when_live(Splitter(kept, "operate", (left, 900), (right, 356), fixed=1))
        live.opened.connect(lambda: self._path.setVisible(bool(live.outline and live.outline.path)))
        live.changed.connect(self._refresh)

    def _record(self) -> None:
        self.console.request(
            Control.record, lambda _: self.label.clear(), None, label=self.label.text().strip()
        )

    def _note(self) -> None:
        if text := self.note.text().strip():

            def keep(why: str) -> None:
                self.note.setText(text)
                self.console.failed.emit(why)

            self.note.clear()
            self.console.request(Control.note, bool, keep, text=text)

    def _refresh(self) -> None:
        status, state = self.console.live.status, self.console.state
        why = {"running": "pause to set by hand", "tripped": "locked by the trip"}
        self.locked.say(why.get(state, ""))
        steady = status.get("steady") if state else None
        reasons = list(status.get("unsteady", {}).values()) if state else []
        if steady is None:
            self.verdict.say("Steadiness is not being judged", "muted")
            reasons = [status.get("activity", "") if state else ""]
        elif steady:
            self.verdict.say("✓ Steady", "good")
            reasons = ["Every watched value is within its limits."]
        else:
            names = [name for name in status["unsteady"] if name != "window"]
            more = f" and {len(names) - 2} more" * (len(names) > 2)
            self.verdict.say(f"△ Not steady{': ' * bool(names)}{', '.join(names[:2])}{more}", "warn")
        reasons[_REASONS - 1 :] = [";\n".join(reasons[_REASONS - 1 :])]
        for line, reason in zip(self.reasons, [*reasons, ""], strict=False):
            line.say(self.console.live.in_display_units(reason))
        self.record.setEnabled(state == "idle" or (state == "running" and steady is not None))
        self.label.setEnabled(state == "idle")
        self.note.setEnabled(bool(state))
        self.make_safe.setEnabled(self.console.attached)

"""Building a plan, following it, and seeing its results arrive."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QCheckBox, QProgressBar, QStackedWidget

from gui.console import Console
from gui.forms.drafts import Drafts
from gui.jobs import plans
from gui.panels.flags import EngineReviewer
from gui.panels.points import PointsPlot, PointsTable, text_of
from gui.theme import GAP, Tone
from gui.views.base import LiveView
from gui.views.sequence.editor import Editor
from gui.views.sequence.plan_map import PlanMap
from gui.views.sequence.rehearsal import last_rehearsal, show_rehearsal
from gui.widgets.basics import SPACE, Button, Label, Line, card, column, holder, row, tip
from gui.widgets.splitter import Splitter
from gui.widgets.table import Cells, Table, Text
from rig_control.engine.messages import Control
from rig_control.quantities import wording
from rig_control.quantities.notation import counted


class Sequence(LiveView):
    title = "Sequence"
    icon = "M3.5 6l1.5 1.5L7.5 5M3.5 12l1.5 1.5L7.5 11M4.5 18h2M11 6.5h9M11 12.5h9M11 18h9"

    def __init__(self, console: Console) -> None:
        super().__init__(console)
        live, kept = console.live, console.preferences
        self.editor = Editor(console, Drafts(kept, "sequence of", lasting=False), self._job, narrow=True)
        self.preview = Table("Points of the plan")
        self.checked: plans.Checked | None = None
        self._predicted: dict[int, list[str]] = {}
        self._listed: object = None
        self.summary = Label(wrap=True)
        self.forecast = Button(
            "Forecast", self._forecast, hint="Ask the simulated plant which points it can reach"
        )
        self.run = Button("Run the plan", self._run, "primary")
        self.go_on = Button(
            "Run the rest",
            lambda: console.command(Control.start, plan=self.editor.text, resume=True),
            "primary",
            "Go through start-up again, and measure the points that are not yet recorded",
        )
        self.pause = Button(
            "Pause", self._pause, hint="The sequence waits. Loops, heaters and limits stay on."
        )
        self.skip = Button("Skip point", lambda: console.command(Control.skip))
        self.repeat = Button(
            "Repeat last", lambda: console.command(Control.repeat), hint="Measure the last point once more"
        )
        self.rehearsal = Button("Summary…", self._sum_up, hint="What the rehearsal has shown")
        self.abort = Button("Abort", console.make_safe, "danger", "End the sequence, and make the rig safe")
        self.progress, self.doing, self.waiting = Label("", "heading"), Line(), Line("", "small", "muted")
        self.bar, self.left = QProgressBar(), Label(tone="muted")
        self.bar.setTextVisible(False)
        self.plot, self.results = (
            PointsPlot(live, console.worker, "Results"),
            PointsTable(live, EngineReviewer(console)),
        )
        self.map = PlanMap(live, console.worker)
        self.show_map = QCheckBox("Flow map")
        self.show_map.setToolTip(tip("Show the plan's points on a flow-pattern map, in place of the results"))
        planned = card("", row((self.summary, 1), self.show_map, self.forecast), (self.preview, 1))
        plan = Splitter(kept, "plan", (card("", self.editor), 360), (planned, 290), stacked=True)
        buttons = row(self.run, self.go_on, self.pause, self.skip, self.repeat, SPACE, self.abort)
        head, lines = (
            row(self.progress, SPACE, self.left, self.rehearsal),
            column(self.doing, self.waiting, gap=2),
        )
        following = card("", head, self.bar, lines, buttons)
        results = Splitter(
            kept,
            "results",
            (card("", self.plot), 300),
            (card("Points", self.results, tools=self.results.tools), 230),
            stacked=True,
        )
        lower = QStackedWidget()
        lower.addWidget(results)
        lower.addWidget(card("The plan on a flow map", (self.map, 1)))
        self.show_map.toggled.connect(lower.setCurrentIndex)
        right = holder(column(following, (lower, 1), gap=GAP))
        self.show_when_live(Splitter(kept, "sequence", (plan, 560), (right, 700)))
        self._offer_map()
        live.opened.connect(self._offer_map)
        live.opened.connect(self._rig_opened)
        self.editor.document.changed.connect(self._edited)
        live.changed.connect(self._refresh)
        kept.changed.connect(lambda: self._list_points(afresh=True))

    def _offer_map(self) -> None:
        outline = self.console.live.outline
        self.show_map.setChecked(False)
        self.show_map.setHidden(not (outline and outline.maps))

    def _rig_opened(self) -> None:
        """Show the plan that runs; or else the one last edited for this rig, or the plan.toml beside it."""
        console, editor = self.console, self.editor
        if console.live.outline:
            editor.rig = Path(console.entry["rig"])
            editor.document.drafts.forget()
            editor.open(editor.rig.with_name("plan.toml"))
            started = [event.data.get("plan") for event in console.live.events if event.kind == "plan"]
            for text in [*filter(None, [console.plan, *started])][-1:]:
                editor.document.drafts.edit({editor.document.path: str(text)})

    def _job(self, text: str) -> Callable[[], plans.PlanFindings] | None:
        outline = self.console.live.outline
        return partial(plans.check, outline.rig, text) if outline and outline.rig else None

    def _edited(self) -> None:
        editor = self.editor
        if editor.checked is not self.checked:
            self.checked, self._predicted = None, {}
        if editor.checked and not self.checked:
            self._show(editor.checked)
        elif not editor.checked and (editor.problem or editor.document.checked):
            self._refuse()
        self._refresh()

    def _refuse(self) -> None:
        self.summary.say("✕ The plan cannot be run", "bad")
        self.preview.nothing = "\n".join(problem.text for problem in self.editor.problems())
        self.preview.show_rows([], [])
        self._listed = None
        self.map.show_plan("")

    def _show(self, checked: plans.Checked) -> None:
        self.checked, self.preview.nothing = checked, "The plan has only steps, and no points."
        (least, likely, longest), (before, after) = checked.duration, checked.steps
        steps = f"{counted(before, 'start-up step')}, {counted(after, 'shut-down step')}"
        text = f"{counted(len(checked.points), 'point')}, about {wording.span(likely)}; {steps}."
        tone: Tone = "warn" if checked.notes else "text"
        if checked.refusals:
            tone = "bad"
            text = f"✕ {counted(len(checked.refusals), 'target')} out of reach, at {checked.refusals[0]}"
        self.summary.say(self.console.live.in_display_units(" ".join([text, *checked.notes])), tone)
        self.summary.setToolTip(
            tip(f"At least {wording.span(least)}, and {wording.span(longest)} if no point settles")
        )
        self.map.show_plan(self.editor.text if checked.points else "")
        self._list_points(afresh=True)
        self._refresh()

    def _recorded(self) -> set[str]:
        """The keys of the points that were recorded since this plan was last started."""
        live = self.console.live
        start = next((event for event in reversed(live.events) if event.kind == "plan"), None)
        if start is None or start.data.get("plan") != self.editor.text:
            return set()
        return {text_of(point, "key") for point in live.points[start.data.get("first_point", 1) - 1 :]}

    def _list_points(self, *, afresh: bool = False) -> None:
        live, checked, predicted = self.console.live, self.checked, self._predicted
        now = (len(live.points), self.console.state)
        if checked is None or live.outline is None or (now == self._listed and not afresh):
            return
        self._listed, recorded = now, self._recorded()
        units = {name: live.unit(name) for point in checked.points for name in point.targets}

        def cells(place: int) -> Cells:
            key, targets, problems = checked.points[place]
            if problems:
                verdict = Text(f"✕ {live.in_display_units(' '.join(problems))}", "bad")
            elif key in recorded:
                verdict = Text("✓ recorded", "good")
            elif predicted.get(place + 1):
                verdict = Text(f"△ {'; '.join(predicted[place + 1])}", "warn")
            else:
                verdict = Text("reachable" if place + 1 in predicted else "within limits", "muted")
            values = (
                wording.bare(targets[name], unit) if name in targets else "" for name, unit in units.items()
            )
            return str(place + 1), *values, verdict

        headings = (f">{name}\n[{wording.unit_text(unit) or '–'}]" for name, unit in units.items())
        self.preview.show_each([">No.", *headings, "State"], len(checked.points), cells, fit=afresh)

    def _forecast(self) -> None:
        outline, checked = self.console.live.outline, self.checked
        assert outline and outline.rig

        def done(predicted: dict[int, list[str]]) -> None:
            if checked is self.checked:
                self._predicted, count = predicted, sum(map(bool, predicted.values()))
                verdict = (
                    f"△ The simulated plant misses {count}" if count else "✓ The simulated plant reaches all"
                )
                tried = counted(len(predicted), "point")
                self.summary.say(f"{verdict} of the {tried} tried.", "warn" if count else "good")
                self._list_points(afresh=True)

        self.console.tasks.run(
            "Forecasting the plan", partial(plans.forecast, outline.rig, self.editor.text), done
        )

    def _sum_up(self) -> None:
        if event := last_rehearsal(self.console.live.events):
            show_rehearsal(self, event)

    def _run(self) -> None:
        self.show_map.setChecked(False)
        self.console.command(Control.start, plan=self.editor.text)

    def _pause(self) -> None:
        self.console.command(Control.resume if self.pause.text() == "Resume" else Control.pause)

    def _refresh(self) -> None:
        state, status = self.console.state, self.console.live.status
        progress, under_way = status.get("progress") or {}, state in ("running", "paused")
        self.run.setEnabled(state == "idle" and bool(self.checked and not self.checked.refusals))
        self.forecast.setEnabled(bool(self.checked and self.checked.points and not self.checked.refusals))
        self.pause.setText("Resume" if state == "paused" else "Pause")
        for button in (self.pause, self.skip, self.abort):
            button.setEnabled(under_way)
        self.repeat.setEnabled(under_way and bool(progress.get("done")))
        done, total = progress.get("done", 0), progress.get("total", 0)
        self.go_on.setVisible(self.run.isEnabled() and 0 < done < total and bool(self._recorded()))
        stopped = "Finished" if done == total else "Stopped"
        word = {"running": "Running", "paused": "Paused"}.get(state, stopped)
        self.progress.say(
            f"{word}: {done} of {counted(total, 'point')}" if progress else "No plan has been run"
        )
        self.bar.setRange(0, max(total, 1))
        self.bar.setValue(done)
        left = progress.get("time_left")
        if left is None and self.checked and len(self.checked.points) == total:
            left = self.checked.duration[1]
        self.left.say(f"about {wording.span(left)} left" if under_way and left else "")
        idle = {"tripped": "Reset the trip to run again.", "idle": "Ready.", "": "No engine is answering."}
        with_symbols = self.console.live.in_display_units
        self.doing.say(with_symbols(status.get("activity", "")) if under_way else idle.get(state, ""))
        reasons = list(status.get("unsteady", {}).values()) if state == "running" else []
        rehearsed = None if under_way or not progress else last_rehearsal(self.console.live.events)
        self.rehearsal.setVisible(rehearsed is not None)
        summary = f"{rehearsed.text}." if rehearsed else ""
        self.waiting.say(f"Not steady: {with_symbols('; '.join(reasons))}" if reasons else summary)
        self._list_points()

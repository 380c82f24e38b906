"""A run's points: the plot, the scans, budget and clip of each, and rejecting one."""

from functools import partial

from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QWidget

from gui.jobs import runs
from gui.panels.points import PointsPlot, PointsTable
from gui.views.review.clips import ClipList, ClipPanel
from gui.views.review.recording import Recording
from gui.views.review.reviewer import FileReviewer
from gui.views.review.scans import Scans
from gui.widgets.basics import Choice, Label, card, column, tabs
from gui.widgets.splitter import Splitter
from gui.widgets.table import Table, Text
from rig_control.quantities import wording
from rig_control.quantities.notation import with_uncertainty, written

_LEAST_SHARE = 0.0005


class Points(QWidget):
    def __init__(self, recording: Recording, films: ClipList) -> None:
        super().__init__()
        state, kept = recording.state, recording.state.preferences
        self._recording, self._asked = recording, object()
        self.list, self.plot = (
            PointsTable(state, FileReviewer(recording)),
            PointsPlot(state, recording.console.worker, "Plot"),
        )
        self.list.table.picked = self._picked
        self.result, self.total = Choice("Result", self._ask_for_budget, 12), Label(wrap=True)
        self.budget = Table("Uncertainty budget", stretch=2)
        self.budget.show_bars(2)
        budget = card("Uncertainty budget", self.total, (self.budget, 1), tools=[self.result])
        self.scans, self.clip = Scans(recording), ClipPanel(films, compact=True)
        self.pages, clip = tabs({"Plot": self.plot, "Scans": self.scans}), card("Clip", (self.clip, 1))
        upper = Splitter(kept, "plot and budget", (card("", self.pages), 720), (budget, 520))
        films.listed.connect(lambda: clip.setVisible(bool(films.listing.records)))
        clip.hide()
        listing = card("Points", self.list, tools=self.list.tools)
        lower = Splitter(kept, "points and clip", (listing, 820), (clip, 420))
        self.setLayout(column(Splitter(kept, "points", (upper, 320), (lower, 270), stacked=True)))
        state.opened.connect(self._opened)
        kept.changed.connect(self._ask_for_budget)

    def _opened(self) -> None:
        outline = self._recording.state.outline
        names = dict.fromkeys([*outline.headlines, *outline.units]) if outline else {}
        self.result.offer((wording.title(name), name) for name in names)
        self._ask_for_budget()

    def look_at(self, number: int, name: str) -> None:
        numbers = [row["point"].value for row in self._recording.state.points]
        if name in self._recording.state.columns:
            self.result.pick(name)
        if name:
            self.pages.setCurrentWidget(self.scans)
        self.list.sync()
        if number in numbers:  # a table that is hidden has no rows yet, and then goes by the timeline
            self._recording.seek(float(self._recording.state.points[numbers.index(number)]["end"].value))
            self.list.table.selectRow(numbers.index(number))

    def showEvent(self, event: QShowEvent | None) -> None:
        """Select the point at which the timeline stands."""
        ends = [
            abs(float(row["end"].value) - self._recording.position) for row in self._recording.state.points
        ]
        if ends and self.list.table.selected is None:
            self.list.table.selectRow(ends.index(min(ends)))

    def _picked(self, _: int) -> None:
        if point := self.list.point:
            self._recording.seek(float(point["end"].value))
        self._ask_for_budget()

    def _ask_for_budget(self) -> None:
        recording, point, name = self._recording, self.list.point, self.result.value
        asked = self._asked = object()
        self.budget.show_rows([], [])
        self.scans.show_point(point, name)
        self.total.say(
            "Working it out…" if point else "Select a point to see where its uncertainty comes from.", "muted"
        )
        if point is None:
            return
        number = int(point["point"].value)

        def show(budget: runs.Budget) -> None:
            state = recording.state
            if asked is not self._asked or state.outline is None:
                return
            own, unit = state.outline.units[name], state.unit(name)
            scale, value = own.scale / unit.scale, unit.from_si(own.to_si(budget.value))
            total = with_uncertainty(value, budget.uncertainty * scale)
            hint = wording.uncertainty_hint(budget.uncertainty * scale, budget.coverage_factor, "")
            self.total.say(
                " ".join(
                    [
                        f"Point {number}: {total} {wording.unit_text(unit)}".rstrip() + ".",
                        hint,
                        *budget.warnings,
                    ]
                ),
                "warn" if budget.warnings else "text",
            )
            rows = [
                (source, written(u * scale, 2), Text(f"{100 * share:.0f} %" if share >= 0.01 else "< 1 %", bar=share))
                for source, u, share in budget.lines
                if share >= _LEAST_SHARE
            ]  # fmt: skip
            self.budget.show_rows(
                ["Source", ">" + wording.headed("u", unit.difference()), "Share of the variance"], rows
            )

        work = partial(runs.budget, recording.path, number, name)
        recording.console.worker.ask(work, show, lambda why: self.total.say(f"✕ {why}", "bad"), self)

"""Runs against the published models: a ranking, and a parity plot of each."""

from functools import partial
from pathlib import Path

import numpy as np
from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QWidget

from gui import theme
from gui.console import Console
from gui.jobs import runs
from gui.widgets.basics import SPACE, Button, Check, Choice, Label, card, column, row
from gui.widgets.chart import Chart
from gui.widgets.splitter import Splitter
from gui.widgets.table import Table
from rig_control.quantities import wording
from rig_control.quantities.units import parse_unit

_BAND = 0.3


class Correlations(QWidget):
    def __init__(self, console: Console, name: str) -> None:
        super().__init__()
        self._console, self._rankings, self._asked = console, list[runs.Ranked](), False
        self._runs, self._simulated = list[Path](), False
        self.quantity = Choice("Quantity", self._rank, 26)
        self.every = Check("Unsteady and rejected too", self.compare)
        self.table, self._chart = Table("Models", stretch=0), Chart()
        self.table.picked = self._plot
        self._notes, self._remark = (Label("", "small", "muted", wrap=True) for _ in range(2))
        self._caveats: list[str] = []
        tools = row(self.quantity, self.every, SPACE, Button("Compare", self.compare))
        parts = (
            (card("", tools, (self.table, 1), self._notes), 700),
            (card("", (self._chart, 1), self._remark), 540),
        )
        self.setLayout(column(Splitter(console.preferences, name, *parts)))
        console.preferences.changed.connect(self._rank)

    def show_for(self, paths: list[Path], *, simulated: bool) -> None:
        """They are compared once this is on show."""
        self._runs, self._simulated, self._asked = paths, simulated, False
        self._take([], [])
        if self.isVisible():
            self.compare()

    def showEvent(self, event: QShowEvent | None) -> None:
        if not self._asked:
            self.compare()

    def compare(self) -> None:
        paths, self._asked = self._runs, True
        if not paths:
            self.table.nothing = "Select runs that have points."
            return

        def done(found: tuple[list[runs.Ranked], list[str]], nothing: str = "") -> None:
            if paths is self._runs:
                self.table.nothing = nothing
                self._take(*found)

        self.table.nothing = "The ranking appears here once the models have been evaluated."
        work = partial(runs.compare, paths, self.every.isChecked())
        self._console.tasks.run("Comparing with the models", work, done, partial(done, ([], [])))

    def _take(self, rankings: list[runs.Ranked], notes: list[str]) -> None:
        simulated = bool(rankings) and self._simulated
        self._rankings = rankings
        self._caveats = ["Simulated data says nothing of how good a model is."] * simulated + notes
        heat = next((place for place, ranked in enumerate(rankings) if "heat" in ranked.heading.lower()), 0)
        self.quantity.offer(((ranked.heading, place) for place, ranked in enumerate(rankings)), heat)
        self._rank()

    def _rank(self) -> None:
        self._chart.reset("Predicted", "Measured")
        self._remark.clear()
        self.table.show_rows([], [])
        self._notes.clear()
        if not self._rankings:
            return
        ranked = self._rankings[self.quantity.value]
        errors = ["Mean error\n[%]", "Bias\n[%]", "Within ±30 %\n[%]"]
        figures = errors if len(ranked.scores[0].figures) > 1 else ["Agreement\n[%]"]
        rows = [
            (s.model, str(s.points), *(f"{x:.1f}" for x in s.figures), s.out_of_range) for s in ranked.scores
        ]
        self.table.show_rows(
            ["Model", *(f">{title}" for title in ("Points", *figures, "Outside\nits range"))], rows
        )
        self._notes.say(
            " ".join([*self._caveats[:4], f"Left out: {ranked.left_out}." * bool(ranked.left_out)])
        )
        self.table.selectRow(0)

    def _plot(self, place: int) -> None:
        ranked, chart, colours = self._rankings[self.quantity.value], self._chart, theme.current()
        score = ranked.scores[place]
        unit = self._console.preferences.shown(parse_unit(ranked.unit), result=True)
        chart.reset(wording.headed("Predicted", unit), wording.headed("Measured", unit))
        self._remark.say(f"{score.model}: {score.remark}")
        chart.setVisible(bool(len(score.measured)))
        if not len(score.measured):
            return
        measured, predicted = unit.from_si(score.measured), unit.from_si(score.predicted)
        ends = np.array([0, 1.08 * max(measured.max(), predicted.max())])
        for slope in (1 - _BAND, 1, 1 + _BAND):
            reach = ends / max(slope, 1)
            chart.line(colours.muted, reach, slope * reach, dashed=slope != 1)
        for outside in np.unique(score.outside):
            chosen = score.outside == outside
            chart.dots(colours.line(0), measured[chosen], predicted[chosen], hollow=bool(outside))
        kinds = [("o", colours.line(0), "in range"), ("hollow", colours.line(0), "not known to be in range")]
        chart.explain([*kinds, ("-", colours.muted, "parity, ±30 %")])

"""Chosen values against time, in one plot for each unit, and the list from which they are chosen."""

import math
import time
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QPainter, QPainterPath, QPen

from gui import theme
from gui.outline import Outline
from gui.panels.base import Panel
from gui.state import RigState
from gui.threads import Signal, job_queue
from gui.widgets.basics import Choice, Field, Label, Line, column, holder, row, scrolling
from gui.widgets.chart import Chart
from gui.widgets.table import Cells, Table, Text
from rig_control.arrays import Floats
from rig_control.quantities import wording

SPANS = {"2 min": 120.0, "10 min": 600.0, "1 h": 3600.0, "8 h": 28800.0, "Whole run": math.inf}
MOST_TRENDS = 64
_MOST_PLOTS = 12
_PLOTS_AT_ONCE, _FEW = 3, 8
_WILDEST_RATIO = 1.5


def thinned(times: Floats, values: Floats, start: float, end: float, bins: int) -> tuple[Floats, Floats]:
    """The rows between two times. Where there are many, the least and greatest of each bin: no spike is lost."""
    rows = slice(max(int(np.searchsorted(times, start)) - 1, 0), int(np.searchsorted(times, end)) + 1)
    times, values = times[rows], values[rows]
    if len(times) <= 2 * bins:
        return times, values
    width = 2 ** (math.ceil(2 * math.log2((end - start) / bins)) / 2)  # so that bins stay put as time goes on
    first = np.flatnonzero(np.diff(times // width, prepend=-np.inf))
    extremes = np.stack([np.fmin.reduceat(values, first), np.fmax.reduceat(values, first)], axis=1)
    ends = np.column_stack([times[first], np.maximum.reduceat(times, first)])
    return ends.ravel(), extremes.reshape(2 * len(first), -1)


class Lines(pg.GraphicsObject):  # type: ignore[misc]
    """Many lines as a single item of a chart. An item for each costs ten times as much."""

    def __init__(self) -> None:
        super().__init__()
        self._box, self._smooth = QRectF(), True
        self._paths: list[tuple[QPen, QPainterPath]] = []

    def draw(self, x: Floats, ys: list[Floats], box: QRectF, *, width: float) -> None:
        """What lies in `box` is shown. A pen wider than 1 is smoothed, and many times slower."""
        self.prepareGeometryChange()
        pens = [pg.mkPen(colour, width=width) for colour in theme.current().series]
        self._paths = [(pens[i % len(pens)], pg.arrayToQPath(x, y, "finite")) for i, y in enumerate(ys)]
        self._box, self._smooth = box, width > 1
        self.update()

    def boundingRect(self) -> QRectF:
        return self._box

    def paint(self, painter: QPainter, *_: object) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, self._smooth)
        for pen, path in self._paths:
            painter.setPen(pen)
            painter.drawPath(path)


class Chosen:
    """The values that are plotted, remembered for each rig."""

    def __init__(self, state: RigState) -> None:
        self.changed: Signal[()] = Signal()
        self._state = state

    @property
    def names(self) -> list[str]:
        outline = self._state.outline
        if outline is None:
            return []
        kept = self._state.preferences.get(f"trends of {outline.name}", outline.trends)
        return [name for name in kept if isinstance(name, str) and name in outline.units]

    def toggle(self, name: str) -> None:
        assert self._state.outline
        names = (
            [other for other in self.names if other != name] if name in self.names else [*self.names, name]
        )
        self._state.preferences.put(f"trends of {self._state.outline.name}", names[-MOST_TRENDS:])
        self.changed.emit()


class Trends(Panel):
    """A live one follows the present until it is dragged. A `recorded` one shows the whole run, with a cursor."""

    heavy = True

    def __init__(self, state: RigState, chosen: Chosen, *, recorded: bool = False) -> None:
        super().__init__(state)
        self.curves: dict[str, tuple[Floats, Floats]] = {}
        """The times and the values that are drawn."""
        self._lines: list[Lines] = []
        self.span = Choice("Time span", self._follow).offer(SPANS.items(), math.inf if recorded else 600.0)
        self._chosen, self._recorded = chosen, recorded
        if not recorded:
            self.span.pick(SPANS.get(state.preferences.get("trend span", ""), 600.0))
        self._charts: list[Chart] = []
        self._groups: list[list[str]] = []
        self._cursors: list[Any] = []
        self._held: tuple[float, float] | None = None
        self._drawn: object = None
        self._left_out = False
        self._next_drawing = 0.0
        self._stack, self._hint = column(gap=2), Line("", "small", "muted")
        head = row(Label("Trends", "heading"), (self._hint, 1), self.span)
        self.setLayout(column(head, (scrolling(holder(self._stack)), 1), gap=4))
        chosen.changed.connect(self.rebuild)
        state.opened.connect(lambda: self._hold(None))

    def _hold(self, span: tuple[float, float] | None) -> None:
        self._held, self._next_drawing = span, 0.0
        self.sync()

    def _follow(self) -> None:
        if not self._recorded:
            self.state.preferences.put("trend span", self.span.currentText())
        self._hold(None)

    def _new_chart(self) -> Chart:
        chart = Chart()
        chart.fit = self._follow
        chart.box.setMouseEnabled(x=True, y=False)
        chart.box.sigRangeChangedManually.connect(lambda: self._hold(tuple(chart.box.viewRange()[0])))
        chart.hide()
        self._stack.addWidget(chart, 1)
        return chart

    def build(self, outline: Outline) -> None:
        by_unit: dict[tuple[str, float | None], list[str]] = {}
        for name in self._chosen.names:
            by_unit.setdefault((self.state.unit(name).text, self.state.unit(name).level), []).append(name)
        self._groups, self._left_out = list(by_unit.values())[:_MOST_PLOTS], len(by_unit) > _MOST_PLOTS
        self._charts += [self._new_chart() for _ in self._groups[len(self._charts) :][:_PLOTS_AT_ONCE]]
        self.curves, self._cursors, self._lines, self._drawn, self._next_drawing = {}, [], [], None, 0.0
        if len(self._charts) < len(self._groups):
            self._groups = []
            self.rebuild()
        for place, chart in enumerate(self._charts):
            chart.setVisible(place < len(self._groups))
        for place, (chart, names) in enumerate(zip(self._charts, self._groups, strict=False)):
            last = (
                names is self._groups[-1] or len(self._groups) > _PLOTS_AT_ONCE
            )  # the last may be out of view
            unit = wording.unit_text(self.state.unit(names[0]))
            chart.reset(f"[{unit or '–'}]", "" if last else None, clock=True)
            chart.box.disableAutoRange()
            chart.plot.setMinimumHeight((96 if len(self._groups) > _PLOTS_AT_ONCE else 38) + 12 * last)
            self._stack.setStretch(place, 112 if last else 100)
            self._lines.append(chart.add(Lines(), fitted=False))
            self.curves |= dict.fromkeys(names, (np.empty(0), np.empty(0)))
            if self._recorded:
                self._cursors.append(pg.InfiniteLine(pen=pg.mkPen(theme.current().text, width=1)))
                chart.add(self._cursors[-1], fitted=False)

    def refresh(self, outline: Outline) -> None:
        state, now = self.state, float(self.state.status.get("time", 0.0))
        hints = {
            "Tick values under “All values”.": not self.curves,
            f"Only {_MOST_PLOTS} units are plotted.": self._left_out,
            "Zoomed. Double-click to go back.": self._held,
        }
        self._hint.say(
            next((text for text, applies in hints.items() if applies), "against run time [h:min:s]")
        )
        for cursor in self._cursors:
            cursor.setValue(now)
        for chart, names in zip(self._charts, self._groups, strict=False):
            readings = [state.reading(name) for name in names]
            texts = (f"✕ {each.problem}" if each.problem else each.number for each in readings)
            colours = map(theme.current().line, range(len(names)))
            chart.explain(
                [("-", c, f"{n}  {text}") for c, n, text in zip(colours, names, texts, strict=True)]
            )
        if (
            not (self.curves and state.history and state.history.count)
            or time.monotonic() < self._next_drawing
        ):
            return
        centre = self._recorded and self.span.value < math.inf and now
        wanted = (state.history, state.history.count, self._held, self.span.value, self.width(), centre)
        if wanted != self._drawn:
            self._drawn = wanted
            job_queue().add(self, self._draw)

    def _telling(self, name: str, shown: Floats) -> Floats:
        """The values to fit a plot to."""
        ratio = self.state.is_ratio(name)
        return shown[np.abs(self.state.unit(name).to_si(shown)) < (_WILDEST_RATIO if ratio else np.inf)]

    def _draw(self) -> None:
        state, span, now = self.state, self.span.value, float(self.state.status.get("time", 0.0))
        if not (self._built and self.curves and state.history and state.history.count):
            return
        times, values = state.history.rows([state.columns[name] for name in self.curves])
        span = max(min(span, times[-1] - times[0]), 10.0)
        start = max(min(now - span / 2 if self._recorded else math.inf, times[-1] - span), times[0])
        start, end = self._held or (start, start + span)
        crowded = len(self.curves) > _FEW
        times, values = thinned(times, values, start, end, max(self.width(), 200) // (4 if crowded else 2))
        shown = {name: state.unit(name).from_si(values[:, place]) for place, name in enumerate(self.curves)}
        self.curves = {name: (times, values) for name, values in shown.items()}
        for chart, lines, names in zip(self._charts, self._lines, self._groups, strict=False):
            telling = np.concatenate([self._telling(name, shown[name]) for name in names])
            low, high = (telling.min(), telling.max()) if len(telling) else (0.0, 1.0)
            margin = max(0.06 * (high - low), 1e-3 * abs(high)) or 0.5
            box, far = QRectF(start, low - margin, end - start, high - low + 2 * margin), 1e3 * margin
            within = [
                np.clip(shown[name], low - far, high + far) for name in names
            ]  # Qt drops a line that goes far
            lines.draw(times, within, box, width=1 if crowded else 1.5 * self.devicePixelRatioF())
            chart.box.setRange(box, padding=0)
        self._next_drawing = time.monotonic() + 0.9 * (crowded and not self._recorded)


class Values(Panel):
    """Every channel, output and result, with a box to tick for its trend."""

    def __init__(self, state: RigState, chosen: Chosen) -> None:
        super().__init__(state)
        self.table, self.search = (
            Table("All values", "No name matches."),
            Field("Search", "Search, then tick to plot"),
        )
        self._chosen, self._names = chosen, list[str]()
        self.table.ticked = lambda place: chosen.toggle(self._names[place])
        self.search.textChanged.connect(self.rebuild)
        chosen.changed.connect(self.sync)
        self.setLayout(column(self.search, self.table, gap=4))

    def build(self, outline: Outline) -> None:
        sought = self.search.text().strip().casefold()
        self._names = [
            name
            for name in outline.units
            if sought in f"{name} {wording.title(name)} {outline.descriptions.get(name, '')}".casefold()
        ]
        self.refresh(outline)
        widest = max(map(self.fontMetrics().horizontalAdvance, self._names), default=0)
        self.table.setColumnWidth(0, min(max(widest, 60) + 44, 180))
        self.table.setColumnWidth(1, 76)
        self.table.setColumnWidth(2, 60)

    def refresh(self, outline: Outline) -> None:
        names, plotted = self._names, set(self._chosen.names)

        def cells(place: int) -> Cells:
            name = names[place]
            if self.state.outline is not outline:
                return "", "", ""
            number, unit, problem = self.state.reading(name)
            first = Text(
                name, hint=outline.descriptions.get(name) or wording.title(name), checked=name in plotted
            )
            if problem:
                return first, Text(f"({number})" if number else "✕", "bad"), Text(problem, "bad")
            return first, number, Text(unit, "muted")

        self.table.show_each(["Name", ">Value", "Unit"], len(names), cells, fit=False)

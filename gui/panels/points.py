"""The recorded points, as a table and as a plot."""

import math
from functools import partial

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PyQt6.QtCore import QModelIndex

from gui import theme
from gui.jobs import predictions
from gui.outline import Outline
from gui.panels.base import Panel
from gui.panels.flags import Reviewer, ask_for_reason, explain_point
from gui.state import RigState
from gui.widgets.basics import Button, Choice, Label, Line, column, holder, row, sure
from gui.widgets.chart import Chart
from gui.widgets.table import Cells, Table, Text
from gui.worker import Worker
from rig_control.quantities import wording
from rig_control.quantities.notation import with_uncertainty, written
from rig_control.reduction.excursion import result_in_words
from rig_control.reduction.points import Cell, Row

_MOST_SERIES = 8


def text_of(point: Row, name: str) -> str:
    value = point.get(name, Cell("")).value
    return value if isinstance(value, str) else ""


def is_sound(point: Row) -> bool:
    return bool(point["steady"].value) and not text_of(point, "excluded")


def _verdict(point: Row) -> Text:
    remarks = "\n".join(filter(None, (text_of(point, name) for name in ("excluded", "result", "flags"))))
    if text_of(point, "excluded"):
        return Text("✕ rejected", "bad", remarks)
    if not point["steady"].value:
        return Text(f"△ {text_of(point, 'result') or 'not steady'}", "warn", remarks)
    if "whole_periods" in point and float(point["whole_periods"].value) > 0:
        return Text("△ oscillating", "warn", remarks)
    return Text("△ flagged", "warn", remarks) if remarks else Text("✓ steady", "good")


def _critical_heat_flux(point: Row) -> str:
    return result_in_words(point) if text_of(point, "result") and "chf_time" in point else ""


class PointsTable(Panel):
    """A click on a point's state or remarks, or Enter, explains its flags. A `brief` one has no values."""

    def __init__(self, state: RigState, reviewer: Reviewer, *, brief: bool = False) -> None:
        super().__init__(state)
        self.table, self._count = Table("Points", "No point has been recorded."), -1
        self._reviewer, self._brief, self._revision = reviewer, brief, 0
        self.flags = Button("Flags…", self._explain, hint="What the point's flags mean, and what to do")
        self.reject = Button(
            "Reject…", self._reject, hint="Keep the point in the run, but out of comparisons"
        )
        self.again = Button("Measure again", self._again, hint="As a new point. This one is kept.")
        self.tools = (self.flags, self.reject, self.again)
        """For the owner to place."""
        self.setLayout(column(self.table))
        self.table.clicked.connect(self._clicked)
        self.table.activated.connect(self._explain)
        sure(self.table.selectionModel()).selectionChanged.connect(self._offer)
        state.opened.connect(self.table.clearSelection)
        self._offer()

    @property
    def point(self) -> Row | None:
        place, points = self.table.selected, self.state.points
        return points[place] if place is not None and place < len(points) else None

    def _offer(self) -> None:
        point = self.point
        for button in self.tools:
            button.setEnabled(point is not None and (button is self.flags or self._reviewer.ready))
        self.reject.setText("Restore…" if point and text_of(point, "excluded") else "Reject…")

    def _clicked(self, index: QModelIndex) -> None:
        point, last = self.point, sure(self.table.model()).columnCount() - 1
        if point and index.column() in (1, last) and _verdict(point).tone != "good":
            self._explain()

    def _explain(self) -> None:
        if point := self.point:
            explain_point(self, self.state, self._reviewer, point)

    def _reject(self) -> None:
        if point := self.point:
            ask_for_reason(self, self._reviewer, point)

    def _again(self) -> None:
        if point := self.point:
            self._reviewer.again(self, int(point["point"].value))

    def build(self, outline: Outline) -> None:
        self._count = -1

    def refresh(self, outline: Outline) -> None:
        state, points = self.state, self.state.points
        self._offer()
        if (len(points), state.revision) == (self._count, self._revision):
            return
        revised, self._revision = state.revision != self._revision, state.revision
        grown, self._count = 0 <= self._count < len(points), len(points)
        names = [] if self._brief else outline.headlines
        words = ["pattern"] * any("pattern" in point for point in points[-1:] if names)

        def value(point: Row, name: str) -> str | Text:
            number, size = state.of_point(point, name), state.of_point(point, name, "u_")
            known = 1e-6 * abs(number) < size < math.inf
            if not known:
                return wording.number(number, state.unit(name))
            factor, lacking = point.get(f"k95_{name}"), text_of(point, f"unstated_{name}")
            hint = wording.uncertainty_hint(size, float(factor.value) if factor else math.nan, lacking)
            return Text(with_uncertainty(number, size) + "*" * bool(lacking), "text", hint)

        def cells(place: int) -> Cells:
            point = points[place]
            if state.outline is not outline:
                return [""] * len(headings)
            texts = [text_of(point, name) for name in ("label", "excluded", "flags")]
            remark = "; ".join(filter(None, [_critical_heat_flux(point), *texts]))
            values = [*(value(point, name) for name in names), *(text_of(point, name) for name in words)]
            return f"{point['point'].value:g}", _verdict(point), *values, remark

        units = (f">{wording.title(name)}\n[{wording.unit_text(state.unit(name)) or '–'}]" for name in names)
        headings = [">No.", "State", *units, *map(str.capitalize, words), "Remarks"]
        self.table.show_each(headings, len(points), cells, fit=not grown or len(points) < 4)
        if grown or not (revised or state.status.get("state") == "playback"):
            self.table.scrollToBottom()


class PointsPlot(Panel):
    """One value against another, in a series for each value of the plan's other targets."""

    heavy = True
    _revision = 0

    def __init__(self, state: RigState, worker: Worker, title: str) -> None:
        super().__init__(state)
        self.y_choice, self.x_choice = (
            Choice(f"{side} axis", self._choose, 11) for side in ("Vertical", "Horizontal")
        )
        self.plotted: list[tuple[float, float]] = []
        self._chart, self._count, self._sound = Chart(), -1, list[bool]()
        head = row((Label(title, "heading"), 1), self.y_choice, Label("against", tone="muted"), self.x_choice)
        self.model_choice, self.caveat = Choice("Model", self._choose_model, 18), Line("", "small", "muted")
        self.predicted: list[tuple[float, float]] = []
        self._worker, self._request = worker, object()
        self._answer: tuple[object, predictions.Beside] | None = None
        self._models = holder(row(Label("Model, dashed", tone="muted"), self.model_choice, (self.caveat, 1)))
        self.setLayout(column(head, self._models, (self._chart, 1), gap=4))

    def _choose(self) -> None:
        if self.state.outline:
            self.state.preferences.put(
                f"axes of {self.state.outline.name}", [self.x_choice.value, self.y_choice.value]
            )
            self.rebuild()

    def _choose_model(self) -> None:
        if outline := self.state.outline:
            kind = outline.models[self.y_choice.value][0]
            self.state.preferences.put(f"{kind} model of {outline.name}", self.model_choice.value)
            self.rebuild()

    def _offer_models(self, outline: Outline, y: str) -> str:
        """The chosen model of this value, if there is one."""
        kind, names = outline.models.get(y, ("", []))
        kept = self.state.preferences.get(f"{kind} model of {outline.name}", "")
        if [self.model_choice.itemData(i) for i in range(1, self.model_choice.count())] != names:
            self.model_choice.offer([("none", ""), *((name, name) for name in names)])
        self.model_choice.pick(kept)
        self._models.setVisible(bool(outline.models))
        self.model_choice.setEnabled(bool(names))
        self.caveat.say(
            "" if names else "Models predict heat transfer coefficients and pressure gradients.", "muted"
        )
        return kept if kept in names else ""

    def _show_model(self, outline: Outline, x: str, y: str, series: list[NDArray[np.bool_]]) -> None:
        """The last answer stays on show while the worker adds the newest point."""
        model, points = self._offer_models(outline, y), list(self.state.points)
        key = self._request = (outline, y, model)
        self.predicted = []

        def answered(found: predictions.Beside) -> None:
            if key == self._request and outline is self.state.outline:
                self._answer = key, found
                self.rebuild()

        known = self._answer[1] if self._answer and self._answer[0] == key else None
        if known:
            self._draw_model(x, y, series, known)
        if model and outline.rig and points and not (known and len(known.values) == len(points)):
            work = partial(predictions.beside, outline.rig, points, y, model)
            self._worker.ask(work, answered, lambda why: self.caveat.say(why, "warn"), self)

    def _draw_model(self, x: str, y: str, series: list[NDArray[np.bool_]], found: predictions.Beside) -> None:
        xs, ys = self.state.of_points(x)[: len(found.values)], self.state.unit(y).from_si(found.values)
        known = np.isfinite(xs + ys)
        self.predicted = list(zip(xs[known].tolist(), ys[known].tolist(), strict=True))
        for number, members in enumerate(series):
            rows = np.flatnonzero(members[: len(known)] & known)
            rows, colour = rows[np.argsort(xs[rows])], theme.current().line(number)
            if len(rows):
                curve = self._chart.line(colour, xs[rows], ys[rows], dots=9, dashed=True)
                curve.setSymbol("x")
        self.caveat.say(found.caveat, "warn")

    def build(self, outline: Outline) -> None:
        self._count, self._sound = -1, []
        for choice in (self.x_choice, self.y_choice):
            choice.offer(
                (wording.title(name), name) for name in dict.fromkeys([*outline.headlines, *outline.units])
            )

    def _varied(self, outline: Outline) -> list[str]:
        """The targets that differ among the points, those with the most values first."""
        targets = {name: self.state.of_points(name, "target_") for name in outline.settable}
        values = {name: np.unique(each[np.isfinite(each)]) for name, each in targets.items()}
        return sorted((name for name in values if len(values[name]) > 1), key=lambda name: -len(values[name]))

    def refresh(self, outline: Outline) -> None:
        state, chart, colours = self.state, self._chart, theme.current()
        if state.revision != self._revision:
            self._revision, self._count, self._sound = state.revision, -1, []
        if len(state.points) == self._count:
            return
        self._count, varied = len(state.points), self._varied(outline)
        x = [*varied, *outline.headlines][0]
        y = next((name for name in reversed(outline.headlines) if name not in (x, "closure")), x)
        kept = state.preferences.get(f"axes of {outline.name}", list[str]())
        x, y = kept if len(kept) == 2 and all(str(name) in outline.units for name in kept) else (x, y)
        self.x_choice.pick(x)
        self.y_choice.pick(y)
        other = next((name for name in varied if name != x), "")
        xs, ys, sizes = state.of_points(x), state.of_points(y), np.nan_to_num(state.of_points(y, "u_"))
        self._sound += map(is_sound, state.points[len(self._sound) :])
        sound, known = np.array(self._sound, bool), np.isfinite(xs + ys)
        chart.reset(state.heading(y), state.heading(x))
        self.plotted = list(zip(xs[known].tolist(), ys[known].tolist(), strict=True))
        legend: list[tuple[str, str, str]] = []
        series = self._series(other)
        for number, (key, members) in enumerate(series.items()):
            if (rows := members & known).any():
                colour = colours.line(number)
                chart.add(
                    pg.ErrorBarItem(x=xs[rows], y=ys[rows], height=2 * sizes[rows], pen=pg.mkPen(colour))
                )
                for kind in np.unique(sound[rows]):
                    alike = rows & (sound == kind)
                    chart.dots(colour, xs[alike], ys[alike], size=9, hollow=not kind)
                if key:
                    legend.append(("o", colour, key if legend else f"{wording.title(other)} {key}"))
        self._show_model(outline, x, y, list(series.values()))
        chart.explain(legend + [("hollow", colours.muted, "not steady, or rejected")] * (not sound.all()))

    def _series(self, name: str) -> dict[str, NDArray[np.bool_]]:
        """Which points have each target of `name`, by its text."""
        everything = {"": np.ones(len(self.state.points), bool)}
        if not name:
            return everything
        unit, targets = (
            wording.unit_text(self.state.unit(name)),
            self.state.of_points(name, "target_").tolist(),
        )
        texts = {t: f"{written(t, 4)} {unit}".strip() for t in set(targets) if math.isfinite(t)}
        keys = [texts.get(target, "") for target in targets]
        many = len(set(keys)) > _MOST_SERIES
        return everything if many else {key: np.array(keys) == key for key in dict.fromkeys(keys)}

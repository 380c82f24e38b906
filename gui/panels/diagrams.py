"""The present state along the channel, on the p-h diagram and on a flow map."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PyQt6.QtWidgets import QTabWidget

from gui import theme
from gui.jobs import diagrams
from gui.outline import Outline
from gui.panels.base import Panel
from gui.panels.trends import Chosen, Values
from gui.state import RigState
from gui.widgets.basics import SPACE, Choice, Label, column, row, tabs
from gui.widgets.chart import Chart
from gui.worker import Worker
from rig_control.arrays import Floats
from rig_control.quantities import wording

_PRESSURE_STEP = 0.05  # a map is drawn anew when the pressure has moved by this share
_NAME_WIDTH, _NAME_HEIGHT = 0.3, 0.085  # the share of a small map that a pattern's name takes


def _present(state: RigState, names: list[str]) -> Floats:
    return np.array([state.unit(name).from_si(state.plotted(name)) for name in names])


def _place(curve: Any, x: Floats, y: Floats) -> None:
    known = np.isfinite(x + y)
    curve.setData(*((x, y) if known.any() else ([], [])))


class Profile(Panel):
    heavy = True

    def __init__(self, state: RigState) -> None:
        super().__init__(state)
        self._upper, self._lower = Chart(), Chart()
        self.curves: list[tuple[Any, Floats, list[str]]] = []
        self.setLayout(column((self._upper, 10), (self._lower, 11), gap=2))

    def build(self, outline: Outline) -> None:
        colours, places = theme.current(), 1e3 * np.array(outline.stations)
        numbers, length = range(1, len(places) + 1), 1e3 * outline.length
        self._upper.reset(wording.headed("Temperature", self.state.unit("T_sat")), None)
        self._lower.reset("Quality [–]", "Distance from the inlet [mm]")
        fluid, quality = ([f"{name}_{i}" for i in numbers] for name in ("T_fluid", "x"))
        self.curves = [
            (self._upper.line(colours.line(0), dots=6), places, fluid),
            (self._upper.line(colours.line(1), dots=6), places[: len(outline.walls)], outline.walls),
            (
                self._lower.line(colours.line(2), dots=6),
                np.r_[0, places, length],
                ["x_in", *quality, "x_out"],
            ),
        ]
        self._upper.explain(
            [("o", colours.line(1), "wall")] * bool(outline.walls) + [("o", colours.line(0), "fluid")]
        )
        for chart in (self._upper, self._lower):
            chart.box.setXRange(0, length, padding=0.03)

    def refresh(self, outline: Outline) -> None:
        state = self.state
        for curve, places, names in self.curves:
            like = (
                "T_sat" if curve is not self.curves[-1][0] else "x_in"
            )  # the walls may have a unit of their own
            values = np.array([state.plotted(name) for name in names])
            _place(curve, places, state.unit(like).from_si(values))


class PressureEnthalpy(Panel):
    def __init__(self, state: RigState, worker: Worker) -> None:
        super().__init__(state)
        self._worker, self._chart = worker, Chart()
        self.dome: Any = None
        self.setLayout(column(self._chart))

    def build(self, outline: Outline) -> None:
        assert outline.rig
        state, chart, colours = self.state, self._chart, theme.current()
        titles = wording.headed("p", state.unit("p_mean")), wording.headed("Enthalpy", state.unit("h_in"))
        chart.reset(*titles, log=(False, True))
        self.dome = chart.line(colours.muted)
        self._feed, self.section = (
            chart.line(colours.line(0), dots=6, dashed=True),
            chart.line(colours.line(1), dots=8),
        )
        self._ends = chart.write("in", 0, 0, (0.5, 1.1)), chart.write("out", 0, 0, (0.5, -0.1))
        chart.explain(
            [
                ("-", colours.muted, "saturation"),
                ("o", colours.line(0), "supply"),
                ("o", colours.line(1), "section"),
            ]
        )
        self._worker.ask(partial(diagrams.dome, outline.rig), partial(self._draw, self.dome), str, self)

    def _draw(self, curve: Any, dome: tuple[Floats, Floats, Floats]) -> None:
        if curve is self.dome and self.state.outline:
            pressure, liquid, vapour = dome
            shown = pressure > min(pressure[-1] / 40, np.nan_to_num(self.state["p_mean"] / 3, nan=np.inf))
            enthalpy = self.state.unit("h_in").from_si(np.r_[liquid[shown], vapour[shown][::-1]])
            curve.setData(
                enthalpy, self.state.unit("p_mean").from_si(np.r_[pressure[shown], pressure[shown][::-1]])
            )

    def refresh(self, outline: Outline) -> None:
        h = _present(self.state, ["h_supply", "h_in", "h_out"])
        p = _present(self.state, ["pressure_in", "pressure_in", "pressure_out"])
        p[~(p > 0)] = np.nan
        h[1:][np.isnan(_present(self.state, ["x_in", "x_out"]))] = np.nan
        _place(self._feed, h[:2], p[:2])
        _place(self.section, h[1:], p[1:])
        for words, x, y in zip(self._ends, h[1:], np.log10(p[1:]), strict=True):
            words.setVisible(bool(np.isfinite(x + y)))
            if words.isVisible():
                words.setPos(x, y)


def on_map(axes: tuple[str, str], x: Floats, y: Floats) -> NDArray[np.bool_]:
    """The points that its logarithmic axes can show."""
    return (y > 0) & (x > 0 if axes[0] == "j_gas" else np.isfinite(x))


def draw_map(chart: Chart, state: RigState, found: diagrams.FlowMap) -> None:
    """Start the chart afresh with a map's boundaries and the names of its patterns."""
    (across, up), gas = map(state.unit, found.axes), found.axes[0] == "j_gas"

    def seen(x: Any, y: Any) -> tuple[Any, Any]:
        return np.log10(across.from_si(x)) if gas else x, np.log10(up.from_si(y))

    chart.reset(
        state.heading(found.axes[1]), state.heading("j_gas") if gas else "Quality [–]", log=(gas, True)
    )
    chart.show()
    for line in found.boundaries:
        chart.line(theme.current().tint("muted", 0.8), across.from_si(line[:, 0]), up.from_si(line[:, 1]))
    (left, right), (low, high) = seen(*map(np.array, found.limits))
    taken: list[tuple[float, float]] = []
    for name, place in sorted(found.names, key=lambda named: -named[1][1]):
        x, y = seen(*place)
        along, down = (x - left) / (right - left), max((high - y) / (high - low), _NAME_HEIGHT / 2)
        down = max([down, *(d + _NAME_HEIGHT for a, d in taken if abs(a - along) < _NAME_WIDTH)])
        taken.append((along, down))
        anchor = 0.5 if 0.2 < along < 0.8 else float(along > 0.5), 0.8 if down > 0.9 else 0.5
        chart.write(name, x, high - down * (high - low), anchor)
    chart.fit = partial(chart.box.setRange, xRange=(left, right), yRange=(low, high), padding=0.01)
    chart.fit()


class FlowMap(Panel):
    def __init__(self, state: RigState, worker: Worker) -> None:
        super().__init__(state)
        self.choice, self.caveat = Choice("Flow map", self._choose), Label("", "small", "muted", wrap=True)
        self.map: diagrams.FlowMap | None = None
        self._worker, self._chart = worker, Chart()
        self._drawn_at = math.nan
        self._request: object = None
        self.setLayout(column(row(self.choice, (self.caveat, 1)), (self._chart, 1000), SPACE, gap=4))

    def _choose(self) -> None:
        if self.state.outline:
            self.state.preferences.put(f"map of {self.state.outline.name}", self.choice.value)
            self.rebuild()

    def build(self, outline: Outline) -> None:
        kept = self.state.preferences.get(f"map of {outline.name}", outline.maps[0])
        self.choice.offer(((name, name) for name in outline.maps), kept)
        if self._request == (outline, self.choice.value) and self.map:
            self._draw(self._request, self.map)
            return
        self.map, self._drawn_at, self._request = None, math.nan, (outline, self.choice.value)
        self._chart.hide()
        self.caveat.say("The map needs a valid pressure.", "muted")

    def _axes(self) -> tuple[str, str]:
        return ("j_gas", "j_liquid") if "j_gas" in self.state.columns else ("x_mean", "mass_flux")

    def _draw(self, request: object, found: diagrams.FlowMap) -> None:
        if request is not self._request or self.state.outline is None:
            return
        chart, colours, self.map = self._chart, theme.current(), found
        draw_map(chart, self.state, found)
        self._recorded, self.now = chart.dots(colours.line(0), size=6), chart.line(colours.line(1), dots=9)
        chart.explain([("o", colours.line(1), "now"), ("o", colours.line(0), "points")])
        self.caveat.say(found.caveat, "warn")
        self._points = -1
        self.sync()

    def _refuse(self, request: object, why: str) -> None:
        if request is self._request:
            self.caveat.say(why, "warn")

    def refresh(self, outline: Outline) -> None:
        assert outline.rig
        state, (x, y) = self.state, self._axes()
        known = state["p_mean"] > 0 and (x != "j_gas" or state["T_mean"] > 0)
        if known and not abs(state["p_mean"] / self._drawn_at - 1) < _PRESSURE_STEP:
            self._drawn_at = state["p_mean"]
            if self.map is None:
                self.caveat.say("Drawing the map…", "muted")
            work = partial(diagrams.flow_map, outline.rig, state.readings(), self.choice.value)
            self._worker.ask(
                work, partial(self._draw, self._request), partial(self._refuse, self._request), self
            )
        if self.map:
            ends = [x] if x == "j_gas" else ["x_in", "x_out"]
            self._mark(self.now, _present(state, ends), _present(state, [y] * len(ends)))
            if self._points != len(state.points):
                self._points = len(state.points)
                self._mark(self._recorded, state.of_points(x), state.of_points(y))

    def _mark(self, curve: Any, x: Floats, y: Floats) -> None:
        inside = on_map(self._axes(), x, y)
        curve.setData(x[inside], y[inside])


def diagram_tabs(state: RigState, worker: Worker, chosen: Chosen, name: str) -> QTabWidget:
    """The diagrams that fit the rig, and the list of all values. The open one is remembered under `name`."""
    pages = tabs({
        "Along channel": Profile(state), "p–h": PressureEnthalpy(state, worker),
        "Flow map": FlowMap(state, worker), "All values": Values(state, chosen),
    })  # fmt: skip

    def fit() -> None:
        if outline := state.outline:
            boils = "h_in" in outline.flow_results
            fitting = (boils and bool(outline.stations), boils, bool(outline.maps), True)
            wanted = state.preferences.get(f"diagram of {name}", 0)
            for place, fits in enumerate(fitting):
                pages.setTabVisible(place, fits)
            pages.setCurrentIndex(wanted if wanted in range(4) and fitting[wanted] else fitting.index(True))
        else:
            pages.setCurrentIndex(3)

    pages.tabBarClicked.connect(lambda place: state.preferences.put(f"diagram of {name}", place))
    state.opened.connect(fit)
    return pages

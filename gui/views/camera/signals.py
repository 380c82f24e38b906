"""What was found in one clip, in charts."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QResizeEvent, QShowEvent
from PyQt6.QtWidgets import QGridLayout, QSplitter, QWidget

from gui import theme
from gui.preferences import Preferences
from gui.views.camera.picture import CameraPicture
from gui.widgets.basics import Choice, Line, column, row
from gui.widgets.chart import Chart
from rig_control.arrays import Floats
from rig_control.video.messages import ClipRecord, results_of

if TYPE_CHECKING:
    from rig_control.imaging.results import Summary

_SHOWN_AS = {"m": ("mm", 1e3), "m2": ("mm²", 1e6), "s": ("ms", 1e3), "": ("–", 1.0), "px2": ("px²", 1.0)}


class _Plot(NamedTuple):
    """From a table of the series: its column `x`, and each column whose heading begins as one of `y`."""

    table: str
    x: str
    y: tuple[str, ...]
    title: str
    kind: str = "lines"


_PAGES = {
    "Probe": (),
    "Velocity": (
        _Plot("frames", "time", ("probe_1", "probe_2"), "Probes 1 and 2 [0–255]"),
        _Plot("correlograms", "lag", ("probes_",), "Correlograms [–]"),
        _Plot("probe_velocities", "position", ("velocity",), "Velocity", "dots"),
        _Plot("autocorrelation", "lag", ("correlation",), "Autocorrelation [–]"),
    ),
    "Bubbles": (
        _Plot("bubble_diameters", "diameter", ("count",), "Bubbles", "bars"),
        _Plot("bubble_lengths", "length", ("count",), "Bubbles", "bars"),
        _Plot("bubble_areas", "area", ("count",), "Bubbles", "bars"),
        _Plot("frames", "time", ("gas_area_fraction",), "Gas area fraction [–]"),
    ),
    "Films and drops": (
        _Plot("frames", "time", ("lower_film",), "Lower film [–]"),
        _Plot("frames", "time", ("upper_film",), "Upper film [–]"),
        _Plot("drop_diameters", "diameter", ("count",), "Drops", "bars"),
        _Plot("drops", "diameter", ("deformation",), "Deformation [–]", "dots"),
    ),
}


class _Drawn(NamedTuple):
    y_title: str
    x_title: str
    x: Floats
    ys: list[Floats]
    kind: str = "lines"


def _of_series(found: "Summary", plot: _Plot) -> _Drawn:
    columns = {}
    for heading, values in found.get("series", {}).get(plot.table, {}).items():
        name, _, unit = heading.rstrip("]").partition(" [")
        shown, factor = _SHOWN_AS.get(unit, (unit, 1.0))
        columns[name] = shown, factor * np.array(values, float)
    x = plot.x if plot.x in columns or plot.x != "time" else "frame"
    unit, across = columns.get(x, ("–", np.empty(0)))
    ys = [
        each for name, each in columns.items() if name in plot.y or name.rstrip("0123456789_") + "_" in plot.y
    ]
    title = f"{plot.title} [{ys[0][0]}]" if ys and ys[0][0] != "–" else plot.title
    return _Drawn(
        title, f"{x.capitalize()} [{unit}]", across, [y for _, y in ys if np.isfinite(y).any()], plot.kind
    )


def _of_the_probe(found: "Summary", per_frame: float | None) -> list[_Drawn]:
    grey, phases, spectrum = (
        found.get("grey_level") or {},
        found.get("segmentation") or {},
        found.get("spectrum") or {},
    )
    levels, pdf = np.array(grey.get("first_frames", [])), np.array(grey.get("pdf", []))
    profile = np.array(
        phases.get("lateral_profile", []) if found.get("gas_area_fraction") is not None else []
    )
    hertz, power = (np.array(spectrum.get(name, [])) for name in ("frequency", "power_density"))
    times, across = (
        (per_frame or 1.0) * np.arange(len(levels)),
        (np.arange(len(profile)) + 0.5) / (len(profile) or 1),
    )
    return [
        _Drawn(
            "Middle probe [0–255]", "Time [ms]" if per_frame else "Frame", np.asarray(times, float), [levels]
        ),
        _Drawn(
            "PDF [% of frames]",
            "Grey level [0–255]",
            np.linspace(2.5, 252.5, len(pdf)),
            [100 * pdf],
            "filled",
        ),
        _Drawn("Spectrum [level²/Hz]", "Frequency [Hz]", hertz, [power], "filled"),
        _Drawn("Gas fraction [–]", "Wall to wall [–]", across, [profile], "filled"),
    ]


class Signals(QWidget):
    """Four charts at a time. `curves` has the first of each."""

    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self.charts = [Chart() for _ in range(4)]
        self.curves: list[Any] = []
        self._found: Summary = {}
        self._drawn, self._per_frame, self._columns = False, 1.0, 0
        self._cursor: Any = None
        self._built: object = None
        self._lines: list[list[Any]] = []
        self._empty: list[Any] = []
        self._grid, self.heading = QGridLayout(), Line("", "strong")
        self.page = Choice("Which charts are shown", self._redraw).offer((name, name) for name in _PAGES)
        self.setLayout(column(row((self.heading, 1), self.page), (self._grid, 1), gap=2))
        self.arrange(4)
        preferences.changed.connect(self._redraw)

    def arrange(self, columns: int) -> None:
        if columns != self._columns:
            self._columns = columns
            for place, chart in enumerate(self.charts):
                self._grid.removeWidget(chart)
                self._grid.addWidget(chart, *divmod(place, columns))

    def show_clip(self, title: str, record: ClipRecord | None) -> None:
        found = results_of(record)
        shown = len((found.get("grey_level") or {}).get("first_frames", ()))
        cut, doubted = found.get("frames", 0) > shown > 0, bool(found.get("doubts"))
        self.heading.say(
            title + " · △ in doubt" * doubted + f" · traces show the first {shown} frames" * cut,
            "warn" if doubted else "text",
        )
        if found != self._found:
            self._found = found
            self._redraw()

    def point_at(self, frame: int | None) -> None:
        if self._cursor:
            self._cursor.setVisible(frame is not None and not _PAGES[self.page.value])
            self._cursor.setValue((frame or 0) * self._per_frame)

    def showEvent(self, event: QShowEvent | None) -> None:
        if not self._drawn:
            self._redraw()

    def _build(self, series: list[_Drawn]) -> None:
        colours, self._lines, self._empty = theme.current(), [], []
        for chart, each in zip(self.charts, series, strict=True):
            chart.reset(each.y_title, each.x_title)
            self._lines.append([chart.line(colours.line(n)) for n in range(max(len(each.ys), 1))])
            self._empty.append(chart.write("no data", 0.5, 0.5))
            for number, curve in enumerate(self._lines[-1]):
                if each.kind == "lines":
                    curve.setPen(colours.line(number), width=1)  # a wider pen is slow on a ragged line
                elif each.kind == "dots":
                    curve.setData(
                        [],
                        [],
                        pen=None,
                        symbol="o",
                        symbolSize=6,
                        symbolBrush=colours.line(0),
                        symbolPen=None,
                    )
                else:
                    curve.setFillLevel(0)
                    curve.setFillBrush(colours.tint("accent", 0.2))
        self.curves = [lines[0] for lines in self._lines]
        self._cursor = self.charts[0].add(pg.InfiniteLine(pen=colours.line(1)), fitted=False)

    def _redraw(self) -> None:
        self._drawn = self.isVisible()
        if not self._drawn:
            return
        found = self._found
        timed = not found or (found["fps"] and not found["dropped_frames"])
        self._per_frame = 1e3 / (found["fps"] or 1) if found and timed else 1.0
        series = [_of_series(found, plot) for plot in _PAGES[self.page.value]]
        series = series or _of_the_probe(found, self._per_frame if timed else None)
        if (layout := (theme.current(), [(*each[:2], len(each.ys)) for each in series])) != self._built:
            self._built = layout
            self._build(series)
        for chart, curves, words, each in zip(self.charts, self._lines, self._empty, series, strict=True):
            for curve, y in zip(curves, each.ys, strict=False):
                if each.kind == "bars":  # the bins begin at zero
                    edges = 2 * each.x[0] * np.arange(len(y) + 1)
                    curve.setData(np.repeat(edges, 2), np.pad(np.repeat(y, 2), 1))
                else:
                    known = np.isfinite(each.x + y)
                    curve.setData(each.x[known], y[known])
            words.setVisible(blank := not any(map(len, each.ys)))
            chart.box.setRange(xRange=(0, 1), yRange=(0, 1)) if blank else chart.fit()
        self.point_at(None)


class PictureAndCharts(QSplitter):
    """The picture with the charts: beside a tall frame, and under a wide one."""

    def __init__(self, screen: CameraPicture, signals: Signals) -> None:
        super().__init__(Qt.Orientation.Vertical)
        self._screen, self._signals, self._dragged = screen, signals, False
        self.setHandleWidth(theme.GAP)
        self.setChildrenCollapsible(False)
        self.setOpaqueResize(False)
        self.addWidget(screen)
        self.addWidget(signals)
        self.splitterMoved.connect(lambda: setattr(self, "_dragged", True))

    def fit_frame(self) -> None:
        tall = self._screen.frame.height() > 0.7 * self._screen.frame.width()
        if tall != (self.orientation() == Qt.Orientation.Horizontal):
            self._signals.arrange(2 if tall else 4)
            self.setOrientation(Qt.Orientation.Horizontal if tall else Qt.Orientation.Vertical)
            self._dragged = False
            self._share()

    def _share(self) -> None:
        if not self._dragged:
            self.setSizes([4400, 5600] if self.orientation() == Qt.Orientation.Horizontal else [6400, 3600])

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        self._share()

"""The main results in large figures, with their standard uncertainties."""

import math
import time
from functools import partial

from PyQt6.QtCore import QRect, Qt
from PyQt6.QtGui import QBrush, QColor, QFont, QFontMetrics, QPainter, QPaintEvent
from PyQt6.QtWidgets import QWidget

from gui import theme
from gui.jobs import rigs
from gui.outline import Doubted, Outline
from gui.panels.base import Panel
from gui.state import Reading, RigState
from gui.widgets.basics import empty, row, tip
from gui.worker import Worker
from rig_control.quantities import wording
from rig_control.quantities.notation import with_uncertainty, written
from rig_control.reduction.flags import explain

_MOST = 6
_ASK_EVERY = 1.0


def fitted(text: str, width: float, pixels: int, *, bold: bool = False) -> QFont:
    """The largest type, up to `pixels`, in which a text fits."""
    while pixels > 9 and QFontMetrics(theme.font(pixels, bold=bold)).horizontalAdvance(text) > width:
        pixels -= 1
    return theme.font(pixels, bold=bold)


class Tile(QWidget):
    """A value that is bad or stale is hatched, and says so in words."""

    def __init__(self, title: str) -> None:
        super().__init__()
        self.title, self.reading, self.margin = title, Reading("", "", ""), ""
        self.lacking = ""
        """The sensors that it rests on, and that state no error."""
        self.doubt = ""
        """Why the readings contradict the rig file, if that concerns this value."""
        self.setAccessibleName(title)
        self.setFixedHeight(80)
        self.setMinimumWidth(96)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        colours, (number, unit, problem) = theme.current(), self.reading
        width = self.width() - 22
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QColor(colours.border))
            hatching = [QBrush(QColor(colours.tint("muted", 0.3)), Qt.BrushStyle.BDiagPattern)] * bool(
                problem
            )
            for brush in (QBrush(QColor(colours.card)), *hatching):
                painter.setBrush(brush)
                painter.drawRoundedRect(self.rect().toRectF().adjusted(0.5, 0.5, -0.5, -0.5), 8, 8)
            title = f"△ {self.title}" if self.doubt else self.title
            figure = number or "– – –"
            below = f"✕ {problem}" if problem else f"{self.margin} {unit}".strip()
            big = fitted(figure, width, 26, bold=True)
            big.setStrikeOut(bool(number and problem))
            for text, font, colour, top, height in (
                (title, fitted(title, width, 12), colours.warn if self.doubt else colours.muted, 7, 18),
                (figure, big, colours.muted if problem else colours.text, 23, 33),
                (
                    below,
                    fitted(below, width, 12, bold=bool(problem)),
                    colours.bad if problem else colours.muted,
                    55,
                    18,
                ),
            ):
                painter.setFont(font)
                painter.setPen(QColor(colour))
                shown = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, width + 4)
                painter.drawText(QRect(12, top, width + 8, height), Qt.AlignmentFlag.AlignVCenter, shown)


class Readouts(Panel):
    def __init__(self, state: RigState, worker: Worker) -> None:
        super().__init__(state)
        self.tiles: dict[str, Tile] = {}
        self._worker, self._row = worker, row(gap=theme.GAP)
        self._known: dict[str, tuple[float, float, str]] = {}
        """A recent value of each, its uncertainty, and the sensors whose errors that lacks."""
        self._due, self._asked_for, self._asking = 0.0, b"", False
        self.setLayout(self._row)
        state.opened.connect(self._known.clear)

    def build(self, outline: Outline) -> None:
        empty(self._row)
        names = outline.headlines
        if len(names) > _MOST:
            names = [name for name in names if name != "dp_dz"][:_MOST]
        self.tiles, self._asked_for = {name: Tile(wording.title(name)) for name in names}, b""
        for name, tile in self.tiles.items():
            self._explain(name)
            self._row.addWidget(tile, 1)

    def _mark(self, outline: Outline, doubts: list[Doubted]) -> None:
        if outline is not self.state.outline:
            return
        self.state.doubts = doubts
        for name, tile in self.tiles.items():
            flags = (flag for doubt in doubts if name in doubt.results for flag in explain(doubt.flag))
            tile.doubt = " ".join(f"{flag.text[0].upper()}{flag.text[1:]}. {flag.remedy}" for flag in flags)
            self._explain(name, tile.lacking)
            tile.update()

    def _explain(self, name: str, lacking: str = "") -> None:
        tile, star = self.tiles[name], f". * None is stated for {lacking}." * bool(lacking)
        usual = f"{name}, ± the standard uncertainty from the errors in the rig file{star}"
        tile.lacking = lacking
        tile.setToolTip(tip(f"It may be wrong. {tile.doubt} " * bool(tile.doubt) + usual))

    def _with_margin(self, name: str) -> tuple[Reading, str]:
        """An uncertainty is shown only while the value is near the one that it was worked out for."""
        state, reading = self.state, self.state.reading(name)
        then, size, lacking = self._known.get(name, (math.nan, math.nan, ""))
        whole = 1.0 if state.is_ratio(name) else abs(then - state.unit(name).offset)
        near = abs(state[name] - then) <= max(0.1 * whole, 3 * size)
        nothing = reading.number == "0.00" and size < 1e-6
        if reading.problem or nothing or not (near and 0 < size < math.inf):
            return reading, ""
        size /= state.unit(name).scale
        number, _, digits = with_uncertainty(state.shown(name), size).partition(" ± ")
        if len(number) <= len(reading.number) + 1:
            reading = reading._replace(number=number)
        return reading, f"± {digits if len(digits) < 8 else written(size, 2)}" + "*" * bool(lacking)

    def refresh(self, outline: Outline) -> None:
        state = self.state
        for name, tile in self.tiles.items():
            if (shown := self._with_margin(name)) != (tile.reading, tile.margin):
                tile.reading, tile.margin = shown
                tile.update()
        due = state.status.get("state") == "playback" or time.monotonic() > self._due
        if outline.rig and due and not self._asking and state.values.tobytes() != self._asked_for:
            self._due, self._asked_for, self._asking = (
                time.monotonic() + _ASK_EVERY,
                state.values.tobytes(),
                True,
            )
            learn = partial(self._learn, outline, values := state.readings())
            self._worker.ask(
                partial(rigs.uncertainties, outline.rig, values, list(self.tiles)), learn, lambda _: learn({})
            )
            mark = partial(self._mark, outline)
            self._worker.ask(partial(rigs.doubts, outline.rig, values), mark, lambda _: mark([]))

    def _learn(self, outline: Outline, values: dict[str, float], sizes: dict[str, tuple[float, str]]) -> None:
        self._asking = False
        if outline is self.state.outline:
            self._known |= {name: (values[name], *size) for name, size in sizes.items()}
            for name in sizes.keys() & self.tiles.keys():
                self._explain(name, sizes[name][1])
        self.sync()

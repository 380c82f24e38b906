"""The main results in large figures, with their standard uncertainties."""

import math
import time
from functools import partial

from PyQt6.QtCore import QRect, Qt
from PyQt6.QtGui import QBrush, QColor, QFont, QFontMetrics, QPainter, QPaintEvent
from PyQt6.QtWidgets import QWidget

from gui import theme, wording
from gui.jobs import rigs
from gui.outline import Outline
from gui.panels.base import Panel
from gui.state import Reading, RigState
from gui.widgets.basics import empty, row, tip
from gui.worker import Worker
from rig_control.notation import with_uncertainty, written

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
            figure = number or "– – –"
            below = f"✕ {problem}" if problem else f"{self.margin} {unit}".strip()
            big = fitted(figure, width, 26, bold=True)
            big.setStrikeOut(bool(number and problem))
            for text, font, colour, top, height in (
                (self.title, fitted(self.title, width, 12), colours.muted, 7, 18),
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
        self._sizes: dict[str, float] = {}
        self._asked, self._asked_for, self._asking = -math.inf, b"", False
        self.setLayout(self._row)

    def build(self, outline: Outline) -> None:
        empty(self._row)
        names = outline.headlines
        if len(names) > _MOST:
            names = [name for name in names if name != "dp_dz"][:_MOST]
        self.tiles, self._sizes, self._asked_for = (
            {name: Tile(wording.title(name)) for name in names},
            {},
            b"",
        )
        for name, tile in self.tiles.items():
            tile.setToolTip(
                tip(f"{name}, ± the standard uncertainty from the errors that the rig file states")
            )
            self._row.addWidget(tile, 1)

    def refresh(self, outline: Outline) -> None:
        state = self.state
        for name, tile in self.tiles.items():
            reading, size = state.reading(name), self._sizes.get(name, math.nan) / state.unit(name).scale
            margin = ""
            if 0 < size < math.inf and not reading.problem:
                number, _, digits = with_uncertainty(state.shown(name), size).partition(" ± ")
                reading = (
                    reading._replace(number=number) if len(number) <= len(reading.number) + 1 else reading
                )
                margin = f"± {digits if len(digits) < 8 else written(size, 2)}"
            if (reading, margin) != (tile.reading, tile.margin):
                tile.reading, tile.margin = reading, margin
                tile.update()
        due = not self._asking and (
            state.status.get("state") == "playback" or time.monotonic() > self._asked + _ASK_EVERY
        )
        if outline.rig and due and state.values.tobytes() != self._asked_for:
            self._asked, self._asked_for, self._asking = time.monotonic(), state.values.tobytes(), True
            work = partial(rigs.uncertainties, outline.rig, state.readings(), list(self.tiles))
            self._worker.ask(work, partial(self._learn, outline), lambda _: self._learn(outline, {}))

    def _learn(self, outline: Outline, sizes: dict[str, float]) -> None:
        self._sizes, self._asking = sizes if outline is self.state.outline else {}, False
        self.keep_up()

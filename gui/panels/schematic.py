"""The flow path from left to right, with its present values, confirmed outputs and flags in their places."""

import itertools
import math

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import (
    QColor,
    QFontMetrics,
    QKeyEvent,
    QLinearGradient,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QPolygonF,
)
from PyQt6.QtWidgets import QScrollArea

from gui import theme
from gui.outline import Outline, Part
from gui.panels.base import Panel
from gui.panels.part_details import flags_at, output_mark, show_details
from gui.theme import Tone
from gui.widgets.basics import sure, tip
from gui.widgets.symbols import draw_symbol
from rig_control.quantities.notation import written

_PIPE, _VALUES, _LINE, _LINES = 56, 80, 16, 4
_HEIGHT, _SMALLEST, _LARGEST = _VALUES + _LINES * _LINE, 0.82, 1.4
_NARROWEST, _PADDING, _LONGEST_NAME, _LONGEST_TITLE = 44, 12, 78, 90
_WIDE = ("section", "pool")
_Align = Qt.AlignmentFlag


def _columns(part: Part) -> list[list[str]]:
    """What is listed under a part: its outputs and then its values, as far as there is room. No output is left out."""
    room = max(_LINES * (2 if part.symbol in _WIDE else 1), len(part.outputs))
    names = [*part.outputs, *part.values][:room]
    return [names[first : first + _LINES] for first in range(0, len(names), _LINES)]


def _is_stacked(part: Part) -> bool:
    """Where there are lines to spare, a reading stands below its name, which makes the part narrower."""
    return 2 * len([*part.outputs, *part.values]) <= _LINES


class Schematic(Panel):
    """It is drawn a little smaller or larger to suit its room. A click on a part, or Enter, tells all about it."""

    _widths: list[list[tuple[int, int]]]
    """For each column of each part, the width of its names and of its readings."""
    _needs: tuple[float, ...] = ()
    _focused = 0

    def build(self, outline: Outline) -> None:
        self.setAccessibleName("Flow path")
        self.setToolTip(tip("Click a part for all its values and flags, or use the arrow keys and Enter."))
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        measure, bold = (QFontMetrics(theme.font(12, bold=each)).horizontalAdvance for each in (False, True))

        def widths(part: Part, names: list[str]) -> tuple[int, int]:
            figures = (f"{'✓ ' * (n in part.outputs)}000.00 {self.state.reading(n).unit}" for n in names)
            caption, figure = min(max(map(measure, names)), _LONGEST_NAME) + 6, max(map(measure, figures))
            return (0, max(caption, figure)) if _is_stacked(part) else (caption, figure)

        self._widths = [[widths(part, names) for names in _columns(part)] for part in outline.path]
        self._needs = tuple(
            _PADDING
            + max(
                sum(map(sum, columns)) + 6 * len(columns[1:]), _NARROWEST, 230 * (part.symbol == "section"),
                min(bold(part.title), _LONGEST_TITLE),
            )
            for part, columns in zip(outline.path, self._widths, strict=True)
        )  # fmt: skip
        self._focused = 0
        self.setMinimumSize(round(_SMALLEST * sum(self._needs)), round(_SMALLEST * _HEIGHT))

    def refresh(self, outline: Outline) -> None:
        self.update()

    def _layout(self) -> tuple[float, list[QRectF]]:
        scale = min(self.width() / sum(self._needs), self.height() / _HEIGHT, _LARGEST)
        scale = 1.0 if 1 < scale < 1.1 else scale  # type is sharpest at its own size
        stretch = self.width() / scale / sum(self._needs)
        edges = [0.0, *itertools.accumulate(stretch * need for need in self._needs)]
        return scale, [QRectF(left, 0, right - left, _HEIGHT) for left, right in itertools.pairwise(edges)]

    def show_part(self, place: int) -> None:
        if outline := self.state.outline:
            self._focused = place
            show_details(self, self.state, outline.path[place])

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if self._needs:
            scale, boxes = self._layout()
            self.show_part(sum(box.right() * scale < sure(event).position().x() for box in boxes[:-1]))

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        key = sure(event).key()
        if self._needs and (step := {int(Qt.Key.Key_Left): -1, int(Qt.Key.Key_Right): 1}.get(key)):
            self._focused = (self._focused + step) % len(self._needs)
            scale, boxes = self._layout()
            if isinstance(area := sure(self.parentWidget()).parentWidget(), QScrollArea):
                area.ensureVisible(round(scale * boxes[self._focused].center().x()), 0, 150, 0)
            self.update()
        elif self._needs and key in (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Space):
            self.show_part(self._focused)
        else:
            super().keyPressEvent(event)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        outline = self.state.outline
        if not (outline and outline.path and self._built):
            return
        scale, boxes = self._layout()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.translate(0, (self.height() - scale * _HEIGHT) // 2)
            painter.scale(scale, scale)
            flags = [len(flags_at(self.state, part)) for part in outline.path]
            for place, box in enumerate(boxes):
                self._ground(painter, box, flagged=flags[place] > 0, focused=place == self._focused)
            self._pipe(painter, [b for p, b in zip(outline.path, boxes, strict=True) if p.symbol != "apart"])
            for place, (part, box) in enumerate(zip(outline.path, boxes, strict=True)):
                title = "△ " * bool(flags[place]) + part.title
                head = QRectF(box.x() + 2, 1, box.width() - 4, 17)
                self._text(painter, head, title, "warn" if flags[place] else "text", bold=True)
                if part.symbol == "section":
                    self._tube(painter, part, QRectF(box.x() + 14, _PIPE - 11, box.width() - 28, 22))
                else:
                    draw_symbol(painter, part.symbol, QPointF(box.center().x(), _PIPE))
                self._values(painter, part, box, self._widths[place])

    def _ground(self, painter: QPainter, box: QRectF, *, flagged: bool, focused: bool) -> None:
        colours = theme.current()
        painter.setPen(
            QPen(colours.of("accent"), 1.5) if focused and self.hasFocus() else QPen(Qt.PenStyle.NoPen)
        )
        painter.setBrush(QColor(colours.tint("warn") if flagged else colours.card))
        painter.drawRoundedRect(box.adjusted(1, 1, -1, 0), 6, 6)

    def _text(
        self,
        painter: QPainter,
        box: QRectF,
        text: str,
        tone: Tone,
        align: _Align = _Align.AlignHCenter,
        **look: bool,
    ) -> None:
        font = theme.font(11 if look.get("small") else 12, bold=look.get("bold", False))
        font.setStrikeOut(look.get("struck", False))
        painter.setFont(font)
        painter.setPen(theme.current().of(tone))
        if "struck" not in look:  # a reading may overlap its neighbour, but is never cut
            text = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, int(box.width()) - 3)
        painter.drawText(box, align | _Align.AlignVCenter | Qt.TextFlag.TextDontClip, text)

    def _pipe(self, painter: QPainter, boxes: list[QRectF]) -> None:
        if len(boxes) < 2:
            return
        colour = QColor(theme.current().tint("muted", 0.65))
        painter.setPen(QPen(colour, 3))
        painter.drawLine(QPointF(boxes[0].center().x(), _PIPE), QPointF(boxes[-1].right() - 4, _PIPE))
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(colour)
        for box in boxes:
            corners = ((-9, -6), (2, 0), (-9, 6))
            painter.drawPolygon(QPolygonF([QPointF(box.right() + x, _PIPE + y) for x, y in corners]))

    def _tube(self, painter: QPainter, part: Part, tube: QRectF) -> None:
        """It is shaded from liquid to vapour by its quality, and carries the temperatures along it."""
        state, colours = self.state, theme.current()
        shading = QLinearGradient(tube.topLeft(), tube.topRight())
        for end, quality in enumerate(
            [state.plotted(name) for name in part.qualities if name in state.columns] or [math.nan]
        ):
            share = 0.68 - 0.6 * min(max(quality, 0.0), 1.0)
            shading.setColorAt(
                end, QColor(colours.tint("accent", share) if math.isfinite(share) else colours.field)
            )
        painter.setBrush(shading)
        painter.setPen(QPen(colours.of("muted"), 1.8))
        painter.drawRoundedRect(tube, 4, 4)
        free = -math.inf
        for place, name in part.along:
            x, (number, unit, problem) = tube.x() + tube.width() * place, state.reading(name)
            painter.setPen(QPen(colours.of("bad") if problem else QColor(colours.line(1)), 1.8))
            painter.drawLine(QPointF(x, tube.top() - 6), QPointF(x, tube.top()))
            text = f"{state.shown(name):.1f}" + f" {unit}" * (free == -math.inf) if number else "✕"
            if x - 3.3 * len(text) > free or not number:
                label, free = QRectF(x - 30, tube.top() - 22, 60, 16), x + 3.3 * len(text)
                tone: Tone = "bad" if problem else "text"
                self._text(painter, label, text, tone, small=True, struck=bool(number and problem))

    def _values(self, painter: QPainter, part: Part, box: QRectF, widths: list[tuple[int, int]]) -> None:
        gap = (box.width() - sum(map(sum, widths))) / (len(widths) + 1)
        left = box.x() + gap
        for names, (captions, figures) in zip(_columns(part), widths, strict=True):
            for line, name in enumerate(names):
                reading, top = self.state.reading(name), _VALUES + line * _LINE
                if len(reading.number) > len("-000.0") and abs(self.state.shown(name)) < 1:
                    reading = reading._replace(number=written(self.state.shown(name), 2))
                text = (
                    str(reading) if reading.number else "✕ invalid" if name in self.state.invalid() else "–"
                )
                tone: Tone = "muted" if text == "–" else "bad" if reading.problem else "text"
                if driven := name in part.outputs:
                    mark, tone, _ = output_mark(self.state, name)
                    text = f"{mark} {text if reading.number else 'unknown'}"
                caption = QRectF(left, top, captions, _LINE)
                figure, align = QRectF(left + captions, top, figures + gap, _LINE), _Align.AlignLeft
                if _is_stacked(part):
                    caption = QRectF(box.x(), top + line * _LINE, box.width(), _LINE)
                    figure, align = caption.translated(0, _LINE), _Align.AlignHCenter
                self._text(painter, caption, name, "accent" if driven else "muted", align)
                struck = bool(reading.number and reading.problem)
                self._text(painter, figure, text, tone, align, struck=struck)
            left += captions + figures + gap

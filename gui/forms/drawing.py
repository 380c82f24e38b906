"""The drawing of a part or a shape, with its dimensions as they are given."""

import html
import math

from PyQt6.QtCore import QByteArray, QPointF, QRectF, Qt
from PyQt6.QtGui import QPainter, QPaintEvent
from PyQt6.QtSvg import QSvgRenderer
from PyQt6.QtWidgets import QWidget

from gui import theme
from rig_control.config import cells
from rig_control.config.schema import Drawing, Line, Spec, value_at
from rig_control.quantities import wording

_WIDTH, _HEIGHT, _MARGIN = 240, 150, 6
_LONGEST = 10


def _dimension(line: Line, label: tuple[float, float]) -> str:
    """Path data of a line with an arrowhead at each end; or of a pointer from the label."""
    x1, y1, x2, y2 = line
    if (x1, y1) == (x2, y2):
        return (
            "" if (x1, y1) == label else f"M{x1} {y1}L{label[0]} {label[1] + math.copysign(8, y1 - label[1])}"
        )
    angle = math.atan2(y2 - y1, x2 - x1)
    heads = (
        f"M{x} {y}l{sign * 5 * math.cos(angle + turn):.1f} {sign * 5 * math.sin(angle + turn):.1f}"
        for x, y, sign in ((x1, y1, 1), (x2, y2, -1))
        for turn in (-0.45, 0.45)
    )
    return f"M{x1} {y1}L{x2} {y2}{''.join(heads)}"


def _svg(drawing: Drawing) -> str:
    t = theme.current()
    marks = "".join(_dimension(*mark) for mark in drawing.marks.values())
    sensors = "".join(f'<circle cx="{x}" cy="{y}" r="3" fill="{t.bad}"/>' for x, y in drawing.sensors)
    paths = (
        (drawing.solid, t.tint("muted", 0.25), t.muted), (drawing.fluid, t.tint("accent", 0.2), t.muted),
        (drawing.lines, "none", t.muted), (marks, "none", t.accent),
    )  # fmt: skip
    drawn = "".join(
        f'<path d="{html.escape(data)}" fill="{fill}" fill-rule="evenodd" stroke="{ink}"/>'
        for data, fill, ink in paths
        if data
    )
    return f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}">{drawn}{sensors}</svg>'


class Figure(QWidget):
    """Not to scale. It is hidden for what has no drawing."""

    def __init__(self) -> None:
        super().__init__()
        self.labels: dict[str, str] = {}
        self._drawing: Drawing | None = None
        self.setFixedSize(_WIDTH + 2 * _MARGIN, _HEIGHT + 2 * _MARGIN)
        self.setAccessibleName("Drawing")

    def show_table(self, spec: Spec, table: object, constants: object) -> None:
        self._drawing, self.labels = spec.drawing, {}
        for key in spec.keys:
            if spec.drawing and key.name in spec.drawing.marks:
                value = (
                    value_at(table, (key.name,))
                    or key.default
                    or ("0 deg" if key.unit == "deg" and not key.required else None)
                )
                if (constant := value_at(constants, (str(value),))) is not None:
                    value = value_at(constant, ("value",)) or constant
                text, unit = cells.shown(key, value)
                given = text and len(text + unit) <= _LONGEST and ";" not in text
                self.labels[key.name] = key.letter + f" = {text} {wording.unit_text(unit)}".rstrip() * bool(
                    given
                )
        self.setVisible(bool(self.labels))
        self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        if not self._drawing:
            return
        with QPainter(self) as painter:
            QSvgRenderer(QByteArray(_svg(self._drawing).encode())).render(
                painter, QRectF(_MARGIN, _MARGIN, _WIDTH, _HEIGHT)
            )
            painter.setFont(theme.font(11))
            painter.setPen(theme.current().of("text"))
            for name, text in self.labels.items():
                x, y = self._drawing.marks[name][1]
                box = QRectF(0, 0, painter.fontMetrics().horizontalAdvance(text) + 2, 16)
                box.moveCenter(QPointF(min(x + _MARGIN, self.width() - box.width() / 2), y + _MARGIN))
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)

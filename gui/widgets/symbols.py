"""The symbols of a flow diagram, by the names that the kinds of part declare."""

from typing import NamedTuple

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPen, QPolygonF

from gui import theme


class Symbol(NamedTuple):
    """A body with rounded corners, then lines and circles, all about the centre. `colour` is one of the series."""

    width: float
    height: float
    radius: float
    lines: tuple[tuple[tuple[float, float], ...], ...] = ()
    circles: tuple[tuple[float, float, float], ...] = ()
    colour: int | None = None


_ZIGZAG = ((-21, 0), *((x, 7 if x % 12 == 9 else -7) for x in range(-15, 16, 6)), (21, 0))
_BUBBLES = ((-5, 4, 4), (5, 2, 2.5), (0, -6, 3))
_SYMBOLS = {
    "feed": Symbol(32, 32, 16, (((-6, -9), (10, 0), (-6, 9), (-6, -9)),)),
    "state": Symbol(16, 16, 8, circles=((0, 0, 2),)),
    "tap": Symbol(6, 6, 3, (((0, -3), (0, -12)), ((0, -19), (3, -23))), ((0, -19, 7),)),
    "gas": Symbol(32, 32, 16, circles=_BUBBLES),
    "heater": Symbol(56, 28, 4, (_ZIGZAG,), colour=1),
    "cooler": Symbol(32, 32, 16, (((0, -23), (0, -9), (-8, -4), (8, 4), (0, 9), (0, 23)),), colour=0),
    "plenum": Symbol(20, 40, 4),
    "pipe": Symbol(44, 10, 2),
    "pool": Symbol(64, 44, 3, (((-32, -14), (32, -14)), ((-20, 18), (20, 18))), _BUBBLES, 0),
    "plain": Symbol(0, 0, 0, (((-14, -9), (14, 9), (14, -9), (-14, 9), (-14, -9)),)),
}
_BOX = Symbol(48, 28, 4, (((-16, -5), (6, -5)), ((-16, 5), (-4, 5))), ((13, 3, 4),))


def draw_symbol(painter: QPainter, name: str, centre: QPointF) -> None:
    """A name that has no symbol of its own gets a box."""
    colours, symbol = theme.current(), _SYMBOLS.get(name, _BOX)
    ink = QColor(colours.muted if symbol.colour is None else colours.line(symbol.colour))
    painter.setPen(QPen(ink, 1.8, join=Qt.PenJoinStyle.RoundJoin))
    painter.setBrush(QColor(colours.field))
    body = QRectF(0, 0, symbol.width, symbol.height)
    body.moveCenter(centre)
    painter.drawRoundedRect(body, symbol.radius, symbol.radius)
    for x, y, radius in symbol.circles:
        painter.drawEllipse(centre + QPointF(x, y), radius, radius)
    for line in symbol.lines:
        painter.drawPolyline(QPolygonF([centre + QPointF(*place) for place in line]))

"""Many lines over one time axis, as a single item of a chart. An item for each costs ten times as much."""

import pyqtgraph as pg
from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QPainter, QPainterPath, QPen

from gui import theme
from rig_control.arrays import Floats


class Lines(pg.GraphicsObject):  # type: ignore[misc]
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

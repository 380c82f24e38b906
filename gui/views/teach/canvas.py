"""A frame on which strokes of gas and liquid are painted."""

from collections.abc import Callable, Sequence

from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPainterPath, QPen, QPolygonF

from gui.views.camera.picture import CameraPicture
from gui.widgets.basics import sure
from gui.widgets.marks import stroke as outline
from rig_control.video.messages import Brush, Stroke

COLOURS = {"gas": (255, 225, 77), "liquid": (45, 110, 255)}


class Canvas(CameraPicture):
    """With a `brush`, the left button paints and the others pan. `painted` gets each stroke as it ends."""

    def __init__(self) -> None:
        super().__init__()
        self.brush: Brush | None = None
        self.brush_width = 3.0
        self.painted: Callable[[Stroke], object] = bool
        self.marks = [self.channel]
        self._earlier, self._layer = QImage(), QImage()
        self._strokes: Sequence[Stroke] = ()
        self._points: list[QPointF] = []
        self._opacity = 0.75
        self.setAccessibleName("Frame to paint on")

    def show_strokes(self, strokes: Sequence[Stroke], earlier: QImage) -> None:
        """`earlier` is a picture of the labels that the frame came with, and may be null."""
        self._strokes, self._earlier, self._layer = strokes, earlier, QImage()
        self.update()

    def set_strokes_shown(self, shown: bool) -> None:
        self._opacity = 0.75 * shown
        self.update()

    def _explain(self) -> None:
        super()._explain()
        self.legend.pop("probes", None)
        if "gas" in self.legend:
            self.legend = {"mask": self.legend.pop("gas"), **self.legend}
        self.legend |= {f"your {name}": QColor(*colour).name() for name, colour in COLOURS.items()}

    def _under_way(self) -> Stroke:
        assert self.brush
        return Stroke(self.brush, self.brush_width, tuple((point.x(), point.y()) for point in self._points))

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if self.brush and sure(event).button() == Qt.MouseButton.LeftButton and not self.image.isNull():
            self._points = [self._to_frame(sure(event).position())]
            self._draw([self._under_way()])
        else:
            super().mousePressEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent | None) -> None:
        if self.brush and sure(event).button() == Qt.MouseButton.LeftButton:
            self.mousePressEvent(event)  # two dabs in quick succession
        else:
            super().mouseDoubleClickEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        super().mouseMoveEvent(event)
        if self.brush:
            self.setCursor(Qt.CursorShape.CrossCursor)
        place = self._to_frame(sure(event).position())
        if self.brush and self._points and QLineF(self._points[-1], place).length() >= 0.5:
            self._points.append(place)
            whole = self._under_way()
            self._draw([whole._replace(points=whole.points[-2:])])

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        super().mouseReleaseEvent(event)
        if self._points and sure(event).button() == Qt.MouseButton.LeftButton:
            done = self._under_way() if self.brush else None
            self._points = []
            if done and QPolygonF([QPointF(*each) for each in done.points]).boundingRect().adjusted(
                -1, -1, 1, 1
            ).intersects(QRectF(QPointF(), self.frame)):
                self.painted(done)

    def _draw(self, strokes: Sequence[Stroke]) -> None:
        """Add strokes to the layer, which has the frame's own pixels, so that it shows just what is taught."""
        if self._layer.size() != self.frame.toSize():
            self._layer = QImage(self.frame.toSize(), QImage.Format.Format_ARGB32_Premultiplied)
            self._layer.fill(0)
            with QPainter(self._layer) as painter:
                painter.drawImage(0, 0, self._earlier)
            strokes = [
                *self._strokes,
                *([self._under_way()] if self._points and self.brush else ()),
                *strokes,
            ]
        with QPainter(self._layer) as painter:
            painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_Source)
            for each in strokes:
                colour = QColor(*COLOURS[each.brush]) if each.brush in COLOURS else QColor(0, 0, 0, 0)
                painter.setPen(
                    QPen(colour, each.width, cap=Qt.PenCapStyle.RoundCap, join=Qt.PenJoinStyle.RoundJoin)
                )
                points = QPolygonF([QPointF(*point) for point in each.points])
                painter.drawPolyline(points) if len(points) > 1 else painter.drawPoints(points)
        if strokes:
            self.update()

    def _paint_frame(self, painter: QPainter) -> None:
        super()._paint_frame(painter)
        if self._layer.size() != self.frame.toSize():
            self._draw([])
        painter.save()
        painter.setTransform(self.to_screen())
        painter.setOpacity(self._opacity)
        painter.drawImage(0, 0, self._layer)
        painter.restore()
        if self.brush and self._pointer.x() >= 0:
            tip = QPainterPath()
            tip.addEllipse(self._pointer, radius := self.brush_width * self.zoom / 2, radius)
            outline(painter, tip, QColor(*COLOURS.get(self.brush, (255, 255, 255))).name())

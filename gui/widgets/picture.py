"""A camera's frame that can be zoomed and panned, with marks on it of which one can be dragged."""

import base64
import math

from PyQt6.QtCore import QEvent, QLineF, QPointF, QRectF, QSizeF, Qt
from PyQt6.QtGui import (
    QBrush,
    QColor,
    QImage,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPainterPath,
    QPainterPathStroker,
    QPaintEvent,
    QPen,
    QTransform,
    QWheelEvent,
)
from PyQt6.QtWidgets import QWidget

from gui import theme
from gui.widgets.basics import sure
from gui.widgets.marks import BODY, Mark, stroke, tag
from rig_control.video.messages import Preview

_GROUND, _INK, _ALERT = "#0d1116", "#e6ebf2", "#ff8585"
_EDGE, _TOP, _BOTTOM = 14, 30, 32
_REACH, _SLACK = 9, 3
_DEEPEST = 48.0
_ARROWS = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, -1),
    Qt.Key.Key_Down: (0, 1),
}


def decoded(shot: Preview, *, clear: bool = False) -> QImage:
    """The picture of a preview, ready to be drawn. With `clear` it may be transparent. Any thread may call this."""
    image: QImage = QImage.fromData(base64.b64decode(shot["png"]))
    return image if clear else image.convertToFormat(QImage.Format.Format_RGB32)


class Picture(QWidget):
    """Scroll to zoom and drag to pan; a double click fits the frame again."""

    def __init__(self) -> None:
        super().__init__()
        self.image, self.frame = QImage(), QSizeF()
        """The image may have fewer pixels than the frame that it shows."""
        self.marks: list[Mark] = []
        self.active: Mark | None = None
        self.marked = True
        """Whether the marks are drawn."""
        self.may_turn = False
        """Whether a tall frame is laid on its side in a wide space."""
        self.badge, self.notice, self.stale = ("", _INK), "", False
        """A `notice` stands in the middle. A `stale` picture is hatched."""
        self.legend: dict[str, str] = {}
        self.scale: float | None = None
        self.grey = True
        self._zoom: float | None = None
        self._middle, self._pointer = QPointF(), QPointF(-1, -1)
        self._press: tuple[QPointF, QPointF, list[QPointF]] | None = None
        self._handle: int | None = None
        self._dragging = False
        self.setAccessibleName("Camera picture")
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setMinimumSize(200, 130)

    @property
    def held(self) -> bool:
        """Whether the mouse has hold of the active mark."""
        return self._press is not None and self.active is not None

    @property
    def pixels_wanted(self) -> int:
        """How many of the frame's pixels the screen can show at this zoom."""
        zoom = self.zoom * self.devicePixelRatioF()
        return int(min(max(self.frame.width() * self.frame.height() * zoom**2, 3e5), 4.2e6))

    def show_frame(self, image: QImage, frame: QSizeF) -> None:
        if frame != self.frame:
            self._zoom = None
        self.image, self.frame = image, frame
        self.update()

    def fit(self) -> None:
        self._zoom = None
        self.update()

    def _room(self) -> QRectF:
        return QRectF(self.rect()).adjusted(_EDGE, _TOP, -_EDGE, -_BOTTOM)

    @property
    def _turned(self) -> bool:
        return self.may_turn and self.frame.height() > 2 * self.frame.width() and self.width() > self.height()

    def _fitting(self) -> float:
        room, size = self._room(), self.frame.transposed() if self._turned else self.frame
        return min(room.width() / max(size.width(), 1), room.height() / max(size.height(), 1))

    @property
    def zoom(self) -> float:
        return self._zoom or self._fitting()

    def _linear(self) -> QTransform:
        return QTransform().rotate(90 * self._turned).scale(self.zoom, self.zoom)

    def to_screen(self) -> QTransform:
        middle = self._middle if self._zoom else QRectF(QPointF(), self.frame).center()
        corner = self._room().center() - self._linear().map(middle)
        return self._linear() * QTransform.fromTranslate(corner.x(), corner.y())

    def _to_frame(self, place: QPointF) -> QPointF:
        return self.to_screen().inverted()[0].map(place)

    def _look_at(self, middle: QPointF) -> None:
        x, y = (
            min(max(v, 0), most)
            for v, most in ((middle.x(), self.frame.width()), (middle.y(), self.frame.height()))
        )
        self._middle = QPointF(x, y)

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        place = sure(event).position()
        under, zoom = self._to_frame(place), self.zoom * 1.0025 ** sure(event).angleDelta().y()
        self._zoom = min(zoom, _DEEPEST) if zoom > self._fitting() else None
        self._look_at(under + self._linear().inverted()[0].map(self._room().center() - place))
        self.update()

    def mouseDoubleClickEvent(self, event: QMouseEvent | None) -> None:
        self.fit()

    def _part_at(self, place: QPointF) -> int | None:
        mark, to_screen = self.active, self.to_screen()
        if mark is None or not mark.points:
            return None
        distances = [QLineF(to_screen.map(handle), place).length() for handle in mark.handles()]
        if min(distances) <= _REACH:
            return distances.index(min(distances))
        body, wide = to_screen.map(mark.body()), QPainterPathStroker(QPen(QColor(), _REACH))
        whole = (
            mark.body().boundingRect().size() == self.frame
        )  # it could not slide, and nothing is beside it
        return (
            BODY if wide.createStroke(body).contains(place) or (body.contains(place) and not whole) else None
        )

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        place = sure(event).position()
        for mark in self.marks:
            mark.frame = self.frame
        if not self.image.isNull():
            self._press = place, self._middle, list(self.active.points) if self.active else []
            self._handle, self._dragging = self._part_at(place), False

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        place = self._pointer = sure(event).position()
        mark = self.active if sure(event).buttons() == Qt.MouseButton.LeftButton else None
        if self._press is None:
            shapes, part = Qt.CursorShape, self._part_at(place)
            idle = (
                shapes.CrossCursor
                if self.active
                else shapes.OpenHandCursor
                if self._zoom
                else shapes.ArrowCursor
            )
            self.setCursor(idle if part is None else shapes.SizeAllCursor)
        elif mark is None:
            self._look_at(self._press[1] - self._linear().inverted()[0].map(place - self._press[0]))
        elif self._dragging or QLineF(self._press[0], place).length() > _SLACK:
            start, to = self._to_frame(self._press[0]), self._to_frame(place)
            if self._handle is None:
                self._handle = mark.begin_anew(start)
            if self._handle is not None:
                self._dragging = True
                mark.slide(self._press[2], to - start) if self._handle == BODY else mark.pull(
                    self._handle, to
                )
                mark.moved()
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        dragged, self._dragging, self._press = self._dragging, False, None
        if dragged and self.active:
            self.active.dropped()

    def leaveEvent(self, event: QEvent | None) -> None:
        self._pointer = QPointF(-1, -1)
        self.update()

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        """The arrows move what was last touched by one pixel of the frame."""
        mark, step = self.active, _ARROWS.get(Qt.Key(sure(event).key()))
        if not (mark and mark.points and step):
            super().keyPressEvent(event)
            return
        if self._handle is None or not 0 <= self._handle < len(mark.handles()):
            mark.slide(mark.points, QPointF(*step) * mark.step)
        else:
            mark.pull(self._handle, mark.handles()[self._handle] + QPointF(*step) * mark.step)
        mark.moved()
        mark.dropped()
        self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            ground = QPainterPath()
            ground.addRoundedRect(QRectF(self.rect()), 6, 6)
            painter.fillPath(ground, QColor(_GROUND))
            if not self.image.isNull():
                self._paint_frame(painter)
                self._paint_captions(painter)
            if self.notice:
                painter.setFont(theme.font(13, bold=self.stale))
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                box = painter.boundingRect(self._room().adjusted(12, 0, -12, 0), flags, self.notice)
                painter.fillRect(box.adjusted(-10, -8, 10, 8), QColor(_GROUND))
                painter.setPen(QColor(_ALERT if self.stale else _INK))
                painter.drawText(box, flags, self.notice)

    def _paint_frame(self, painter: QPainter) -> None:
        to_screen = self.to_screen()
        whole = QRectF(QPointF(), self.frame)
        box, coarse = to_screen.mapRect(whole), self.zoom * whole.width() >= 4 * self.image.width()
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, not coarse)
        painter.setTransform(to_screen)
        painter.drawImage(whole, self.image)
        painter.resetTransform()
        if self.stale:
            painter.fillRect(box, QColor(13, 17, 22, 140))
            painter.fillRect(box, QBrush(QColor(_INK), Qt.BrushStyle.BDiagPattern))
            return
        for mark in sorted(self.marks, key=lambda each: each is self.active):
            if mark.points and self.marked:
                mark.frame = self.frame
                mark.paint(painter, to_screen, mark is self.active)
        if self.active and self.active.points:
            painter.setPen(QPen(QColor(_GROUND), 1))
            painter.setBrush(QColor(self.active.colour))
            for handle in self.active.handles():
                painter.drawEllipse(to_screen.map(handle), 4, 4)

    def _paint_captions(self, painter: QPainter) -> None:
        """Above the frame: what it is, and its colours. Below: a bar of known length, and the zoom or the pointer."""
        zoom, right, low = self.zoom, self.width() - 6.0, self.height() - 6.0
        left = tag(painter, QPointF(6, 6), *self.badge, (0, 0)).right() if self.badge[0] else 6.0
        at = QPointF(right, 6)
        for name, colour in reversed(self.legend.items()):
            if at.x() - painter.fontMetrics().horizontalAdvance(f"■ {name}") - 14 < left:
                at, left = QPointF(right, at.y() + 19), 6.0
            at.setX(tag(painter, at, f"■ {name}", colour, (1, 0)).left() - 2)
        under, text = (
            self._to_frame(self._pointer),
            "turned 90° clockwise · " * self._turned + f"{100 * zoom:.0f} %",
        )
        if self._pointer.x() >= 0 and QRectF(QPointF(), self.frame).adjusted(0, 0, -1e-6, -1e-6).contains(
            under
        ):
            share = self.image.width() / self.frame.width()
            level = self.image.pixelColor(
                int(under.x() * share), min(int(under.y() * share), self.image.height() - 1)
            )
            text = f"x {int(under.x())}  y {int(under.y())}" + f"  grey {level.red()}" * self.grey
        tag(painter, QPointF(right, low), text, _INK, (1, 1))
        if self.scale:
            most = min(90, self.width() / 6) / (zoom * self.scale)
            decade = 10 ** math.floor(math.log10(most))
            length = max(digit * decade for digit in (1, 2, 5) if digit * decade <= 1.001 * most)
            bar = QPainterPath()
            bar.addRect(QRectF(10, low - 10, length * self.scale * zoom, 2))
            stroke(painter, bar, _INK)
            tag(painter, QPointF(bar.boundingRect().right() + 3, low), f"{length:g} mm", _INK, (0, 1))

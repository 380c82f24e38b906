"""The picture of a figure, whose points can be clicked, or reached by the arrow keys."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QImage, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPen
from PyQt6.QtWidgets import QWidget

from gui import theme
from gui.widgets.basics import sure, tip
from rig_control.quantities.notation import written

if TYPE_CHECKING:
    from rig_control.operations.figure import PlottedPoint, Preview

_REACH = 12  # pixels
_KEEP = Qt.AspectRatioMode.KeepAspectRatio


class FigurePreview(QWidget):
    def __init__(self, chosen: "Callable[[PlottedPoint], object]") -> None:
        super().__init__()
        self.shown: Preview | None = None
        self._chosen, self._image, self._scaled, self._text = chosen, QImage(), QImage(), ""
        self._marked: int | None = None
        self.setAccessibleName("Preview of the figure")
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setMouseTracking(True)
        self.setMinimumSize(260, 180)

    def show_figure(self, preview: "Preview | None", instead: str = "") -> None:
        self.shown, self._text, self._marked = preview, instead, None
        self._image, self._scaled = QImage.fromData(preview.png) if preview else QImage(), QImage()
        self.update()

    def _frame(self) -> QRectF:
        frame = QRectF(QPointF(), self._image.size().toSizeF().scaled(self.size().toSizeF(), _KEEP))
        frame.moveCenter(self.rect().toRectF().center())
        return frame

    def place_of(self, point: "PlottedPoint") -> QPointF:
        frame = self._frame()
        return frame.topLeft() + QPointF(point.across, point.down) * (frame.width() / self._image.width())

    def _mark(self, place: int | None) -> None:
        self._marked, point = place, self.shown.points[place] if self.shown and place is not None else None
        self.setCursor(Qt.CursorShape.PointingHandCursor if point else Qt.CursorShape.ArrowCursor)
        self._text = ""
        if point:
            station = f", station {point.station}" * (point.station > 0)
            values = f"{written(point.x, 4)}, {written(point.y, 4)}"
            self._text = f"{point.source.name}, point {point.point}{station}: {values}"
        self.setToolTip(tip(self._text))
        self.update()

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if self.shown:
            frame, at = self._frame(), sure(event).position()
            scale = self._image.width() / frame.width()
            x, y = (at.x() - frame.x()) * scale, (at.y() - frame.y()) * scale
            distances = [math.hypot(point.across - x, point.down - y) for point in self.shown.points]
            near = [
                (distance, place) for place, distance in enumerate(distances) if distance < _REACH * scale
            ]
            self._mark(min(near)[1] if near else None)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        self.mouseMoveEvent(event)
        self._choose()

    def _choose(self) -> None:
        if self.shown and self._marked is not None:
            self._chosen(self.shown.points[self._marked])

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        key = sure(event).key()
        step = {int(Qt.Key.Key_Left): -1, int(Qt.Key.Key_Right): 1}.get(key)
        if step and self.shown and self.shown.points:
            self._mark(0 if self._marked is None else (self._marked + step) % len(self.shown.points))
        elif key in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._choose()
        else:
            super().keyPressEvent(event)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        colours = theme.current()
        with QPainter(self) as painter:
            if self.shown is None:
                painter.setPen(colours.of("muted"))
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.rect().adjusted(30, 0, -30, 0), flags, self._text)
                return
            frame = self._frame()
            if self._scaled.width() != (width := round(frame.width() * self.devicePixelRatioF())):
                self._scaled = self._image.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
            painter.fillRect(frame, Qt.GlobalColor.white)
            painter.drawImage(frame, self._scaled)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(theme.THEMES["light"].of("accent"), 2))
            if self.hasFocus():
                painter.drawRect(frame.adjusted(1, 1, -1, -1))
            if self._marked is not None:
                painter.drawEllipse(self.place_of(self.shown.points[self._marked]), 9, 9)
                painter.drawText(frame.adjusted(6, 2, -6, 0), Qt.AlignmentFlag.AlignRight, self._text)

"""The pages of the window. One that does not fit, as on a small screen at 150 %, scrolls under the top bar."""

from PyQt6.QtCore import QEvent, QObject, QSize, Qt
from PyQt6.QtGui import QResizeEvent
from PyQt6.QtWidgets import QFrame, QScrollArea, QStackedWidget, QWidget

from gui.widgets.basics import sure

_LEAST = QSize(800, 440)
"""With less, the plots of a page are too small to read."""


class Pages(QScrollArea):
    """Qt's own resizing would give a page with wrapped text all the height that it would like."""

    def __init__(self) -> None:
        super().__init__()
        self._stack = QStackedWidget()
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setWidget(self._stack)
        self.bars = sure(self.horizontalScrollBar()), sure(self.verticalScrollBar())

    def add(self, page: QWidget) -> None:
        self._stack.addWidget(page)

    def turn_to(self, page: QWidget) -> None:
        self._stack.setCurrentWidget(page)
        self._fit()

    def _fit(self) -> None:
        if page := self._stack.currentWidget():
            room, least = self.maximumViewportSize(), page.minimumSizeHint().expandedTo(_LEAST)
            bar = self.bars[1].sizeHint().width()
            room -= QSize(bar * (least.height() > room.height()), bar * (least.width() > room.width()))
            self._stack.setMinimumSize(least)
            self._stack.resize(room.expandedTo(least))

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._fit()
        super().resizeEvent(event)

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if event and event.type() == QEvent.Type.LayoutRequest:
            self._fit()
        return super().eventFilter(watched, event)

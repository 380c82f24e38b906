"""Labels, buttons, fields and layouts. Whatever text they are given is shown as plain text."""

import html
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias, TypeVar

from PyQt6.QtCore import QSize, Qt
from PyQt6.QtGui import QKeyEvent, QPainter, QPaintEvent, QWheelEvent
from PyQt6.QtWidgets import (
    QBoxLayout,
    QCheckBox,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QStyle,
    QStyleOptionComboBox,
    QStylePainter,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from gui.theme import GAP, Tone

_T = TypeVar("_T")
_Box = TypeVar("_Box", bound=QBoxLayout)
Item: TypeAlias = QWidget | QLayout | tuple[QWidget | QLayout, int] | None
"""For a row or a column: a thing, a thing with its stretch, or None for empty space."""
SPACE = None


def sure(thing: _T | None) -> _T:
    """For the parts of a widget that Qt declares optional but always has."""
    assert thing is not None
    return thing


def tip(text: str) -> str:
    """A tooltip that shows its text literally. Qt would take markup in it for rich text."""
    return f"<p style='white-space: pre-wrap'>{html.escape(text)}</p>" if text else ""


def set_tone(widget: QWidget, tone: Tone) -> None:
    if widget.property("tone") != tone:
        widget.setProperty("tone", tone)
        sure(widget.style()).polish(widget)
        widget.update()


class Label(QLabel):
    def __init__(self, text: str = "", role: str = "", tone: Tone = "text", *, wrap: bool = False) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.setProperty("tone", tone)
        self.setWordWrap(wrap)
        self.setText(text)

    def say(self, text: str, tone: Tone | None = None) -> None:
        self.setText(text)
        if tone:
            set_tone(self, tone)


class Line(Label):
    """One line that gives way where room is short. Its tooltip has all of it."""

    elide = Qt.TextElideMode.ElideRight

    def setText(self, text: str | None) -> None:
        line = " ".join((text or "").splitlines())
        if line != self.text():
            super().setText(line)
            self.setToolTip(tip(text or ""))

    def minimumSizeHint(self) -> QSize:
        return QSize(30, super().minimumSizeHint().height())

    def paintEvent(self, event: QPaintEvent | None) -> None:
        text = self.fontMetrics().elidedText(self.text(), self.elide, self.width() + 1)
        with QPainter(self) as painter:
            painter.drawText(self.rect(), self.alignment(), text)


class Button(QPushButton):
    _texts: tuple[str, ...] = ()

    def __init__(
        self, text: str, action: Callable[[], object] | None = None, role: str = "", hint: str = ""
    ) -> None:
        super().__init__()
        self.setText(text)
        self.setProperty("role", role)
        self.setToolTip(tip(hint))
        self.setAutoDefault(False)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # or a later space bar would press it again
        if action:
            self.clicked.connect(lambda: action())

    def setText(self, text: str | None) -> None:
        super().setText((text or "").replace("&", "&&"))

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if sure(event).key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and not sure(event).isAutoRepeat():
            self.click()
        else:
            super().keyPressEvent(event)

    def keep_width(self, *texts: str) -> None:
        """Stay as wide as the widest of these texts needs, in the font that this computer has."""
        self._texts = (self.text(), *texts)
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)

    def sizeHint(self) -> QSize:
        size = super().sizeHint()
        widths = [self.fontMetrics().horizontalAdvance(text) for text in (self.text(), *self._texts)]
        return size + QSize(max(widths) - widths[0], 0)


class Check(QCheckBox):
    def __init__(self, text: str, action: Callable[[], object] | None = None) -> None:
        super().__init__(text.replace("&", "&&"))
        if action:
            self.clicked.connect(lambda: action())


class Field(QLineEdit):
    """`name` is what a screen reader calls it."""

    def __init__(self, name: str, placeholder: str = "", entered: Callable[[], object] | None = None) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setPlaceholderText(placeholder)
        if entered:
            self.returnPressed.connect(entered)


class Choice(QComboBox):
    """`chosen` is called when the user picks something, and not when the program does."""

    def __init__(self, name: str, chosen: Callable[[], object] | None = None, letters: int = 0) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setMaxVisibleItems(18)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        policy = QComboBox.SizeAdjustPolicy
        self.setSizeAdjustPolicy(
            policy.AdjustToMinimumContentsLengthWithIcon if letters else policy.AdjustToContents
        )
        self.setMinimumContentsLength(letters)
        if chosen:
            self.activated.connect(lambda: chosen())

    def offer(self, options: Iterable[tuple[str, Any]], picked: Any = None) -> "Choice":
        """Each option is a text and a value. The present one stays if it is among them and none is `picked`."""
        picked = self.value if picked is None else picked
        self.clear()
        for text, value in options:
            self.addItem(text, value)
        self.pick(picked)
        return self

    def pick(self, value: Any) -> None:
        """Qt's own `findData` does not find an infinity."""
        self.setCurrentIndex(next((i for i in range(self.count()) if self.itemData(i) == value), 0))

    @property
    def value(self) -> Any:
        return self.currentData()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        """A text that does not fit ends in dots, where Qt would cut it off."""
        self.initStyleOption(option := QStyleOptionComboBox())
        option.currentText = self.fontMetrics().elidedText(
            option.currentText, Qt.TextElideMode.ElideMiddle, self.width() - 33
        )
        painter = QStylePainter(self)
        painter.drawComplexControl(QStyle.ComplexControl.CC_ComboBox, option)
        painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)
        painter.end()

    def showPopup(self) -> None:
        view = sure(self.view())
        view.setMinimumWidth(view.sizeHintForColumn(0) + 24)
        super().showPopup()

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        sure(event).ignore()  # scrolling past must not change a choice


def _filled(box: _Box, items: Iterable[Item], gap: int, margin: int) -> _Box:
    box.setSpacing(gap)
    box.setContentsMargins(margin, margin, margin, margin)
    for item in items:
        thing, stretch = item if isinstance(item, tuple) else (item, 0)
        if thing is None:
            box.addStretch(1)
        elif isinstance(thing, QLayout):
            box.addLayout(thing, stretch)
        else:
            box.addWidget(thing, stretch)
    return box


def row(*items: Item, gap: int = 8, margin: int = 0) -> QHBoxLayout:
    return _filled(QHBoxLayout(), items, gap, margin)


def column(*items: Item, gap: int = 8, margin: int = 0) -> QVBoxLayout:
    return _filled(QVBoxLayout(), items, gap, margin)


def holder(layout: QLayout, role: str = "bare") -> QFrame:
    frame = QFrame()
    frame.setProperty("role", role)
    frame.setLayout(layout)
    return frame


def card(title: str, *items: Item, tools: Iterable[Item] = ()) -> QFrame:
    """A titled box. `tools` go at the right of the title."""
    head = [row(Label(title, "heading"), SPACE, *tools)] if title else []
    return holder(column(*head, *items, margin=GAP + 2), "card")


def tabs(pages: dict[str, QWidget]) -> QTabWidget:
    widget = QTabWidget()
    widget.setUsesScrollButtons(False)
    for name, page in pages.items():
        widget.addTab(page, name)
    return widget


def scrolling(content: QWidget) -> QScrollArea:
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setWidget(content)
    content.setAutoFillBackground(False)
    return area


def empty(layout: QLayout) -> None:
    """Remove and delete all that is in a layout."""
    while (item := layout.takeAt(0)) is not None:
        if (widget := item.widget()) is not None:
            widget.hide()
            widget.deleteLater()
        elif (inner := item.layout()) is not None:
            empty(inner)

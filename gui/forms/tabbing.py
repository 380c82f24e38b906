"""The order in which the Tab key goes through widgets that come and go."""

from collections.abc import Iterator
from itertools import pairwise

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QLayout, QScrollArea, QSplitter, QTabWidget, QWidget


def _laid_out(layout: QLayout | None) -> Iterator[QWidget | None]:
    for item in filter(None, map(layout.itemAt, range(layout.count()))) if layout else ():
        yield item.widget()
        yield from _laid_out(item.layout())


def in_order(widget: QWidget) -> Iterator[QWidget]:
    """The widgets inside one that are not hidden, as they are laid out."""
    inside: list[QWidget | None] = list(_laid_out(widget.layout()))
    if isinstance(widget, QScrollArea):
        inside = [widget.widget()]
    elif isinstance(widget, QTabWidget):
        inside = [widget.tabBar(), widget.currentWidget()]
    elif isinstance(widget, QSplitter):
        inside = [widget.widget(place) for place in range(widget.count())]
    for inner in inside:
        if inner is not None and not inner.isHidden():
            yield inner
            yield from in_order(inner)


class TabOrder:
    """Qt puts a new widget last, wherever it stands."""

    def __init__(self, root: QWidget) -> None:
        self._root, self._chain = root, list[QWidget]()

    def renew(self) -> None:
        chain = [widget for widget in in_order(self._root) if widget.focusPolicy() & Qt.FocusPolicy.TabFocus]
        if chain != self._chain:
            self._chain = chain
            for first, second in pairwise(chain):
                QWidget.setTabOrder(first, second)

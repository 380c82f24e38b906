"""A divider between cards that stays where the user left it."""

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QSplitter, QWidget

from gui.preferences import Preferences
from gui.theme import GAP


class Splitter(QSplitter):
    """Each part comes with its usual size in pixels. Those marked by `fixed` do not grow with the window."""

    def __init__(
        self,
        preferences: Preferences,
        name: str,
        *parts: tuple[QWidget, int],
        stacked: bool = False,
        fixed: int = -1,
    ) -> None:
        super().__init__(Qt.Orientation.Vertical if stacked else Qt.Orientation.Horizontal)
        self._fixed = fixed
        self.setObjectName(name)
        self.setHandleWidth(GAP)
        self.setChildrenCollapsible(False)
        self.setOpaqueResize(False)
        for place, (widget, size) in enumerate(parts):
            self.addWidget(widget)
            self.setStretchFactor(place, 0 if place == fixed else 1)
            widget.resize(size, size)
        kept = preferences.get(f"layout of {name}", list[int]())
        usable = len(kept) == len(parts) and all(isinstance(size, int) and 0 < size < 1e5 for size in kept)
        self._wanted = kept if usable else [size for _, size in parts]
        self.splitterMoved.connect(lambda: preferences.put(f"layout of {name}", self.sizes()))

    def _fitted(self, sizes: list[int]) -> list[int]:
        """The fixed part gets its size, and the others share the rest."""
        room = self.height() if self.orientation() == Qt.Orientation.Vertical else self.width()
        if self._fixed < 0 or (rest := room - GAP * (len(sizes) - 1) - sizes[self._fixed]) <= 0:
            return sizes
        share = rest / (sum(sizes) - sizes[self._fixed])
        return [size if place == self._fixed else round(share * size) for place, size in enumerate(sizes)]

    def showEvent(self, event: QShowEvent | None) -> None:
        super().showEvent(event)
        if self._wanted:
            self.setSizes(self._fitted(self._wanted))
            self._wanted = []

"""A table whose cells are typed in, or pasted from a spreadsheet."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QKeyEvent, QKeySequence
from PyQt6.QtWidgets import QApplication, QTableWidget, QTableWidgetItem

from gui.widgets.basics import sure
from rig_control.errors import InputError
from rig_control.limits import PLAN_POINTS
from rig_control.tables.headings import split_heading


class Sheet(QTableWidget):
    """Ctrl+V pastes, and Delete empties the selected cells."""

    def __init__(self, name: str, edited: Callable[[], object], paste: Callable[[], object]) -> None:
        super().__init__()
        self.edited, self._paste, self._filling = edited, paste, False
        self.setAccessibleName(name)
        self.setTabKeyNavigation(False)  # Tab leaves the sheet, unless a cell is being typed in
        self.setMinimumHeight(100)
        self.setWordWrap(False)
        sure(self.verticalHeader()).setDefaultSectionSize(26)
        sure(self.horizontalHeader()).setHighlightSections(False)
        self.itemChanged.connect(lambda: None if self._filling else self._changed())

    def _changed(self) -> None:
        self.edited()

    def text(self, row: int, column: int) -> str:
        item = self.item(row, column)
        return item.text() if item else ""

    @contextmanager
    def filling(self) -> Iterator[None]:
        """What changes meanwhile does not count as an edit."""
        self._filling = True
        yield
        self._filling = False

    def put(self, row: int, column: int, text: str, *, fixed: bool = False) -> QTableWidgetItem:
        """A cell that holds the text already is left alone, as it may be open for typing."""
        with self.filling():
            if (item := self.item(row, column)) is None:
                self.setItem(row, column, item := QTableWidgetItem())
                if fixed:
                    item.setFlags(Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable)
            item.setText(text)
        return item

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if sure(event).matches(QKeySequence.StandardKey.Paste):
            self._paste()
        elif sure(event).key() == Qt.Key.Key_Delete:
            for item in self.selectedItems():
                if item.flags() & Qt.ItemFlag.ItemIsEditable:
                    self.put(item.row(), item.column(), "")
            self._changed()
        else:
            super().keyPressEvent(event)


def clipboard_cells() -> list[list[str]]:
    rows = cells_of(sure(QApplication.clipboard()).text())
    if not 0 < len(rows) <= PLAN_POINTS.most:
        raise InputError(
            f"The clipboard holds {len(rows)} rows. Copy from 1 to {PLAN_POINTS.most} in your spreadsheet."
        )
    return rows


def cells_of(pasted: str) -> list[list[str]]:
    """The rows of what a spreadsheet put on the clipboard. A comma parts cells only if it does so in the headings."""
    pasted = pasted.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    first = pasted.strip().partition("\n")[0]
    commas = "," in first and not re.match(r'"?[+-]?[\d.,]', first) and "," in split_heading(first)[0]
    separator = "\t" if "\t" in pasted else ";" if ";" in first else "," if commas else "\t"
    try:
        rows = list(csv.reader(io.StringIO(pasted), delimiter=separator))
    except csv.Error as error:
        raise InputError(f"The clipboard holds no table ({error}). Copy the cells again.") from None
    rows = [[cell.strip() for cell in cells] for cells in rows if "".join(cells).strip()]
    width = max(map(len, rows), default=0)
    return [cells + [""] * (width - len(cells)) for cells in rows]

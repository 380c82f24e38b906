"""The tables in which a grid or a list of points is typed or pasted."""

from collections.abc import Callable, Sequence

from PyQt6.QtWidgets import QHeaderView

from gui.forms.sheet import Sheet
from gui.views.sequence.draft import Series
from gui.widgets.basics import sure
from rig_control.errors import InputError
from rig_control.quantities import wording


class Grid(Sheet):
    """A row for each quantity. Every combination is a point, and the last row changes fastest."""

    def __init__(self, edited: Callable[[], object], paste: Callable[[], object]) -> None:
        super().__init__("Grid of points", edited, paste)
        self.setColumnCount(3)
        self.setHorizontalHeaderLabels(["Quantity", "Values", "Unit"])
        sure(self.verticalHeader()).hide()
        sure(self.horizontalHeader()).setSectionResizeMode(1, QHeaderView.ResizeMode.Stretch)
        self.setColumnWidth(0, 120)
        self.setColumnWidth(2, 96)

    def series(self) -> list[Series]:
        return [Series(self.text(r, 0), self.text(r, 2), [self.text(r, 1)]) for r in range(self.rowCount())]

    def show_series(self, grid: Sequence[Series]) -> None:
        self.setRowCount(len(grid))
        for row, (name, unit, (cell,)) in enumerate(grid):
            self.put(row, 0, name, fixed=True)
            self.put(row, 1, cell)
            self.put(row, 2, unit or "-")

    def add(self, name: str, unit: str) -> None:
        self.show_series([*self.series(), Series(name, unit, [""])])
        self.setCurrentCell(self.rowCount() - 1, 1)

    def remove(self) -> None:
        self.removeRow(self.currentRow())

    def paste_cells(self, rows: list[list[str]]) -> None:
        """A row or a column of cells becomes the values of the present quantity."""
        if self.currentRow() < 0 or min(len(rows), len(rows[0])) > 1:
            raise InputError(
                "Click a quantity's row and paste one row or column, or paste a table with its headings."
            )
        self.put(self.currentRow(), 1, "; ".join(cell for cells in rows for cell in cells if cell))


class PointList(Sheet):
    """A row for each point. There is always an empty one at the end."""

    def __init__(self, edited: Callable[[], object], paste: Callable[[], object]) -> None:
        super().__init__("List of points", edited, paste)
        self._heads: list[tuple[str, str]] = []
        sure(self.horizontalHeader()).setDefaultSectionSize(100)

    def series(self) -> list[Series]:
        rows = range(self.rowCount())
        return [
            Series(*head, [self.text(row, place) for row in rows]) for place, head in enumerate(self._heads)
        ]

    def show_series(self, columns: Sequence[Series]) -> None:
        self._heads = [(name, unit) for name, unit, _ in columns]
        self.setRowCount(0)
        self.setColumnCount(len(columns))
        self.setRowCount(max((len(column.cells) for column in columns), default=0))
        units = (wording.unit_text(unit) for _, unit in self._heads)
        self.setHorizontalHeaderLabels(
            f"{n}\n[{u}]" if u else n for (n, _), u in zip(self._heads, units, strict=True)
        )
        for place, column in enumerate(columns):
            for row, cell in enumerate(column.cells):
                self.put(row, place, cell)
        self._keep_a_free_row()

    def _keep_a_free_row(self) -> None:
        last = self.rowCount() - 1
        if self._heads and (last < 0 or any(self.text(last, place) for place in range(len(self._heads)))):
            self.insertRow(last + 1)

    def _changed(self) -> None:
        self._keep_a_free_row()
        super()._changed()

    def add(self, name: str, unit: str) -> None:
        self.show_series([*self.series(), Series(name, unit, [""] * self.rowCount())])
        self.setCurrentCell(0, len(self._heads) - 1)

    def remove(self) -> None:
        """The columns whose headings were clicked, or else the rows of the selected cells."""
        selection = sure(self.selectionModel())
        if (columns := {index.column() for index in selection.selectedColumns()}) and self.rowCount() > 1:
            self.show_series([column for place, column in enumerate(self.series()) if place not in columns])
            return
        for row in sorted({index.row() for index in selection.selectedIndexes()}, reverse=True):
            self.removeRow(row)
        self._keep_a_free_row()

    def paste_cells(self, rows: list[list[str]]) -> None:
        top, left = max(self.currentRow(), 0), max(self.currentColumn(), 0)
        if left + len(rows[0]) > len(self._heads):
            raise InputError(
                "The cells do not fit the columns. Add quantities first, or copy the headings too."
            )
        self.setRowCount(max(self.rowCount(), top + len(rows)))
        for row, cells in enumerate(rows, top):
            for place, cell in enumerate(cells, left):
                self.put(row, place, cell)
        self._keep_a_free_row()

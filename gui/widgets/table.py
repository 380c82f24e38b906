"""A read-only table that asks only for the rows on screen."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from PyQt6.QtCore import QAbstractTableModel, QModelIndex, QRectF, Qt
from PyQt6.QtGui import QKeyEvent, QKeySequence, QPainter, QPaintEvent
from PyQt6.QtWidgets import QApplication, QHeaderView, QStyledItemDelegate, QStyleOptionViewItem, QTableView

from gui import theme
from gui.theme import Tone
from gui.widgets.basics import sure, tip

_Role, _Align = Qt.ItemDataRole, Qt.AlignmentFlag
_ROOT = QModelIndex()


class Text(NamedTuple):
    """A cell. `bar` fills that share of it; `checked` gives it a box to tick."""

    text: str
    tone: Tone = "text"
    hint: str = ""
    checked: bool | None = None
    bar: float = 0.0


Cells = Sequence[Text | str]


class _Model(QAbstractTableModel):
    def __init__(self, table: "Table") -> None:
        super().__init__(table)
        self.table, self.count = table, 0
        self.headings: list[str] = []
        self.row: Callable[[int], Cells] = lambda _: ()
        self.known: dict[int, list[Text]] = {}

    def cell(self, row: int, column: int) -> Text:
        if row not in self.known:
            self.known[row] = [Text(cell) if isinstance(cell, str) else cell for cell in self.row(row)]
        return self.known[row][column]

    def rowCount(self, parent: QModelIndex = _ROOT) -> int:
        return self.count

    def columnCount(self, parent: QModelIndex = _ROOT) -> int:
        return len(self.headings)

    def _alignment(self, column: int) -> Qt.AlignmentFlag:
        return _Align.AlignVCenter | (
            _Align.AlignRight if self.headings[column][:1] == ">" else _Align.AlignLeft
        )

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if orientation == Qt.Orientation.Vertical or section >= len(self.headings):
            return None
        if role == _Role.TextAlignmentRole:
            return self._alignment(section)
        return self.headings[section].lstrip(">") if role == _Role.DisplayRole else None

    def data(self, index: QModelIndex, role: int = 0) -> Any:
        if role == _Role.TextAlignmentRole:
            return self._alignment(index.column())
        cell = self.cell(index.row(), index.column())
        if role == _Role.DisplayRole:
            return cell.text.replace("\n", " ")
        if role == _Role.ForegroundRole and cell.tone != "text":
            return theme.current().of(cell.tone)
        if role == _Role.CheckStateRole and cell.checked is not None:
            return Qt.CheckState.Checked if cell.checked else Qt.CheckState.Unchecked
        return tip(cell.hint or cell.text) if role == _Role.ToolTipRole else None

    def flags(self, index: QModelIndex) -> Qt.ItemFlag:
        return Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable | Qt.ItemFlag.ItemIsUserCheckable

    def setData(self, index: QModelIndex, value: Any, role: int = 0) -> bool:
        self.table.ticked(index.row())
        return True


class _Bars(QStyledItemDelegate):
    def paint(self, painter: QPainter | None, option: QStyleOptionViewItem, index: QModelIndex) -> None:
        model = index.model()
        assert isinstance(model, _Model)
        super().paint(painter, option, index)
        box, colour = QRectF(option.rect.adjusted(54, 7, -4, -7)), theme.current().of("accent")
        box.setWidth(box.width() * model.cell(index.row(), index.column()).bar)
        sure(painter).fillRect(box, colour)


class Table(QTableView):
    """A heading that starts with ">" aligns its column to the right. Ctrl+C copies the whole table."""

    def __init__(self, name: str, nothing: str = "", *, stretch: int = -1, headed: bool = True) -> None:
        super().__init__()
        self.nothing = nothing
        """What it says while it has no rows."""
        self.ticked: Callable[[int], object] = int
        self.picked: Callable[[int], object] = int
        self._model, self._stretch = _Model(self), stretch
        self.setAccessibleName(name)
        self.setModel(self._model)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setAlternatingRowColors(True)
        self.setTabKeyNavigation(False)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.setMinimumHeight(52)
        rows, self._head = sure(self.verticalHeader()), sure(self.horizontalHeader())
        rows.hide()
        rows.setDefaultSectionSize(24)
        self._head.setVisible(headed)
        self._head.setHighlightSections(False)
        self._head.setMinimumSectionSize(24)
        sure(self.selectionModel()).selectionChanged.connect(
            lambda: None if self.selected is None else self.picked(self.selected)
        )

    def show_bars(self, column: int) -> None:
        self.setItemDelegateForColumn(column, _Bars(self))

    def show_rows(self, headings: Sequence[str], rows: Sequence[Cells]) -> None:
        self.show_each(headings, len(rows), rows.__getitem__)

    def show_each(
        self, headings: Sequence[str], count: int, row: Callable[[int], Cells], *, fit: bool = True
    ) -> None:
        """Show `count` rows. The selection and the scrolling stay while the headings do and no row is lost."""
        model, before = self._model, self._model.count
        model.row, model.known = row, {}
        if list(headings) != model.headings or count < before:
            model.beginResetModel()
            model.headings, model.count, fit = list(headings), count, True
            model.endResetModel()
        elif count > before:
            model.beginInsertRows(_ROOT, before, count - 1)
            model.count, fit = count, fit or not before
            model.endInsertRows()
        if fit and headings:
            self._fit()
        sure(self.viewport()).update()

    def _fit(self) -> None:
        count, modes = len(self._model.headings), QHeaderView.ResizeMode
        self._head.setResizeContentsPrecision(max(250 // count, 12))
        self._head.setStretchLastSection(self._stretch == -1)
        for column in range(count):
            if column == self._stretch:
                self._head.setSectionResizeMode(column, modes.Stretch)
            else:
                wanted = max(self.sizeHintForColumn(column) + 6, self._head.sectionSizeHint(column))
                last = self._stretch == -1 and column == count - 1
                self.setColumnWidth(column, min(wanted, 110 if last else 320))

    @property
    def selected(self) -> int | None:
        rows = sure(self.selectionModel()).selectedRows()
        return rows[0].row() if rows else None

    def texts(self) -> list[list[str]]:
        model = self._model
        return [[model.cell(r, c).text for c in range(len(model.headings))] for r in range(model.count)]

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if sure(event).matches(QKeySequence.StandardKey.Copy):
            rows = [[heading.lstrip(">") for heading in self._model.headings], *self.texts()]
            sure(QApplication.clipboard()).setText("\n".join("\t".join(map(_inert, cells)) for cells in rows))
        else:
            super().keyPressEvent(event)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        super().paintEvent(event)
        if not self._model.count:
            with QPainter(viewport := sure(self.viewport())) as painter:
                painter.setPen(theme.current().of("muted"))
                flags = _Align.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(viewport.rect().adjusted(12, 0, -12, 0), flags, self.nothing)


def _inert(cell: str) -> str:
    """A cell that a spreadsheet will not take for a formula."""
    cell = " ".join(cell.split())
    numeric = not cell.strip("+-0123456789.e± ")
    if numeric and QApplication.instance().property("decimal comma"):  # or 28.05 would become a date
        return cell.replace(".", ",")
    return f"'{cell}" if cell.startswith(("=", "@", "+", "-", '"')) and not numeric else cell

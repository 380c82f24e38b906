"""The channels as a grid, above the form of the one that is chosen."""

from collections.abc import Callable, Mapping
from functools import partial

from PyQt6.QtCore import QModelIndex, Qt, QTimer
from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import QApplication, QStyledItemDelegate, QStyleOptionViewItem, QWidget

from gui import theme
from gui.forms.document import Document
from gui.forms.form import Pane, form_at
from gui.forms.inputs import Offers
from gui.forms.offers import offers_for
from gui.forms.problems import MARKS, say, worst
from gui.forms.sheet import Sheet, clipboard_cells
from gui.forms.suggestions import Suggestions
from gui.views.rig.entries import Step, unused
from gui.views.rig.series import SeriesDialog
from gui.widgets.basics import SPACE, Button, Label, column, holder, row, sure, tip
from gui.widgets.splitter import Splitter
from rig_control.config import channel_grid
from rig_control.config.channel_grid import COLUMNS, Row
from rig_control.config.findings import Problem
from rig_control.config.schema import KeyPath, table_at
from rig_control.errors import InputError

_KEYS = list(COLUMNS)
_WIDTHS = (102, 135, 112, 100, 48, 80, 122, 62, 74)
_HINTS = {
    "name": "A new name follows through formulas, limits, loops and plans.",
    "source": "Such as scanner/101. For a computed channel, = and its formula.",
    "range": "Such as 0 to 400 kPa.",
    "accuracy": "As the data sheet has it: ±0.5 K, 0.1 % of reading + 0.05 % FS, class 0.5. Or a standard u = 0.1 K.",
    "position": "Of a wall sensor, from the start of the main test section. It makes a station there.",
    "trip": "Above this the heaters are cut, and the rig is made safe.",
}
_COLUMN_OF = {"formula": "source", "uncertainty": "accuracy"}


class _Choices(QStyledItemDelegate):
    """A cell whose key has something to choose from offers it."""

    def __init__(self, parent: QWidget, offers: Callable[[int], Mapping[str, str] | None]) -> None:
        super().__init__(parent)
        self._offers = offers

    def createEditor(
        self, parent: QWidget | None, option: QStyleOptionViewItem, index: QModelIndex
    ) -> QWidget | None:
        if not (offers := self._offers(index.column())):
            return super().createEditor(parent, option, index)
        box = Offers("Cell", lambda: offers, bool)
        QWidget.setParent(box, sure(parent))
        box.activated.connect(lambda: self.commitData.emit(box))
        return box

    def setEditorData(self, editor: QWidget | None, index: QModelIndex) -> None:
        super().setEditorData(editor, index)
        if isinstance(editor, Offers):
            editor.line.selectAll()


class Channels(Step):
    """`watch` starts or stops the live readings."""

    def __init__(self, document: Document, watch: Callable[[], object]) -> None:
        super().__init__(document)
        self._rows: list[Row] = []
        self._refusal = "", list[Problem]()
        self._readings: Mapping[str, str] = {}
        self.grid = Sheet("Channels", self._edited, self.paste)
        self.grid.setColumnCount(len(_KEYS) + 1)
        self.grid.setHorizontalHeaderLabels([*COLUMNS.values(), "Reading"])
        self.grid.setItemDelegate(_Choices(self.grid, self._offers))
        sure(self.grid.verticalHeader()).hide()
        sure(self.grid.horizontalHeader()).setStretchLastSection(True)
        for place, width in enumerate(_WIDTHS):
            self.grid.setColumnWidth(place, width)
        self.grid.currentCellChanged.connect(lambda *_: self._show_chosen())
        self.suggestions = Suggestions(
            document, lambda: [s for s in document.findings.suggestions if s.group == "channels"]
        )
        self.note, self._title = Label("", "small", "muted", wrap=True), Label("", "heading")
        self.watch = Button(
            "Live readings", watch, hint="Save, connect, and show each reading beside its row"
        )
        self.details = Button("All settings", self._show_chosen, hint="Of the channel that is chosen")
        self.details.setCheckable(True)
        self.note.setMinimumHeight(32)  # two lines, so that the grid stays where it is
        self.series = Button("Add a series…", partial(SeriesDialog, self, document))
        tools = row(
            Button("Add a channel", self._add), self.series,
            Button("Paste", self.paste, hint="Cells from a spreadsheet, with or without their headings"),
            Button("Copy", self._copy, hint="The whole grid, for a spreadsheet"), Button("Remove", self._remove), SPACE,
            self.details, self.watch,
        )  # fmt: skip
        self.pane = Pane(
            document, lambda: form_at(document, ("channels", self.chosen)) if self.chosen else {}
        )
        self._lower = holder(column(self._title, (self.pane, 1), gap=4))
        upper = holder(column(self.note, (self.grid, 1), gap=4))
        both = Splitter(
            document.console.preferences, "channels", (upper, 220), (self._lower, 280), stacked=True
        )
        self.setLayout(column(self.suggestions, tools, (both, 1), gap=6))

    @property
    def chosen(self) -> str:
        return self._rows[place]["name"] if 0 <= (place := self.grid.currentRow()) < len(self._rows) else ""

    def _offers(self, place: int) -> Mapping[str, str] | None:
        channel = self.document.schema.key("channels").item
        listed = channel and _KEYS[place] in ("source", "sensor", "unit", "pressure")
        return offers_for(self.document, channel.key(_KEYS[place])) if channel and listed else None

    def _refuse(self, why: str) -> None:
        """It stands above the grid until the file next changes."""
        self._refusal = self.document.text, [Problem((), f"Not taken. {why}")]
        self._show_chosen()

    def _write(self, rows: Callable[[], list[Row]]) -> None:
        typed = self.document.console.preferences.typed
        self.document.change(lambda text: channel_grid.with_rows(text, rows(), typed), failed=self._refuse)
        self.refresh()

    def _edited(self) -> None:
        """Whatever cells differ from the file have been typed in, pasted over or emptied."""
        rows = list[Row]()
        for place, before in enumerate(self._rows):
            cells = {key: self.grid.text(place, i).strip() for i, key in enumerate(_KEYS)}
            if changed := {key: text for key, text in cells.items() if text != before[key]}:
                rows.append({"name": before["name"]} | changed | {"was": before["name"]})
        added = range(len(self._rows), self.grid.rowCount())
        rows += [
            {key: text for i, key in enumerate(_KEYS) if (text := self.grid.text(place, i))}
            for place in added
        ]
        for each in rows:
            if "name" not in each or not each["name"]:
                self._refuse("A channel needs a name. To take one out, press Remove.")
                self.refresh()
                return
            if each.get("was", each["name"]) != each["name"] and not self.document.rename(
                ("channels", each["was"]), each["name"], self._refuse
            ):
                self.refresh()
                return
        self._write(lambda: rows)

    def paste(self) -> None:
        """Cells with headings go to the channels of their names. Others go where the cursor is, or fill a selection."""
        try:
            cells = clipboard_cells()
            if rows := channel_grid.headed_rows(cells):
                self._write(lambda: rows)
                return
            top, left = max(self.grid.currentRow(), 0), max(self.grid.currentColumn(), 0)
            if left + len(cells[0]) > len(_KEYS):
                raise InputError(
                    "The cells do not fit the columns. Copy their headings too, such as Name and Port."
                )
        except InputError as error:
            self._refuse(str(error))
            return
        places = {(top + r, left + c): text for r, line in enumerate(cells) for c, text in enumerate(line)}
        if len(places) == 1:
            places |= {
                (i.row(), i.column()): cells[0][0]
                for i in self.grid.selectedIndexes()
                if i.column() < len(_KEYS)
            }
        self.grid.setRowCount(max(self.grid.rowCount(), top + len(cells)))
        for place, text in places.items():
            self.grid.put(*place, text)
        self._edited()

    def _copy(self) -> None:
        def inert(cell: str) -> str:
            return f" {cell}" if cell.startswith(("=", "+", "-", "@")) else cell  # or Excel would compute it

        lines = [list(COLUMNS.values()), *([inert(each[key]) for key in _KEYS] for each in self._rows)]
        sure(QApplication.clipboard()).setText("\n".join("\t".join(cells) for cells in lines))
        self.document.console.told.emit("The grid is on the clipboard.")

    def _add(self) -> None:
        if self.document.put(
            {("channels", unused("channel", table_at(self.document.content, "channels"))): {}}
        ):
            self.grid.setCurrentCell(len(self._rows) - 1, 0)
            self.grid.setFocus()
            self.grid.editItem(self.grid.currentItem())

    def _remove(self) -> None:
        names = {self._rows[index.row()]["name"] for index in self.grid.selectedIndexes()}

        def remove(text: str) -> str:
            text = channel_grid.with_positions(
                text, dict.fromkeys(names & channel_grid.positions(content).keys(), "")
            )
            for name in names:
                text = self.document.edited(text, ("channels", name), None)
            return text

        content = self.document.content
        self.document.change(remove) if names else self.document.console.told.emit(
            "Select the rows to remove first."
        )

    def show_readings(self, readings: Mapping[str, str]) -> None:
        self._readings = readings
        wiring = self.document.console.wiring
        self.watch.setText("Stop the readings" if readings and wiring else "Live readings")
        self.watch.setEnabled(wiring or not readings)  # those of a run are there already
        for place, each in enumerate(self._rows):
            self.grid.put(place, len(_KEYS), readings.get(each["name"], ""), fixed=True)

    def _column(self, problem: Problem) -> int:
        key = _COLUMN_OF.get(str(problem.path[2]), problem.path[2]) if problem.path[2:] else "name"
        return _KEYS.index(str(key)) if key in _KEYS else 0

    def _show_chosen(self) -> None:
        """The line below the grid tells the problems of the chosen row, or else of the first that has some."""
        found, place = self.document.findings, self.grid.currentColumn()
        problems = (self.chosen and found.under("channels", self.chosen)) or found.under("channels")[:1]
        key, channel = (
            _KEYS[place] if 0 <= place < len(_KEYS) else "",
            self.document.schema.key("channels").item,
        )
        hint = _HINTS.get(key) or (channel.key(key).help if key and channel else "")
        named = [p._replace(text=f"{p.path[1]}: {p.text}") if p.path[1:] else p for p in problems]
        refused = self._refusal[1] if self._refusal[0] == self.document.text else []
        say(self.note, refused or named, hint or "Type in a cell, or paste from a spreadsheet.")
        self._title.say(self.chosen)
        if self._lower.isHidden() == (shown := self.details.isChecked() and bool(self.chosen)):
            self._lower.setVisible(shown)
            QTimer.singleShot(0, self._keep_in_view)  # once the grid has its new height
        if self.details.isChecked():
            self.pane.refresh()

    def _keep_in_view(self) -> None:
        self.grid.scrollTo(self.grid.currentIndex())

    def reveal(self, path: KeyPath) -> None:
        if path[1:] and path[1] in (names := [each["name"] for each in self._rows]):
            self.details.setChecked(self.details.isChecked() or bool(path[2:] and path[2] not in _KEYS))
            self.grid.setCurrentCell(names.index(str(path[1])), self._column(Problem(path, "")))
            self.grid.setFocus()

    def refresh(self) -> None:
        self._rows = channel_grid.rows_of(self.document.content)
        self.grid.setRowCount(len(self._rows))
        for place, each in enumerate(self._rows):
            problems = self.document.findings.under("channels", each["name"])
            for i, key in enumerate(_KEYS):
                own = [problem for problem in problems if self._column(problem) == i]
                item = self.grid.put(place, i, each[key])
                with self.grid.filling():
                    item.setToolTip(
                        tip("\n".join(f"{MARKS[p.weight][0]} {p.text}" for p in own) or each[key])
                    )
                    colour = QColor(theme.current().tint(worst(own)[1], 0.25)) if own else None
                    item.setData(Qt.ItemDataRole.BackgroundRole, colour)
        self.show_readings(self._readings)
        self.suggestions.refresh()
        self._show_chosen()

"""Editing a plan: its points as a grid and a list, all else in forms, and its text."""

from collections.abc import Callable
from pathlib import Path

from PyQt6.QtGui import QKeyEvent, QKeySequence, QShowEvent
from PyQt6.QtWidgets import QWidget

from gui.console import Console
from gui.forms.document import Document
from gui.forms.drafts import Drafts
from gui.forms.form import Pane, form_at
from gui.forms.inputs import is_undo
from gui.forms.problems import say, with_place, worst
from gui.forms.sheet import clipboard_cells
from gui.forms.suggestions import Suggestions
from gui.forms.tabbing import TabOrder
from gui.forms.text import FileText
from gui.jobs.plans import Checked, PlanFindings
from gui.views.sequence import draft
from gui.views.sequence.tables import Grid, PointList
from gui.widgets.basics import SPACE, Button, Choice, Label, Line, column, holder, row, sure, tabs
from gui.widgets.dialogs import choose_file
from rig_control.config.findings import Problem
from rig_control.config.rewriting import save_text, with_content, with_order, with_value
from rig_control.config.schema import list_at, table_at
from rig_control.errors import InputError

GRID, LIST, STEPS, OPTIONS, TEXT = range(5)
_TITLES = ("Grid", "List", "Steps", "Options", "Text")
_TAB_OF = {"sweep": GRID, "points": LIST, "startup": STEPS, "shutdown": STEPS}
"""Every other key is among the options."""
_PLANS = "Plans (*.toml)"
_HINTS = {
    GRID: "Write “300; 450; 600” or “15 to 45 in 4 steps”. Every combination is a point; the last row changes fastest.",
    LIST: "They follow the grid's. Paste cells with headings such as “x_in [-]”. An empty cell keeps the value above.",
}


class Editor(QWidget):
    """`check` gives the worker's job for the text of a plan. `rig` is the file of its rig."""

    def __init__(
        self, console: Console, drafts: Drafts, check: Callable[[str], Callable[[], PlanFindings] | None], *,
        narrow: bool = False,
    ) -> None:  # fmt: skip
        super().__init__()
        document = self.document = Document(console, drafts, check, narrow=narrow)
        self.rig, self.problem = Path(), ""
        """`problem` is why a table cannot be written into the plan."""
        self._console, self._tabled, self._tab_order = console, "", TabOrder(self)
        self.grid, self.list = Grid(self._table_edited, self.paste), PointList(self._table_edited, self.paste)
        self.steps = Pane(document, lambda: form_at(document, (), lambda key: _TAB_OF.get(key) == STEPS))
        self.options = Pane(document, lambda: form_at(document, (), lambda key: key not in _TAB_OF))
        self.file_text = FileText(document, "Text of the plan")
        self._sheets = [column((table, 1), gap=4) for table in (self.grid, self.list)]
        widgets = (*map(holder, self._sheets), self.steps, self.options, self.file_text)
        self.pages = tabs(dict(zip(_TITLES, widgets, strict=True)))
        self.pages.currentChanged.connect(self._turned)
        self.adder, self.note = (
            Choice("Add a quantity", self._add, 12),
            Label("", "small", "muted", wrap=True),
        )
        self.suggestions = Suggestions(document, lambda: document.findings.suggestions)
        self.suggestions.heading.hide()
        self._name = Line("", "small", "muted")
        remove = Button("Remove", self._remove, hint="Remove the selected row or column")
        self.raise_row = Button("Move up", self._raise, hint="A row higher up changes less often")
        buttons = row(self.adder, remove, self.raise_row, Button("Paste", self.paste), SPACE, gap=6)
        self._tools = holder(column(buttons, self.note, gap=4))
        self.note.setMinimumHeight(32 * (not narrow))  # two lines, so that the table stays where it is
        self._sheets[GRID].insertWidget(0, self._tools)
        self.undo = Button("Undo", drafts.undo)
        files = *[self.undo] * narrow, Button("Open…", self._open), Button("Save as…", self._save_as)
        head = row(*[Label("Plan", "heading")] * narrow, (self._name, 1), *files)
        self.setLayout(column(head, (self.pages, 1), self.suggestions, gap=6))
        self.setProperty("manual", "reference/plan-file.md")
        document.changed.connect(self.refresh)

    @property
    def text(self) -> str:
        return self.document.text

    @property
    def checked(self) -> Checked | None:
        """The points of the plan as it stands, once it has been checked and if it can be read."""
        found = self.document.findings
        return (
            found.checked
            if isinstance(found, PlanFindings) and self.document.checked and not self.problem
            else None
        )

    def problems(self) -> list[Problem]:
        return (
            [Problem((), self.problem)]
            if self.problem
            else list(map(with_place, self.document.findings.problems))
        )

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if not is_undo(event):
            super().keyPressEvent(event)
            return
        drafts = self.document.drafts
        drafts.undo() if sure(event).matches(QKeySequence.StandardKey.Undo) else drafts.redo()

    def showEvent(self, event: QShowEvent | None) -> None:
        self.refresh()

    def _fill_tables(self) -> None:
        content = self.document.content
        self._tabled, self.problem = self.text, ""
        self.grid.show_series(draft.grid_of(table_at(content, "sweep")))
        self.list.show_series(draft.list_of([table_at(point) for point in list_at(content, "points")]))

    def refresh(self) -> None:
        document, page, found = self.document, self.pages.currentIndex(), self.document.findings
        if isinstance(found, PlanFindings) and found.schema and not document.has_forms:
            document.schema = found.schema
        if self._tabled != self.text:
            self._fill_tables()
        for place, title in enumerate(_TITLES[:TEXT]):
            own = [p for p in found.problems if p.path and _TAB_OF.get(str(p.path[0]), OPTIONS) == place]
            self.pages.setTabText(place, f"{title} {worst(own)[0]}".strip())
        if page in _HINTS and self._sheets[page].indexOf(self._tools) < 0:
            self._sheets[page].insertWidget(0, self._tools)
        self.raise_row.setVisible(page == GRID)
        say(
            self.note,
            []
            if document.narrow
            else [p for p in self.problems() if p.weight != "lacking" or not p.path][:2],
            _HINTS.get(page, ""),
        )
        self.undo.setEnabled(document.drafts.can_undo)
        self._name.say(document.path.name + ", not saved" * (document.path in document.drafts.unsaved))
        used = {series.name for series in self._table().series()}
        names = [
            name
            for name in (*found.names.get("target", ()), *(draft.STEP_COLUMNS if page == LIST else ()))
            if name not in used
        ]
        if (
            names != [self.adder.itemData(place) for place in range(1, self.adder.count())]
            or not self.adder.count()
        ):
            self.adder.offer([("Add quantity…", ""), *((name, name) for name in names)], "")
        self.suggestions.refresh()
        if isinstance(shown := self.pages.currentWidget(), Pane | FileText) and self.isVisible():
            shown.refresh()
        if document.narrow:  # or else the page around it does
            self._tab_order.renew()

    def _turned(self, page: int) -> None:
        if page == LIST and not self.list.series():
            self.list.show_series([draft.Series(name, unit, []) for name, unit, _ in self.grid.series()])
        self.refresh()

    def _table_edited(self, *, alone: bool = False) -> None:
        """A list that stands `alone` takes the place of the grid."""
        typed, text = self._console.preferences.typed, self.text
        try:
            if self._table() is self.grid:
                sweep = draft.sweep_of(self.grid.series(), typed)
                text = with_content(text, ("sweep",), sweep or None, after=("startup",))
                text = with_order(text, ("sweep",), list(sweep)) if sweep else text
            else:
                text = with_value(text, ("sweep",), None) if alone else text
                points = draft.points_of(self.list.series(), typed) or None
                text = with_content(text, ("points",), points, after=("startup", "sweep"))
            self.problem = ""
        except InputError as error:
            self.problem, text = str(error), self.text
        self._tabled = text
        if alone:
            self.grid.show_series([])
        self.document.drafts.edit({self.document.path: text})
        self.document.changed.emit()

    def _table(self) -> Grid | PointList:
        return self.list if self.pages.currentIndex() == LIST else self.grid

    def _add(self) -> None:
        if name := self.adder.value:
            unit = self.document.findings.units.get(name)
            usual = self._console.preferences.shown(unit, result=True).text if unit else ""
            self._table().add(name, draft.STEP_COLUMNS.get(name, usual))
            self._table().setFocus()
            self._table_edited()

    def _remove(self) -> None:
        self._table().remove()
        self._table_edited()

    def _raise(self) -> None:
        if (place := self.grid.currentRow()) > 0:
            rows = self.grid.series()
            rows.insert(place - 1, rows.pop(place))
            self.grid.show_series(rows)
            self.grid.setCurrentCell(place - 1, 1)
            self._table_edited()

    def _trying(self, action: Callable[[], object]) -> None:
        try:
            action()
        except InputError as error:
            self._console.failed.emit(str(error))

    def paste(self) -> None:
        """Cells with headings become the plan's points. Others go where the cursor is."""

        def paste() -> None:
            rows = clipboard_cells()
            columns = draft.headed_list(rows, self.document.findings.names.get("target", ()))
            if columns is None:
                self._table().paste_cells(rows)
            else:
                self.list.show_series(columns)
                self.pages.setCurrentIndex(LIST)
            self._table_edited(alone=columns is not None)

        self._trying(paste)

    def open(self, path: Path) -> None:
        def load() -> None:
            self._refuse_the_rig(path)
            self.document.open(path.resolve(), draft.NEW_PLAN)
            self.document.drafts.reload()
            content = self.document.content
            self.pages.setCurrentIndex(
                TEXT if not content else LIST if "points" in content and "sweep" not in content else GRID
            )

        self._trying(load)

    def _refuse_the_rig(self, path: Path) -> None:
        if path.resolve() == self.rig.resolve():
            raise InputError(f"{path} is the rig file. A plan has a file of its own.")

    def save(self, path: Path) -> None:
        def save() -> None:
            if self.problem:
                raise InputError(self.problem)
            self._refuse_the_rig(path)
            save_text(path, self.text)
            self.document.drafts.saved_as(self.document.path, path.resolve())
            self.document.open(path.resolve())
            self._console.told.emit(f"Saved {path}")

        self._trying(save)

    def _open(self) -> None:
        choose_file(self, "Open a plan", "open", self.document.path, _PLANS, self.open)

    def _save_as(self) -> None:
        choose_file(self, "Save the plan", "save", self.document.path, _PLANS, self.save)

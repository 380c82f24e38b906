"""A step that lists the named tables of one group, beside the form of the one that is chosen."""

import re
from collections.abc import Callable, Mapping

from PyQt6.QtWidgets import QWidget

from gui.forms.document import Document
from gui.forms.form import Pane, form_at
from gui.forms.inputs import Adder
from gui.forms.offers import offers_for
from gui.forms.problems import worst
from gui.forms.suggestions import Suggestions
from gui.widgets.basics import SPACE, Button, Field, Label, column, holder, row
from gui.widgets.table import Table, Text
from rig_control.config.renaming import refuse_name
from rig_control.config.schema import KeyPath, table_at

_NOUNS = {
    "manual": "gauge", "scanner|input modules|DAQ|LabJack": "scanner", "suppl|mainframe": "supply", "pump": "pump",
    "circulator": "bath", "meters and controllers": "flow_controller", "Coriolis": "flow_meter",
    "balances,": "balance", "pressure": "transmitter",
    "controller": "controller", "": "instrument",
}  # fmt: skip


def unused(name: str, taken: Mapping[str, object]) -> str:
    return next(new for i in range(len(taken) + 1) if (new := name + f"_{i + 1}" * bool(i)) not in taken)


class Step(QWidget):
    """One of the Rig page's. `refresh` is called while it is on screen."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document

    def refresh(self) -> None:
        raise NotImplementedError

    def reveal(self, path: KeyPath) -> None:
        """Go to the field of a key."""


class Naming(Field):
    """The name of an entry. A new one follows through the files, and is then passed to `renamed`."""

    def __init__(self, document: Document, renamed: Callable[[str], object]) -> None:
        super().__init__("Name")
        self._document, self._renamed = document, renamed
        self._entry: KeyPath = ()
        self.setFixedWidth(190)
        self.editingFinished.connect(self._rename)

    def show_entry(self, entry: KeyPath) -> None:
        if entry != self._entry or not self.hasFocus():
            self._entry = entry
            self.setText(str(entry[-1]) if entry else "")

    def _rename(self) -> None:
        entry, new = self._entry, self.text().strip()
        if entry and new != entry[-1]:
            self.setText(str(entry[-1]))
            if self._document.rename(entry, new):
                self._renamed(new)


class Entries(Step):
    """`tools` stand above the form, and `notice` below them."""

    def __init__(self, document: Document, group: str, prompt: str, *tools: QWidget) -> None:
        super().__init__(document)
        self.group, self.chosen = group, ""
        self._known: list[str] = []
        self.list = Table(group.capitalize(), f"No {group} yet.", headed=False)
        self.list.picked = lambda place: self.choose(self._known[place])
        self.adder = Adder(prompt, self._offers, self._add, free=group in ("outputs", "limits"))
        self.name, self.notice = Naming(document, self.choose), Label("", "small", wrap=True)
        self.remove = Button("Remove", lambda: document.put({(group, self.chosen): None}))
        self.pane = Pane(document, lambda: form_at(document, (group, self.chosen)) if self.chosen else {})
        self.suggestions = Suggestions(
            document, lambda: [s for s in document.findings.suggestions if s.group == group]
        )
        self._head = holder(row(Label("Name", "strong"), self.name, *tools, SPACE, self.remove))
        left = holder(column(self.adder, (self.list, 1)))
        left.setFixedWidth(210)
        self.notice.hide()
        right = column(self._head, self.notice, (self.pane, 1))
        self.setLayout(column(self.suggestions, (row(left, (right, 1), gap=14), 1)))

    def _offers(self) -> dict[str, str]:
        spec = self.document.schema.key(self.group)
        if spec.item and spec.item.variants:
            return {variant.title: name for name, variant in spec.item.variants.items()}
        return {
            words: name
            for words, name in (offers_for(self.document, spec) or {}).items()
            if name not in self._known
        }

    def _add(self, name: str) -> None:
        """An instrument is chosen by its driver, and named after what it is."""
        document, item = self.document, self.document.schema.key(self.group).item
        table: dict[str, object] = {}
        if item and item.variants:
            noun = next(noun for words, noun in _NOUNS.items() if re.search(words, item.variants[name].title))
            table, name = {item.selector: name}, unused(noun, table_at(document.content, self.group))

        def add(text: str) -> str:
            refuse_name(document.content, (self.group,), name)
            return document.edited(text, (self.group, name), table)

        if document.change(add):
            self.pane.reveal((self.group, name, "address") if table else (self.group, name))

    def choose(self, name: str) -> None:
        if name != self.chosen:
            self.chosen = name
            self.notice.hide()
            self.refresh()

    def reveal(self, path: KeyPath) -> None:
        if path[1:] and path[0] == self.group:
            self.choose(str(path[1]))
            self.pane.reveal(path)
        else:
            self.adder.box.setFocus()

    def refresh(self) -> None:
        names, found = list(table_at(self.document.content, self.group)), self.document.findings
        if (new := [name for name in names if name not in self._known]) or self.chosen not in names:
            self.chosen = (
                (new if self._known or len(new) == 1 else names)[0] if new else next(iter(names), "")
            )
        self._known = names
        marks = {name: worst(found.under(self.group, name)) for name in names}
        self.list.show_rows(
            ["Name"],
            [[Text(f"{n}  {mark}".strip(), tone if mark else "text")] for n, (mark, tone) in marks.items()],
        )
        if self.chosen and self.list.selected != names.index(self.chosen):
            self.list.selectRow(names.index(self.chosen))
        self._head.setVisible(bool(self.chosen))
        self.name.show_entry((self.group, self.chosen) if self.chosen else ())
        self.suggestions.refresh()
        self.pane.refresh()

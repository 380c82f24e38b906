"""The widgets in which one value is typed or chosen."""

import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path

from PyQt6.QtCore import QStringListModel, Qt
from PyQt6.QtGui import QKeyEvent, QKeySequence
from PyQt6.QtWidgets import QComboBox, QCompleter, QLineEdit, QWidget

from gui.forms.document import Document
from gui.forms.offers import offers_for, units_for
from gui.widgets.basics import Button, Choice, Field, row, set_tone, sure
from gui.widgets.dialogs import choose_file
from rig_control.config import cells
from rig_control.config.schema import KeyPath, Spec
from rig_control.errors import InputError
from rig_control.quantities import wording

_UNIT_WIDTH = 96


def is_undo(event: QKeyEvent | None) -> bool:
    """Such a key is left to the page, which undoes in the file and not in one field."""
    keys = QKeySequence.StandardKey
    return bool(event and (event.matches(keys.Undo) or event.matches(keys.Redo)))


class _Line(Field):
    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        sure(event).ignore() if is_undo(event) else super().keyPressEvent(event)


class Offers(Choice):
    """A line to type in, with a list to choose from. `offers` gives the list when it opens."""

    def __init__(
        self, name: str, offers: Callable[[], Mapping[str, str]], chosen: Callable[[str], object]
    ) -> None:
        super().__init__(name, letters=6)
        self.line, self._offers = _Line(name), offers
        self.setLineEdit(self.line)
        self.setCompleter(None)
        self.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.before = ""
        """What the line held when the list was opened."""
        self.activated.connect(lambda place: chosen(self.itemData(place)))

    def showPopup(self) -> None:
        self.before = self.line.text()
        self.offer(self._offers().items(), self.before)
        self.line.setText(self.before)
        super().showPopup()

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if sure(event).key() in (Qt.Key.Key_Down, Qt.Key.Key_Up):  # which would change the value unseen
            self.showPopup()
        elif sure(event).key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.clear_list()
            super().keyPressEvent(event)
        else:
            super().keyPressEvent(event)

    def clear_list(self) -> None:
        """Or Enter would choose the entry that is typed, a second time."""
        text = self.line.text()
        self.clear()
        self.line.setText(text)


class Adder(QWidget):
    """Adds what is chosen from its list. With `free`, any name may be typed; otherwise typing searches the list."""

    def __init__(
        self,
        prompt: str,
        offers: Callable[[], Mapping[str, str]],
        add: Callable[[str], object],
        *,
        free: bool,
    ) -> None:
        super().__init__()
        self._offers, self._add, self._free = offers, add, free
        self.box = Offers(prompt, offers, self._take)
        self.box.line.setPlaceholderText(prompt)
        self.box.line.returnPressed.connect(self._typed)
        self._search = QCompleter(self)
        self._search.setWidget(self.box.line)
        self._search.activated.connect(self._found)
        self.box.line.textEdited.connect(self._narrow)
        self.setLayout(row((self.box, 1), *[Button("Add", self._typed)] * free, gap=4))

    def _matches(self, text: str) -> list[str]:
        found = [
            words for words in self._offers() if all(w in words.casefold() for w in text.casefold().split())
        ]
        begins = re.compile(rf"\b{re.escape(text)}", re.IGNORECASE)
        return sorted(found, key=lambda words: (not words.startswith(f"{text}:"), not begins.search(words)))

    def _narrow(self, text: str) -> None:
        if not self._free:
            self._search.setModel(QStringListModel(self._matches(text), self._search))
            popup = sure(self._search.popup())
            popup.setMinimumWidth(popup.sizeHintForColumn(0) + 24)
            self._search.complete()

    def _found(self, words: str) -> None:
        if self.box.line.text():  # or else Enter has reached the line first
            self._take(self._offers()[words])

    def _typed(self) -> None:
        text = self.box.line.text().strip()
        if text and self._free:
            self._take(text)
        elif text and (found := self._matches(text)):
            popup = sure(self._search.popup())
            self._take(self._offers()[popup.currentIndex().data() or found[0]])
        elif self._free:
            self.box.line.setFocus()

    def _take(self, value: str) -> None:
        sure(self._search.popup()).hide()
        self.box.clear()
        self.box.line.clear()
        self._add(value)


class Input(QWidget):
    """Edits the value at `path`. With another `typed` and `held`, it edits one that is not in the file yet."""

    def __init__(self, document: Document, path: KeyPath, spec: Spec, name: str) -> None:
        super().__init__()
        self.document, self.path, self.spec = document, path, spec
        self.held: Callable[[], object] = lambda: document.value(path)
        self.typed: Callable[[object], object] = lambda value: document.put({path: value}, typing=path)
        self.trouble = ""
        """Why what is typed cannot be written."""
        self.choice: Choice | None = None
        self.line: QLineEdit | None = None
        self.unit: Choice | None = None
        self._one = spec.item if cells.is_row(spec) and spec.item else spec
        self._units: tuple[str, ...] | None = None
        self.setLayout(layout := row(gap=4))
        if spec.takes in ("choice", "switch"):
            self.choice = Choice(name, self._chosen, letters=6)
            layout.addWidget(self.choice, 1)
            return
        if offers_for(document, self._one) is None:
            box: QWidget = _Line(name)
            assert isinstance(box, QLineEdit)
            self.line = box
        else:
            box = Offers(name, lambda: offers_for(document, self._one) or {}, self._offered)
            self.line = box.line
        self.box = box
        self.line.textEdited.connect(self._edited)
        self.line.editingFinished.connect(lambda: self.refresh(afresh=not self.trouble))
        layout.addWidget(box, 1)
        if self._one.takes in cells.WITH_UNITS and self._one.unit not in ("", "-"):
            self.unit = Choice(f"Unit of {name}", self._edited, letters=4)
            self.unit.setFixedWidth(_UNIT_WIDTH)
            layout.addWidget(self.unit)
        if spec.takes == "file":
            layout.addWidget(Button("Browse…", self._browse))

    def _chosen(self) -> None:
        assert self.choice is not None
        self.typed(self.choice.value)

    def entered(self) -> object:
        assert self.line
        unit = (self.unit.value or "") if self.unit is not None else ""
        return cells.entered(self.spec, self.line.text(), unit, self.document.console.preferences.typed)

    def _edited(self) -> None:
        try:
            self.trouble, value = "", self.entered()
        except InputError as error:
            self.trouble = str(error)
            self.document.changed.emit()
        else:
            self.typed(value)
            self.refresh()

    def _offered(self, text: str) -> None:
        """In a list, each choice is added to those before it."""
        assert self.line and isinstance(self.box, Offers)
        before = self.box.before.strip("; ")
        adds = (cells.is_row(self.spec) or self.spec.counted) and "{i}" not in before + text
        self.line.setText(f"{before}; {text}" if adds and before else text)
        self._edited()
        self.refresh(afresh=True)

    def _browse(self) -> None:
        def chosen(file: Path) -> None:
            beside = file.resolve().drive == folder.drive
            self.typed(Path(os.path.relpath(file.resolve(), folder) if beside else file).as_posix())

        folder = self.document.path.parent
        choose_file(self, f"Choose the {self.spec.title.lower()}", "open", folder, "All files (*)", chosen)

    def mark(self, *, faulty: bool) -> None:
        if self.line:
            set_tone(self.line, "bad" if faulty and self.box is self.line else "text")

    def _show_choice(self, choice: Choice, value: object) -> None:
        spec = self.spec
        options: dict[object, str] = {
            c: spec.variants[str(c)].title if spec.variants else str(c) for c in spec.choices
        }
        if spec.takes == "switch":
            options = {True: "yes", False: "no"}
        usual = {"true": "", "false": ""}.get(spec.default, spec.default)
        usual = options.get(usual, usual)
        blank = (
            "Choose…"
            if spec.required and not usual
            else f"default: {usual}"
            if usual
            else "none"
            if spec.variants
            else "default"
        )
        pairs = [(blank, None), *((words, item) for item, words in options.items())]
        if value is not None and all(item != value for _, item in pairs):
            pairs.append((cells.text_of(value), value))
        if [words for words, _ in pairs] != [choice.itemText(i) for i in range(choice.count())]:
            choice.offer(pairs)
        choice.pick(value)

    def _show_unit(self, choice: Choice, written: str | None) -> None:
        """`written` is that of the value, unless the field is empty or is being typed in. The user's choice stays."""
        units = units_for(self.document, self.path, self._one)
        usual = cells.shown(self._one, self.spec.default)[1]
        if written is None and units != self._units:
            written = choice.value if self.held() and self._units else usual if usual in units else units[0]
        if written is not None and (units != self._units or written != choice.value):
            choice.offer(
                ((wording.unit_text(unit) or "–", unit) for unit in dict.fromkeys([*units, written])), written
            )
        self._units = units

    def refresh(self, *, afresh: bool = False) -> None:
        """What is being typed stays as it is, for as long as it stands for the value."""
        value = self.held()
        if self.choice is not None:
            self._show_choice(self.choice, value)
        if not self.line or (self.trouble and self.box.hasFocus()):
            return
        self.trouble, (text, unit) = "", cells.shown(self.spec, value)
        try:
            stays = not afresh and self.entered() == (None if value == "" else value)
        except InputError:
            stays = False
        placeholder = self.spec.default
        if self.unit is None:
            text = "; ".join(f"{cell} {unit}".strip() for cell in text.split("; ")) if unit else text
        else:
            numbers = any(map(cells.BARE.fullmatch, text.split("; ")))
            self._show_unit(self.unit, unit if numbers and not stays else None)
            self.unit.setEnabled(not text[:1].isalpha())
            placeholder = placeholder.removesuffix(f" {self.unit.value}")
        if not stays and self.line.text() != text:
            self.line.setText(text)
            self.line.setCursorPosition(0)
        self.line.setPlaceholderText(placeholder)

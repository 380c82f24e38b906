"""A form for any procedure, built from the description of its parameters."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from itertools import pairwise
from pathlib import Path

from PyQt6.QtWidgets import QGridLayout, QMenu, QWidget

from gui.preferences import Preferences
from gui.widgets.basics import Button, Check, Choice, Field, Label, row, set_tone, sure
from gui.widgets.dialogs import choose_file
from rig_control.procedures.messages import FormField
from rig_control.quantities import wording

_NUMERIC = ("quantity", "quantities", "targets")
_LONE_COMMA = re.compile(r"(?<![\d,.])(\d+),(\d+)(?![\d.]|,\d)")
_OWN_UNIT = re.compile(r"\d\s*(?![eE][-+]?\d)[^\d\s.,;+−-]")


class Entry:
    """One parameter: its editor, the unit of a bare number, and its text as the engine takes it."""

    def __init__(self, parameter: FormField, folder: Path, changed: Callable[[], object]) -> None:
        self.parameter, self.unit, self._known_unit = parameter, Label(), ""
        self._changed = changed
        label, kind, names = parameter["label"], parameter["kind"], parameter["choices"]
        self.editor: Check | Choice | Field
        self.beside: QWidget = self.unit
        if kind == "flag":
            self.editor = Check("", changed)
            self.editor.setAccessibleName(label)
        elif kind in ("channel", "target"):
            nobody = ("By hand", "none") if kind == "target" else ("None", "")
            self.editor = Choice(label, changed, 12).offer([nobody, *((name, name) for name in names)])
        else:
            self.editor = Field(
                label, "needed" if parameter["required"] else parameter["default"] or "optional"
            )
            self.editor.textEdited.connect(lambda: self.show_unit())
            self.editor.textEdited.connect(lambda: changed())
        if kind == "channels":
            self.beside = button = Button("Pick…", role="link")
            button.setMenu(menu := QMenu(button))
            menu.aboutToShow.connect(partial(self._offer, menu))
        elif kind == "file":
            choose = partial(
                choose_file, self.editor, f"Choose the {label.lower()}", "open", folder, "TOML (*.toml)"
            )
            self.beside = Button("Open…", partial(choose, self.put), "link")

    def put(self, value: object) -> None:
        self.set(str(value))
        self._changed()

    def _offer(self, menu: QMenu) -> None:
        typed = list(filter(None, re.split(r"[\s,;]+", self.text)))

        def toggle(name: str, *_: object) -> None:
            self.put(", ".join([other for other in typed if other != name] + [name] * (name not in typed)))

        menu.clear()
        names = self.parameter["choices"]
        families = [f"{stem[1]}*" for name in names if (stem := re.fullmatch(r"(.*\D)\d+", name))]
        for name in [*dict.fromkeys(f for f in families if families.count(f) > 1), *names]:
            action = sure(menu.addAction(name.replace("&", "&&")))
            action.setCheckable(True)
            action.setChecked(name in typed)
            action.triggered.connect(partial(toggle, name))

    @property
    def text(self) -> str:
        if isinstance(self.editor, Check):
            return "true" * self.editor.isChecked()
        return str(self.editor.value) if isinstance(self.editor, Choice) else self.editor.text().strip()

    def set(self, text: str) -> None:
        if isinstance(self.editor, Check):
            self.editor.setChecked(text == "true")
        elif isinstance(self.editor, Choice):
            self.editor.pick(text)
        else:
            self.editor.setText(text)
            self.editor.setCursorPosition(0)
        self.show_unit()

    def show_unit(self, unit: str | None = None) -> None:
        """A text that has a unit of its own gets none beside it."""
        self._known_unit = self._known_unit if unit is None else wording.unit_text(unit)
        self.unit.say("" if _OWN_UNIT.search(self.text or self.parameter["default"]) else self._known_unit)


class Form(QWidget):
    def __init__(self, parameters: list[FormField], folder: Path, changed: Callable[[], object]) -> None:
        super().__init__()
        self.entries = {parameter["name"]: Entry(parameter, folder, changed) for parameter in parameters}
        grid, editors = QGridLayout(), list[QWidget]()
        grid.setVerticalSpacing(5)
        for group in dict.fromkeys(parameter["group"] for parameter in parameters):
            if group:
                grid.addWidget(heading := Label(group, "strong"), grid.rowCount(), 0, 1, 4)
                heading.setContentsMargins(0, 8, 0, 0)
            for entry in (entry for entry in self.entries.values() if entry.parameter["group"] == group):
                about, line = entry.parameter, grid.rowCount()
                help_ = Label(about["help"], "small", "muted", wrap=True)
                entry.editor.setFixedWidth(180)
                for place, widget in enumerate((Label(about["label"]), entry.editor, entry.beside, help_)):
                    grid.addWidget(widget, line, place)
                editors.append(entry.editor)
        for place, width in ((0, 130), (2, 46)):
            grid.setColumnMinimumWidth(place, width)
        grid.setColumnStretch(3, 1)
        grid.setRowStretch(grid.rowCount(), 1)
        self.setLayout(row(grid))
        for first, second in pairwise(editors):
            self.setTabOrder(first, second)

    def fill(self, texts: Mapping[str, object]) -> None:
        """What is not among the `texts` gets its suggested value."""
        for name, entry in self.entries.items():
            entry.set(str(texts.get(name, entry.parameter["suggested"])))

    def texts(self, preferences: Preferences) -> dict[str, str]:
        """The engine takes a decimal comma, except in the likes of 1,500. The user's setting decides those."""
        return {
            name: _LONE_COMMA.sub(r"\1.\2", entry.text)
            if preferences.decimal_comma and entry.parameter["kind"] in _NUMERIC
            else entry.text
            for name, entry in self.entries.items()
        }

    def mark(self, units: Mapping[str, str], at_fault: str) -> None:
        for name, entry in self.entries.items():
            entry.show_unit(units.get(name))
            set_tone(entry.editor, "bad" if name == at_fault else "text")

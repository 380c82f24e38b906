"""The choices that describe a figure. Each is a key of the description, whose own words are its hint."""

import typing
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PyQt6.QtWidgets import QComboBox, QFormLayout, QMenu, QWidget

from gui.preferences import Preferences
from gui.widgets.basics import Button, Check, Choice, Field, Label, sure, tip
from rig_control.errors import InputError
from rig_control.quantities import wording
from rig_control.review.figures.description import KINDS, Description

if TYPE_CHECKING:
    from rig_control.operations.figure import FigureChoices

_GROUPS = {
    "": {"kind": "Kind", "x": "Across", "y": "Up", "colour": "Colour by", "marker": "Marker by", "panel": "Panel by"},
    "Points": {"where": "Only where", "flagged": "Flagged", "rejected": "Rejected", "error_bars": "Error bars"},
    "Lines": {"models": "Models", "fit": "Fit", "band": "Band, ± %", "confidence": "Confidence band of a fit"},
    "Axes": {
        "x_unit": "Unit across", "y_unit": "Unit up", "x_log": "Scale across", "y_log": "Scale up",
        "x_range": "Ends across", "y_range": "Ends up", "x_label": "Label across", "y_label": "Label up",
    },
    "More": {
        "title": "Title", "width": "Width", "height": "Height", "levels": "Levels", "rows": "Rows",
        "quantity": "Models of", "bins": "Bins", "boundaries": "Boundaries from the points",
        "pictures": "Frames on the map",
    },
}  # fmt: skip
_QUANTITIES = ("x", "y", "colour", "marker", "panel")
_PLACEHOLDERS = {
    "x": "the usual one", "y": "the usual one", "where": "x > 0.1; fluid = R134a", "x_range": "0; 1", "y_range": "0; 1",
    "width": "column, page or 84 mm", "levels": "mass_flux = 3 %", "y_unit": "kW/(m2 K)",
}  # fmt: skip
_WORDS = {
    "": "none", "mark": "draw and mark", "omit": "leave out", "95": "95 %", "standard": "standard uncertainty",
}  # fmt: skip


def parts_of(text: str) -> list[str]:
    return [part.strip() for part in text.split(";") if part.strip()]


def pairs_of(text: str) -> dict[str, str]:
    if wrong := [part for part in parts_of(text) if "=" not in part]:
        raise InputError(f"Write '{wrong[0]}' as a name, =, and a value. Separate several by semicolons.")
    return {
        name.strip(): value.strip() for name, _, value in (part.partition("=") for part in parts_of(text))
    }


def as_text(value: object) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{name} = {item}" for name, item in value.items())
    if isinstance(value, list | tuple):
        return "; ".join(map(as_text, value))
    return f"{value:g}" if isinstance(value, float) else "" if value is None else str(value)


class FigureForm(QWidget):
    """`changed` gets a key and its new value. `refused` gets why what was typed is none."""

    def __init__(
        self,
        preferences: Preferences,
        changed: Callable[[str, object], object],
        refused: Callable[[str], object],
    ) -> None:
        super().__init__()
        self._preferences, self._changed, self._refused = preferences, changed, refused
        self._shown = Description()
        self._models: dict[str, list[str]] = {}
        self.models, self._menu = Button("none"), QMenu(self)
        self.models.setMenu(self._menu)
        self._menu.aboutToShow.connect(self._list_models)
        self.controls: dict[str, QWidget] = {}
        form = QFormLayout(self)
        form.setContentsMargins(0, 0, 6, 0)
        form.setVerticalSpacing(5)
        for group, keys in _GROUPS.items():
            if group:
                form.addRow(Label(group, "strong"))
            for key, title in keys.items():
                control = self.controls[key] = self._control(key, title)
                control.setToolTip(tip((Description.model_fields[key].description or "").replace("`", "")))
                form.addRow(control) if isinstance(control, Check) else form.addRow(Label(title), control)
        self.show_description(self._shown)

    def _control(self, key: str, title: str) -> QWidget:
        kind = Description.model_fields[key].annotation
        if key == "models":
            return self.models
        if kind is bool:
            check: Check = Check(title, lambda: self._changed(key, check.isChecked()))
            return check
        options: dict[str, object] = {}
        if key == "kind":
            options = {words: name for name, words in KINDS.items()}
        elif key.endswith("_log"):
            options = {"as fits": None, "linear": False, "logarithmic": True}
        elif typing.get_origin(kind) is typing.Literal:
            options = {_WORDS.get(word, word): word for word in typing.get_args(kind)}
        if options:
            choice: Choice = Choice(title, lambda: self._changed(key, choice.value), 8).offer(options.items())
            return choice
        field = Field(title, _PLACEHOLDERS.get(key, "nothing" * (key in _QUANTITIES)))
        field.editingFinished.connect(lambda: self._typed(key, field.text()))
        if key not in _QUANTITIES:
            return field
        quantity: Choice = Choice(title, lambda: self._picked(key, quantity), 8)
        quantity.setLineEdit(field)
        quantity.setCompleter(None)
        quantity.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        return quantity

    def _picked(self, key: str, choice: Choice) -> None:
        """The list has each quantity in words, and the field its name, which a formula can build on."""
        if choice.currentText() == choice.itemText(choice.currentIndex()):
            choice.setEditText(choice.value)
        self._typed(key, choice.currentText())

    def _typed(self, key: str, text: str) -> None:
        old, text = getattr(self._shown, key), text.strip()
        if text == as_text(old):
            return
        value: object = parts_of(text) if isinstance(old, list) else text
        if key.endswith("_range"):
            value = list(map(self._preferences.typed, parts_of(text))) or None
        elif key in ("band", "bins"):
            value = self._preferences.typed(text.rstrip("% ")) or None
        try:
            if key.endswith("_range") and len(parts_of(text)) not in (0, 2):
                raise InputError("Give both ends of the axis, with a semicolon between them.")
            self._changed(key, pairs_of(text) if key == "levels" else value)
        except InputError as error:
            self._refused(str(error))

    def _list_models(self) -> None:
        self._menu.clear()
        self._menu.addAction("None", lambda: self._changed("models", []))
        for quantity, names in self._models.items():
            menu = sure(self._menu.addMenu(quantity.capitalize()))
            for name in names:
                action = sure(menu.addAction(name, partial(self.toggle_model, name)))
                action.setCheckable(True)
                action.setChecked(name in self._shown.models)

    def toggle_model(self, name: str, *_: object) -> None:
        chosen = self._shown.models
        self._changed("models", [each for each in chosen if each != name] + [name] * (name not in chosen))

    def offer(self, choices: "FigureChoices") -> None:
        self._models = choices.models
        for key in _QUANTITIES:
            control, topic = self.controls[key], ""
            assert isinstance(control, Choice)
            typed = control.currentText()
            control.offer([("(the usual one)" if key in ("x", "y") else "(nothing)", "")])
            for each in choices.quantities:
                if each.is_text and key in ("x", "y"):
                    continue
                if topic != (topic := each.topic):
                    control.insertSeparator(control.count())
                words = (
                    f"{each.name}: {each.label}"
                    if each.label.casefold() != each.name.casefold()
                    else each.name
                )
                control.addItem(wording.headed(words, each.unit) if each.unit else words, each.name)
            control.setEditText(typed)

    def show_description(self, description: Description) -> None:
        self._shown = description
        for key, control in self.controls.items():
            value = getattr(description, key)
            if isinstance(control, Check):
                control.setChecked(value)
            elif isinstance(control, Field):
                control.setText(as_text(value))
            elif isinstance(control, Choice):
                control.pick(as_text(value) if control.isEditable() else value)
                control.setEditText(as_text(value))
        count = len(description.models)
        self.models.setText(description.models[0] if count == 1 else f"{count} chosen" if count else "none")

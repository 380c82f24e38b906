"""Asking what a new rig is called, what it starts from, and where it is kept."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QFormLayout, QWidget

from gui.console import Console
from gui.jobs import drafts
from gui.widgets.basics import SPACE, Button, Choice, Field, Label, Line, row
from gui.widgets.dialogs import Dialog, choose_file
from rig_control.examples import examples
from rig_control.quantities import wording


class NewRigDialog(Dialog):
    """`make` takes the example, or "" for a blank, and the new folder; it tells whether that worked."""

    def __init__(
        self, parent: QWidget, console: Console, example: str, make: Callable[[str, Path], bool]
    ) -> None:
        super().__init__(parent, "New rig", 600)
        self._preferences, self._make = console.preferences, make
        self._parent = Path(console.preferences.get("folder of rigs", str(Path.home() / "Rigs")))
        self.name, self._place = (
            Field("Name", "Such as Copper heat sink", self._create),
            Line("", "small", "muted"),
        )
        copies = ((f"The example {name}: {about}", name) for name, about in examples().items())
        self.origin = Choice("Start from", letters=30).offer([("A blank", ""), *copies], example)
        self.create_button = Button("Create", self._create, "primary")
        self.name.textChanged.connect(self._show_place)
        form = QFormLayout()
        form.addRow(Label("Name"), self.name)
        form.addRow(Label("Start from"), self.origin)
        form.addRow(Label("Folder"), row((self._place, 1), Button("Elsewhere…", self._choose)))
        self.present(form, row(Button("Cancel", self.reject), SPACE, self.create_button))
        self._show_place()
        self.name.setFocus()
        console.worker.ask(partial(drafts.schemas, self._parent), bool, bool)  # loads the drivers meanwhile

    def _folder(self) -> Path:
        return self._parent / re.sub(r'[<>:"/\\|?*]', "-", self.name.text()).strip(" .")

    def _show_place(self) -> None:
        self._place.say(wording.place(self._folder()))
        self.create_button.setEnabled(self._folder() != self._parent)

    def _choose(self) -> None:
        def chosen(folder: Path) -> None:
            self._preferences.put("folder of rigs", str(folder))
            if self.open_still:
                self._parent = folder
                self._show_place()

        choose_file(self, "Choose where to make the rig's folder", "folder", self._parent, "", chosen)

    def _create(self) -> None:
        if self._folder() != self._parent and self._make(self.origin.value, self._folder()):
            self.accept()

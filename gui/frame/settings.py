"""The dialog for the theme and the display units. A change applies at once."""

from PyQt6.QtWidgets import QFormLayout, QWidget

from gui.frame.web_page import WebPage
from gui.preferences import UNIT_CHOICES, Preferences
from gui.widgets.basics import SPACE, Button, Check, Choice, Label, row
from gui.widgets.dialogs import Dialog
from rig_control.quantities import wording


class Settings(Dialog):
    def __init__(self, parent: QWidget, preferences: Preferences) -> None:
        super().__init__(parent, "Settings", 420)
        self._preferences, self._form = preferences, QFormLayout()
        self._form.setHorizontalSpacing(16)
        self._add("Theme", "theme", [("Light", "light"), ("Dark", "dark")])
        for kind, units in UNIT_CHOICES.items():
            self._add(
                kind,
                f"unit of {kind}",
                [("As in the rig file", ""), *((wording.unit_text(u), u) for u in units)],
            )
        comma = Check("A comma always marks decimals, in exports and copies too")
        comma.setChecked(preferences.decimal_comma)
        comma.toggled.connect(lambda on: self._put("decimal comma", on))
        remark = Label(
            "Units apply to the screen and to exports. The run file keeps the rig file's.",
            "small",
            "muted",
            wrap=True,
        )
        page = Button("Web page…", lambda: WebPage(parent), hint="Watch the rig from a phone or another desk")
        self.present(self._form, remark, comma, row(page, SPACE, Button("Close", self.close)))

    def _put(self, key: str, value: object) -> None:
        self._preferences.put(key, value)
        self._preferences.changed.emit()

    def _add(self, title: str, key: str, options: list[tuple[str, str]]) -> None:
        def chosen() -> None:
            self._put(key, choice.value)

        choice = Choice(title, chosen).offer(options, self._preferences.get(key, ""))
        self._form.addRow(Label(title), choice)

"""What a page of the console is."""

from collections.abc import Callable, Mapping
from typing import ClassVar

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QStackedLayout, QWidget

from gui.console import Console
from gui.resuming import ask_about_the_rig
from gui.widgets.basics import SPACE, Button, Label, column, holder, row

SPEEDS = {"Real time": "1", "10 ×": "10", "50 ×": "50"}
"""For a simulated rig, with the value of `--speed`."""


class View(QWidget):
    """A subclass lays itself out in `__init__`, and is listed in `gui.window.VIEWS`.

    Help opens the manual at the section of its title. A widget inside may name another as its property "manual".
    """

    title: ClassVar[str]
    icon: ClassVar[str]
    """The path data of a 24 × 24 SVG line drawing."""
    needs_an_engine: ClassVar[bool] = False

    def __init__(self, console: Console) -> None:
        super().__init__()
        self.console = console
        self.setProperty("manual", f"how-to/operating.md#{self.title.lower()}")

    def place(self) -> dict[str, str]:
        """What it takes to come back here in the next console. Its tabs are remembered anyway."""
        return {}

    def return_to(self, place: Mapping[str, str]) -> None:
        """Any entry may be missing, as is one that names a file that is gone."""

    def unsaved(self) -> str:
        """What would be lost if the window closed."""
        return ""

    def leaving_the_rig(self, then: Callable[[], object]) -> None:
        """Before the console turns to another rig, ask what is to become of the one that runs."""
        ask_about_the_rig(self, self.console, "Make safe and end it", then)


class Blank(QWidget):
    """What a view shows until it has something to show."""

    def __init__(self, button: Button) -> None:
        super().__init__()
        self.heading, self.text, self.button = Label("", "title"), Label("", tone="muted", wrap=True), button
        for label in (self.heading, self.text):
            label.setAlignment(Qt.AlignmentFlag.AlignCenter)
        middle = column(SPACE, self.heading, self.text, row(SPACE, button, SPACE), SPACE, gap=12, margin=40)
        self.setLayout(column(holder(middle, "card")))
        self._middle = middle

    def offer(self, more: QWidget) -> None:
        """Other ways to begin, below the button."""
        self._middle.insertWidget(self._middle.count() - 1, more)

    def say(self, heading: str, text: str, *, waiting: bool = False) -> None:
        self.heading.say(heading)
        self.text.say(text)
        self.button.setVisible(not waiting)


class LiveView(View):
    """A view of the running rig. It passes its `content` to `show_when_live`."""

    needs_an_engine = True

    def show_when_live(self, content: QWidget) -> None:
        console, pages = self.console, QStackedLayout(self)
        blank = Blank(Button("Choose a rig", lambda: console.view_wanted.emit("Start"), "primary"))
        pages.addWidget(blank)
        pages.addWidget(content)

        def choose() -> None:
            pages.setCurrentWidget(content if console.live.outline else blank)
            if console.can_stop:
                why = "The instruments and the fluid's properties take a few seconds."
                blank.say("Connecting…", why, waiting=True)
            else:
                blank.say("No rig is running", "Start one of your rigs, or try a simulated example.")

        for signal in (console.live.changed, console.tasks.changed):
            signal.connect(choose)
        choose()

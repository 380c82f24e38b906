"""How the teaching of the masks and of the patterns stands, and what to do next."""

from collections.abc import Callable
from functools import partial

from PyQt6.QtWidgets import QGridLayout, QWidget

from gui.theme import Tone
from gui.views.teach.lesson import Lesson
from gui.widgets.basics import SPACE, Button, Field, Label, column, empty, row
from rig_control.quantities.notation import counted
from rig_control.video.messages import Footage

_USUAL = ("bubbly", "slug", "churn", "annular")
_ACROSS = 4


class _Standing(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.verdict, self.advice = Label("", "strong", wrap=True), Label("", "small", "muted", wrap=True)

    def _say(self, verdict: str, tone: Tone, advice: str, warnings: list[str]) -> None:
        self.verdict.say(verdict, "warn" if warnings else tone)
        self.advice.say(
            "\n".join(f"△ {each}" for each in warnings) or advice, "warn" if warnings else "muted"
        )


class MaskStanding(_Standing):
    def __init__(self) -> None:
        super().__init__()
        self.setLayout(column(self.verdict, self.advice, SPACE, gap=6))

    def show_lesson(self, lesson: Lesson) -> None:
        frames, masks = counted(len(lesson.painted()), "frame"), lesson.masks
        if lesson.masks_pending:
            self._say(f"Learning from {frames}…", "accent", "Go on painting if you like.", [])
        elif lesson.masks_problem:
            self._say("✕ Nothing was learnt", "bad", "", [lesson.masks_problem])
        elif masks:
            score = "" if masks.score is None else f": score {masks.score:.2f}"
            advice = (
                "Look through other frames, and paint where the mask is wrong. Three frames are usually enough. "
                "The score is the overlap with strokes that were held out. It says nothing of unpainted places."
            )
            self._say(
                f"{'△' if masks.warnings else '✓'} Taught on {frames}{score}", "good", advice, masks.warnings
            )
        else:
            advice = (
                "Check the channel's frame. Then paint a few strokes of gas, across the middles and the rims of "
                "bubbles, and a few of liquid: between them, close to them and along the walls."
            )
            self._say("Not taught: the mask is the automatic one", "muted", advice, [])


class PatternStanding(_Standing):
    """`labelled` gets the name for the footage that is shown."""

    def __init__(self, labelled: Callable[[str], object]) -> None:
        super().__init__()
        self.buttons: dict[str, Button] = {}
        self._labelled, self._label, self._grid = labelled, "", QGridLayout()
        self._grid.setSpacing(5)
        self.name = Field("Another name for a pattern", "Another name", self._named)
        own = row((self.name, 1), Button("Label", self._named), gap=5)
        self.setLayout(column(self._grid, own, self.verdict, self.advice, SPACE, gap=6))

    def _named(self) -> None:
        if name := self.name.text().strip():
            self.name.clear()
            self._labelled(name)

    def _press(self, name: str) -> None:
        self._labelled("" if name == self._label else name)

    def show_lesson(self, lesson: Lesson, shown: Footage) -> None:
        labels, self._label = [each.label for each in lesson.footage if each.label], shown.label
        names = list(dict.fromkeys([*_USUAL, *labels]))
        if names != list(self.buttons):
            empty(self._grid)
            self.buttons = {name: Button(name, partial(self._press, name)) for name in names}
            for place, button in enumerate(self.buttons.values()):
                button.setCheckable(True)
                self._grid.addWidget(button, *divmod(place, _ACROSS - (max(map(len, names)) > 9)))
        for name, button in self.buttons.items():
            button.setChecked(name == shown.label)
        clips, patterns = counted(len(labels), "clip"), lesson.patterns
        if lesson.patterns_pending:
            self._say(f"Learning from {clips}…", "accent", "Go on labelling if you like.", [])
        elif lesson.patterns_problem:
            self._say("✕ Nothing was learnt", "bad", "", [lesson.patterns_problem])
        elif patterns:
            score = "" if patterns.score is None else f": {patterns.score:.0%} right"
            advice = "The list shows what the other clips make of each. Label those that are wrong or unsure."
            sign = "△" if patterns.warnings else "✓"
            self._say(f"{sign} Taught on {clips}{score}", "good", advice, patterns.warnings)
        else:
            advice = "Select a clip and name its pattern. Give about three of each, at different flows."
            self._say("Not taught: rules name the patterns", "muted", advice, [])

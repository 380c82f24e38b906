"""What a file could have next, each with a button that adds it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from PyQt6.QtWidgets import QFrame, QWidget

from gui.forms.document import Document
from gui.forms.inputs import Input
from gui.widgets.basics import SPACE, Button, Label, column, empty, row
from rig_control.config import cells
from rig_control.config.findings import Suggestion
from rig_control.config.schema import KeyPath


class Offer(QFrame):
    def __init__(self, document: Document, suggestion: Suggestion, *, guard: bool) -> None:
        super().__init__()
        self.suggestion, self.answer = suggestion, self._asked(suggestion)
        self.setProperty("role", "tile")
        mark = ("✓ " if suggestion.done else "△ ") * guard
        title = Label(
            mark + suggestion.title,
            "strong",
            "good" if suggestion.done else "warn" if guard else "text",
            wrap=True,
        )
        title.setFixedWidth(110 if document.narrow else 200)
        self.setLayout(layout := row(title, (Label(suggestion.why, "small", wrap=True), 1), margin=5))
        self.add = Button("Add", lambda: document.put(self.changes()))
        self.input: Input | None = None
        if suggestion.asks:
            question, (path, *_) = suggestion.asks
            spec = document.schema.at(path, document.content)
            assert spec
            spec = replace(spec, unit=cells.shown(spec, self.answer)[1] or suggestion.unit or spec.unit)
            self.input = Input(document, path, spec, f"{suggestion.title}: {question}")
            self.input.held, self.input.typed = lambda: self.answer, self._answered
            self.input.setFixedWidth(180)
            self.input.refresh()
            layout.addLayout(row(Label(question), self.input))
        if suggestion.changes:
            layout.addWidget(self.add)
        self._answered(self.answer)

    @staticmethod
    def _asked(suggestion: Suggestion) -> object:
        return suggestion.changes[suggestion.asks[1][0]] if suggestion.asks else None

    def _answered(self, value: object) -> None:
        self.answer = value
        self.add.setEnabled(bool(self.changes()))

    def changes(self) -> dict[KeyPath, object]:
        """None until its question has an answer."""
        changes, asks = dict(self.suggestion.changes), self.suggestion.asks
        return changes if not asks else changes | dict.fromkeys(asks[1], self.answer) if self.answer else {}


class Suggestions(QWidget):
    """Those that `wanted` gives. `guards` are marked as in place or not, and can be added all at once."""

    def __init__(
        self, document: Document, wanted: Callable[[], Sequence[Suggestion]], *, guards: bool = False
    ) -> None:
        super().__init__()
        self._document, self._wanted, self._guards = document, wanted, guards
        self.offers: list[Offer] = []
        self._rows, self.all = column(gap=3), Button("Add all", self._add_all, "primary")
        self.heading = Label("Suggested", "strong")
        self.setLayout(column(row(self.heading, SPACE, self.all), self._rows, gap=3))

    def _add_all(self) -> None:
        self._document.put({path: value for offer in self.offers for path, value in offer.changes().items()})

    def refresh(self) -> None:
        wanted = list(self._wanted()) if self._document.has_forms else []
        if wanted != [offer.suggestion for offer in self.offers]:
            answers = {offer.suggestion.title: offer for offer in self.offers}
            empty(self._rows)
            self.offers = [Offer(self._document, suggestion, guard=self._guards) for suggestion in wanted]
            for offer in self.offers:
                before = answers.get(offer.suggestion.title)
                if before and offer.input and before.suggestion.changes == offer.suggestion.changes:
                    offer.input.typed(before.answer)
                    offer.input.refresh()
                self._rows.addWidget(offer)
        self.all.setVisible(
            sum(bool(suggestion.changes) for suggestion in wanted) > 1 and wanted[0].group != "loops"
        )
        self.setVisible(bool(wanted))
        for button in (self.all, *(offer.add for offer in self.offers if not offer.input)):
            button.setEnabled(self._document.checked)

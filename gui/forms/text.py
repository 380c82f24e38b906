"""The text of a file, as it will be saved. What is typed here shows in the forms."""

from PyQt6.QtWidgets import QWidget

from gui.forms.document import Document
from gui.forms.problems import say, with_place
from gui.widgets.basics import Label, column
from gui.widgets.source import Source


class FileText(QWidget):
    def __init__(self, document: Document, name: str) -> None:
        super().__init__()
        self._document, self._shown = document, ""
        self.source, self._problems = Source(name, self._edited), Label("", "small", wrap=True)
        self.setLayout(column((self.source, 1), self._problems))

    def _edited(self) -> None:
        self._shown = self.source.toPlainText()
        self._document.change(lambda _: self._shown, typing=self)

    def refresh(self) -> None:
        if self._shown != self._document.text:
            self._shown = self._document.text
            self.source.show_text(self._shown)
        faults = [problem for problem in self._document.findings.problems if problem.weight != "caution"]
        say(self._problems, [with_place(problem) for problem in faults[:2]])

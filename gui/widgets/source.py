"""A plain editor for the text of a rig or plan file."""

import re
from collections.abc import Callable

from PyQt6.QtCore import QEvent
from PyQt6.QtGui import QFontDatabase, QSyntaxHighlighter
from PyQt6.QtWidgets import QPlainTextEdit

from gui import theme
from gui.theme import Tone

_COLOURED: tuple[tuple[Tone, re.Pattern[str]], ...] = (
    ("accent", re.compile(r"^\s*(\[+[\w.\-\" ]+\]+)")),
    ("muted", re.compile(r"""^(?:[^#"']|"[^"]*"|'[^']*')*(#.*)""")),
)


class _Colours(QSyntaxHighlighter):
    def highlightBlock(self, text: str | None) -> None:
        for tone, pattern in _COLOURED:
            if found := pattern.match(text or ""):
                self.setFormat(found.start(1), len(found[1]), theme.current().of(tone))


class Source(QPlainTextEdit):
    """`edited` is called when the user changes the text."""

    def __init__(self, name: str, edited: Callable[[], object]) -> None:
        super().__init__()
        font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
        font.setPixelSize(12)
        self.setFont(font)
        self.setAccessibleName(name)
        self.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.setMinimumHeight(100)
        self.setTabChangesFocus(True)
        self._colours, self._showing = _Colours(self.document()), False
        self.textChanged.connect(lambda: None if self._showing else edited())

    def changeEvent(self, event: QEvent | None) -> None:
        super().changeEvent(event)
        if event and event.type() == QEvent.Type.StyleChange:  # another theme
            self.show_text(self.toPlainText())

    def show_text(self, text: str) -> None:
        self._showing = True
        if text != self.toPlainText():
            self.setPlainText(text)
        self._colours.rehighlight()
        self._showing = False

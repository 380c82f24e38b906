"""The manual in a window beside the console, opened at the page for what is on screen."""

import html
import posixpath
import re

from PyQt6.QtCore import Qt, QUrl
from PyQt6.QtGui import QDesktopServices, QImage, QTextDocument
from PyQt6.QtWidgets import QApplication, QTextBrowser, QWidget

from gui import theme
from gui.widgets.basics import Button, Field, column, row, sure
from gui.widgets.dialogs import Dialog
from rig_control.manual import pages

_MOST_FOUND, _PICTURE_WIDTH = 40, 800


def place_for(window: QWidget) -> str:
    """The property "manual" of the innermost widget in view that has one. A dialog in front comes first."""

    def depth(widget: QWidget | None) -> int:
        return 1 + depth(widget.parentWidget()) if widget else 0

    front = QApplication.activeWindow()
    marked = [w for w in window.findChildren(QWidget) if w.property("manual") and w.isVisible()]
    best = max(marked, key=lambda widget: (widget.window() is front, depth(widget)), default=None)
    return str(best.property("manual")) if best else pages.INDEX


class Help(Dialog):
    def __init__(self, parent: QWidget, place: str) -> None:
        super().__init__(parent, "Help", 600)
        self.visited: list[str] = []
        """Places, and searches with a "?" before them. The last is on show."""
        self.text = QTextBrowser()
        self.text.setAccessibleName("The manual")
        self.text.setOpenLinks(False)
        self.text.anchorClicked.connect(self._follow)
        self.query = Field("Search the manual", "Search", lambda: self.go_to(f"?{self.query.text()}"))
        self.back = Button("Back", self._back)
        tools = row(self.back, Button("Contents", lambda: self.go_to(pages.INDEX)), (self.query, 1))
        self.setLayout(column(tools, (self.text, 1), margin=theme.GAP))
        self.resize(_PICTURE_WIDTH + 90, min(720, sure(parent.window()).height() - 40))
        self.show()
        self.go_to(place)

    def _back(self) -> None:
        self.visited.pop()
        self.go_to(self.visited.pop())

    def _follow(self, link: QUrl) -> None:
        if link.scheme():
            QDesktopServices.openUrl(link)
        else:
            self.go_to(f"{self._beside(link.path())}#{link.fragment()}")

    def _beside(self, name: str) -> str:
        here = self.visited[-1].partition("#")[0] * (not self.visited[-1].startswith("?"))
        return posixpath.normpath(posixpath.join(posixpath.dirname(here), name)) if name else here

    def _found(self, query: str) -> str:
        lines = [
            f'<p><a href="{place}">{html.escape(title)}</a> &nbsp; {html.escape(page) * (page != title)}</p>'
            for place, page, title, _ in pages.search(query)[:_MOST_FOUND]
        ]
        return f"<h2>{html.escape(query)}</h2>" + (
            "".join(lines) or "<p>Nothing was found. Try fewer words.</p>"
        )

    def _picture(self, tag: re.Match[str]) -> str:
        """Scaled here, as Qt would do it coarsely."""
        image, ratio = QImage(str(pages.FOLDER / self._beside(tag[1]))), self.devicePixelRatioF()
        width = min(image.width(), _PICTURE_WIDTH)
        image = image.scaledToWidth(round(width * ratio), Qt.TransformationMode.SmoothTransformation)
        sure(self.text.document()).addResource(QTextDocument.ResourceType.ImageResource, QUrl(tag[1]), image)
        return f'<img src="{tag[1]}" width="{width}"'

    def go_to(self, place: str) -> None:
        self.visited.append(place)
        self.back.setEnabled(len(self.visited) > 1)
        colours, (page, _, anchor) = theme.current(), place.partition("#")
        document = sure(self.text.document())
        document.setDocumentMargin(14)
        document.setDefaultStyleSheet(
            f"a {{ color: {colours.accent} }} pre {{ background: {colours.tint('muted')}; white-space: pre-wrap }}"
            f"table {{ border-collapse: collapse }} td, th {{ border: 1px solid {colours.border}; padding: 4px }}"
        )
        body = self._found(place[1:]) if place.startswith("?") else pages.rendered(page)
        body = re.sub(r'<h(\d) id="([^"]*)">', r'<h\1><a name="\2"></a>', body).replace(
            "\n</code>", "</code>"
        )
        self.text.setHtml(re.sub(r'<img src="([^"]*)"', self._picture, body))
        self.text.scrollToAnchor(anchor)

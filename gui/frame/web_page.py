"""The dialog that starts and stops the web page, with a code for a phone's camera."""

import io
from collections.abc import Callable
from functools import partial

import segno
from PyQt6.QtCore import Qt, QUrl
from PyQt6.QtGui import QDesktopServices, QPixmap
from PyQt6.QtWidgets import QLabel, QWidget

from gui.threads import in_thread
from gui.widgets.basics import SPACE, Button, Choice, Label, row
from gui.widgets.dialogs import Dialog
from rig_control.engine.messages import PageEntry
from rig_control.operations import web

_ABOUT = "It shows the running rigs, and can change nothing. It is served until you stop it or the computer restarts."
_OPEN = "Whoever has the link can see the rigs. It is not encrypted: keep to the lab's network."


class WebPage(Dialog):
    def __init__(self, parent: QWidget, port: int = web.PORT) -> None:
        super().__init__(parent, "Web page", 520)
        self.setProperty("manual", "how-to/watch-from-elsewhere.md")
        self.who = Choice("Who may look").offer(
            [("This computer only", web.LOOPBACK), ("The network, with a secret link", web.EVERY_ADDRESS)]
        )
        self.start = Button(
            "Start", lambda: self._do(partial(web.start_page, self.who.value, port)), "primary"
        )
        self.stop = Button("Stop", lambda: self._do(web.stop_pages))
        self.browse = Button("Open", lambda: QDesktopServices.openUrl(QUrl(self.links.text().split()[0])))
        self.links, self.remark, self.code = Label(wrap=True), Label("", "small", wrap=True), QLabel()
        self.links.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.code.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.code.setAccessibleName("The first link, for a phone's camera")
        buttons = row(Button("Close", self.close), SPACE, self.browse, self.stop, self.start)
        self.present(Label(_ABOUT, wrap=True), self.who, self.code, self.links, self.remark, buttons)
        self._show(web.served_pages())

    def _do(self, action: Callable[[], object]) -> None:
        def work() -> list[PageEntry]:
            action()
            return web.served_pages()

        for widget in (self.who, self.start, self.stop):
            widget.setEnabled(False)
        in_thread(work, self._show, lambda why: self._show(web.served_pages(), why))

    def _show(self, pages: list[PageEntry], failure: str = "") -> None:
        if not self.open_still:
            return
        links = [link for page in pages for link in page["links"]]
        secret = bool(links) and "token=" in links[0]
        for widget, shown in (
            (self.who, not links),
            (self.start, not links),
            (self.stop, links),
            (self.browse, links),
        ):
            widget.setVisible(bool(shown))
            widget.setEnabled(True)
        self.links.say("\n".join(links))
        self.remark.say(failure or _OPEN * secret, "bad" if failure else "muted")
        self.code.setVisible(secret)
        if secret:
            png, picture = io.BytesIO(), QPixmap()
            segno.make(links[0], micro=False).save(png, kind="png", scale=5)
            picture.loadFromData(png.getvalue())
            self.code.setPixmap(picture)
        self.adjustSize()

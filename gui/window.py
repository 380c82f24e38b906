"""The console's window: the views, what surrounds them, the stop key, and closing."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

from PyQt6.QtCore import QByteArray, QEvent, QObject, QSize, Qt
from PyQt6.QtGui import (
    QCloseEvent,
    QIcon,
    QKeyEvent,
    QKeySequence,
    QPainter,
    QPixmap,
    QResizeEvent,
    QShortcut,
)
from PyQt6.QtSvg import QSvgRenderer
from PyQt6.QtWidgets import QApplication, QDialog, QFrame, QSizePolicy, QToolButton

from gui import theme
from gui.console import Console
from gui.frame.banners import Banners
from gui.frame.footer import Footer
from gui.frame.header import STOP_KEY, Header
from gui.frame.help import Help, place_for
from gui.frame.pages import Pages
from gui.frame.reopening import remember, reopen
from gui.frame.settings import Settings
from gui.preferences import Preferences
from gui.resuming import ask_about_the_rig
from gui.threads import Collector, job_queue
from gui.views.base import View
from gui.views.calibrate import Calibrate
from gui.views.camera import Camera
from gui.views.campaign import Campaign
from gui.views.operate import Operate
from gui.views.review import Review
from gui.views.rig import RigSetup
from gui.views.sequence import Sequence
from gui.views.start import Start
from gui.views.teach import Teach
from gui.widgets.basics import SPACE, column, holder, row, sure, tip
from gui.widgets.dialogs import Dialog, ask

VIEWS: tuple[type[View], ...] = (
    Start,
    RigSetup,
    Operate,
    Sequence,
    Camera,
    Calibrate,
    Review,
    Campaign,
    Teach,
)
SMALLEST = QSize(880, 440)
"""1366 × 768 at 150 %, less the title bar and the task bar."""
_AROUND_THE_RAIL, _LABELLED = 92, 44  # pixels; a lower button has no room for its word
_View = TypeVar("_View", bound=View)
_HELP_ICON = "M12 3a9 9 0 1 0 0 18a9 9 0 1 0 0-18M9.3 9.5a2.7 2.7 0 1 1 4 2.4c-.8.5-1.3 1-1.3 1.9M12 16.8v.1"
_SETTINGS_ICON = "M4 7h9M17 7h3M4 17h3M11 17h9M15 4.5v5M9 14.5v5"


def icon(path: str, usual: str | None = None) -> QIcon:
    """From the path data of a 24 × 24 SVG picture: muted, and in the accent colour on a checked button."""
    made, colours = QIcon(), theme.current()
    for state, colour in ((QIcon.State.Off, usual or colours.muted), (QIcon.State.On, colours.accent)):
        svg = (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24"><path d="{path}" fill="none" '
            f'stroke="{colour}" stroke-width="1.7" stroke-linecap="round" stroke-linejoin="round"/></svg>'
        )
        for size in (24, 48, 96):
            picture = QPixmap(size, size)
            picture.fill(Qt.GlobalColor.transparent)
            with QPainter(picture) as painter:
                QSvgRenderer(QByteArray(svg.encode())).render(painter)
            made.addPixmap(picture, QIcon.Mode.Normal, state)
    return made


class _StopKey(QObject):
    """Sees the key before any widget does. A shortcut would be deaf while a menu or a list is open."""

    def __init__(self, console: Console) -> None:
        super().__init__()
        self._console = console

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress and event.key() == STOP_KEY:
            if not event.isAutoRepeat():
                self._console.emergency_stop()
            return True
        return False


class Window(QFrame):
    def __init__(self) -> None:
        super().__init__()
        preferences = Preferences()
        theme.set_theme(preferences.theme)
        preferences.changed.connect(self._restyle)
        console = self.console = Console(self, preferences)
        self._collector, self._stop_key, self._may_close = Collector(self), _StopKey(console), False
        self.header, self.banners, self.footer = Header(console), Banners(console), Footer(console)
        self.views = {kind.title: kind(console) for kind in VIEWS}
        self._pages, self._icons = Pages(), dict[QToolButton, str]()
        self.buttons = {
            title: self._button(title, view.icon, partial(self._turn_to, title))
            for title, view in self.views.items()
        }
        for number, (title, button) in enumerate(self.buttons.items(), 1):
            self._pages.add(self.views[title])
            button.setCheckable(True)
            button.setShortcut(QKeySequence(f"Ctrl+{number}"))
            button.setToolTip(tip(f"{title}: Ctrl+{number}"))
        self.settings = self._button("Settings", _SETTINGS_ICON, lambda: Settings(self, preferences))
        self.help = self._button("Help", _HELP_ICON, lambda: Help(self, place_for(self)))
        self.help.setToolTip(tip("F1: the manual, at the page for what is on screen"))
        QShortcut(QKeySequence("F1"), self, self.help.click, context=Qt.ShortcutContext.ApplicationShortcut)
        rail = holder(
            column(*self.buttons.values(), SPACE, self.help, self.settings, gap=2, margin=6), "rail"
        )
        rail.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Ignored)  # its buttons shrink to fit
        middle = column(self.banners, (self._pages, 1), gap=0, margin=theme.GAP)
        self.setLayout(column(self.header, (row(rail, (middle, 1), gap=0), 1), self.footer, gap=0))
        self._frame = (self.header, self.banners, self.footer, rail, *self._pages.bars)
        for part in (*self._frame, *self.views.values()):
            theme.apply_style(part)
        self.setMinimumSize(SMALLEST)
        self.resize(1366, 768)
        self.restoreGeometry(QByteArray.fromHex(preferences.get("window", "").encode()))
        QApplication.instance().installEventFilter(self._stop_key)
        self._rig: Path | None = None
        console.rig_wanted.connect(self._opened_rig)
        console.view_wanted.connect(self.go_to)
        console.live.opened.connect(self._name)
        self._name()
        self._restyle()
        self.go_to(VIEWS[0].title)

    def _button(self, title: str, drawing: str, action: Callable[[], object]) -> QToolButton:
        button = QToolButton()
        button.setText(title)
        button.setProperty("role", "nav")
        button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
        button.setIconSize(QSize(24, 24))
        button.setToolTip(tip(title))
        button.clicked.connect(lambda: action())
        self._icons[button] = drawing
        return button

    def _name(self) -> None:
        name = self.console.entry["name"]
        self.setWindowTitle(f"{name} – rig-control" if name else "rig-control")

    def _restyle(self) -> None:
        theme.set_theme(self.console.preferences.theme)
        views = sorted(self.views.values(), key=View.isHidden)
        for part in (*self._frame, *self.findChildren(QDialog), *views):
            job_queue().add(part, partial(theme.apply_style, part))
        QApplication.instance().setProperty("decimal comma", self.console.preferences.decimal_comma)
        self.setWindowIcon(icon(Operate.icon, theme.current().accent))
        for button, drawing in self._icons.items():
            button.setIcon(icon(drawing))

    def view(self, kind: type[_View]) -> _View:
        return next(view for view in self.views.values() if isinstance(view, kind))

    def go_to(self, title: str) -> None:
        self.page = title
        self._pages.turn_to(self.views[title])
        for name, button in self.buttons.items():
            button.setChecked(name == title)

    def _turn_to(self, title: str) -> None:
        """At the user's wish. The next press of Tab goes into the page, and not on along the rail."""
        self.go_to(title)
        self.views[title].setFocus()
        self._remember()

    def _opened_rig(self, rig: Path) -> None:
        self._rig = rig.resolve()

    def _remember(self) -> None:
        remember(self.console, self.views, self.page, self._rig)

    def show_within_the_screen(self) -> None:
        room = sure(self.screen()).availableSize()
        self.show() if self.size().boundedTo(room) == self.size() else self.showMaximized()

    def reopen(self) -> None:
        """Go back to the page, the files and the engine at which the last console was left."""
        reopen(self.console, self.views, self.go_to, lambda: self.page != VIEWS[0].title)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        styles = Qt.ToolButtonStyle
        height = min((self.height() - _AROUND_THE_RAIL) // len(self._icons) - 2, 50)
        roomy = height >= _LABELLED
        for button in self._icons:
            button.setToolButtonStyle(styles.ToolButtonTextUnderIcon if roomy else styles.ToolButtonIconOnly)
            button.setFixedSize(64 if roomy else 40, height)

    def leave(self) -> None:
        """Close without a question. An engine goes on running."""
        self._may_close = True
        self.close()

    def _ask_about_the_rig(self) -> None:
        ask_about_the_rig(self, self.console, "Make safe and close", self.leave)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        assert event
        unsaved = " ".join(filter(None, (view.unsaved() for view in self.views.values())))
        if not self._may_close and (unsaved or self.console.attached):
            event.ignore()
            if unsaved:
                ask(self, "Not saved", unsaved, {"Discard the changes": self._ask_about_the_rig})
            else:
                self._ask_about_the_rig()
            return
        self._remember()
        self.console.preferences.put("window", self.saveGeometry().data().hex())
        for dialog in self.findChildren(Dialog):
            dialog.close()
        QApplication.instance().removeEventFilter(self._stop_key)
        self.console.close()
        self._collector.stop()

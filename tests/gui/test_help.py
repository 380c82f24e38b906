"""The manual in the console, and the dialog of the web page."""

from PyQt6.QtCore import Qt, QUrl
from PyQt6.QtWidgets import QWidget

from gui.frame.help import Help
from gui.frame.web_page import WebPage
from gui.views.calibrate import Calibrate
from rig_control.manual import pages
from rig_control.operations.web import served_pages, stop_pages


def test_help_opens_at_what_is_on_screen_and_searches(operator):
    operator.go_to(Calibrate)
    operator.click(operator.window.help)
    shown = operator.dialog()
    assert isinstance(shown, Help) and shown.visited == ["how-to/operating.md#calibrate"]
    assert shown.text.cursorForPosition(shown.text.rect().topLeft()).block().position() > 1000
    shown.text.anchorClicked.emit(QUrl("../explanation/safety.md#a-crash"))
    assert "Each engine starts a guardian" in shown.text.toPlainText()
    operator.type(shown.query, "wilson plot")
    assert shown.text.toPlainText().splitlines()[1].startswith("Wilson plot")
    operator.type(shown.query, "<b>nowhere")
    assert shown.text.toPlainText().startswith("<b>nowhere\nNothing was found")
    operator.click(shown.back)
    assert shown.visited[-1] == "?wilson plot"


def test_f1_opens_it_and_every_place_on_screen_is_in_it(operator):
    places = {*pages.pages(), *(section.place for page in pages.pages() for section in pages.sections(page))}
    named = {widget.property("manual") for widget in operator.window.findChildren(QWidget)} - {None}
    assert len(named) > 10 and named - places == set()
    operator.window.activateWindow()
    operator.wait(operator.window.isActiveWindow)
    operator.qtbot.keyClick(operator.window, Qt.Key.Key_F1)
    assert operator.dialog().visited == ["how-to/operating.md#start"]


def test_the_web_page_is_started_for_this_computer_and_stopped(operator):
    dialog = WebPage(operator.window, port=0)
    try:
        operator.click(dialog.start)
        operator.wait(dialog.stop.isVisible)
        assert dialog.links.text().startswith("http://127.0.0.1:") and not dialog.code.isVisible()
        operator.click(dialog.stop)
        operator.wait(dialog.start.isVisible)
        assert served_pages() == []
    finally:
        stop_pages()

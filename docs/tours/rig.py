"""The empty console, a new rig, its forms, and the settings."""

from PyQt6.QtWidgets import QDialog

from gui.views.rig import RigSetup
from gui.views.start import Start


def tour(t):
    window, view = t.window, t.window.view(RigSetup)
    t.shoot("start-empty")
    window.go_to("Operate")
    t.shoot("operate-empty")
    window.view(Start).new_rig("boiling", t.scratch / "boiling")
    t.wait(lambda: view.document.problem is not None)
    for page, name in enumerate(("instruments", "channels", "text")):
        view.pages.setCurrentIndex(page)
        t.shoot(f"rig-{name}", "light" * (name == "channels"))
    for group, name in (("instruments", "tube_supply"), ("channels", "p_in")):
        view.edit(group, name)
        t.wait(lambda: any(dialog.isVisible() for dialog in window.findChildren(QDialog)))
        t.shoot(f"form-{group}")
    window.settings.click()
    t.shoot("settings")

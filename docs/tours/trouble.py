"""The condensation example with an open thermocouple, an emergency stop and a killed engine."""

import os
from pathlib import Path

from PyQt6.QtWidgets import QDialog

from gui.resuming import offer_to_resume
from gui.views.start import Start


def tour(t):
    window, console, rig = t.window, t.console, t.scratch / "condensation"
    window.view(Start).new_rig("condensation", rig)
    options = [str(rig / "plan.toml"), "--simulate", "--speed", "50", "--fault", "open:T_wall_4@400"]
    console.start(rig / "rig.toml", options)
    t.wait(lambda: console.live.invalid() and console.live.status["time"] > 450)
    t.shoot("open-thermocouple")
    window.header.instruments.click()
    t.shoot("instruments")
    window.header.stop.click()
    t.wait(lambda: console.state == "tripped")
    t.shoot("tripped", "dark")
    os.kill(console.entry["pid"], 9)
    t.wait(lambda: console.contact == "dead")
    t.shoot("engine-dead")
    offer_to_resume(window, console, Path(console.entry["run"]))
    t.wait(lambda: window.findChildren(QDialog))
    t.shoot("resume")

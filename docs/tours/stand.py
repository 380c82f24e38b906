"""The heat sink with a supply at its current limit, and then a heater that stays on."""

import os

from gui.views.operate import Operate
from gui.views.start import Start


def tour(t):
    window, console, live, rig = t.window, t.console, t.console.live, t.scratch / "heat-sink"
    window.view(Start).new_rig("heat-sink", rig)
    planted = ("current-limit:heater=80V@20", "shorted:heater@300")
    faults = [f"--fault={fault}" for fault in planted]
    console.start(rig / "rig.toml", [str(rig / "plan.toml"), "--simulate", "--speed", "20", *faults])
    view = window.view(Operate)
    t.wait(lambda: live.outline and live.points and live.status["read_back"]["heater"]["problem"])
    t.wait(lambda: live.status["steady"] is False and "window" not in live.status["unsteady"])
    console.command("record")
    t.wait(lambda: live.points and live.points[-1]["flags"].value)
    view.log.setCurrentIndex(1)
    view.points.table.selectRow(len(live.points) - 1)
    t.shoot("deviating")
    view.points.flags.click()
    t.shoot("flags", "light")
    view.schematic.show_part(3)
    t.shoot("part")
    t.wait(lambda: live.status["time"] > 305)
    window.header.stop.click()
    t.wait(lambda: window.banners.unsafe.isVisible())
    t.shoot("unsafe")
    os.kill(console.entry["pid"], 9)
    t.wait(lambda: console.contact == "dead")
    t.shoot("unsafe-and-dead")

"""The empty console, the settings, and the tutorial "My own rig": a heat sink from a blank to a rehearsal."""

from PyQt6.QtWidgets import QDialog

from gui.views.rig import RigSetup
from gui.views.rig.outline import STEPS
from gui.views.start import Start
from rig_control.config.channel_grid import with_rows

SINK = ("flow", "parts", "sink")
SHAPE = {"width": "0.4 mm", "height": "1 mm", "fin": "0.4 mm", "conductivity": "390 W/(m K)", "channels": 15}
INSTRUMENTS = {
    "scanner": {"driver": "keysight-34970a", "address": "COM3"},
    "supply": {"driver": "scpi-supply", "address": "COM4", "max_voltage": "100 V", "max_current": "5 A"},
    "pump": {"driver": "hnp-mzr", "address": "COM5"},
    "flow_meter": {"driver": "promass", "address": "COM6"},
}


def tour(t):
    window, view = t.window, t.window.view(RigSetup)
    document = view.document

    def go_to(title):
        view.go_to(title)
        t.wait(lambda: document.has_forms and document.checked and view.plan.document.checked)
        return view.step(title)

    def shoot(title, manual=True):
        go_to(title)
        t.shoot(f"rig-{title.lower().replace(' ', '-')}", "light" * manual)

    def dialog():
        t.wait(lambda: any(each.isVisible() for each in window.findChildren(QDialog)))
        return next(each for each in window.findChildren(QDialog) if each.isVisible())

    t.shoot("start-empty")
    window.go_to("Operate")
    t.shoot("operate-empty")
    window.view(Start).new.click()
    dialog().name.setText("Copper heat sink")
    t.shoot("rig-new")
    window.view(Start).new_rig("", t.scratch / "Rigs" / "Copper heat sink")
    document.put({("flow", "fluid"): "Water"})
    shoot("Fluid", manual=False)
    go_to("Flow path")
    t.shoot("rig-layouts")
    go_to("Flow path").layouts["Heat sink"].click()
    document.put(
        {(*SINK, "length"): "50 mm"} | {(*SINK, "shape", key): value for key, value in SHAPE.items()}
    )
    document.put({(*SINK, "wall", "depth"): "2 mm", (*SINK, "wall", "conductivity"): "390 W/(m K)"})
    shoot("Flow path")
    document.put({("instruments", name): table for name, table in INSTRUMENTS.items()})
    go_to("Instruments").choose("supply")
    shoot("Instruments")

    for add in (False, True):
        go_to("Channels").series.click()
        series = dialog()
        texts = {"first": "TC1", "last": "TC11", "port": "101", "accuracy": "±0.3 K", "positions": "5 to 45"}
        for name, text in texts.items():
            getattr(series, name).insert(text)
        series.add.click() if add else t.shoot("rig-series", "light")
    go_to("Channels")
    t.shoot("rig-suggested-channels")
    go_to("Channels").suggestions.offers[0].add.click()
    rows = [
        {"name": "p_in", "range": "0 to 400", "accuracy": "0.25 % FS"},
        {"name": "dp", "range": "0 to 100", "accuracy": "class 0.5"},
        {"name": "m_flow", "accuracy": "0.1 % of reading"},
    ]
    document.change(lambda text: with_rows(text, rows))
    shoot("Channels")
    go_to("Channels").reveal(("channels", "p_in", "valid"))
    t.shoot("rig-channel")
    shoot("Outputs", manual=False)
    go_to("Outputs").suggestions.all.click()
    t.shoot("rig-output")
    flow = go_to("Limits").guards.offers[2].input
    flow.line.insert("1")
    shoot("Limits")
    go_to("Limits").guards.all.click()
    go_to("Plan")
    view.plan.document.put({("sweep",): {"pump": "3000 rpm", "heater": ["30 V", "45 V", "60 V"]}})
    shoot("Plan")
    view.plan.suggestions.offers[0].add.click()
    for page, name in ((2, "steps"), (3, "options")):
        view.plan.pages.setCurrentIndex(page)
        go_to("Plan")
        t.shoot(f"rig-plan-{name}")
    go_to("Rehearse").rehearse.click()
    dialog()
    t.shoot("rig-rehearsal", "light")
    for title in list(STEPS)[6:]:
        if title != "Plan":
            shoot(title, manual=False)
    window.settings.click()
    t.shoot("settings")

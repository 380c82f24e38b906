"""The wiring check of a heat sink that still lacks its limit on the flow, with two thermocouples swapped."""

from gui.views.rig import RigSetup
from rig_control.engine.messages import Wiring
from rig_control.examples import copy_example


def tour(t):
    view, live, rig = t.window.view(RigSetup), t.console.live, t.scratch / "heat-sink" / "rig.toml"
    copy_example("heat-sink", rig.parent)
    text = rig.read_text("utf-8")
    limit = text[text.index("[limits.no_flow]") : text.index("# The flow path")]
    rig.write_text(text.replace(limit, "").replace('length = "45 mm"\n', ""), "utf-8")
    t.console.open(rig)
    t.wait(lambda: view.document.has_forms and view.document.checked)
    view.go_to("Wiring")
    t.shoot("wiring-idle")
    view.wiring.simulate.click()
    t.wait(lambda: t.console.state == "idle" and live.outline and live.status["time"] > 6)
    view.wiring.check_all.click()
    for asked, touched in (("T_block_1", "T_block_1"), ("T_block_2", "T_block_3")):
        t.wait(lambda asked=asked: live.status["wiring"]["awaited"] == asked)
        t.console.command(Wiring.touch, channel=touched)
    view.wiring.jogs.rows["feed"].up.click()
    t.wait(lambda: live.status["wiring"]["awaited"] == "T_block_3")
    t.shoot("wiring", "light")
    view.go_to("Channels")
    t.shoot("wiring-channels")

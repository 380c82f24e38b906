from gui.panels.wiring import WiringCheck


def test_sensors_are_checked_in_turn_and_a_jog_ends_at_the_emergency_stop(operator, heater):
    heater.write_text(heater.read_text("utf-8") + '[flow]\nmass_flow = "m_water"\n', "utf-8")
    wiring, live, readings = WiringCheck(operator.console), operator.live, []
    operator.qtbot.addWidget(wiring)
    wiring.readings.connect(readings.append)
    wiring.set_rig(heater)
    wiring.show()
    operator.click(wiring.simulate)
    operator.wait(lambda: operator.console.state == "idle" and wiring.jogs.rows and live.status["time"] > 3)
    assert readings[-1]["T_room"].endswith("°C")
    assert "flow" in wiring.left_out.text()
    operator.click(wiring.check_all)
    for name in ("T_wall", "T_room"):
        operator.wait(lambda name=name: live.status["wiring"]["awaited"] == name)
        operator.click(wiring.finger)
    operator.wait(lambda: "2 sensors" in wiring.advice.text() or len(live.status["wiring"]["checked"]) == 2)
    assert [row[4][0] for row in wiring.table.texts()[:2]] == ["✓", "✓"]
    operator.type(wiring.jogs.rows["water"].field, "5")
    operator.wait(lambda: live.shown("m_water") > 4)
    operator.click(wiring.jogs.rows["heater"].up)
    operator.wait(lambda: live["heater"] == 1)
    operator.click(operator.window.header.stop)
    operator.wait(lambda: operator.console.state == "tripped" and live.status["safe"])
    operator.click(operator.window.banners.reset)
    operator.wait(lambda: wiring.jogs.rows["heater"].up.isEnabled())
    heater.write_text(heater.read_text("utf-8").replace("80 degC", "60 degC"), "utf-8")
    wiring.set_rig(heater)
    assert wiring.again.isVisible() and not wiring.jogs.rows["heater"].up.isEnabled()
    wiring.stop(lambda: readings.append("free"))
    operator.wait(lambda: "free" in readings and {} in readings)
    assert not operator.console.preferences.recent("runs")

"""A procedure as a console drives it, and as an operator does at the terminal of a rig that is not simulated."""

import contextlib
import subprocess
import sys
import threading
import time

import pytest

from rig_control import InputError, open_run
from rig_control.config.rig_file import load_rig
from rig_control.engine.client import Client, running_engines
from rig_control.session import Options, Session
from rig_control.simulation.server import ServedRig
from rig_control.simulation.simulator import Simulator
from tests.procedures.labs import bench, edit, findings, in_force


def until(find):
    deadline = time.monotonic() + 120
    while not (found := find()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return found


@contextlib.contextmanager
def engine(path):
    options = Options(simulate=True, speed=500, stay=True, ask=True)
    session = Session(load_rig(path), None, path.with_name("run.h5"), options)
    thread = threading.Thread(target=session.run)
    thread.start()
    with Client(until(lambda: running_engines(path))[0], timeout=60) as client:
        try:
            until(lambda: client.call("status")["state"] == "idle")
            yield client.call
        finally:
            client.call("shut_down", why="The test is over")
            thread.join()


def next_prompt(call, after):
    def fresh():
        report = call("calibration")
        return (
            report
            if report["state"] != "running" or (report["prompt"] or {}).get("number", 0) > after
            else None
        )

    return until(fresh)


def test_a_console_starts_follows_and_accepts(tmp_path):
    path = bench(tmp_path, 'T_1 = { offset = "0.8 K" }')
    with engine(path) as call:
        bath = next(entry for entry in call("procedures") if entry["name"] == "bath")
        assert bath["parameters"][0]["choices"] == ["T_1", "T_2", "T_3", "T_ref"]
        assert {sensor["state"] for sensor in call("sensors")} == {"none"}
        with pytest.raises(InputError, match="No calibration is waiting"):
            call("accept_calibration")
        with pytest.raises(InputError, match="Did you mean 'points'"):
            call("calibrate", procedure="bath", parameters={"point": "1"})

        call("set", name="feed", value="3 kg/h")
        asked = {"channels": ["T_1", "T_2"], "points": [20, 30, 40, 50], "operator": "Ewa"}
        report = call("calibrate", procedure="bath", parameters=asked)
        assert report["steps"] == ["Set up", "20 degC", "30 degC", "40 degC", "50 degC", "Put back"]
        with pytest.raises(InputError, match="is running"):
            call("calibrate", procedure="zero")
        number = 0
        while (report := next_prompt(call, number))["state"] == "running":
            number = report["prompt"]["number"]
            assert call("status")["targets"] == {}
            if report["step"] == 2:
                call("skip")
            elif report["prompt"]["unit"]:
                with pytest.raises(InputError, match="not between"):
                    call("answer", text="400", number=number)
                call("answer", text=report["steps"][report["step"]], number=number)
            else:
                call("answer", number=number)
        assert findings(report["result"])["T_1"]["table"]["true [degC]"] == pytest.approx([20, 40, 50])
        assert "Step 3 of 6: 30 degC was skipped." in report["result"]["notes"]

        with pytest.raises(InputError, match="Accept or reject it first"):
            call("calibrate", procedure="zero")
        assert call("accept_calibration", names=["T_1"])["in_use"] == ["T_1"]
        assert call("status")["calibration"]["restart_for"] == ["T_1"]
        with pytest.raises(InputError, match="still reads T_1"):
            call("calibrate", procedure="isothermal")

        call("calibrate", procedure="zero", parameters={"window": "2 h", "timeout": "9 h"})
        report = next_prompt(call, number)
        call("answer", number=report["prompt"]["number"])
        until(lambda: call("calibration")["waiting_for"])
        call("record")
        next_prompt(call, report["prompt"]["number"])
        call("abort")
        result = until(lambda: call("calibration")["result"])
        assert result["verdict"].startswith("Cut short")
        assert "Close the equalising valve or the vent again." in result["notes"]
        call("reject_calibration", reason="a door was open")
        until(lambda: any("a door was open" in event[2] for event in call("poll")["events"]))
    record = in_force(path, "T_1")
    assert (record.apply(30.8), record.operator) == (pytest.approx(30, abs=0.02), "Ewa")
    assert in_force(path, "T_2") is in_force(path, "dp") is None
    with open_run(tmp_path / "run.h5") as run:
        states = [event.data["state"] for event in run.events if event.kind == "calibration"]
    assert states == ["running", "awaiting", "accepted", "running", "awaiting", "rejected"]


def test_at_the_terminal_over_real_sockets(tmp_path):
    path = bench(tmp_path, 'dp = "0.4 [kPa]"')
    edit(path, 'scan_period = "2 s"', 'scan_period = "0.1 s"')
    with ServedRig(Simulator(load_rig(path))) as served:
        for address, stand_in in served.addresses.items():
            edit(path, f'"{address}"', f'"{stand_in}"')
        command = [
            sys.executable,
            "-m",
            "rig_control.cli",
            "calibrate",
            "zero",
            str(path),
            "--window",
            "0.8 s",
        ]
        done = subprocess.run(command, input=b"\n\nmaybe\naccept\n", capture_output=True, timeout=120)
    out = done.stdout.decode(errors="replace")
    assert done.returncode == 0, out
    assert out.index("Passed: dp.") < out.index("Accept this calibration?") < out.index("not an answer")
    record = in_force(path, "dp")
    assert not record.simulated
    assert record.apply(0.4) == pytest.approx(0, abs=0.01)

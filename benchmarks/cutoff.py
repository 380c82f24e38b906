"""Time from an offending reading to the heater's cut-off, while one clip is recorded and another is analysed.

The engine is a process of its own, on instruments served over loopback. The clock starts when the scanner
measures the hot wall, and stops when the supply obeys. Each trip also saves the frames before it.

Run: python -m benchmarks.cutoff [TRIPS]. The exit status is 1 if the target is missed.
"""

import os
import random
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from rig_control.engine.feed import LiveStream
from rig_control.storage.clip_files import clip_path
from tests.engine.processes import client_of, command, served, until

RIG = """
scan_period = "0.1 s"

[instruments]
scanner = { driver = "keysight-34970a", address = "ASRL3::INSTR" }
supply = { driver = "scpi-supply", address = "COM6", max_voltage = 20, max_current = 5 }

[channels]
T_wall = { source = "scanner/101", sensor = "thermocouple K", trip = { above = "80 degC" } }
U = { source = "supply/voltage", unit = "V" }

[outputs]
heater = { target = "supply/voltage", min = "0 V", max = "20 V", safe = "0 V" }
"""
CAMERA = """
[camera]
driver = "basler"
region = { width = 1024, height = 256 }
rate = "264 Hz"
duration = "3.79 s"
pre_trigger = "0.1 s"
analysis = { scale = 12 }
"""


class Timed(dict):
    """The outputs of a simulator, with the moment at which the heater last went off."""

    cut = None

    def __setitem__(self, name, value):
        if value == 0 and self[name] > 0:
            self.cut = time.perf_counter()
        super().__setitem__(name, value)


class Filming:
    """Keeps the camera recording, and removes the clips that are done with."""

    def __init__(self, client, run):
        self.client, self.run, self.stream, self.unfinished = client, run, LiveStream(client), 0

    def is_busy(self):
        """Whether a clip is being recorded while an earlier one is being analysed."""
        update = self.stream.poll()
        for event in update.events:
            assert event.kind != "warning" or "watchdog" in event.text, event.text
            if event.kind == "clip":
                clip_path(self.run, event.data["clip"]).unlink()
                self.unfinished -= event.data["purpose"] == "operator"
        recording = update.status["camera"]["recording"]
        if not recording and self.unfinished < 3:
            self.client.call("film")
            self.unfinished += 1
        return recording and self.unfinished > 1


def delays(folder: Path, trips: int, *, camera: bool) -> np.ndarray:
    rig, run, dice, found = folder / f"{camera}.toml", folder / f"{camera}.h5", random.Random(1), []
    rig.write_text(RIG + CAMERA * camera, "utf-8")
    with (
        served(rig) as simulator,
        command("run", rig, "--out", run, "--simulate", "--stay") as engine,
        client_of(rig) as client,
    ):
        outputs = simulator.outputs = Timed(simulator.outputs)
        wall, hot = simulator.sensors["T_wall"], []
        shown, is_busy = wall.shown, Filming(client, run).is_busy if camera else lambda: True

        def timed_reading():
            if (value := shown()) > 373:
                hot.append(time.perf_counter())
            return value

        def may_be_reset():
            status = client.call("status")
            return status["safe"] and not any(alarm["active"] for alarm in status["alarms"])

        wall.shown = timed_reading
        while len(found) < trips:
            until(lambda: client.call("status")["state"] == "idle")
            client.call("set", name="heater", value=10)
            until(lambda: outputs["heater"] > 0)
            time.sleep(dice.uniform(0, 0.1))
            until(is_busy, patience=300)
            hot.clear()
            outputs.cut, wall.offset = None, 200.0
            until(lambda: outputs.cut)
            if is_busy():
                found.append(outputs.cut - hot[0])
            wall.offset = 0.0
            until(may_be_reset)
            client.call("reset")
        client.call("stop")
        engine.wait(120)
    return 1e3 * np.array(found)


def main(trips: int) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["RIG_CONTROL_HOME"] = scratch
        for camera, title in ((False, "without a camera"), (True, "while recording and analysing")):
            found = delays(Path(scratch), trips, camera=camera)
            median, high = np.percentile(found, [50, 99])
            print(
                f"{trips} trips {title}: median {median:.1f} ms, 99th percentile {high:.1f} ms, "
                f"worst {found.max():.1f} ms"
            )
    print("Target: 50 ms at the 99th percentile.")
    return int(high > 50)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 300))

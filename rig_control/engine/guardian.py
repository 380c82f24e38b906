"""The guardian: a small process that makes the rig safe if the engine is killed or hangs.

It reads its orders as one line of JSON, then a byte for each heartbeat. It opens no port until it holds the
rig's locks, which it can only get once the engine is dead.
"""

import contextlib
import json
import math
import os
import signal
import sys
import threading
import time
from functools import partial
from pathlib import Path
from typing import Any

from filelock import Timeout

import drivers
from rig_control.engine.buses import Device, Job, Polled, ThreadedBuses
from rig_control.engine.directory import holding
from rig_control.engine.notify import Notifier
from rig_control.engine.safe_state import SafeState, SafeStep

BEAT, REST, DISMISS = b".", b"r", b"d"
"""After REST the engine may be silent, as while it writes the run file, but it is still missed if it dies."""
READY = b"ready\n"
_TICK, _SILENT_TICKS = 0.1, 12
_ATTEMPT = 4.0


def _await_trouble() -> str | None:
    """Return what became of the engine, or None if it dismissed the guardian."""
    last, beats, gone = b"", 0, threading.Event()

    def listen() -> None:
        nonlocal last, beats
        while last != DISMISS and (data := os.read(0, 4096)):
            last, beats = data[-1:], beats + 1
        gone.set()

    threading.Thread(target=listen, daemon=True).start()
    seen = silent = 0
    while not gone.wait(
        _TICK
    ):  # ticks are counted, so a computer that froze as a whole is not taken for a hang
        silent, seen = silent + 1 if beats == seen and last == BEAT else 0, beats
        if silent >= _SILENT_TICKS:
            return "hung"
    return None if last == DISMISS else "ended without leaving the rig safe" if last == REST else "died"


def _connect(link: drivers.Link, driver: drivers.Driver) -> str:
    return driver.connect(link)


def _buses(orders: dict[str, Any]) -> tuple[ThreadedBuses, list[Job]]:
    clock = drivers.SystemClock()
    lines: dict[str, tuple[drivers.Link, list[Device]]] = {}
    jobs = []
    for name, entry in orders["instruments"].items():
        driver = drivers.driver_class(entry["driver"])(entry["options"], (), entry["outputs"])
        if entry["address"] not in lines:
            lines[entry["address"]] = drivers.open_link(entry["address"], driver.line, clock), []
        link, devices = lines[entry["address"]]
        devices.append(Device(name, driver, math.inf, due=math.inf))
        jobs.append(Job(name, ("connect", name), partial(_connect, link), lambda *_: None, urgent=True))
    return ThreadedBuses(lines.values(), clock), jobs


def _make_safe(buses: ThreadedBuses, connecting: list[Job], steps: list[SafeStep]) -> dict[str, str]:
    """One attempt. Return the outputs that did not confirm, with the reason."""
    for job in connecting:
        buses.submit(job)
    state = SafeState(steps, buses, lambda *_: None)
    state.advance()
    buses.start()
    while not (state.confirmed or state.overdue(_ATTEMPT)):
        message = buses.wait(buses.now() + 0.02)
        if message is not None and not isinstance(message, Polled):
            message()
        state.advance()
    buses.close()
    return state.unconfirmed


def _report(orders: dict[str, Any], notifier: Notifier, text: str) -> None:
    notifier.send("trip", text)
    with contextlib.suppress(OSError):
        if Path(orders["journal"]).exists():
            with Path(orders["note"]).open("a", encoding="utf-8") as note:
                note.write(text + "\n")


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # at a log-out it must outlive the engine
    line = b""
    while not line.endswith(b"\n"):
        line += os.read(0, 65536) or sys.exit()
    orders = json.loads(line)
    steps, prepared = [SafeStep(*step) for step in orders["steps"]], _buses(orders)
    notifier = Notifier(orders["notify"], orders["name"], orders["run"], lambda _: None)
    with contextlib.suppress(OSError):
        os.write(1, READY)
    trouble = _await_trouble()
    if trouble is None:
        return
    if trouble == "hung":
        with contextlib.suppress(OSError):
            os.kill(orders["pid"], getattr(signal, "SIGKILL", signal.SIGTERM))
    deadline, first = time.monotonic() + orders["patience"], True
    while True:
        try:
            with holding(orders["locks"], 30 if first else 0):
                unconfirmed = _make_safe(*prepared, steps)
        except Timeout:  # a new engine has the rig, and it starts from the safe state
            if first:
                _report(
                    orders, notifier, f"The engine {trouble}, and an engine still holds the rig. Check it."
                )
            break
        if not unconfirmed:
            _report(orders, notifier, f"The engine {trouble}. The guardian put the rig in its safe state.")
            break
        if first:
            outputs = "; ".join(f"{name} ({why})" for name, why in unconfirmed.items())
            _report(
                orders, notifier, f"The engine {trouble}. NOT CONFIRMED SAFE, switch off by hand: {outputs}"
            )
        if time.monotonic() > deadline:
            break
        time.sleep(1)
        first, prepared = False, _buses(orders)
    notifier.finish()


if __name__ == "__main__":
    main()

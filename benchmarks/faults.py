"""Simulated sweeps with random faults, at random moments and under random policies and operator's actions.

Run: python -m benchmarks.faults [RUNS]. A run that ends badly raises an AssertionError that names its seed.
"""

import os
import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from rig_control import open_run
from rig_control.simulation.faults import OF_INSTRUMENTS, parse_fault
from tests.engine.trials import PLAN, RIG, edited, trial

STATES = (
    "starting",
    "Start-up",
    "prompt",
    "Point 1",
    "Point 3",
    "paused",
    "Shut-down",
    "idle",
    "tripped",
    "stopping",
)
LEADS_TO = {
    "paused": [("Point 2", "pause")],
    "tripped": [("Point 2", "emergency")],
    "stopping": [("Point 2", "stop")],
}
TRUTH = {"T_room": 20, "p_room": 100}


def random_fault(dice: random.Random) -> str:
    return dice.choice([
        *(f"{kind}:{dice.choice(['scanner', 'supply', 'valve', 'barometer'])}" for kind in OF_INSTRUMENTS),
        f"open:{dice.choice(['T_wall', 'T_room'])}", "offset:T_wall=70K", "offset:m_water=-5kg/h",
    ])  # fmt: skip


def faulty_run(folder: Path, seed: int) -> tuple[str, str]:
    """Return the state in which the first fault struck, and how the run ended."""
    dice, state, struck = random.Random(seed), STATES[seed % len(STATES)], []

    def strike(session):
        simulator, lasting = session.simulator, dice.choice(["", "+0.5", "+3", "+8", "+20"])
        struck.append(f"{random_fault(dice)}@{simulator.time:.6f}{lasting}")
        simulator.add_fault(parse_fault(struck[-1], session.rig, simulator.settings.plant))

    steps = [*LEADS_TO.get(state, []), (state, strike)]
    for moment in sorted(dice.uniform(0, 50) for _ in range(dice.randrange(5))):
        steps.append(
            (moment, dice.choice([strike, strike, "pause", "resume", "resume", "skip", "record", "reset"]))
        )
    plan = edited(PLAN, "[[startup]]\n", '[[startup]]\nprompt = "Open the tap"\ntimeout = "20 s"\n') + (
        f'[each_point]\nhold = "3 s"\n[steady]\ntimeout = "10 s"\n[on]\nride_out = "4 s"\n'
        f'timeout = "{dice.choice(["record", "retry", "skip", "wait", "stop"])}"\n'
        f'lost_instrument = "{dice.choice(["retry", "skip", "wait", "stop"])}"\n'
    )
    watchdog = dice.random() < 0.5
    rig = edited(RIG, "max_current = 5", "max_current = 5\nwatchdog = 2") if watchdog else RIG
    stay = state in ("idle", "tripped")
    done = trial(folder, *steps, rig=rig, plan=plan, stay=stay, duration=70, seed=seed)
    story = f"seed {seed}, {state}, {struck}: {done.result.message}"
    assert struck and "A fault in the program" not in done.result.message, story

    simulator = done.session.simulator
    simulator.advance(simulator.time + 5)
    live = [name for name, value in simulator.outputs.items() if value]
    for name in live:  # only an instrument that is still out of reach may be left on, and never unannounced
        assert simulator.emulators[done.session.rig.outputs[name].instrument].fault or "+20" in str(struck), (
            story
        )
        assert name in done.result.message.partition("NOT CONFIRMED SAFE")[2], story
        assert done.result.outcome in ("tripped", "failed"), story

    assert sorted(path.name for path in folder.glob("run*")) == ["run.h5"], story
    assert np.all(np.diff(done.scans["time"]) > 0) and done.events[-1].kind == "end", story
    with open_run(folder / "run.h5") as run:
        for name, true in TRUTH.items():
            values = run.scans[name]
            assert np.array_equal(np.isnan(values), run.scans.status(name) != 0), story
            assert not np.any(np.abs(values - true) > 0.5), story
    for i in np.flatnonzero(done.points.get("steady", [])):
        assert abs(done.points["T_wall"][i] - 20 - 2 * np.nan_to_num(done.points["power"][i])) < 0.6, story
    keys = [key for key in done.points.get("key", []) if key]
    assert len(keys) == len(set(keys)), story
    return (
        state,
        f"{done.result.outcome}, {'with ' + ' and '.join(live) + ' out of reach' if live else 'safe'}",
    )


def main(runs: int) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["RIG_CONTROL_HOME"] = scratch
        results = [faulty_run(Path(scratch, str(seed)), seed) for seed in range(runs)]
    for title, found in zip(("First fault in", "Ended"), zip(*results, strict=True), strict=True):
        print(title, *(f"  {count:4} {what}" for what, count in Counter(found).most_common()), sep="\n")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 300)

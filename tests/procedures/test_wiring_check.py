import os
import time

import numpy as np
import pytest

from rig_control import InputError, open_run
from rig_control.config.unfinished import sound_part
from rig_control.operations.wiring import check_wiring
from rig_control.session import Options
from tests.engine.processes import client_of, command, pid_of, served, until
from tests.engine.trials import FLAT_OUT, PLAN, RIG, Script, edited, files

TRIP = ', trip = { above = "80 degC" }'
NO_FLOW = RIG[RIG.index("[limits.no_flow]") : RIG.index("[loops.power]")]
HALF_DONE = (
    RIG + '[flow]\nmass_flow = "m_water"\n[camera]\nrate = "fast"\n[instruments.later]\ndriver = "julabo"\n'
)


def checked(folder, *steps, rig=RIG, faults=(), seconds=60):
    path, _, out = files(folder, rig)
    script = Script(steps)
    options = Options(simulate=True, speed=FLAT_OUT, duration=seconds, faults=faults)
    check_wiring(path, out, options, [script.attach])
    return script.replies, out


@pytest.mark.parametrize(
    ("text", "locked"),
    [
        (RIG, ""),
        (HALF_DONE, ""),
        (edited(RIG, TRIP, ""), "no measured temperature trips it"),
        (edited(RIG, TRIP, ', alarm = { above = "80 degC" }'), "no measured temperature trips it"),
        (edited(RIG, TRIP, ', trip = { below = "5 degC" }'), "no measured temperature trips it"),
        (edited(RIG, TRIP, ', trip = { above = "80 degC", when = "water > 0" }'), "no measured temperature"),
        (edited(RIG, NO_FLOW, ""), "when the flow stops"),
        (edited(RIG, '"1 kg/h"', '"1 kg"'), "unfinished: limits.no_flow"),
        (edited(RIG, '"scanner/102"', '"scanner/102", tirp = { above = "50 degC" }'), "channels.T_room"),
        (edited(RIG, 'address = "COM9"\n', ""), "channels.p_room"),
    ],
)
def test_a_heater_is_locked_until_it_is_guarded(tmp_path, text, locked):
    part = sound_part(files(tmp_path, text)[0])
    assert "T_wall" in part.rig.channels
    assert list(part.locked) == ["heater"] * bool(locked)
    assert locked in part.locked.get("heater", "")


def test_a_bare_signal_counts_as_a_heater_until_the_file_says_otherwise(tmp_path):
    text = RIG + '[instruments.box]\ndriver = "modbus"\naddress = "COM8"\n'
    text += 'registers.level = { address = 20, unit = "%", low = 0, high = 100 }\n'
    text += '[outputs.fan]\ntarget = "box/level"\nmin = "0 %"\nmax = "50 %"\nsafe = "0 %"\n'
    assert "whether it heats" in sound_part(files(tmp_path, text)[0]).locked["fan"]
    assert not sound_part(files(tmp_path, text + "heats = false\n")[0]).locked


def test_one_unfinished_output_leaves_all_untouched_and_a_blank_rig_says_what_to_add(tmp_path):
    part = sound_part(files(tmp_path, edited(RIG, ', safe = "0 V"', ""))[0])
    assert not part.rig.outputs
    assert "safe state" in part.left_out["outputs.heater"]
    with pytest.raises(InputError, match="no channel that can be read yet"):
        sound_part(files(tmp_path, 'name = "New"\n')[0])


def test_the_engine_refuses_a_locked_heater_by_every_way(tmp_path):
    replies, out = checked(
        tmp_path, (2, "set", "water", "5 kg/h"), (3, "set", "heater", "5 V"), (3, "set", "power", "5 W"),
        (3, "start", PLAN), (3, "record"), (3, lambda session: set(session.commands.handlers())),
        rig=edited(RIG, TRIP, ""), seconds=6,
    )  # fmt: skip
    assert replies[0] is None
    assert all(isinstance(reply, InputError) for reply in replies[1:5])
    assert not [name for name in replies[5] if "calibrat" in name or "procedure" in name]
    with open_run(out) as run:
        assert np.nanmax(run.scans["U"]) == pytest.approx(0, abs=0.01)
        assert np.nanmax(run.scans["m_water"]) == pytest.approx(5, rel=0.02)


def test_a_jogged_heater_goes_off_by_itself_and_trips_without_flow(tmp_path):
    steps = (2, "set", "water", "5 kg/h"), (4, "set", "heater", "5 V"), (20, "set", "water", "0 kg/h")
    replies, out = checked(
        tmp_path, *steps, (22, "set", "heater", "5 V"), (25, "status"), rig=HALF_DONE, seconds=26
    )
    assert "without water" in replies[-1]["trip"]
    with open_run(out) as run:
        on = run.scans["time"][(run.scans["U"] > 1) & (run.scans["time"] < 20)]
    assert 9 < on[-1] - on[0] <= 10


def test_a_warmed_sensor_is_found_right_swapped_or_reversed_and_recovery_does_not_count(tmp_path):
    faults = ["offset:T_wall=3K@12+3", "offset:T_wall=3K@22+3", "offset:T_room=-3K@32+3"]
    replies, _ = checked(
        tmp_path, (5, "expect", "T_wall"), (11, "status"), (14, "status"), (14, "expect", "T_room"), (21, "status"),
        (26, "status"), (26, "expect", "T_room"), (36, "status"), (36, "expect", "T_rom"), faults=faults, seconds=37,
    )  # fmt: skip
    quiet, right, recovering, swapped, reversed_ = (r["wiring"] for r in replies if isinstance(r, dict))
    assert (quiet["moving"], quiet["awaited"]) == ({}, "T_wall")
    assert right["moving"] == {"T_wall": pytest.approx(3, abs=0.15)}
    assert right["checked"]["T_wall"]["right"]
    assert recovering["awaited"] == "T_room"
    assert "wired to scanner/101, not to scanner/102" in swapped["checked"]["T_room"]["text"]
    assert "reversed" in reversed_["checked"]["T_room"]["text"]
    assert "Did you mean 'T_room'" in str(replies[-1])


def test_the_command_reads_an_unfinished_rig(tmp_path, rig):
    path, plan, _ = files(tmp_path, HALF_DONE)
    done = rig("run", path, "--wiring", "--simulate", "--speed", "max", "--duration", "3 s")
    assert done.status == 0
    assert "Left out, flow" in done.out
    assert not (tmp_path / "runs").exists()
    assert rig("run", path, plan, "--wiring").status == 2


def test_in_real_time_a_jog_ends_and_the_guardian_cuts_one_whose_engine_is_killed(tmp_path):
    path = files(tmp_path)[0]
    with served(path) as simulator:
        path.write_text(HALF_DONE, "utf-8")
        with command("run", path, "--wiring", "--simulate"), client_of(path) as client:
            until(lambda: client.call("status")["state"] == "idle")
            client.call("set", name="water", value="5 kg/h")
            until(lambda: simulator.outputs["water"] > 0)
            time.sleep(1)
            for killed in (False, True):
                client.call("set", name="heater", value="5 V")
                until(lambda: simulator.outputs["heater"] > 0)
                if killed:
                    os.kill(pid_of(path), 9)
                until(lambda: simulator.outputs["heater"] == 0, patience=15)
                assert killed or client.call("status")["state"] == "idle"
        until(lambda: simulator.outputs["water"] == 0)

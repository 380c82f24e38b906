"""Plans, and what an operator does to them. The block's wall is at 20 degC + 2 K/W."""

import numpy as np
import pytest

from rig_control import InputError
from tests.engine.trials import PLAN, RIG, edited, trial

WATER_FIRST = '[[startup]]\nset = { water = "5 kg/h" }\nuntil = "m_water > 4 [kg/h]"\n'
RESTLESS = edited(RIG, 'heater^2 / 10 [ohm]", lag', 'heater^2 / 10 [ohm] + 3 [K] * sin(time / 0.1 [s])", lag')
SHORT = '\n[steady]\ntimeout = "5 s"\n'


def test_a_plan_records_each_point_on_target_with_its_evidence(tmp_path):
    done = trial(tmp_path)
    assert (done.result.outcome, done.result.points) == ("finished", 4)
    assert done.points["power"] == pytest.approx([5, 10, 15, 20], abs=0.1)
    assert done.points["T_wall"] == pytest.approx([30, 40, 50, 60], abs=0.3)
    assert list(done.points["steady"]) == [1] * 4
    for start, end, drift in zip(
        *(done.points[key] for key in ("start", "end", "drift_T_wall")), strict=True
    ):
        inside = (done.scans["time"] >= start) & (done.scans["time"] <= end)
        slope = np.polyfit(done.scans["time"][inside], done.scans["T_wall"][inside], 1)[0]
        assert drift == pytest.approx(slope * (end - start), abs=1e-6)
        assert abs(drift) <= 0.3
    assert done.left_safe


def test_one_seed_gives_one_run(tmp_path):
    first, again, other = (trial(tmp_path / str(i), seed=seed) for i, seed in enumerate((5, 5, 6)))
    assert np.array_equal(first.points["T_wall"], again.points["T_wall"])
    assert not np.array_equal(first.points["T_wall"], other.points["T_wall"])


def test_raw_set_points_ramps_holds_repeats_and_prompts(tmp_path):
    plan = (
        WATER_FIRST + '[[points]]\nheater = "10 V"\nramp = "10 s"\nhold = "5 s"\nprompt = "Close the lid"\n'
    )
    done = trial(tmp_path, plan=plan + '[[points]]\nheater = "5 V"\nrepeats = 3\nlabel = "low"\n')
    assert done.points["U"] == pytest.approx([10, 5, 5, 5], abs=0.05)
    assert list(done.points["label"]) == ["", "low", "low", "low"]
    assert np.all(done.points["start"][1:] >= done.points["end"][:-1])
    answered, (times, volts) = done.said("answer")[0].time, done.true("heater")
    assert volts[times <= answered].max() == 0
    assert np.interp(answered + 5.2, times, volts) == pytest.approx(5, abs=0.3)
    assert done.points["start"][0] >= answered + 15


def test_an_output_keeps_to_its_ramp_but_a_heater_goes_down_at_once(tmp_path):
    rig = edited(RIG, 'max = "20 V",', 'max = "20 V", ramp = "1 V/s",')
    times, volts = trial(tmp_path, rig=rig, plan=WATER_FIRST + '[sweep]\nheater = ["12 V", "2 V"]').true(
        "heater"
    )
    assert volts.max() == 12
    assert np.diff(volts).max() <= 1.001 * np.diff(times).max()
    assert np.diff(volts).min() == -10


def test_a_loop_finds_the_set_point_when_its_feedforward_is_wrong(tmp_path):
    rig = edited(edited(RIG, "sqrt(10 [ohm] * target)", "sqrt(7 [ohm] * target)"), '"400 W"', '"100 W"')
    done = trial(tmp_path, rig=rig)
    assert done.points["power"] == pytest.approx([5, 10, 15, 20], abs=0.1)


def test_a_target_beyond_the_output_is_marked_and_says_why(tmp_path):
    weak = edited(RIG, 'max = "20 V",', 'max = "8 V",')
    done = trial(tmp_path, rig=weak, plan=WATER_FIRST + '[sweep]\npower = "20 W"' + SHORT)
    assert list(done.points["steady"]) == [0]
    assert "heater at the end of its range" in done.points["flags"][0]


@pytest.mark.parametrize(
    ("policy", "outcome", "points", "attempts"),
    [("record", "finished", 4, 4), ("retry", "finished", 4, 8), ("skip", "finished", 0, 4), ("stop", "failed", 0, 1),
     ("wait", "aborted", 0, 1)],
)  # fmt: skip
def test_what_follows_a_point_that_never_settles(tmp_path, policy, outcome, points, attempts):
    done = trial(tmp_path, rig=RESTLESS, plan=f'{PLAN}{SHORT}[on]\ntimeout = "{policy}"', duration=60)
    assert (done.result.outcome, done.result.points) == (outcome, points)
    assert not any(done.points.get("steady", []))
    assert sum(event.text.startswith("Point") for event in done.said("step")) == attempts
    assert done.left_safe


@pytest.mark.parametrize(
    ("policy", "outcome", "powers"),
    [("stop", "failed", [5]), ("wait", "finished", [5, 10, 15, 20]), ("retry", "failed", [5]),
     ("skip", "finished", [5, 20])],
)  # fmt: skip
def test_what_follows_a_lost_instrument(tmp_path, policy, outcome, powers):
    plan = f'{PLAN}[each_point]\nhold = "10 s"\n[on]\nlost_instrument = "{policy}"\nride_out = "4 s"'
    done = trial(tmp_path, plan=plan, faults=["unplugged:barometer@14+11"])
    assert done.result.outcome == outcome
    assert done.points["power"] == pytest.approx(powers, abs=0.1)
    assert done.left_safe


def test_a_brief_dropout_of_an_unguarded_channel_is_logged_and_ridden_out(tmp_path):
    done = trial(tmp_path, faults=["silent:barometer@2+2", "open:T_room@5+1"])
    assert (done.result.outcome, done.result.points) == ("finished", 4)
    warnings = " ".join(event.text for event in done.said("warning"))
    assert "barometer gives no reading" in warnings and "T_room is invalid" in warnings
    for name, usual in (("p_room", 100), ("T_room", 20)):
        lost = np.isnan(done.scans[name])
        assert lost.any() and not lost[-1]
        assert done.scans[name][~lost] == pytest.approx(usual, abs=0.3)
    assert not np.isnan(done.scans["T_wall"]).any()
    assert np.diff(done.scans["time"]).max() < 0.21  # the silent instrument delayed nobody


def test_a_pause_holds_the_outputs_and_records_nothing(tmp_path):
    done = trial(tmp_path, ("Point 2", "pause"), (30, "resume"))
    times, volts = done.true("heater")
    assert volts[(times > 5) & (times < 30)] == pytest.approx(10, abs=0.1)
    assert list(done.points["end"] > 30) == [False, True, True, True]


def test_a_point_begins_again_after_meddling_in_a_pause(tmp_path):
    done = trial(tmp_path, ("Point 2", "pause"), (6, "set", "heater", "3 V"), (12, "resume"))
    assert done.points["power"] == pytest.approx([5, 10, 15, 20], abs=0.1)


def test_skip_repeat_and_record_now(tmp_path):
    done = trial(tmp_path, ("Point 2", "repeat"), ("Point 4", "skip"))
    assert done.points["power"] == pytest.approx([5, 10, 5, 20], abs=0.1)
    hasty = trial(tmp_path / "hasty", (5, "record"), (8, "abort"), rig=RESTLESS)
    assert list(hasty.points["steady"]) == [0]


@pytest.mark.parametrize("where", ["starting", "Start-up", "Point 2", "Shut-down"])
@pytest.mark.parametrize("paused", [False, True])
@pytest.mark.parametrize(
    ("command", "outcome"), [("abort", "aborted"), ("stop", "aborted"), ("emergency", "tripped")]
)
def test_a_plan_can_be_ended_anywhere(tmp_path, where, paused, command, outcome):
    plan = edited(PLAN, 'until = "m_water > 4 [kg/h]"', 'prompt = "Open the tap"\nhold = "1 s"')
    done = trial(tmp_path, *[(where, "pause")] * paused, (0 if paused else where, command), plan=plan)
    assert done.result.outcome == outcome
    assert done.left_safe


def test_a_start_up_condition_that_never_comes_true_keeps_the_heater_off(tmp_path):
    done = trial(tmp_path, plan=edited(PLAN, '4 [kg/h]"', '6 [kg/h]"\ntimeout = "5 s"'))
    assert done.result.outcome == "failed" and "did not come true" in done.result.message
    assert done.true("heater")[1].max() == 0


def test_operating_by_hand(tmp_path):
    done = trial(
        tmp_path, ("idle", "set", "water", "5 kg/h"), (2, "set", "power", "12,5 W"), (2.3, "record", "early"),
        (9, "record", "late"), (10, "note", "=1+1 <b>"), (10, "set", "heater", "21 V"), (10, "set", "heater", "2 A"),
        (11, "stop"), plan=None,
    )  # fmt: skip
    assert dict(zip(done.points["label"], done.points["steady"], strict=True)) == {"early": 0, "late": 1}
    assert done.points["T_wall"][1] == pytest.approx(45, abs=0.3)
    assert done.said("note")[0].text == "=1+1 <b>"
    assert [type(reply) for reply in done.script.replies[-3:-1]] == [InputError, InputError]
    assert done.true("heater")[1].max() < 12
    assert done.result.outcome == "finished" and done.left_safe


def test_nothing_is_set_by_hand_under_a_running_plan(tmp_path):
    done = trial(tmp_path, ("Point 2", "set", "heater", "1 V"))
    assert "Pause it" in str(done.script.replies[0])


def test_averaging_stops_at_the_uncertainty_asked_for(tmp_path):
    noisy = edited(RIG, 'T_room = "20 [degC]"', 'T_room = { value = "20 [degC]", noise = "0.5 K" }')

    def scans(size, longest):
        plan = f'{PLAN}[averaging]\nuntil = {{ T_room = "{size}" }}\nlongest = "{longest}"'
        return trial(tmp_path / size, rig=noisy, plan=plan).points["scans"]

    assert np.median(scans("0.05 K", "100 s")) == pytest.approx((0.5 / 0.05) ** 2, rel=0.4)
    assert scans("0.001 K", "10 s") == pytest.approx([50] * 4, abs=2)

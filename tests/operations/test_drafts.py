"""Checking a rig that is being written: problems at their keys, suggestions, and what is unguarded."""

import tomllib
from pathlib import Path

import pytest

import rig_control.examples
from rig_control.config.rewriting import with_value
from rig_control.operations.drafts import check_rig_draft

EXAMPLES = Path(rig_control.examples.__file__).parent
SINK = (EXAMPLES / "heat-sink/rig.toml").read_text("utf-8")


def check(text, changes=()):
    for key, value in dict(changes).items():
        text = with_value(text, key, value)
    return text, check_rig_draft(text, EXAMPLES / "heat-sink/rig.toml")


@pytest.mark.parametrize(
    ("key", "value", "said"),
    [
        (("flow", "parts", "sink", "shape", "fin"), None, "Needed. The thickness"),
        (("flow", "parts", "sink", "stations"), ["5 mm", "4 mm", "6 mm", "7 mm"], "List the positions"),
        (("flow", "parts", "inlet", "temperature"), "T_new", "Not a channel yet"),
        (("instruments", "cartridge_supply", "max_voltage"), None, "Needed."),
        (("instruments", "scanner", "address"), None, "Needed."),
        (("channels", "T_in", "source"), "scanner/999", "Port '999'"),
        (("channels", "p_in", "range"), None, ""),
        (("limits", "no_flow", "belw"), "1 g/s", "This has no meaning here"),
        (("loops", "mass_flux", "name"), "x", "This has no effect"),
        (("simulation", "seed"), "one", "Give a whole number."),
    ],
)
def test_a_problem_is_found_at_its_key(key, value, said):
    found = check(SINK, {key: value})[1].under(*key[: 2 if not said else None])
    assert found and found[0].text.startswith(said)


def unguarded(findings):
    return [guard for guard in findings.guards if not guard.done]


@pytest.mark.parametrize(
    ("changes", "title"),
    [
        ({("channels", "T_block_3", "trip"): None}, "Temperature of sink"),
        ({("channels", "p_in", "trip"): {"below": "20 kPa"}}, "Pressure"),
        ({("limits", "no_flow", "action"): "alarm"}, "No flow under a heater"),
        ({("limits", "no_flow", "when"): "bath > 50 [degC]"}, "No flow under a heater"),
        ({("outputs", "feed", "safe_delay"): None}, "Order of shutdown"),
        ({("outputs", "feed", "order"): 0}, "Order of shutdown"),
        ({("instruments", "cartridge_supply", "watchdog"): None}, "cartridge_supply, if the computer fails"),
    ],
)
def test_a_guard_that_is_taken_away_is_missed_and_its_suggestion_brings_it_back(changes, title):
    text, found = check(SINK, changes)
    (guard,) = unguarded(found)
    assert guard.title == title and unguarded(check(text, guard.changes)[1]) == []


def test_a_trip_on_the_hottest_of_the_wall_guards_them_all():
    changes = {("channels", f"T_block_{i}", "trip"): None for i in range(1, 5)}
    changes["channels", "hottest"] = {
        "formula": "max(T_block_1..4)",
        "unit": "degC",
        "trip": {"above": "150 degC"},
    }
    assert unguarded(check(SINK, changes)[1]) == []
    changes["channels", "hottest"]["formula"] = "mean(T_block_1..4)"
    assert [guard.title for guard in unguarded(check(SINK, changes)[1])] == ["Temperature of sink"]


def test_a_cooled_wall_does_not_guard_the_evaporator_before_it():
    text = (EXAMPLES / "tube-in-tube/rig.toml").read_text("utf-8")
    channels = tomllib.loads(text)["channels"]
    changes = {("channels", name, "trip"): None for name in channels if name.startswith("T_")}
    (guard,) = unguarded(check(text, changes | {("channels", "T_wall_1", "trip"): {"above": "80 degC"}})[1])
    assert guard.why.startswith("No sensor tells how hot preheater is") and not guard.changes


def test_the_terminal_says_what_is_unguarded_too(rig, tmp_path):
    (path := tmp_path / "rig.toml").write_text(with_value(SINK, ("limits", "no_flow"), None), "utf-8")
    assert "Still unguarded:\n  No flow under a heater: heater stays on" in rig("check", path).out
    assert rig("check", EXAMPLES / "heat-sink/rig.toml", "--json").json["unguarded"] == []

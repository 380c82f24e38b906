"""A new name follows through a rig file and its plans, and nothing else changes."""

import re
import tomllib
from pathlib import Path

import pytest

import rig_control.examples
from rig_control.config.plan_file import parse_plan
from rig_control.config.renaming import followed, renaming
from rig_control.config.rewriting import with_content, with_order, with_value
from rig_control.config.rig_file import parse_rig
from rig_control.config.text import comments
from rig_control.errors import InputError
from rig_control.operations.schemas import plan_schema, rig_schema
from rig_control.simulation.settings import read_settings

EXAMPLES = Path(rig_control.examples.__file__).parent
SCHEMA = rig_schema()
RIG = """\
# V is the volume, and flow the flow
[constants]
V = "2 l"

[instruments.flow]
driver = "bronkhorst"
description = "flow"

[channels]
flow = { source = "flow/flow", unit = "kg/h", trip = { below = "1 kg/h", when = "heater > 2 [V]" } }  # flow
twice.formula = "2 * flow * V / 1 [l]"
T_1 = { source = "s/1" }
T_2 = { source = "s/2" }
T_12 = { formula = "mean(T_1..2)" }

[outputs]
heater = { target = "s/V", min = "0 V", max = "5 V", safe = "0 V" }

[limits.flow]  # watches the channel of its name
above = "9 kg/h"

[limits.T_1]
value = "T_2"

[flow]
mass_flow = "flow"

[flow.parts.tube]
kind = "section"
stations = ["1 mm", "2 mm"]
wall = { method = "thermocouples", temperature = "T_{i}" }
"""


def renamed(text, entry, new):
    return followed(text, SCHEMA, renaming(text, entry, new), text)


@pytest.mark.parametrize(
    ("entry", "new", "changes"),
    [
        (("constants", "V"), "W", {'V = "2': 'W = "2', "* V /": "* W /"}),
        (("instruments", "flow"), "mfc-1", {"instruments.flow": "instruments.mfc-1", '"flow/': '"mfc-1/'}),
        (("channels", "flow"), "ṁ", {"\nflow = {": '\n"ṁ" = {', "* flow": "* ṁ", "limits.flow": 'limits."ṁ"',
                                     'mass_flow = "flow"': 'mass_flow = "ṁ"'}),
        (("channels", "T_1"), "T_a", {"T_1 = {": "T_a = {", "T_1..2": "T_a, T_2", '"T_{i}"': '["T_a", "T_2"]'}),
        (("outputs", "heater"), "U", {"heater": "U"}),
        (("flow", "parts", "tube"), "pipe", {"tube": "pipe"}),
    ],
)  # fmt: skip
def test_only_what_names_it_changes(entry, new, changes):
    expected = RIG
    for old, text in changes.items():
        expected = expected.replace(old, text)
    assert renamed(RIG, entry, new) == expected


@pytest.mark.parametrize("name", ["heater", "V", "2nd", "T wall", "", "mean", "target", "and"])
def test_a_name_that_cannot_be_is_refused(name):
    with pytest.raises(InputError, match="name"):
        renaming(RIG, ("channels", "flow"), name)


@pytest.mark.parametrize("example", ["heat-sink", "tube-in-tube", "boiling", "air-water"])
def test_an_example_and_its_plan_still_read_when_all_is_renamed(example):
    text, plan = ((EXAMPLES / example / name).read_text("utf-8") for name in ("rig.toml", "plan.toml"))
    before, content, remarks = parse_rig(text), tomllib.loads(text), comments(text)
    points = len(parse_plan(plan, before).points)
    entries = [
        (group, name)
        for group in ("constants", "channels", "outputs", "instruments")
        for name in content[group]
    ]
    entries += [("flow", "parts", name) for name in content["flow"].get("parts", ())]
    for number, entry in enumerate(entries):
        change = renaming(text, entry, f"new{number}x")
        text, plan = followed(text, SCHEMA, change, text), followed(plan, plan_schema(), change, text)
    after = parse_rig(text)
    read_settings(after)
    assert all(re.fullmatch(r"new\d+x(_limit)?", name) for name in (*after.channels, *after.outputs))
    assert list(after.units.values()) == list(before.units.values()) and len(after.limits) == len(
        before.limits
    )
    assert len(parse_plan(plan, after).points) == points and comments(text) == remarks


STEPS = """\
meters = [
  { name = "A" },  # small
  { name = "B" },  # large
]

[[startup]]  # flow
set = { a = 1 }

# then heat
[[startup]]
hold = 2  # long enough

[sweep]
a = 1  # slow
# fast
b = 2
"""


@pytest.mark.parametrize(
    ("key", "value", "old", "new"),
    [
        (("meters", 1, "name"), "C", '"B"', '"C"'),
        (("startup", 1, "hold"), 3, "hold = 2", "hold = 3"),
        (("startup", 0, "set", "b"), 2, "a = 1 }", "a = 1, b = 2 }"),
        (("startup", 2), {}, "enough\n", "enough\n\n[[startup]]\n"),
        (("startup", 0), None, "\n[[startup]]  # flow\nset = { a = 1 }\n", ""),
    ],
)
def test_an_entry_of_a_list_changes_in_its_place(key, value, old, new):
    assert with_value(STEPS, key, value, prune=False) == STEPS.replace(old, new)


def test_entries_move_with_their_comments():
    assert with_order(STEPS, ("sweep",), ["b", "a"]).endswith("[sweep]\n# fast\nb = 2\na = 1  # slow\n")
    moved = with_order(STEPS, ("startup",), [1, 0])
    assert "# then heat\n[[startup]]\nhold = 2  # long enough\n\n[[startup]]  # flow\nset" in moved
    moved = with_order(STEPS, ("meters",), [1, 0])
    assert tomllib.loads(moved)["meters"] == [{"name": "B"}, {"name": "A"}]
    assert sorted(comments(moved)) == sorted(comments(STEPS))


def test_only_what_differs_is_written():
    assert with_content(STEPS, ("sweep",), {"a": 5, "b": 2}) == STEPS.replace("a = 1  #", "a = 5  #")

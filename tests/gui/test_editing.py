"""From cells to the text of a plan, and changing a file's text without harming the rest."""

import tomllib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import rig_control.examples
from gui.forms.sheet import cells_of
from gui.preferences import Preferences
from gui.views.sequence import draft
from gui.views.sequence.draft import Series
from rig_control.config.rewriting import save_text, with_value
from rig_control.errors import InputError

EXAMPLES = Path(rig_control.examples.__file__).parent
RIGS = [path.read_text("utf-8") for path in sorted(EXAMPLES.glob("*/rig.toml"))]
TARGETS = ["mass_flux", "x_in"]


@pytest.fixture
def typed(home):
    preferences = Preferences()
    preferences.put("decimal comma", False)
    return preferences.typed


@pytest.mark.parametrize(
    ("cell", "unit", "expected"),
    [
        ("300; 450", "kg/h", ["300 kg/h", "450 kg/h"]),
        ("300 450", "kg/h", ["300 kg/h", "450 kg/h"]),
        ("0,2, 0,4", "-", [0.2, 0.4]),
        ("−5; 280 K", "degC", ["-5 degC", "280 K"]),
        ("1,500", "W", "1,500 W"),  # the plan reader refuses it as ambiguous
        ("0,9 to 0,2 in 8 steps", "-", {"from": 0.9, "to": 0.2, "steps": 8}),
        ("1 to 2 kW in 3 log steps", "W", {"from": "1 W", "to": "2 kW", "steps": 3, "spacing": "log"}),
    ],
)
def test_a_grid_cell(typed, cell, unit, expected):
    assert draft.sweep_of([Series("a", unit, [cell])], typed) == {"a": expected}


@pytest.mark.parametrize("cell", ["15 000", "1 500", "1 500; 2 500", "150\xa0500", "5 150 000"])
def test_thousands_with_a_space_are_not_taken_for_two_values(typed, cell):
    with pytest.raises(InputError, match="thousands"):
        draft.sweep_of([Series("a", "W", [cell])], typed)


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*/plan.toml")), ids=lambda path: path.parent.name)
def test_an_example_plan_passes_through_the_tables_unchanged(typed, path):
    plan = tomllib.loads(path.read_text("utf-8"))
    assert draft.sweep_of(draft.grid_of(plan.get("sweep", {})), typed) == plan.get("sweep", {})
    assert draft.points_of(draft.list_of(plan.get("points", [])), typed) == plan.get("points", [])


@pytest.mark.parametrize(
    "pasted",
    [
        "mass_flux [kg/(m2 s)]\tx_in [-]\n300\t0.25\n450\t\n",
        "Plan for Monday\r\n\r\nMass flux (kg/(m2 s))\tInlet quality\t\r\n300\t0,25\t\r\n\t\t\r\n450\t\t\r\n",
        "mass flux\tX_in\nkg/(m2 s)\t-\n300\t0,25\n450\n",
        "mass_flux [kg/(m2 s)];x_in\n300;0,25\n450;\n",
        '"mass_flux [kg/(m2 s)]","x_in [-]"\n300,0.25\n450,\n',
        "mass_flux [kg/(m2 s)],x_in [-]\n300,0.25\n450,\n",
    ],
)
def test_pasted_tables(typed, pasted):
    points = draft.points_of(draft.headed_list(cells_of(pasted), TARGETS), typed)
    assert points == [{"mass_flux": "300 kg/(m2 s)", "x_in": 0.25}, {"mass_flux": "450 kg/(m2 s)"}]


@pytest.mark.parametrize(
    ("pasted", "said"),
    [
        ("x_in\tmas_flux\n1\t2", "Did you mean 'mass_flux'"),
        ("x_in\tInlet quality\n1\t2", "twice"),
        ("G [kg/(m2 s)]\n300", "No heading names"),
        ("x_in [parts]\n1", "not a known unit"),
    ],
)
def test_pasted_headings_that_do_not_fit_are_refused(pasted, said):
    with pytest.raises(InputError, match=said):
        draft.headed_list(cells_of(pasted), TARGETS)


def test_a_column_with_decimal_commas_stays_one_column():
    assert cells_of("0,2\n0,4\n") == [["0,2"], ["0,4"]]


def comments(text):
    return [line for line in text.splitlines() if line.startswith("#")]


@given(st.data())
def test_any_change_to_an_example_keeps_its_comments_and_all_else(data):
    text = data.draw(st.sampled_from(RIGS))
    expected = tomllib.loads(text)
    group = data.draw(st.sampled_from(["instruments", "channels"]))
    name = data.draw(st.sampled_from([*expected[group], "new", "żółw 1"]))
    key = data.draw(st.sampled_from([*expected[group].get(name, ()), "description"]))
    value = data.draw(st.text() | st.integers(-9, 9) | st.just({"above": "1 K"}) | st.just(["a", 1.5]))
    edited = with_value(text, (group, name, key), value)
    expected[group].setdefault(name, {})[key] = value
    assert tomllib.loads(edited) == expected and comments(edited) == comments(text)
    del expected[group][name]
    edited = with_value(edited, (group, name), None)
    assert tomllib.loads(edited) == expected
    assert [line for line in comments(text) if line not in edited] in ([], comments_inside(text, group, name))


def comments_inside(text, group, name):
    return comments(text.partition(f"[{group}.{name}]\n")[2].partition("\n\n")[0])


FILE = """\
[instruments.a]  # the scanner
driver = "x"  # see the manual

# What is measured
[channels]
T = { source = "a/1", trip = { above = "9 K" } }  # wall
p.source = "a/2"
note = '''
[not.a.table]
'''
"""


@pytest.mark.parametrize(
    ("key", "value", "old", "new"),
    [
        (("instruments", "a", "baud"), 9600, "manual\n", "manual\nbaud = 9600\n"),
        (("instruments", "a", "driver"), "y", '"x"', '"y"'),
        (("instruments", "b"), {"driver": "y"}, "manual\n", 'manual\n\n[instruments.b]\ndriver = "y"\n'),
        (("instruments", "a"), None, '[instruments.a]  # the scanner\ndriver = "x"  # see the manual\n', ""),
        (("channels", "T", "trip", "above"), None, ', trip = { above = "9 K" }', ""),
        (("channels", "p"), None, 'p.source = "a/2"\n', ""),
    ],
)
def test_a_change_lands_in_its_place(key, value, old, new):
    assert with_value(FILE, key, value) == FILE.replace(old, new)


def test_a_list_takes_the_place_of_a_grid_between_start_up_and_shut_down():
    plan = "[[startup]]\nhold = 1\n\n[sweep]\na = 1\n\n# last\n[[shutdown]]\nhold = 2\n"
    edited = with_value(
        with_value(plan, ("sweep",), None), ("points",), [{"a": 1}, {"a": 2}], after=["startup"]
    )
    assert edited == plan.replace("[sweep]\na = 1\n", "[[points]]\na = 1\n\n[[points]]\na = 2\n")


def test_saving_keeps_windows_line_ends_and_spares_a_run(tmp_path):
    (rig := tmp_path / "rig.toml").write_bytes(b"a = 1\r\n")
    save_text(rig, "a = 2\n")
    assert rig.read_bytes() == b"a = 2\r\n"
    rig.write_bytes(b"\x89HDF\r\n")
    with pytest.raises(InputError, match="never overwritten"):
        save_text(rig, "a = 2\n")

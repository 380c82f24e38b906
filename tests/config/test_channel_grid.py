"""From the cells of the channel grid, and from any field, to the rig file."""

import tomllib
from pathlib import Path

import pytest

import rig_control.examples
from rig_control.config import cells, channel_grid, layouts
from rig_control.config.rig_file import parse_rig
from rig_control.config.schema import Spec
from rig_control.config.text import comments
from rig_control.errors import InputError

EXAMPLES = Path(rig_control.examples.__file__).parent
RIG = '[instruments.daq]\ndriver = "ni-daqmx"\n\n[flow.parts.tube]\nkind = "section"\n'


@pytest.mark.parametrize(
    ("stated", "terms"),
    [
        ("±1.5 °C", {"absolute": "1.5 °C"}),
        ("+/- 0.25% FS", {"of_span": "0.25 %"}),
        ("±(0.05 % of reading + 0.01 % of range)", {"of_reading": "0.05 %", "of_span": "0.01 %"}),
        ("0.1 % o.r. ± 2e-3 kg/h", {"of_reading": "0.1 %", "absolute": "2e-3 kg/h"}),
        ("Class 1,6", {"class": 1.6}),
    ],
)
def test_accuracy_as_a_data_sheet_states_it(stated, terms):
    assert channel_grid.read_accuracy(stated) == {"accuracy": terms, "uncertainty": None}


@pytest.mark.parametrize("stated", ["0.5 %", "2.2 K or 0.75 %", "1 K + 2 K", "class A", "3 digits max"])
def test_an_accuracy_that_could_mean_two_things_is_refused(stated):
    with pytest.raises(InputError):
        channel_grid.read_accuracy(stated)


def test_a_series_counts_names_and_ports_and_makes_the_stations():
    rows = channel_grid.series({"name": "W08", "port": "ai9", "sensor": "T"}, "W10", "3 to 1 cm")
    content = tomllib.loads(channel_grid.with_rows(RIG, rows))
    assert content["channels"]["W10"] == {"source": "daq/ai11", "sensor": "thermocouple T"}
    assert content["flow"]["parts"]["tube"] == {
        "kind": "section", "stations": ["1 cm", "2 cm", "3 cm"],
        "wall": {"method": "thermocouples", "temperature": ["W10", "W09", "W08"]},
    }  # fmt: skip


@pytest.mark.parametrize(
    ("last", "spread", "said"),
    [
        ("T0", "", "first and the last"),
        ("U4", "", "gives T4"),
        ("T4", "1; 2; 3", "3 positions"),
        ("T2", "5; 5", "both at"),
    ],
)
def test_a_series_that_does_not_add_up_is_refused(last, spread, said):
    with pytest.raises(InputError, match=said):
        channel_grid.with_rows(RIG, channel_grid.series({"name": "T1", "port": "101"}, last, spread))


def test_a_spreadsheet_is_read_by_its_headings():
    pasted = [
        ["Channel", "Name", "Sensor type", "Range [bar]", "Pressure", "Trip [bar]"],
        ["ai0", "p", "4...20 mA", "0-16", "Abs", "12"],
    ]
    assert tomllib.loads(channel_grid.with_rows(RIG, channel_grid.headed_rows(pasted)))["channels"]["p"] == {
        "source": "daq/ai0", "sensor": "4-20 mA", "range": ["0 bar", "16 bar"], "pressure": "absolute",
        "trip": {"above": "12 bar"},
    }  # fmt: skip
    titled = [["Sensors of stand 2", ""], ["Name", "Position"], ["", "[cm]"], ["TC1", "2.5"]]
    assert channel_grid.headed_rows(titled) == [{"name": "TC1", "position": "2.5 cm"}]
    with pytest.raises(InputError, match="Did you mean 'Accuracy'"):
        channel_grid.headed_rows([["Name", "Acuracy"], ["a", "1 K"]])


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*/rig.toml")), ids=lambda path: path.parent.name)
def test_an_example_passes_through_the_grid_unchanged_and_can_be_made_a_row_of_parts(path):
    text = path.read_text("utf-8")
    assert channel_grid.with_rows(text, channel_grid.rows_of(tomllib.loads(text))) == text
    parts = layouts.as_parts(text)
    assert "parts" in tomllib.loads(parts)["flow"] and sorted(comments(parts)) == sorted(comments(text))
    assert parse_rig(parts).units == parse_rig(text).units


LENGTH = Spec("", "formula", unit="mm")


@pytest.mark.parametrize(
    ("spec", "text", "value"),
    [
        (LENGTH, "2", "2 mm"),
        (LENGTH, "2 in", "2 in"),
        (LENGTH, "2 * bore", "2 * bore"),
        (Spec("", "list", item=LENGTH), "1; 2 cm", ["1 cm", "2 cm"]),
        (Spec("", "list", item=LENGTH), "0 to 9 in 4 steps", ["0 mm", "3 mm", "6 mm", "9 mm"]),
        (Spec("", "formula", unit="degC", counted=("stations",)), "mean(a, b); c", ["mean(a, b)", "c"]),
        (Spec("", "text"), "007", "007"),
        (Spec("", "whole"), "7", 7),
        (Spec("", "whole"), "seven", "seven"),
    ],
)
def test_what_a_field_becomes_in_the_file(spec, text, value):
    assert cells.entered(spec, text, "mm", str) == value
    assert cells.entered(spec, *cells.shown(spec, value), str) == value

"""Units, digits and thinning: what is shown must be what was measured."""

from dataclasses import replace

import numpy as np
import pytest
from PyQt6.QtWidgets import QPushButton

from gui.outline import Outline
from gui.panels.trends import thinned
from gui.preferences import Preferences
from gui.state import RigState
from gui.widgets.basics import Button
from rig_control.errors import InputError
from rig_control.home import home as folder
from rig_control.quantities import wording
from rig_control.quantities.units import parse_unit

UNITS = {
    "T": parse_unit("degC"),
    "dT": replace(parse_unit("K"), level=0),
    "p": replace(parse_unit("bar"), level=0),
    "heat_flux": parse_unit("W/m2"),
    "closure": parse_unit("-"),
}


@pytest.fixture
def state(home):
    state = RigState(Preferences())
    results, gauges = frozenset(["heat_flux", "closure"]), frozenset("p")
    state.describe(
        Outline("rig", UNITS, ["T", "dT", "p"], [], [], flow_results=results, gauge_pressures=gauges)
    )
    state.values = np.array([373.15, 5.0, 101_325.0, 15_120.0, -0.0123])
    return state


def choose(state, **units):
    for kind, unit in units.items():
        state.preferences.put(f"unit of {kind}", unit)
    state.preferences.changed.emit()


def test_display_units_tell_differences_and_gauge_pressures(state):
    assert [str(state.reading(name)) for name in UNITS] == [
        "100.00 °C",
        "5.00 K",
        "1.013 bar(g)",
        "15.12 kW/m²",
        "-1.23 %",
    ]
    choose(state, Temperature="degF", Pressure="psi")
    assert [str(state.reading(name)) for name in ("T", "dT", "p")] == [
        "212.00 °F",
        "9.00 Δ°F",
        "14.70 psi(g)",
    ]


def test_a_result_without_a_value_points_to_its_channel_and_a_wild_ratio_is_no_number(state):
    state.describe(replace(state.outline, sources={"heat_flux": frozenset(["T", "dT"])}))
    state.values = np.array([np.nan, 5.0, 101_325.0, np.nan, -1.5e8])
    assert [str(state.reading(name)) for name in ("heat_flux", "closure")] == ["✕ see T", "✕ off scale"]
    assert np.isnan(state.plotted("closure"))


def test_the_engines_sentences_follow_the_display_units(state):
    choose(state, Temperature="degF")
    said = "T_2 is -40 degC and drifts by 0.3 K; heat_flux 35000 W/m2, htc 900 W/m2/K"
    assert (
        state.in_display_units(said)
        == "T_2 is -40 °F and drifts by 0.3 K; heat_flux 35 kW/m², htc 900 W/m2/K"
    )


def test_typed_numbers(state):
    preferences = state.preferences
    preferences.put("decimal comma", False)
    assert preferences.read(" 25,5 ", state.unit("T")) == pytest.approx(298.65)
    assert preferences.read("77 °F", state.unit("T")) == pytest.approx(298.15)
    assert preferences.read("0,125", state.unit("heat_flux")) == 125
    for wrong, said in {"1,500": "decimals or thousands", "2 bara": "wrong kind", "": "not a number"}.items():
        with pytest.raises(InputError, match=said):
            preferences.read(wrong, state.unit("p"))
    preferences.put("decimal comma", True)
    assert preferences.read("1,500", state.unit("p")) == 150_000


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [(9.9996, "W", "10.00"), (12345.6, "W", "12346"), (-0.001, "degC", "0.00"), (2.5e-7, "m3/s", "2.50e-07")],
)
def test_digits(value, unit, text):
    assert wording.number(value, parse_unit(unit)) == text


@pytest.mark.parametrize(
    "content", ["", "[1]", '{"format_version": 9, "theme": "dark"}', '{"format_version": 1, "theme": 3}']
)
def test_damaged_preferences_give_the_defaults(home, content):
    (folder("console") / "preferences.json").write_text(content)
    assert Preferences().theme == "light"


def test_thinning_keeps_a_spike_and_a_gap():
    times, values = np.arange(50_000.0), np.zeros((50_000, 1))
    values[12_345], values[30_000:31_000] = 99, np.nan
    few_times, few = thinned(times, values, 0, 50_000, 300)
    assert len(few) <= 604 and np.nanmax(few) == 99
    assert few_times[np.nanargmax(few)] == pytest.approx(12_345, abs=200)
    assert np.isnan(few[(few_times > 30_300) & (few_times < 30_700)]).all()


def test_a_button_keeps_room_for_its_longest_text_in_any_font(qtbot):
    button, plain = Button("Play"), QPushButton("Play the clip")
    button.keep_width("Play the clip")
    for widget in (button, plain):
        qtbot.addWidget(widget)
        widget.setStyleSheet("font-size: 30px; padding: 12px; border: 1px solid")
    assert button.sizeHint().width() == pytest.approx(plain.sizeHint().width(), abs=2)

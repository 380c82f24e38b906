import re

import numpy as np
import pytest

import calibration as cal
from calibration import Fault

RANGES = {
    "B": (50, 1820), "E": (-270, 1000), "J": (-210, 1200), "K": (-270, 1372),
    "N": (-270, 1300), "R": (-50, 1768.1), "S": (-50, 1768.1), "T": (-270, 400),
}  # fmt: skip


def nist_table(path):
    points, direction = {}, 1
    for line in path.read_text(encoding="latin-1").split("*****")[0].splitlines():
        cells = line.split()
        if cells[:2] == ["°C", "0"]:
            direction = int(cells[2])
        elif cells and re.fullmatch(r"-?\d+", cells[0]):
            points |= {int(cells[0]) + direction * i: float(emf) for i, emf in enumerate(cells[1:])}
    return np.array(list(points)), np.array(list(points.values()))


@pytest.mark.parametrize(
    ("letter", "count"), [("E", 1271), ("J", 1411), ("K", 1643), ("N", 1571), ("T", 671)]
)
def test_every_point_of_the_nist_tables(shared, letter, count):
    celsius, emf = nist_table(shared / f"data/its90/type_{letter.lower()}.tab")
    assert celsius.size == count
    assert np.abs(cal.thermocouple_emf(letter, celsius) - emf).max() <= 0.0005
    assert np.isfinite(cal.thermocouple_temperature(letter, emf)).all()


@pytest.mark.parametrize(
    ("letter", "celsius", "emf"),
    [
        ("B", 100, 0.033), ("E", 100, 6.319), ("J", 100, 5.269), ("K", 100, 4.096), ("N", 100, 2.774),
        ("R", 100, 0.647), ("S", 100, 0.646), ("t", 100, 4.279), ("K", 1000, 41.276), ("B", 1000, 4.834),
        ("R", 1000, 10.506), ("S", 1000, 9.587), ("B", 1820, 13.820), ("R", 1768.1, 21.103),
        ("S", 1768.1, 18.694), ("R", 1200, 13.228), ("S", 1200, 11.951), ("K", -200, -5.891),
    ],
)  # fmt: skip
def test_nist_values(letter, celsius, emf):
    assert cal.thermocouple_emf(letter, celsius) == pytest.approx(emf, abs=0.0005)


@pytest.mark.parametrize("letter", RANGES)
def test_inversion_over_the_whole_range_and_nan_beyond(letter):
    low, high = RANGES[letter]
    celsius = np.linspace(low, high, 200_003)
    emf = cal.thermocouple_emf(letter, celsius, 23.456)
    assert np.abs(cal.thermocouple_temperature(letter, emf, 23.456) - celsius).max() < 0.001
    beyond = [emf[0] - 0.001, emf[-1] + 0.001, np.nan, np.inf]
    assert np.isnan(cal.thermocouple_temperature(letter, beyond, 23.456)).all()
    assert np.isnan(cal.thermocouple_emf(letter, [-274, high + 1, np.inf])).all()


def test_cold_junction_adds_emf_not_temperature():
    values, faults = cal.Thermocouple("K").convert([3.096, 3.096, 99, np.nan], [25, np.nan, 25, 25])
    assert values[0] == pytest.approx(100, abs=0.02)
    assert faults.tolist() == [Fault.OK, Fault.COLD_JUNCTION, Fault.OUT_OF_RANGE, Fault.OK]
    assert cal.Thermocouple("K").convert(1.0, np.nan)[1] == Fault.COLD_JUNCTION


def test_platinum_against_the_iec_60751_table():
    celsius, ohms = [-200, -100, 0, 100, 400, 850], [18.52, 60.26, 100, 138.51, 247.09, 390.48]
    assert cal.rtd_resistance(celsius, 100) == pytest.approx(ohms, abs=0.005)
    assert cal.rtd_temperature(np.multiply(ohms, 10), 1000) == pytest.approx(celsius, abs=0.015)
    assert cal.Rtd().convert([0.1, 1e9, np.inf])[1].tolist() == [Fault.OUT_OF_RANGE] * 3


def test_ne43_bands_and_their_edges():
    bands = {
        Fault.BROKEN_LOOP: [-0.01, 0, 0.5],
        Fault.SENSOR_FAULT: [3.3, 3.6, 21, 22.5, np.inf],
        Fault.SATURATED: [3.7, 3.8, 20.5, 20.9],
        Fault.OK: [3.81, 4, 20.49],
    }
    for fault, currents in bands.items():
        values, faults = cal.CurrentLoop(0, 16).convert(currents)
        assert faults.dtype == np.uint8
        assert (faults == fault).all()
        assert np.isnan(values).all() == (fault != Fault.OK)


@pytest.mark.parametrize(
    ("sensor", "signal", "value", "refused"),
    [
        (cal.CurrentLoop(-10, 30), 3.9, -10.25, 0),
        (cal.CurrentLoop(0, 10, square_root=True), 8, 5, 22),
        (cal.VoltageSpan(0, 40, 1, 5), 2, 10, 0),
        (cal.Polynomial([0, 3200, 25], (0, 50)), 10, 34500, 51),
        (cal.Polynomial([1, 0, 2]), 3, 19, np.inf),
        (cal.LookupTable([2, 0, 1], [0, 30, 10]), 1.5, 5, 2.1),
        (cal.Rtd(1000), 602.5584, -100, 10),
        (cal.Thermocouple("T"), 0, 0, 30),
    ],
)
def test_common_interface(sensor, signal, value, refused):
    values, faults = sensor.convert([signal, refused, np.nan])
    assert values == pytest.approx([value, np.nan, np.nan], nan_ok=True, abs=1e-6)
    assert (faults != 0).tolist() == [False, True, False]
    assert sensor.signal_for(value) == pytest.approx(signal, abs=1e-6)
    assert sensor.convert(signal)[0] == pytest.approx(value, abs=1e-6)


def test_a_value_that_a_polynomial_never_reaches_has_no_signal():
    assert np.isnan(cal.Polynomial([1, 0.3, 2]).signal_for(-5))


@pytest.mark.parametrize(
    "build",
    [
        lambda: cal.Thermocouple("Q"),
        lambda: cal.Rtd(0),
        lambda: cal.CurrentLoop(1, 1),
        lambda: cal.Polynomial([3]),
        lambda: cal.LookupTable([1, 1], [2, 3]),
        lambda: cal.LookupTable([1, 2, 3], [0, 5, 1]).signal_for(2),
    ],
)
def test_senseless_sensors_are_refused(build):
    with pytest.raises(cal.CalibrationError):
        build()

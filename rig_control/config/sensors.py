"""The `sensor` key of a channel: what the instrument must measure, and how that signal becomes a value."""

import re
from dataclasses import dataclass

import calibration
from calibration.sensors import PulseMeter
from rig_control.errors import InputError, suggest
from rig_control.quantities.units import NUMBER, Unit, combine, describe, parse_unit, split_quantity, to_si

_SPAN = re.compile(rf"([+-]?{NUMBER}) ?(?:-|–|to) ?([+-]?{NUMBER}) ?(V|mV|mA)")
_THERMOCOUPLE = re.compile(r"thermocouple ([BEJKNRST])", re.IGNORECASE)
_PLAIN = {"voltage": "V", "current": "A", "resistance": "ohm", "frequency": "Hz"}
_K_FACTOR = re.compile(
    r"(?P<number>[-+0-9.,eE]+) ?(?:(?:pulses?|imp|counts?) ?(?:/|per) ?(?P<amount>.+)"
    r"|Hz ?(?:/|per) ?\(?(?P<flow>.+?)\)?|(?P<each>.+?) ?(?:/|per) ?(?:pulse|imp|count))"
)
SENSORS = (
    *(f"thermocouple {kind}" for kind in "KTJENRSB"), "pt100", "pt1000", "4-20 mA", "0-10 V", "0-5 V", "450 pulses/l",
    "polynomial", "table", *_PLAIN,
)  # fmt: skip
_EXAMPLES = (
    "thermocouple K", "pt100", "pt1000", "4-20 mA", "0-10 V", "450 pulses/l", "polynomial", "table", *_PLAIN,
)  # fmt: skip


@dataclass(frozen=True)
class Conversion:
    """A sensor with the units it works in. It is applied only to a raw reading of the signal's dimension,
    so one description serves an instrument that gives millivolts and a log that holds degrees."""

    sensor: calibration.Sensor
    signal: Unit
    value: Unit


def _measure_of(unit: Unit) -> str | None:
    return next((name for name, text in _PLAIN.items() if parse_unit(text).dimension == unit.dimension), None)


def measure_for(
    sensor: str | None, signal_unit: Unit | None, *, shunt: bool, cold_junction: bool
) -> str | None:
    """What to ask of the instrument, in the terms of `drivers.Request`."""
    if shunt or cold_junction:
        return "voltage"
    if signal_unit:
        return _measure_of(signal_unit)
    if span := _SPAN.fullmatch(sensor or ""):
        return _measure_of(parse_unit(span[3]))
    if _K_FACTOR.fullmatch(sensor or ""):
        return "frequency"
    if match := _THERMOCOUPLE.fullmatch(sensor or ""):
        return f"thermocouple {match[1].upper()}"
    return sensor.lower() if sensor and sensor.lower() in ("pt100", "pt1000", *_PLAIN) else None


def implied_unit(sensor: object, ends: object) -> Unit | None:
    """The unit of a channel that names none."""
    name = str(sensor).lower()
    if name.startswith(("thermocouple", "pt100")):
        return parse_unit("degC")
    if isinstance(ends, list) and ends:
        return split_quantity(ends[-1])[1]
    return parse_unit(_PLAIN[name]) if name in _PLAIN else None


def _k_factor(match: re.Match[str], unit: Unit) -> float:
    """Pulses per SI amount, from "450 pulses/l", "2.2 ml/pulse" or "7.5 Hz/(l/min)"."""
    number, per = split_quantity(f"{match['number']} {match['amount'] or match['flow'] or match['each']}")
    flow = per.dimension if match["flow"] else combine(per.dimension, parse_unit("Hz").dimension)
    if flow != unit.dimension:
        raise InputError(
            f"'{match[0]}' gives {describe(flow)}, not {unit.text}. Correct the unit; a formula channel can "
            "apply a density."
        )
    return (1 / number if match["each"] and number else number) / per.scale


def conversion_for(
    sensor: str,
    unit: Unit,
    *,
    ends: list[float] | None,
    shunt: float | None,
    square_root: bool,
    signal_unit: Unit | None,
    coefficients: list[float] | None,
    table: list[list[float]] | None,
) -> Conversion | None:
    """Build the sensor. `ends` are in SI; coefficients and table are in `signal_unit` and `unit`."""
    name, span = sensor.lower(), _SPAN.fullmatch(sensor)
    loop = bool(span and (float(span[1]), float(span[2]), span[3]) == (4, 20, "mA"))
    for key, given, fits in (
        ("shunt", shunt, span and span[3] == "mA"),
        ("square_root", square_root, loop),
        ("coefficients", coefficients, name == "polynomial"),
        ("table", table, name == "table"),
    ):
        if given and not fits:
            raise InputError(f"{key} does not apply to the sensor '{sensor}'. Remove it.")
    if name in _PLAIN:
        return None
    if (match := _THERMOCOUPLE.fullmatch(sensor)) or name in ("pt100", "pt1000"):
        to_si("0 degC", unit)
        if match:
            return Conversion(
                calibration.Thermocouple(match[1].upper()), parse_unit("mV"), parse_unit("degC")
            )
        return Conversion(calibration.Rtd(float(name[2:])), parse_unit("ohm"), parse_unit("degC"))
    if match := _K_FACTOR.fullmatch(sensor):
        return Conversion(PulseMeter(_k_factor(match, unit) * unit.scale), parse_unit("Hz"), unit)
    if re.search("pulse|turbine|k.?factor", name):
        raise InputError(
            'a pulse meter goes by its K-factor, as in sensor = "450 pulses/l" or "2.2 ml/pulse".'
        )
    if span:
        if not ends:
            raise InputError(f'a {sensor} sensor needs its range, as in range = ["0 bar", "40 bar"].')
        low, high = (unit.from_si(end) for end in ends)
        signal = parse_unit(span[3])
        if shunt:
            signal = Unit("mA across the shunt", signal.scale * shunt, 0.0, parse_unit("V").dimension)
        if loop:
            return Conversion(calibration.CurrentLoop(low, high, square_root), signal, unit)
        return Conversion(calibration.VoltageSpan(low, high, float(span[1]), float(span[2])), signal, unit)
    if name not in ("polynomial", "table"):
        raise InputError(f"'{sensor}' is not a known sensor. {suggest(sensor, _EXAMPLES)}")
    if signal_unit and coefficients:
        return Conversion(calibration.Polynomial(coefficients), signal_unit, unit)
    if signal_unit and table and all(len(pair) == 2 for pair in table):
        return Conversion(calibration.LookupTable(*zip(*table, strict=True)), signal_unit, unit)
    needs = "coefficients, constant term first" if name == "polynomial" else "table = [[signal, value], ...]"
    raise InputError(f"a {name} sensor needs signal_unit and {needs}.")

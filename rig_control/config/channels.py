"""The [channels] and [constants] tables of a rig file."""

from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, ValidationInfo, model_validator

import calibration
from rig_control.config import sensors
from rig_control.config.control import Thresholds
from rig_control.config.fields import Own, OwnSpan, Table, UnitField, quantity, scope_of
from rig_control.config.keys import Description, Heading, Key, Reads
from rig_control.config.schema import ERROR
from rig_control.errors import InputError
from rig_control.quantities.formula import Formula, Kind
from rig_control.quantities.units import PRESSURE, TEMPERATURE, Unit, parse_unit, split_quantity, to_si


class Uncertainty(NamedTuple):
    """A standard uncertainty: `absolute` in SI, or `relative` to the reading."""

    absolute: float = 0.0
    relative: float = 0.0


def read_uncertainty(given: object, unit: Unit | None) -> Uncertainty:
    """Read "0.1 K" or "0.3 %"."""
    value, written = split_quantity(given)
    if value < 0:
        raise InputError("an uncertainty cannot be negative. Leave out the sign.")
    if written.text == "%" and not (unit and unit.text == "%"):
        return Uncertainty(relative=value / 100)
    return Uncertainty(absolute=to_si(given, unit, difference=True) if unit else 0.0)


def _percent(given: object) -> float:
    value, unit = split_quantity(given)
    if unit.text != "%" or value < 0:
        raise InputError(f'write it with its per cent sign, as in "{abs(value):g} %".')
    return value


def _record(given: object, info: ValidationInfo) -> calibration.Record:
    read = scope_of(info).read_file
    if read is None or not isinstance(given, str):
        raise InputError("give the path of a calibration record, relative to the rig file.")
    return calibration.parse_record(read(given), given)


def _junction(given: object) -> str | float:
    return given if isinstance(given, str) and given.isidentifier() else to_si(given, "degC")


def _formula(given: object, info: ValidationInfo) -> Formula:
    scope = scope_of(info)
    if "calibration" not in info.data:  # its record is at fault, so the unit to give is unknown
        return scope.formula(given, None)
    if record := info.data["calibration"]:
        return scope.formula(given, record.x_unit)
    formula = scope.formula(given, scope.unit)
    checkable = scope.unit and formula.names <= scope.kinds.keys()
    if checkable and scope.unit and scope.unit.level == 0 and formula.kind(scope.kinds).level == 1:
        raise InputError(
            f"'{given}' gives an absolute value, but the channel is marked as a difference or gauge."
        )
    return formula


UncertaintyField = Annotated[
    Uncertainty,
    Reads(lambda given, info: read_uncertainty(given, scope_of(info).unit), takes="quantity", unit=ERROR),
]
Percent = Annotated[float, Reads(_percent, takes="quantity", unit="%")]
RecordField = Annotated[calibration.Record, Reads(_record, takes="file")]
Ends = Annotated[list[Own], Field(min_length=2, max_length=2)]


class Accuracy(Table):
    """Limits of error as a data sheet gives them. The terms add up; the error lies anywhere within."""

    accuracy_class: Annotated[float, Key("The limit of error in per cent of the range.", label="Class")] = (
        Field(default=0.0, alias="class", ge=0)
    )
    of_reading: Annotated[Percent, Key("A share of the value that is read.")] = 0.0
    of_span: Annotated[Percent, Key("A share of the range, or of full scale.")] = 0.0
    absolute: Annotated[OwnSpan, Key("A fixed amount.")] = 0.0


class CoolantFlows(NamedTuple):
    """The flow at which a substitution curve was taken, and those of all its station's curves, in `unit`."""

    channel: str
    unit: Unit
    own: float
    flows: list[float]


class Constant(Table):
    value: Annotated[Own, Key("A number with its unit.")]
    uncertainty: Annotated[
        UncertaintyField | None, Key("A standard uncertainty, as an amount or in per cent of the value.")
    ] = None
    description: Description = ""


class Channel(Table):
    """A named value: read from an instrument (`source`), computed (`formula`), or else a table's column."""

    name: Heading
    unit: Annotated[
        UnitField,
        Key(
            "For display and storage; - for a plain number. A thermocouple, a Pt100 or a range implies it.",
            needed=False,
        ),
    ]
    description: Description = ""
    source: Annotated[
        Annotated[str, Field(pattern=r"^[^/]+/.+$")] | None,
        Key("The instrument and its port, as in scanner/101.", takes="input"),
    ] = None
    calibration: Annotated[
        RecordField | None, Key("A calibration record, relative to the rig file.", rare=True)
    ] = None  # before the formula, which must give the record's x
    formula: Annotated[
        Annotated[Formula, Reads(_formula, takes="formula")] | None,
        Key("Computes it from other values, in place of a source."),
    ] = None
    column: Annotated[
        str | None, Key("Its heading in a table or a log, if that is not the channel's name.", rare=True)
    ] = None
    column_unit: Annotated[
        UnitField | None, Key("The unit of that column, if its heading gives none.", rare=True)
    ] = None
    pressure: Annotated[
        Literal["absolute", "gauge", "differential"] | None,
        Key("Every measured pressure must say which it is.", label="Kind of pressure"),
    ] = None
    difference: Annotated[
        bool, Key("Whether it is a difference of temperatures, such as a thermopile's.", rare=True)
    ] = False
    sensor: Annotated[
        str | None,
        Key(
            "How the signal becomes a value. Leave it out if the instrument gives the value.",
            offers=sensors.SENSORS,
        ),
    ] = None
    range: Annotated[Ends | None, Key("The values at the two ends of the signal, or of the scale.")] = None
    shunt: Annotated[
        Annotated[float, quantity("ohm", positive=True)] | None,
        Key("The resistor across which a current signal is read as a voltage.", rare=True),
    ] = None
    square_root: Annotated[
        bool, Key("The value follows the root of a 4-20 mA signal, as at an orifice.", rare=True)
    ] = False
    cold_junction: Annotated[
        Annotated[str | float, Reads(_junction, takes="formula", unit="degC")] | None,
        Key(
            "A temperature, or a channel of the same instrument. The voltage is then converted here.",
            rare=True,
        ),
    ] = None
    signal_unit: Annotated[
        UnitField | None,
        Key("What the instrument reads, for a polynomial, a table, or a Pt100 in ohm.", rare=True),
    ] = None
    coefficients: Annotated[
        list[float] | None, Key("Of a polynomial sensor, constant term first.", rare=True)
    ] = None
    table: Annotated[
        list[list[float]] | None,
        Key("Of a table sensor: pairs of signal and value, interpolated linearly.", rare=True),
    ] = None
    valid: Annotated[
        Ends | None, Key("The lowest and the highest value. A reading outside them is invalid.", rare=True)
    ] = None
    serial_number: Annotated[
        str, Key("A calibration record for another serial number is refused.", rare=True)
    ] = ""
    uncertainty: Annotated[
        UncertaintyField | None,
        Key("In place of an accuracy: an amount, or per cent of the reading.", label="Standard uncertainty"),
    ] = None
    accuracy: Annotated[
        Accuracy | None,
        Key("A data sheet's limits of error. The terms add up, and are taken as rectangular."),
    ] = None
    shares_error: Annotated[
        str | None, Key("Channels that give the same word here have one and the same error.", rare=True)
    ] = None
    trip: Annotated[Thresholds | None, Key("A limit that cuts the heaters and makes the rig safe.")] = None
    alarm: Annotated[Thresholds | None, Key("A limit that only warns.")] = None

    @property
    def instrument(self) -> str | None:
        return self.source.partition("/")[0] if self.source else None

    @property
    def port(self) -> str:
        return (self.source or "").partition("/")[2]

    @cached_property
    def conversion(self) -> sensors.Conversion | None:
        return sensors.conversion_for(
            self.sensor or "voltage",
            self.unit,
            ends=self.range,
            shunt=self.shunt,
            square_root=self.square_root,
            signal_unit=self.signal_unit,
            coefficients=self.coefficients,
            table=self.table,
        )

    @property
    def coolant_flows(self) -> CoolantFlows | None:
        given = self.calibration.conditions if self.calibration else {}
        if "flow_channel" not in given:
            return None
        try:
            flows = [float(flow) for flow in given["flows"]]
            flows.index(own := float(given["flow"]))
            return CoolantFlows(str(given["flow_channel"]), parse_unit(str(given["flow_unit"])), own, flows)
        except (LookupError, TypeError, ValueError):
            raise InputError(
                "its calibration names a flow_channel, and so needs flow_unit, the list flows, and one of "
                "those as flow. Add them under the record's [conditions]."
            ) from None

    def indicated_unit(self, raw: Unit) -> Unit:
        """The unit of a raw reading after the sensor's own curve, or an error if it cannot give this channel."""
        conversion, record = self.conversion, self.calibration
        indicated = conversion.value if conversion and conversion.signal.dimension == raw.dimension else raw
        needed = parse_unit(record.x_unit) if record else self.unit
        if indicated.dimension != needed.dimension:
            raise InputError(
                f"the reading comes in {raw.text}, which does not give {needed.text}. "
                "Correct the unit, or name the sensor that converts it."
            )
        if indicated.dimension == PRESSURE and not record and {indicated.level, needed.level} == {0, 1}:
            raise InputError(f"the reading comes in {raw.text}. Correct the channel's `pressure` to match.")
        return indicated.difference() if self.unit.level == 0 else indicated

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.one_of("source", "formula", required=False)
        self.one_of("formula", "sensor", required=False)
        self.one_of("formula", "valid", required=False)
        self.one_of("uncertainty", "accuracy", required=False)
        thermocouple = self.conversion and isinstance(self.conversion.sensor, calibration.Thermocouple)
        if self.cold_junction is not None and not thermocouple:
            raise InputError("cold_junction applies to a thermocouple only. Remove it.")
        if self.valid and self.valid[0] >= self.valid[1]:
            raise InputError("give `valid` as the lowest and then the highest value.")
        if self.accuracy and (self.accuracy.accuracy_class or self.accuracy.of_span) and not self.range:
            raise InputError("an accuracy class or per cent of span needs the instrument's range. Give it.")
        if record := self.calibration:
            parse_unit(record.x_unit)
            if not record.fit.coefficients[1:].any():
                raise InputError(
                    "its calibration gives one value whatever is read. For an offset c, the coefficients are [c, 1]."
                )
            if self.coolant_flows and not self.formula:
                raise InputError("its calibration is a substitution curve, which needs a formula for its x.")
            if parse_unit(record.y_unit).dimension != self.unit.dimension:
                raise InputError(
                    f"its calibration gives {record.y_unit}, not {self.unit.text}. Is it the right one?"
                )
            if self.serial_number and record.serial_number and self.serial_number != record.serial_number:
                raise InputError(
                    f"its calibration is for serial number {record.serial_number}, not {self.serial_number}. "
                    "Choose the record of the sensor that is fitted."
                )
        return self


def unit_of(table: dict[str, Any], known: dict[str, Kind]) -> Unit:
    """The unit of a channel's table, with `level` telling absolute values from gauge ones and differences."""
    unit = parse_unit(str(table["unit"])) if "unit" in table else None
    unit = unit or sensors.implied_unit(table.get("sensor"), table.get("range"))
    if unit is None:
        raise InputError('give its unit, as in unit = "kPa", or "-" for a plain number.')
    level = unit.level
    if "formula" in table and level is None and unit.dimension in (PRESSURE, TEMPERATURE):
        try:
            level = Formula(str(table["formula"])).kind(known).level
        except InputError:
            return unit  # reported with the formula
    if unit.dimension == TEMPERATURE:
        if table.get("difference") or level == 0:
            return replace(unit.difference(), level=0)
        if level is None and "difference" not in table:
            raise InputError(
                "say whether this value in K is a temperature difference: difference = true or false."
            )
        return replace(unit, level=1)
    if unit.dimension == PRESSURE:
        stated = {"absolute": 1, "gauge": 0, "differential": 0}.get(str(table.get("pressure")))
        if None not in (stated, unit.level) and stated != unit.level:
            raise InputError(
                f'the unit {unit.text} contradicts pressure = "{table["pressure"]}". Correct one.'
            )
        if stated is None and level is None and "formula" not in table:
            raise InputError(
                'say what kind of pressure it is: pressure = "absolute", "gauge" or "differential".'
            )
        return replace(unit, level=level if stated is None else stated)
    return unit

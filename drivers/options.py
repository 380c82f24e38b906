"""The keys of an instrument's table in the rig file."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from drivers.errors import suggest

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")


@dataclass(frozen=True)
class InUnits(BeforeValidator):
    """`units` are those that a form offers."""

    units: tuple[str, ...] = ()


def in_units(factors: Mapping[str, float]) -> BeforeValidator:
    """Accept text such as "500 ms". The first of `factors` is the unit of the result and of a bare number."""

    def convert(value: object) -> object:
        if isinstance(value, bool):
            raise ValueError(f"give a number in {next(iter(factors))}")
        if not isinstance(value, str):
            return value
        match = _QUANTITY.fullmatch(value.replace("µ", "u").replace("μ", "u").replace("L", "l"))
        if not match or (match[2] and match[2] not in factors):
            raise ValueError(
                f"'{value}' is not a number with a decimal point and one of: {', '.join(factors)}"
            )
        return float(match[1]) * factors.get(match[2], 1.0)

    return InUnits(convert, units=tuple(factors))


Seconds = Annotated[float, in_units({"s": 1, "ms": 1e-3, "min": 60})]
Volts = Annotated[float, in_units({"V": 1, "mV": 1e-3})]
Amperes = Annotated[float, in_units({"A": 1, "mA": 1e-3})]
Celsius = Annotated[float, in_units({"degC": 1, "°C": 1})]
Hertz = Annotated[float, in_units({"Hz": 1, "kHz": 1e3})]
Millimetres = Annotated[float, in_units({"mm": 1, "cm": 10, "m": 1e3, "in": 25.4})]
Millilitres = Annotated[float, in_units({"ml": 1, "ul": 1e-3, "l": 1e3, "cm3": 1})]
MillilitresPerMinute = Annotated[
    float, in_units({"ml/min": 1, "ul/min": 1e-3, "ml/h": 1 / 60, "ul/h": 1e-3 / 60, "ml/s": 60})
]


class Table(BaseModel):
    """A table of a rig file: an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class DriverOptions(Table):
    """The line settings that every driver takes. A driver's factory values are in its `defaults`."""

    baud: int = Field(9600, gt=0, description="Serial speed")
    data_bits: Literal[7, 8] = Field(8, description="Serial data bits")
    parity: Literal["none", "even", "odd"] = Field("none", description="Serial parity")
    stop_bits: Literal[1, 2] = Field(1, description="Serial stop bits")
    flow_control: Literal["none", "xon-xoff", "rts-cts", "dtr-dsr"] = Field("none", description="Handshake")
    timeout: Seconds = Field(1.0, gt=0, le=600, description="Longest wait for a reply, in s")
    echo: bool = Field(False, description="The RS-485 converter repeats what is sent")
    visa: str | None = Field(
        None, min_length=1, description='The VISA library: "@ivi" (the maker\'s), "@py", or a file'
    )


T = TypeVar("T", bound=Table)


def validate(model: type[T], given: Mapping[str, Any]) -> tuple[T | None, list[str]]:
    """Return the options and their problems. Bad keys are left out, so that ports can still be checked."""
    try:
        return model.model_validate(dict(given)), []
    except ValidationError as error:
        details = error.errors()
    problems = []
    for detail in details:
        key = ".".join(str(part) for part in detail["loc"]) or "options"
        text = detail["msg"].removeprefix("Value error, ") + "."
        if detail["type"] == "extra_forbidden":
            text = f"unknown option. {suggest(str(detail['loc'][-1]), _keys(model, detail['loc']))}"
        elif detail["type"] == "missing":
            field = model.model_fields.get(key)
            text = f"missing. {field.description}." if field and field.description else "missing."
        problems.append(f"{key}: {text}")
    if any(detail["type"] != "extra_forbidden" or len(detail["loc"]) != 1 for detail in details):
        return None, problems  # a default in place of a wrong value would raise false alarms about ports
    return validate(model, {k: v for k, v in given.items() if k in model.model_fields})[0], problems


def _keys(model: type[Table], location: tuple[int | str, ...]) -> list[str]:
    """Return the keys allowed at `location`, which may lie in tables and lists of tables at any depth."""
    if len(location) > 1 and (field := model.model_fields.get(str(location[0]))):
        for inner, depth in _tables_in(field.annotation):
            return _keys(inner, location[1 + depth :])
    return list(model.model_fields)


def _tables_in(annotation: object, depth: int = 0) -> Iterator[tuple[type[Table], int]]:
    """Yield each kind of table in a type, with the number of names and indices that lead to it."""
    origin = get_origin(annotation)
    if origin is None and isinstance(annotation, type) and issubclass(annotation, Table):
        yield annotation, depth
    for inner in get_args(annotation):
        yield from _tables_in(inner, depth + (origin in (dict, list, tuple)))

"""What rig and plan files share: fields with units, and gathering every problem before refusing a file."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, PlainValidator, ValidationError, ValidationInfo, model_validator

from rig_control.config.keys import Key, Reads
from rig_control.config.schema import OWN, SPAN
from rig_control.errors import InputError, suggest
from rig_control.quantities.formula import Formula, Kind
from rig_control.quantities.units import NONE, PRESSURE, Unit, parse_unit, to_si

MAX_PROBLEMS = 60


@dataclass(frozen=True)
class Scope:
    """What a table of a file is read against."""

    kinds: Mapping[str, Kind] = field(default_factory=dict)
    excused: Callable[[str], bool] = lambda name: False
    """True for a name whose own definition is at fault, so that its uses are not reported as well."""
    unit: Unit | None = None
    """The unit of the value that the table is about; None if that is at fault."""
    stations: int = 0
    fluids: Callable[[str], Any] | None = None
    read_file: Callable[[str], str] | None = None

    def about(self, unit: Unit | None) -> "Scope":
        return replace(self, unit=unit)

    def adding(self, **kinds: Kind) -> "Scope":
        return replace(self, kinds={**self.kinds, **kinds})

    def formula(self, given: object, unit: Unit | str | None) -> Formula:
        """Parse a formula and check that its result fits `unit`, if there is one."""
        if isinstance(given, bool) or not isinstance(given, str | int | float):
            raise InputError('give a value with its unit, a name or a formula, in quotes: "2 mm".')
        formula = Formula(given)
        if not any(name not in self.kinds and self.excused(name) for name in formula.names):
            formula.kind(self.kinds) if unit is None else formula.require(unit, self.kinds)
        return formula


def scope_of(info: ValidationInfo) -> Scope:
    return info.context if isinstance(info.context, Scope) else Scope()


def value_in(given: object, unit: Unit) -> float:
    """An SI value for something measured in `unit`. Beside a temperature difference, "5 degC" is 5 K."""
    return to_si(given, unit, difference=unit.level == 0 and unit.dimension != PRESSURE)


def quantity(unit: str | None = None, *, difference: bool = False, positive: bool = False) -> PlainValidator:
    """A constant with a unit, held in SI. Without `unit`, that of the value the table is about."""

    def read(given: object, info: ValidationInfo) -> float:
        like = parse_unit(unit) if unit else scope_of(info).unit
        if like is None:
            return float("nan")
        value = to_si(given, like, difference=True) if difference else value_in(given, like)
        if (positive and value <= 0) or (difference and value < 0):
            raise InputError(f"'{given}' must be above zero.")
        return value

    return Reads(read, takes="quantity", unit=unit or (SPAN if difference else OWN))


def expression(unit: str | None, *, positive: bool = False) -> PlainValidator:
    """A constant, a name or a formula that gives `unit`."""

    def read(given: object, info: ValidationInfo) -> Formula:
        formula = scope_of(info).formula(given, unit)
        if positive and formula.constant is not None and formula.constant <= 0:
            raise InputError(f"'{given}' must be above zero.")
        return formula

    return Reads(read, takes="formula", unit=unit or "")


def per_station(scope: Scope, given: object, unit: str) -> tuple[Formula, ...]:
    """One formula per station, from a list or from a text in which {i} counts the stations."""
    count = max(scope.stations, 1)
    if isinstance(given, list) and len(given) != count:
        raise InputError(f"the list has {len(given)} entries, but there are {count} stations. Give one each.")
    items = given if isinstance(given, list) else [given] * count
    return tuple(
        scope.formula(item.replace("{i}", str(i)) if isinstance(item, str) else item, unit)
        for i, item in enumerate(items, 1)
    )


def is_condition(text: str) -> bool:
    return "<" in text or ">" in text


def _condition(given: object, info: ValidationInfo) -> Formula:
    formula = scope_of(info).formula(given, None)
    if not is_condition(formula.text):
        raise InputError(f"'{given}' is not a condition. Compare two things, as in \"heater > 0\".")
    return formula


def _unit(given: object) -> Unit:
    if isinstance(given, Unit):
        return given
    if not isinstance(given, str):
        raise InputError('write the unit in quotes, as in "kPa", or "-" for a plain number.')
    return parse_unit(given)


Seconds = Annotated[float, quantity("s", difference=True)]
Interval = Annotated[float, quantity("s", positive=True)]
Own = Annotated[float, quantity()]
OwnSpan = Annotated[float, quantity(difference=True, positive=True)]
Condition = Annotated[Formula, Reads(_condition, takes="condition")]
UnitField = Annotated[Unit, Reads(_unit, takes="unit")]
PLAIN = Unit("-", 1.0, 0.0, NONE)


@dataclass(frozen=True)
class _Unknown:
    hint: str


@dataclass(frozen=True)
class Missing:
    """Stands for a key that a table needs and lacks, so that the message can say what the key is."""

    help: str


class Table(BaseModel):
    """A table of a file. A key that it does not know is refused, with the nearest one offered."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, arbitrary_types_allowed=True, strict=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _mark_unknown_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict) or cls.model_config["extra"] != "forbid":
            return data
        known = [info.alias or name for name, info in cls.model_fields.items()]
        return {key: value if key in known else _Unknown(suggest(key, known)) for key, value in data.items()}

    def one_of(self, *names: str, required: bool = True) -> None:
        """Refuse more than one of these keys and, if `required`, none."""
        given = [name for name in names if getattr(self, name) is not None]
        if len(given) > 1 or (required and not given):
            raise InputError(f"give {'one' if required else 'at most one'} of: {', '.join(names)}.")


_T = TypeVar("_T", bound=BaseModel)

_EXPECTED = {
    "string_type": "text in quotes", "int_type": "a whole number", "float_type": "a number",
    "bool_type": "true or false", "list_type": "a list in [square brackets]", "dict_type": "a table",
    "model_type": "a table", "model_attributes_type": "a table",
}  # fmt: skip


class FaultyFileError(InputError):
    """`found` has every problem, each after its key."""

    found: Sequence[str] = ()


class Problems:
    """Everything wrong with one file, by key."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.found: list[str] = []

    def add(self, key: str, message: str) -> None:
        line = f"{key}: {message}" if key else message
        if line not in self.found:
            self.found.append(line)

    @contextmanager
    def at(self, key: str) -> Iterator[None]:
        """Note an InputError raised inside, and go on."""
        try:
            yield
        except InputError as error:
            self.add(key, str(error))

    def read(self, model: type[_T], data: object, key: str, scope: Scope | None = None) -> _T | None:
        """Validate a table, or note its problems and return None."""
        try:
            return model.model_validate(data, context=scope)
        except ValidationError as error:
            for detail in error.errors():
                missing = detail["type"] == "missing" or isinstance(detail["input"], Missing)
                self.add(_path(key, data, detail["loc"], missing), _message(detail, model))
        return None

    def raise_if_any(self) -> None:
        if self.found:
            count = f"{len(self.found)} problems" if len(self.found) > 1 else "a problem"
            lines = "".join(f"\n  {line}" for line in self.found[:MAX_PROBLEMS])
            error = FaultyFileError(f"{self.source} has {count}:{lines}")
            error.found = self.found
            raise error


def _path(key: str, data: Any, location: Sequence[str | int], missing: bool) -> str:
    """Join the parts of pydantic's location that are keys of the file."""
    for depth, part in enumerate(location, 1):
        if isinstance(part, int) and isinstance(data, list):
            key, data = f"{key}[{part + 1}]", data[part] if part < len(data) else None
        elif isinstance(data, dict) and (part in data or (missing and depth == len(location))):
            key, data = f"{key}.{part}".lstrip("."), data.get(part)
    return key


def _message(detail: Mapping[str, Any], model: type[BaseModel]) -> str:
    kind, context = detail["type"], detail.get("ctx", {})
    if isinstance(detail["input"], _Unknown):
        return f"this key is not known. {detail['input'].hint}"
    if isinstance(detail["input"], Missing):
        return f"this key is missing. {detail['input'].help}"
    if kind == "value_error":
        return str(context["error"])
    if kind == "missing":
        info = model.model_fields.get(detail["loc"][-1]) if len(detail["loc"]) == 1 else None
        helps = (
            [info.description, *(key.help for key in info.metadata if isinstance(key, Key))] if info else []
        )
        return f"this key is missing. {next(filter(None, helps), 'Add it.')}"
    if kind in ("union_tag_invalid", "union_tag_not_found"):
        return f"set {context['discriminator']} to one of: {context.get('expected_tags', 'see the manual')}."
    if kind in _EXPECTED:
        return f"give {_EXPECTED[kind]}, not {detail['input']!r:.60}."
    return f"{detail['msg'].replace('Input should', 'this must')}, not {detail['input']!r:.60}."


def check_version(document: Mapping[str, Any], source: str, newest: int) -> None:
    """Refuse a file from a later release before its unknown keys are taken for mistakes."""
    version = document.get("format_version", 1)
    if type(version) is not int or version < 1:
        raise InputError(f"{source}: format_version must be a whole number. Write format_version = {newest}.")
    if version > newest:
        raise InputError(
            f"{source} has format_version {version}, and this release reads up to {newest}. Upgrade rig-control."
        )

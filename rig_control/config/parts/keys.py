"""How a kind declares a key: once, for reading the file, for its form, for the manual and for a channel's role.

power: Annotated[Formula, Value("The heating power.", "W", measures="power")]
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Literal, NamedTuple, get_args, get_origin

from pydantic import GetCoreSchemaHandler, ValidationInfo, model_validator
from pydantic_core import CoreSchema, core_schema

from rig_control.config.fields import Missing, Scope, Table, per_station, scope_of
from rig_control.config.keys import Key as Key
from rig_control.config.keys import Quantity as Quantity
from rig_control.errors import InputError
from rig_control.physics.fluids import Fluid, library_fluid
from rig_control.quantities.formula import Formula, Kind
from rig_control.quantities.units import parse_unit, to_si


class Parsed(Key):
    """A key whose text is read into something else."""

    def __get_pydantic_core_schema__(self, source: object, handler: GetCoreSchemaHandler) -> CoreSchema:
        def read(given: object, info: ValidationInfo) -> object:
            if isinstance(given, Missing):
                raise InputError(given.help)
            return self.read(given, scope_of(info), info.data or {})

        return core_schema.with_info_plain_validator_function(read)

    def read(self, given: object, scope: Scope, earlier: Mapping[str, object]) -> object:
        """`earlier` holds the keys that the kind declares before this one."""
        raise NotImplementedError

    def formula(self, given: object, scope: Scope) -> Formula:
        formula = scope.formula(given, self.unit or None)
        if self.positive and formula.constant is not None and formula.constant <= 0:
            raise InputError(f"'{given}' must be above zero.")
        return formula

    @staticmethod
    def items(given: object) -> list[object]:
        if not isinstance(given, list):
            raise InputError(f"give a list in [square brackets], not {given!r:.60}.")
        return given


class Value(Parsed):
    """A constant, a channel or a formula. Without a unit, it may have any."""

    form = "value"

    def read(self, given: object, scope: Scope, earlier: Mapping[str, object]) -> Formula:
        if self.unit == "deg" and re.fullmatch(r"\s*[+-]?[\d.]*[1-9][\d.]*\s*", str(given)):
            raise InputError(f'give the angle its unit, as in "{given} deg".')
        return self.formula(given, scope)


class Values(Parsed):
    form = "list"

    def read(self, given: object, scope: Scope, earlier: Mapping[str, object]) -> list[Formula]:
        return [self.formula(item, scope) for item in self.items(given)]


class Positions(Parsed):
    """Fixed distances from the part's inlet."""

    form = "list of fixed lengths"

    def read(self, given: object, scope: Scope, earlier: Mapping[str, object]) -> list[float]:
        positions = [to_si(item, parse_unit("mm"), difference=True) for item in self.items(given)]
        if min(positions, default=0) < 0:
            raise InputError("a position must be above zero. Measure from the section's inlet.")
        if any(b <= a for a, b in pairwise(positions)):
            raise InputError("list the positions in the direction of flow, each beyond the last.")
        return positions


class PerStation(Parsed):
    form = "per station"

    def read(self, given: object, scope: Scope, earlier: Mapping[str, object]) -> tuple[Formula, ...]:
        return per_station(scope, given, self.unit)


class Curves(PerStation):
    """Formulas that may name `dT`."""

    def read(self, given: object, scope: Scope, earlier: Mapping[str, object]) -> tuple[Formula, ...]:
        return super().read(given, scope.adding(dT=Kind(parse_unit("K").dimension, 0)), earlier)


class PerPosition(Parsed):
    """One for each of the key `positions`, or else of the stations."""

    form = "per position"

    def read(self, given: object, scope: Scope, earlier: Mapping[str, object]) -> tuple[Formula, ...]:
        if isinstance(given, list):
            return tuple(self.formula(item, scope) for item in given)
        positions = earlier.get("positions")
        count = len(positions) if isinstance(positions, list) else scope.stations
        return per_station(replace(scope, stations=count), given, self.unit)


class PerDepth(Parsed):
    form = "list, each per station"

    def read(self, given: object, scope: Scope, earlier: Mapping[str, object]) -> list[tuple[Formula, ...]]:
        return [per_station(scope, item, self.unit) for item in self.items(given)]


class PerSide(Parsed):
    form = "table, each per station"

    def read(
        self, given: object, scope: Scope, earlier: Mapping[str, object]
    ) -> dict[str, tuple[Formula, ...]]:
        if not (isinstance(given, dict) and given and all(re.fullmatch("[A-Za-z]+", side) for side in given)):
            raise InputError(
                'name each side by one word, as in { top = "T_top_{i}", bottom = "T_bottom_{i}" }.'
            )
        return {side: per_station(scope, item, self.unit) for side, item in given.items()}


class FluidName(Parsed):
    form = "fluid"

    def read(self, given: object, scope: Scope, earlier: Mapping[str, object]) -> Fluid:
        fluid: Fluid = (scope.fluids or library_fluid)(str(given))
        return fluid


@dataclass(frozen=True)
class File(Parsed):
    """The name of a text file beside the rig file, which `parse` turns into the value. A run embeds it."""

    parse: Callable[[str], object] = str
    form = "file"

    def read(self, given: object, scope: Scope, earlier: Mapping[str, object]) -> object:
        if not (isinstance(given, str) and scope.read_file):
            raise InputError("give the name of a file, in quotes.")
        return self.parse(scope.read_file(given))


class Field(NamedTuple):
    """All that a form needs to know of a key. `default` is as it would be typed; empty if there is none."""

    name: str
    key: Key
    required: bool
    default: str
    choices: tuple[str, ...]
    type: object


def _choices(annotation: object) -> tuple[str, ...]:
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return tuple(choice for option in get_args(annotation) for choice in _choices(option))


def _typed(default: object) -> str:
    if isinstance(default, Formula):
        return default.text
    if isinstance(default, bool):
        return str(default).lower()
    return str(default) if isinstance(default, str | int | float) else str(getattr(default, "kind", ""))


class Role(NamedTuple):
    """What a formula of the flow path stands for, and where. `key` is its place in the part's table.

    `position` is the distance from the part's inlet, of a sensor that is `at` "along". `station` counts from 1.
    """

    part: str
    key: tuple[str, ...]
    formula: Formula
    quantity: Quantity | None
    at: Literal["inlet", "outlet", "along"] | None = None
    position: float | None = None
    station: int | None = None
    depth: Formula | None = None
    side: str | None = None

    @property
    def channel(self) -> str | None:
        """The name that the formula consists of, if it is no more than a name."""
        return self.formula.text if self.formula.text in self.formula.names else None


class Keys(Table):
    """A table whose keys are declared with `Key`."""

    @classmethod
    def fields(cls) -> list[Field]:
        return [
            Field(
                name,
                key,
                info.is_required(),
                _typed(info.default),
                _choices(info.annotation),
                info.annotation,
            )
            for name, info in cls.model_fields.items()
            for key in info.metadata
            if isinstance(key, Key)
        ]

    @model_validator(mode="before")
    @classmethod
    def _mark_missing_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        return {field.name: Missing(field.key.help) for field in cls.fields() if field.required} | data

    def roles(self, part: str, stations: list[float], path: tuple[str, ...] = ()) -> Iterator[Role]:
        """Every formula of this table and of those inside it."""
        own: list[float] | None = getattr(self, "positions", None)
        depths: list[Formula] = getattr(self, "depths", [])

        def within(value: object, key: Key, role: Role) -> Iterator[Role]:
            if isinstance(value, Formula):
                yield role._replace(formula=value)
            elif isinstance(value, Keys):
                yield from value.roles(part, stations, role.key)
            elif isinstance(value, dict):
                for side, item in value.items():
                    yield from within(item, key, role._replace(side=side))
            elif isinstance(value, list):
                for i, item in enumerate(value):
                    yield from within(item, key, role._replace(depth=depths[i] if key.measures else None))
            elif isinstance(value, tuple):
                places = own if own and isinstance(key, PerPosition) else stations
                for i, item in enumerate(value):
                    station = i + 1 if places is stations and stations else None
                    position = places[i] if places else None
                    yield from within(item, key, role._replace(position=position, station=station))

        for name, key, *_ in self.fields():
            role = Role(part, (*path, name), Formula(0), key.measures, key.at)
            yield from within(getattr(self, name), key, role)


def refuse(faults: Mapping[str, object]) -> None:
    """Raise one error with every message whose value is true."""
    if any(faults.values()):
        raise InputError(" Also, ".join(message for message, found in faults.items() if found))


def exceeds(first: Formula | None, second: Formula | None) -> bool:
    """Whether both are fixed numbers, and the first is no smaller."""
    a, b = (item.constant if item else None for item in (first, second))
    return a is not None and b is not None and a >= b

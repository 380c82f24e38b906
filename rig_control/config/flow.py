"""The [flow] table of a rig file: a fluid, its flow, and the parts that it passes, in order."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Annotated

from rig_control.config.fields import Problems, Scope, Table
from rig_control.config.parts import released
from rig_control.config.parts.keys import FluidName, Keys, Role, Value
from rig_control.config.parts.kinds import Part, Place, Result
from rig_control.config.parts.path.gas import Gas
from rig_control.config.parts.path.section import GEOMETRY, Section
from rig_control.config.parts.path.state import State
from rig_control.config.parts.registry import FAMILIES
from rig_control.config.parts.taps import Taps
from rig_control.errors import InputError
from rig_control.physics.fluids import Fluid
from rig_control.quantities.formula import Formula


class Feed(Keys):
    """What `[flow]` itself holds. Give one of the three flows, which is that through all channels together."""

    fluid: Annotated[Fluid, FluidName("Name the working fluid, such as Water or R134a.")]
    mass_flow: Annotated[Formula | None, Value("Of the working fluid.", "kg/h", "mass flow")] = None
    mass_flux: Annotated[Formula | None, Value("In the main section.", "kg/(m2 s)", "mass flux")] = None
    volume_flow: Annotated[Formula | None, Value("At the path's first state.", "l/min", "volume flow")] = None


class Flow:
    """A flow path that has been checked. `places` has an entry for each of `parts`.

    `section` is the main test section, and `inlet` the first state. A pool has neither.
    """

    def __init__(
        self, feed: Feed, parts: Sequence[Part], problems: Problems, *, short_form: bool = False
    ) -> None:
        self.feed, self.fluid, self.short_form = feed, feed.fluid, short_form
        self.parts = list(parts)
        for i, part in enumerate(parts):
            with problems.at(f"flow.parts.{part.name}"):
                self.parts[i] = part.settled(parts[:i], parts[i + 1 :])
        self.sections = [part for part in self.parts if isinstance(part, Section)]
        self.section = next((part for part in self.sections if part.main), next(iter(self.sections), None))
        self.inlet = next((part for part in self.parts if isinstance(part, State)), None)
        self.gas = next((part for part in self.parts if isinstance(part, Gas)), None)
        self.taps = Taps(self.parts, problems)
        self.places = [self._place(i) for i in range(len(parts))]
        with problems.at("flow"):
            self._check()
        self.idle: list[tuple[str, str]] = []
        """The keys that have no effect, and why. Only the short form is read in spite of them."""
        if not problems.found:
            self._check_parts(problems)

    def _place(self, index: int) -> Place:
        part, before, span = self.parts[index], self.parts[:index], self.taps.span_of(index)
        return Place(
            fluid=self.fluid, before=before, after=self.parts[index + 1 :], main=part is self.section,
            first=all(other.kind != part.kind for other in before), graded=bool(span and span.method.graded),
            pressure=span.method if span else None, gas=self.gas is not None,
        )  # fmt: skip

    def _check(self) -> None:
        feed = self.feed
        if not self.gas:
            self.fluid.saturation(1e5)  # a fluid without a saturation curve is refused now, not in a run
        if any(part.symbol == "pool" for part in self.parts):
            if feed.mass_flow or feed.mass_flux or feed.volume_flow:
                raise InputError("nothing flows through a pool. Remove the flow.")
            return
        feed.one_of("mass_flow", "mass_flux", "volume_flow")
        if not self.section:
            raise InputError('there is no test section. Add a part with kind = "section" or "pool".')
        if not self.inlet:
            raise InputError('the fluid\'s state is known nowhere. Add a part with kind = "state".')
        if sum(part.main for part in self.sections) > 1:
            raise InputError("only one section can be the main one.")
        if (feed.volume_flow or self.gas) and not self.inlet.temperature:
            raise InputError(
                f"a volume flow or a gas needs {self.inlet.name}.temperature for its density. Give it."
            )

    def _check_parts(self, problems: Problems) -> None:
        owners: dict[str, str] = {}
        for part, place, columns in zip(self.parts, self.places, self.columns, strict=True):
            with problems.at(f"flow.parts.{part.name}"):
                part.check(place)
                self.idle += [(f"flow.parts.{part.name}.{key}", why) for key, why in part.idle(place)]
                for name in (name for names in columns.values() for name in names):
                    if owners.setdefault(name, part.name) != part.name:
                        raise InputError(
                            f"its result {name} is also one of {owners[name]}. Rename either part."
                        )
        for section in self.sections:
            if section.pressure.results and not self.place_of(section).graded:
                problems.add(
                    f"flow.parts.{section.name}", "this pressure.method needs a tap on each side. Add them."
                )
        for span in self.taps.spans:
            with problems.at(f"flow.parts.{self.parts[span.core[-1]].name}"):
                fluids = [self.fluid, *([self.gas.fluid] if self.gas else [])]
                span.method.check([self.parts[i] for i in span.core], fluids)

    def index(self, part: Part) -> int:
        return next(i for i, other in enumerate(self.parts) if other is part)

    def place_of(self, part: Part) -> Place:
        return self.places[self.index(part)]

    def prefix(self, section: Section) -> str:
        """What the names of a section's results begin with."""
        return "" if section is self.section else f"{section.name}_"

    def key_of(self, section: Part) -> tuple[str, ...]:
        """The table of the rig file that holds a test section or a pool."""
        return ("flow", "section") if self.short_form else ("flow", "parts", section.name)

    @cached_property
    def columns(self) -> list[dict[str, list[str]]]:
        """For each part, the names that its declared results have in this rig."""
        return [part.columns(place) for part, place in zip(self.parts, self.places, strict=True)]

    @cached_property
    def declared(self) -> dict[str, Result]:
        """Every name that the path adds to the rig, headline values first."""
        found = [
            (name, result)
            for part, place, columns in zip(self.parts, self.places, self.columns, strict=True)
            for declared, result in part.given(place).items()
            for name in columns[declared]
        ]
        return dict(sorted(found, key=lambda entry: entry[1].rank))

    @cached_property
    def geometry(self) -> frozenset[str]:
        """Those that formulas may use, but that are not logged."""
        return frozenset(self.prefix(section) + name for section in self.sections for name in GEOMETRY)

    def results(self) -> dict[str, str]:
        """The name and unit of everything that is logged."""
        return {name: result.unit for name, result in self.declared.items() if name not in self.geometry}

    @cached_property
    def roles(self) -> list[Role]:
        """What each formula that names something stands for, in the order of the path. The flow's `part` is ""."""
        found = list(self.feed.roles("", []))
        for part in self.parts:
            found += part.roles(part.name, part.stations if isinstance(part, Section) else [])
        return [role for role in found if role.formula.names - {"dT"}]

    @cached_property
    def names(self) -> set[str]:
        """Every channel, output and constant that the path names."""
        return {name for role in self.roles for name in role.formula.names} - {"dT"}

    @cached_property
    def essential(self) -> set[str]:
        """Those without which a test section lacks results: not those that serve the closure alone."""
        last = max((self.index(part) for part in (self.inlet, *self.sections) if part), default=0)
        span = self.taps.span_of(last)
        needed = {"", *(part.name for part in self.parts[: max(last + 1, span.parts.stop if span else 0)])}
        closing = (
            self.parts[span.parts.stop :][:1] if span and not self.parts[span.parts[-1]].taps()[1] else []
        )
        roles = [role for role in self.roles if role.part in needed]
        roles += [
            r
            for r in self.roles
            for part in closing
            if r.part == part.name and "pressure" in (r.quantity or "")
        ]
        return {name for role in roles for name in role.formula.names} - {"dT"}


def names_used(table: object) -> set[str]:
    """Every name in the formulas of a table and of those inside it."""
    if isinstance(table, Formula):
        return set(table.names)
    items = (
        vars(table).values() if isinstance(table, Table) else table if isinstance(table, list | tuple) else ()
    )
    return {name for item in items for name in names_used(item)}


def may_be_a_result(name: str) -> bool:
    """Whether some flow path could give a result of this name."""
    declared = (
        result for family in FAMILIES.values() for kind in family.kinds.values() for result in kind.results
    )
    patterns = (re.sub(r"\{\w+\}", r"\\w+", result) for result in declared)
    return re.fullmatch(rf"(\w+_)?({'|'.join(patterns)})|closure_\w+", name) is not None


def _read_parts(tables: Mapping[str, object], scope: Scope, problems: Problems) -> Iterator[Part]:
    for name, given in tables.items():
        with problems.at(key := f"flow.parts.{name}"):
            if not re.fullmatch(r"[A-Za-z]\w*", name):
                raise InputError(
                    "a part's name has letters, digits and underscores, and starts with a letter."
                )
            kind, table = FAMILIES["part"].split(given)
            if "name" in table:
                raise InputError("a part is named by its heading. Remove the key name.")
            count = len(stations) if isinstance(stations := table.get("stations"), list) else 0
            part = problems.read(kind, table | {"name": name}, key, replace(scope, stations=count))
            if isinstance(part, Part):
                yield part


def read_flow(table: object, scope: Scope, problems: Problems) -> Flow | None:
    """Read [flow] in either form, or note its problems and return None."""
    if not isinstance(table, dict):
        problems.add("flow", "give a table, headed [flow].")
        return None
    own, short = Problems(problems.source), "parts" not in table
    for key in () if short else [key for key in released.TABLES if key in table]:
        own.add(f"flow.{key}", "with [flow.parts], this is a part too. Move it there.")
    keys = {key: value for key, value in table.items() if key not in ("parts", *released.TABLES)}
    feed = own.read(Feed, keys, "flow", scope)
    translation = released.translate(table, own) if short else released.Translation(own, table["parts"], {})
    if not isinstance(translation.parts, dict):
        own.add("flow.parts", "give each part a table with its name, in order, as in [flow.parts.preheater].")
        translation.parts = {}
    parts = list(_read_parts(translation.parts, scope, own))
    flow = Flow(feed, parts, own, short_form=short) if feed and not own.found else None
    if flow and short:
        flow.idle = [*translation.idle, *((translation.origin(key), why) for key, why in flow.idle)]
    for key, why in flow.idle if flow and not short else ():
        own.add(key, f"this has no effect, as {why}. Remove it.")
    for line in own.found:
        key, _, message = line.partition(": ")
        problems.add(translation.origin(key), message)
    return None if own.found else flow

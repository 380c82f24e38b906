"""Reading a plan file against its rig, with every problem reported at once."""

import itertools
import math
from collections import Counter
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from rig_control.config.channels import UncertaintyField, read_uncertainty
from rig_control.config.control import Steady, known_unit, read_steady
from rig_control.config.fields import Interval, Own, Problems, Scope, Table, check_version, value_in
from rig_control.config.keys import Key
from rig_control.config.plan import (
    FORMAT_VERSION,
    Averaging,
    Manner,
    Plan,
    Point,
    Policy,
    Refine,
    Step,
    StepTable,
    Target,
)
from rig_control.config.rig import Rig
from rig_control.config.text import parse_toml, read_text
from rig_control.errors import InputError, suggest
from rig_control.limits import ENTRIES, PLAN_POINTS, PLAN_STEPS


class Span(Table):
    start: Annotated[Own, Key("The first value.")] = Field(alias="from")
    to: Annotated[Own, Key("The last value.")]
    steps: Annotated[int, Key("The number of values, both ends included.")] = Field(ge=2, le=PLAN_POINTS.most)
    spacing: Annotated[Literal["linear", "log"], Key("Log gives a geometric series.")] = "linear"


class AveragingTable(Table):
    until: Annotated[
        dict[str, object],
        Key(
            "For each value, the standard error of its mean to reach.",
            holds=dict[str, UncertaintyField],
            refers="value",
        ),
    ]
    longest: Annotated[Interval, Key("The longest time to average a point for.")] = 600.0


class PlanTable(Table):
    format_version: Annotated[int, Key("Of this file's format.", rare=True)] = FORMAT_VERSION
    name: Annotated[str, Key("Stored with the run. By default the file's name.")] = ""
    description: Annotated[str, Key("Stored with the run.")] = ""
    order: Annotated[
        Literal["as written", "efficient"],
        Key("Efficient changes the slowest target least often. Keep it as written if the direction matters."),
    ] = "as written"
    startup: Annotated[
        list[Any], Key("The steps before the first point.", holds=list[StepTable], label="Start-up")
    ] = Field(default_factory=list)
    sweep: Annotated[
        dict[str, Any],
        Key(
            "Every combination of these is a point. The last changes fastest.",
            holds=dict[str, Target | list[Target] | Span],
            refers="target",
        ),
    ] = Field(default_factory=dict)
    points: Annotated[
        list[Any],
        Key(
            "Points after the sweep. Each keeps the earlier targets that it does not replace.",
            holds=list[Manner],
        ),
    ] = Field(default_factory=list)
    each_point: Annotated[
        Any, Key("How every point is approached, unless it says otherwise.", holds=Manner)
    ] = None
    shutdown: Annotated[
        list[Any],
        Key(
            "The steps after the last point. A trip or an abort skips them, and goes straight to the safe state.",
            holds=list[StepTable],
            label="Shut-down",
        ),
    ] = Field(default_factory=list)
    steady: Annotated[
        Any, Key("Overrides the rig's steadiness, key by key.", holds=Steady, label="Steadiness")
    ] = None
    on: Annotated[
        Policy, Key("What follows a point that does not settle, and a lost instrument.", label="On a fault")
    ] = Policy()
    averaging: Annotated[
        Any, Key("Lengthens a steady point until its means are known well enough.", holds=AveragingTable)
    ] = None
    refine: Annotated[
        Any,
        Key(
            "Finds a boundary by halving the way between points that differ.",
            holds=Refine,
            label="Adaptive search",
        ),
    ] = None


def check_target_name(rig: Rig, name: str) -> None:
    if name not in rig.loops and name not in rig.outputs:
        known = "It has no loop: add one under [loops]. " if name in rig.units else ""
        raise InputError(f"'{name}' cannot be set. {known}{suggest(name, [*rig.loops, *rig.outputs])}")


def check_one_master(rig: Rig, targets: dict[str, float]) -> None:
    """Refuse targets that would fight over an output."""
    masters: dict[str, str] = {}
    for name in targets:
        output = rig.loops[name].output if name in rig.loops else name
        if masters.setdefault(output, name) != name:
            raise InputError(f"{masters[output]} and {name} both move {output}. Set only one of them.")


def point_key(targets: dict[str, float], occurrence: int = 1) -> str:
    return ";".join(f"{name}={value:.9g}" for name, value in sorted(targets.items())) + f"#{occurrence}"


def _snake(axes: list[list[float]]) -> list[tuple[float, ...]]:
    """The grid in an order in which one value changes at a time, by one step."""
    if not axes:
        return [()]
    inner = _snake(axes[1:])
    return [(value, *rest) for i, value in enumerate(axes[0]) for rest in (inner[::-1] if i % 2 else inner)]


class _Reader:
    def __init__(self, text: str, source: str, rig: Rig) -> None:
        self.document = parse_toml(text, source)
        check_version(self.document, source, FORMAT_VERSION)
        if "channels" in self.document:
            raise InputError(f"{source} is a rig file. Give the rig file first, then the plan.")
        limits = {"startup": PLAN_STEPS, "shutdown": PLAN_STEPS, "points": PLAN_POINTS, "sweep": ENTRIES}
        for key, limit in limits.items():
            limit.check(len(self.part(key, dict if key == "sweep" else list)), f"{key} in {source}")
        self.rig, self.problems, self.scope = rig, Problems(source), Scope(rig.kinds)
        self.head = self.problems.read(PlanTable, self.document, "") or PlanTable()

    def part(self, key: str, kind: type) -> Any:
        """A part of the file, or an empty one if it has the wrong type, which `PlanTable` reports."""
        found = self.document.get(key)
        return found if isinstance(found, kind) else kind()

    def targets(self, table: dict[str, Any], key: str) -> dict[str, float]:
        found = {}
        for name, given in table.items():
            with self.problems.at(f"{key}.{name}"):
                check_target_name(self.rig, name)
                found[name] = value_in(given, self.rig.units[name])
        with self.problems.at(key):
            check_one_master(self.rig, found)
        return found

    def steps(self, key: str) -> list[Step]:
        steps = []
        for number, table in enumerate(self.part(key, list), 1):
            if step := self.problems.read(StepTable, table, f"{key}[{number}]", self.scope):
                targets = self.targets(step.set, f"{key}[{number}].set")
                if step.teach and not self.rig.camera:
                    self.problems.add(
                        f"{key}[{number}].teach", "the rig has no [camera] to teach. Remove it."
                    )
                steps.append(
                    Step(targets, step.prompt, step.ramp, step.until, step.timeout, step.hold, step.teach)
                )
        return steps

    def axis(self, name: str, given: object) -> list[float]:
        check_target_name(self.rig, name)
        unit = self.rig.units[name]
        if not isinstance(given, dict):
            if given == []:
                raise InputError("the list is empty. Give at least one value.")
            PLAN_POINTS.check(len(values := given if isinstance(given, list) else [given]))
            return [value_in(item, unit) for item in values]
        span = self.problems.read(Span, given, f"sweep.{name}", self.scope.about(unit))
        if span is None:
            return []
        if span.spacing == "log" and min(span.start, span.to) <= 0:
            raise InputError("log spacing needs both ends above zero.")
        spread = np.geomspace if span.spacing == "log" else np.linspace
        return [float(f"{value:.12g}") for value in spread(span.start, span.to, span.steps)]

    def slowness(self, name: str) -> tuple[float, bool]:
        """How long a target takes to follow: its loop's integral time, or the time to ramp over its range."""
        loop = self.rig.loops.get(name)
        output = self.rig.outputs[loop.output if loop else name]
        ramping = (output.max - output.min) / output.ramp / 10 if output.ramp else 0.0
        return max(ramping, (loop and loop.integral_time) or 0.0), self.rig.is_manual(output.name)

    def grid(self) -> list[dict[str, float]]:
        axes: dict[str, list[float]] = {}
        for name, given in self.part("sweep", dict).items():
            with self.problems.at(f"sweep.{name}"):
                axes[name] = self.axis(name, given)
            if math.prod(map(len, axes.values())) > PLAN_POINTS.most:
                break
        with self.problems.at("sweep"):
            check_one_master(self.rig, dict.fromkeys(axes, 0.0))
            if math.prod(map(len, axes.values())) > PLAN_POINTS.most:
                raise InputError(f"a plan may have {PLAN_POINTS.most} points. Use fewer steps.")
            if axes and self.head.order == "efficient":
                names = sorted(axes, key=self.slowness, reverse=True)
                return [dict(zip(names, row, strict=True)) for row in _snake([axes[name] for name in names])]
            if axes:
                return [dict(zip(axes, row, strict=True)) for row in itertools.product(*axes.values())]
        return []

    def points(self) -> list[Point]:
        usual = self.document.get("each_point", {})
        manner = self.problems.read(Manner, usual, "each_point")
        wanted = [(targets, manner or Manner()) for targets in self.grid()]
        carried = dict(wanted[-1][0]) if wanted else {}
        for number, table in enumerate(self.part("points", list), 1):
            if not isinstance(table, dict):
                self.problems.add(f"points[{number}]", "give a table, headed [[points]].")
                continue
            own = {key: value for key, value in table.items() if key in Manner.model_fields}
            targets = self.targets({k: v for k, v in table.items() if k not in own}, f"points[{number}]")
            carried = self.carry(carried, targets)
            how = self.problems.read(Manner, {**(usual if manner else {}), **own}, f"points[{number}]")
            wanted.append((carried, how or Manner()))
        if sum(how.repeats for _, how in wanted) > PLAN_POINTS.most:
            self.problems.add(
                "points", f"a plan may have {PLAN_POINTS.most} points, repeats included. Use fewer."
            )
            return []
        seen: Counter[str] = Counter()
        points = []
        for targets, how in wanted:
            for _ in range(how.repeats):
                seen[point_key(targets)] += 1
                points.append(Point(point_key(targets, seen[point_key(targets)]), targets, how))
        return points

    def carry(self, earlier: dict[str, float], targets: dict[str, float]) -> dict[str, float]:
        """A listed point keeps the earlier targets that it does not replace, so that it stands alone."""

        def output(name: str) -> str:
            return self.rig.loops[name].output if name in self.rig.loops else name

        moved = set(map(output, targets))
        return {name: value for name, value in earlier.items() if output(name) not in moved} | targets

    def averaging(self) -> Averaging | None:
        given = self.document.get("averaging")
        table = None if given is None else self.problems.read(AveragingTable, given, "averaging")
        if table is None:
            return None
        until = {}
        for name, size in table.until.items():
            with self.problems.at(f"averaging.until.{name}"):
                until[name] = read_uncertainty(size, known_unit(name, self.rig.units, self.scope))
        return Averaging(until, table.longest)

    def refine(self, points: list[Point]) -> Refine | None:
        given = self.document.get("refine")
        refine = None if given is None else self.problems.read(Refine, given, "refine", self.scope)
        with self.problems.at("refine"):
            if refine:
                refine.one_of("watch", "beyond")
                if not all(refine.along in point.targets for point in points):
                    raise InputError(
                        f"every point must set '{refine.along}' for the plan to refine along it."
                    )
                if refine.spacing == "log" and any(point.targets[refine.along] <= 0 for point in points):
                    raise InputError("log spacing needs values above zero.")
                if refine.watch == "pattern" and not self.rig.camera:
                    raise InputError("the pattern comes from a camera. Add [camera] to the rig file.")
                if refine.watch and refine.watch != "pattern":
                    self.scope.formula(refine.watch, None)
                    if not any(sign in refine.watch for sign in "<>"):
                        raise InputError(
                            'watch must be "pattern" or a condition, like "htc_5 < 3000 [W/(m2 K)]".'
                        )
        return refine


def parse_plan(text: str, rig: Rig, source: str = "plan.toml") -> Plan:
    """Read a plan from its text. `reach.out_of_reach` then says whether the rig can follow it."""
    reader = _Reader(text, source, rig)
    problems, points = reader.problems, reader.points()
    steady = read_steady(reader.document.get("steady", {}), rig.steady, rig.units, reader.scope, problems)
    startup, shutdown = reader.steps("startup"), reader.steps("shutdown")
    if points and not steady.watch:
        problems.add("steady.watch", 'name what must be steady, as in T_wall = { drift = "0.1 K" }.')
    if points and steady.window < 4 * rig.scan_period:
        problems.add(
            "steady.window", f"a window needs five scans. Make it at least {4 * rig.scan_period:g} s."
        )
    if points and steady.timeout < steady.window:
        problems.add("steady.timeout", "no point could settle. Make it longer than the window.")
    if not (points or startup or problems.found):
        problems.add("sweep", "the plan does nothing. Add a [sweep] or [[points]].")
    head = reader.head
    plan = Plan(
        name=head.name or Path(source).stem, description=head.description, text=text, points=points,
        startup=startup, shutdown=shutdown, steady=steady, on=head.on, averaging=reader.averaging(),
        refine=reader.refine(points),
    )  # fmt: skip
    problems.raise_if_any()
    return plan


def load_plan(path: Path | str, rig: Rig) -> Plan:
    return parse_plan(read_text(Path(path)), rig, str(path))

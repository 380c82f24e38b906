"""What acts on a rig and what guards it: outputs, loops, limits, and what counts as steady."""

import math
from collections.abc import Collection
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationInfo, model_validator

from rig_control.config.fields import (
    Condition,
    Interval,
    Own,
    OwnSpan,
    Problems,
    Scope,
    Seconds,
    Table,
    UnitField,
    is_condition,
    scope_of,
    value_in,
)
from rig_control.config.keys import Description, Heading, Key, Reads
from rig_control.config.schema import OWN, RATE
from rig_control.errors import InputError, suggest
from rig_control.quantities.formula import Formula, Kind
from rig_control.quantities.units import (
    TEMPERATURE,
    Unit,
    combine,
    parse_unit,
    seconds,
    si_unit,
    split_quantity,
    to_si,
)

FEWEST_READINGS = 5
"""How many readings of a value it takes to call it steady."""


def _rate(given: object, info: ValidationInfo) -> float:
    unit = scope_of(info).unit
    value, written = split_quantity(given)
    if unit and (written.dimension != combine(unit.dimension, parse_unit("s").dimension, -1) or value <= 0):
        like = unit.difference().text.replace("-", "1")
        raise InputError(f'give a rate above zero, like "{abs(value) or 1:g} {like}/s".')
    return written.to_si(value)


def _safe(given: object, info: ValidationInfo) -> float | str:
    return "hold" if given == "hold" else value_in(given, scope_of(info).unit or split_quantity(given)[1])


def _confirm(given: object, info: ValidationInfo) -> Formula:
    scope = scope_of(info)
    return scope.formula(given, None if is_condition(str(given)) else scope.unit)


def _loop_break(given: object) -> float:
    return math.inf if given == "off" else seconds(str(given), 'give a time or "off"')


Rate = Annotated[float, Reads(_rate, takes="quantity", unit=RATE)]


class Thresholds(Table):
    """A bad or stale value offends as well. `when` arms the limit; if it cannot be told, the limit is armed."""

    above: Annotated[Own | None, Key("The highest value that is allowed.")] = None
    below: Annotated[Own | None, Key("The lowest value that is allowed.")] = None
    rise: Annotated[Rate | None, Key("The fastest rise that is allowed. Use it for dry-out.")] = None
    over: Annotated[Interval, Key("The time over which the rise is averaged.", rare=True)] = 3.0
    when: Annotated[
        Condition | None,
        Key(
            "A condition that arms the limit, such as heater > 0. If it cannot be told, the limit is armed.",
            label="Only when",
        ),
    ] = None
    delay: Annotated[Seconds, Key("The limit must be exceeded for this long.")] = 0.0
    result: Annotated[
        str | None,
        Key(
            "Makes the trip a measurement too: the scans just before it become a point with this name.",
            offers=("dry-out", "CHF"),
            rare=True,
        ),
    ] = None
    description: Annotated[str, Key("Added to the message.", rare=True)] = ""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.above is None and self.below is None and self.rise is None:
            raise InputError("give at least one of: above, below, rise.")
        if self.above is not None and self.below is not None and self.below >= self.above:
            raise InputError("every value would offend. `above` is the upper limit and `below` the lower.")
        return self


class Limit(Thresholds):
    name: Heading
    value: Annotated[
        str,
        Key(
            "The channel, output or result that is watched. By default that of the limit's name.",
            refers="value",
            needed=False,
            label="Watches",
        ),
    ]
    action: Annotated[
        Literal["trip", "alarm"], Key("A trip cuts the heaters and makes the rig safe. An alarm only warns.")
    ] = "trip"


class Output(Table):
    """Safe states are applied by rising `order`; by default heaters have 1 and the rest 2.

    `confirm` checks it by channels: a formula that gives its value to within `tolerance`, or a condition that
    holds while it is in its safe state. Unless `cools` is false, an output that does not heat is taken to cool.
    """

    name: Heading
    unit: Annotated[
        UnitField,
        Key("For display and storage. By default that of the highest set-point.", needed=False, rare=True),
    ]
    target: Annotated[
        str,
        Field(pattern=r"^[^/]+/.+$"),
        Key("The instrument and its port, as in supply/voltage.", takes="output"),
    ]
    min: Annotated[Own, Key("The lowest set-point that may be sent.", label="Lowest")]
    max: Annotated[
        Own, Key("The highest set-point that may be sent: what the rig can bear.", label="Highest")
    ]
    safe: Annotated[
        float | Literal["hold"],
        Reads(_safe, takes="quantity", unit=OWN),
        Key(
            'Every output needs a safe state, for start, end and trip: a value, or "hold" to leave it running.',
            offers=("hold",),
            label="Safe state",
        ),
    ]
    order: Annotated[
        int | None, Key("Safe states go out by rising order. Heaters have 1 by default, and the rest 2.")
    ] = None
    safe_delay: Annotated[
        Seconds, Key("The wait once its turn has come, as for a pump that must cool the test section.")
    ] = 0.0
    ramp: Annotated[Rate | None, Key("The fastest change. A heater goes down at once.")] = None
    heats: Annotated[bool, Key("Whether it is a heater. By default its driver tells.")] = False
    cools: Annotated[
        bool | None,
        Key(
            "No for an output that has no part in the cooling, and so need not wait until the heat is off.",
            rare=True,
        ),
    ] = None
    confirm: Annotated[
        Annotated[Formula, Reads(_confirm, takes="formula")] | None,
        Key(
            "A condition that holds in its safe state, such as I_tube < 0.1 [A]; or a formula for its value.",
            rare=True,
        ),
    ] = None
    tolerance: Annotated[
        OwnSpan | None,
        Key("How near the formula in confirm must come. By default 3 % of the range.", rare=True),
    ] = None
    description: Description = ""

    @property
    def instrument(self) -> str:
        return self.target.partition("/")[0]

    @property
    def port(self) -> str:
        return self.target.partition("/")[2]

    @property
    def rank(self) -> int:
        return self.order if self.order is not None else 1 if self.heats else 2

    @property
    def waits_for_heat(self) -> bool:
        """Whether its safe state must wait until the heaters are confirmed off. Full flow need not."""
        full_flow = self.safe == self.max and self.unit.dimension != TEMPERATURE
        return not self.heats and (not full_flow if self.cools is None else self.cools)

    def cools_less(self, value: float, than: float) -> bool:
        """Whether a move takes cooling away: less flow, or a warmer bath."""
        if self.heats or self.cools is False:
            return False
        return value > than if self.unit.dimension == TEMPERATURE else value < than

    def refuse_outside(self, value: float) -> None:
        """Refuse a set-point out of range. The safe value is always allowed."""
        slack = 1e-12 * abs(self.max)
        if not self.min - slack <= value <= self.max + slack and value != self.safe:
            show = self.unit.show
            raise InputError(
                f"{show(value)} is outside the range of {self.name}, {show(self.min)} to {show(self.max)}."
            )

    def check_safe_state(self) -> None:
        if self.heats and (self.safe == "hold" or self.safe > self.min or self.safe_delay):
            raise InputError("a heater must be cut at once: make its safe value its min, with no safe_delay.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min >= self.max:
            raise InputError("min must be below max.")
        if self.heats and self.cools:
            raise InputError("an output cannot both heat and cool. Remove one of the two keys.")
        self.check_safe_state()
        return self


class Loop(Table):
    """Holds the value `name` at a target: feed-forward, trimmed by a PI controller if there is a `band`.

    `band` is the error that swings the output over its whole range. `reverse` says that more output
    lowers the value. `loop_break` is how long a heater may push without the value responding.

    `rig tune` also finds the process's `gain` over the output's range, its `lag` and `dead_time`, the `trim` that the
    feed-forward lacks at the target `tuned_at`, and the `coupling`: how much more it lacks for each unit that a
    loop's target is above its own.
    """

    name: Heading
    output: Annotated[str, Key("The output that the loop moves.", refers="output")]
    feedforward: Annotated[
        Formula | None,
        Key(
            "A formula for the output, from target and any present values. Tuning finds one.", takes="formula"
        ),
    ] = None
    band: Annotated[
        OwnSpan | None,
        Key("Of the PI controller: the error that swings the output over its whole range. Tuning finds it."),
    ] = None
    integral_time: Annotated[Interval | None, Key("Of the PI controller. Tuning finds it.")] = None
    reverse: Annotated[bool, Key("Whether more output lowers the value.", rare=True)] = False
    tolerance: Annotated[
        OwnSpan | None, Key("How near its target the value must be for a point to count. Needed with a band.")
    ] = None
    min: Annotated[Own | None, Key("The lowest target that may be asked for.", label="Lowest")] = None
    max: Annotated[Own | None, Key("The highest target that may be asked for.", label="Highest")] = None
    loop_break: Annotated[
        Annotated[float, Reads(_loop_break, takes="quantity", unit="s")] | None,
        Key(
            "How long a heater may push with no response. By default half the integral time, and at least 30 s.",
            offers=("off",),
            rare=True,
        ),
    ] = None
    gain: Annotated[
        OwnSpan | None, Key("From tuning: the change that the output's whole range causes.", rare=True)
    ] = None
    lag: Annotated[Interval | None, Key("From tuning: the time constant of the response.", rare=True)] = None
    dead_time: Annotated[Seconds, Key("From tuning: the time before the value responds.", rare=True)] = 0.0
    tuned_at: Annotated[Own | None, Key("The target at which it was tuned.", rare=True)] = None
    trim: Annotated[
        float,
        Key(
            "From tuning: what the feed-forward lacked there, in the output's unit.",
            takes="quantity",
            rare=True,
        ),
    ] = 0.0
    coupling: Annotated[
        dict[str, float],
        Key(
            "From tuning: how much more it lacks for each unit that a loop's target is higher.",
            takes="quantity",
            refers="loop",
            rare=True,
        ),
    ] = Field(default_factory=dict)
    tuned: Annotated[str, Key("The date of the tuning, and whether it was simulated.", rare=True)] = ""
    description: Description = ""

    @property
    def needs_tuning(self) -> bool:
        return self.band is None and self.feedforward is None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.lag is None) != (self.gain is None):
            raise InputError("give both lag and gain, or neither.")
        if (self.lag or self.trim or self.coupling) and self.feedforward is None:
            raise InputError(
                "lag, trim and coupling go with a feedforward. Remove them, or tune the loop again."
            )
        if self.band is not None and (self.tolerance is None or self.integral_time is None):
            raise InputError("a loop with a band also needs integral_time and tolerance.")
        return self


class Watch(Table):
    """`drift` is the change of a fitted line over the window; `scatter` the standard deviation about it."""

    drift: Annotated[OwnSpan, Key("The most that a fitted line may change over the window.")]
    scatter: Annotated[OwnSpan | None, Key("The largest standard deviation about that line.")] = None


class Steady(Table):
    window: Annotated[
        Interval, Key("The time over which the values must be still. A point is their mean over it.")
    ] = 60.0
    timeout: Annotated[Interval, Key("The longest wait for a point.")] = 1800.0
    watch: Annotated[
        dict[str, Watch],
        Key(
            "What must be still. By default every measured temperature, to a drift of 0.2 K.", refers="value"
        ),
    ] = Field(default_factory=dict)


def known_unit(name: str, units: dict[str, Unit], scope: Scope) -> Unit | None:
    """The unit of a name, or None if its definition is at fault."""
    if name not in units and name in scope.kinds:
        raise InputError(f"'{name}' is a constant. Name a channel, an output or a result.")
    if name not in units and not scope.excused(name):
        raise InputError(f"'{name}' is not a channel, an output or a result. {suggest(name, units)}")
    return units.get(name)


def read_steady(
    table: object, base: Steady, units: dict[str, Unit], scope: Scope, problems: Problems
) -> Steady:
    """Read a [steady] table on top of `base`."""
    if not isinstance(table, dict) or not isinstance(table.get("watch", {}), dict):
        problems.add("steady", "give tables, headed [steady] and [steady.watch].")
        return base
    watch = dict(base.watch)
    for name, entry in table.get("watch", {}).items():
        with problems.at(key := f"steady.watch.{name}"):
            if criterion := problems.read(Watch, entry, key, scope.about(known_unit(name, units, scope))):
                watch[name] = criterion
    own = problems.read(Steady, {**table, "watch": {}}, "steady") or base
    return base.model_copy(update={**own.model_dump(exclude_unset=True), "watch": watch})


def _read_coupling(given: object, output: Output, units: dict[str, Unit]) -> dict[str, float]:
    if not isinstance(given, dict):
        raise InputError('give a slope for each loop, like { mass_flux = "0.01 V/(kg/(m2 s))" }.')
    for name in given.keys() - units.keys():
        raise InputError(f"there is no loop '{name}'. {suggest(name, units)}")
    per = {name: si_unit(combine(output.unit.dimension, units[name].dimension, -1)) for name in given}
    return {name: to_si(slope, per[name], difference=True) for name, slope in given.items()}


def read_loop(
    name: str,
    table: dict[str, object],
    units: dict[str, Unit],
    outputs: dict[str, Output],
    declared_outputs: Collection[str],
    scope: Scope,
    problems: Problems,
) -> Loop | None:
    key, unit = f"loops.{name}", known_unit(name, units, scope)
    output = outputs.get(str(table.get("output")))
    if output is None and "output" in table and str(table["output"]) not in declared_outputs:
        problems.add(
            f"{key}.output", f"there is no such output. {suggest(str(table['output']), declared_outputs)}"
        )
    table = {**table, "name": name}
    if "feedforward" in table:
        given, table["feedforward"] = table["feedforward"], Formula(0)
        with problems.at(f"{key}.feedforward"):
            if unit:  # or else the fault lies with what the loop holds
                inner = scope.adding(target=Kind.of(unit))
                table["feedforward"] = inner.formula(given, output.unit if output else None)
    given, table["trim"] = table.get("trim"), 0.0
    slopes, table["coupling"] = table.get("coupling", {}), {}
    if output:
        with problems.at(f"{key}.trim"):
            table["trim"] = 0.0 if given is None else to_si(given, output.unit, difference=True)
        with problems.at(f"{key}.coupling"):
            table["coupling"] = _read_coupling(slopes, output, units)
    loop = problems.read(Loop, table, key, scope.about(unit))
    return loop if output and unit else None

"""A plan: the points to measure and the steps around them, checked against a rig and in SI."""

from dataclasses import dataclass, field
from typing import Annotated, Literal, TypeAlias, get_args

from pydantic import Field

from rig_control.config.channels import Uncertainty
from rig_control.config.control import Steady
from rig_control.config.fields import Condition, Interval, Seconds, Table
from rig_control.config.keys import Key
from rig_control.config.schema import OWN
from rig_control.quantities.formula import Formula

FORMAT_VERSION = 1
State: TypeAlias = Literal["dry", "liquid", "lower_film", "upper_film"]
"""What a step can teach a schlieren camera."""
STATES: tuple[State, ...] = get_args(State)


Target = Annotated[float, Key("", OWN, takes="quantity")]


class Manner(Table):
    """How a point is approached: a `prompt`, a `ramp` to its targets, a `hold` before steadiness counts."""

    label: Annotated[str, Key("Stored with the point.")] = ""
    prompt: Annotated[str | None, Key("Wait for the operator to confirm this text.")] = None
    ramp: Annotated[Seconds, Key("Move to the targets over this time.")] = 0.0
    hold: Annotated[Seconds, Key("Wait this long before steadiness counts.")] = 0.0
    repeats: Annotated[int, Key("Record it this many times.")] = Field(default=1, ge=1, le=1000)


@dataclass(frozen=True)
class Point:
    """`key` names the point among those of its plan, whatever the order, so that a run can be resumed."""

    key: str
    targets: dict[str, float]
    manner: Manner = field(default_factory=Manner)


@dataclass(frozen=True)
class Step:
    """Done in this order: prompt, set (over `ramp`), wait `until`, hold, `teach` the camera."""

    targets: dict[str, float]
    prompt: str | None
    ramp: float
    until: Formula | None
    timeout: float
    hold: float
    teach: State | None = None


class StepTable(Table):
    set: Annotated[
        dict[str, object], Key("The loops and outputs to set.", holds=dict[str, Target], refers="target")
    ] = Field(default_factory=dict)
    prompt: Annotated[str | None, Key("First wait for the operator to confirm this text.", rare=True)] = None
    ramp: Annotated[Seconds, Key("Move to the values over this time.", rare=True)] = 0.0
    until: Annotated[
        Condition | None,
        Key("Then wait for this condition, such as mass_flux > 180 [kg/(m2 s)].", label="Wait until"),
    ] = None
    timeout: Annotated[Interval, Key("The run fails if the condition takes longer.", rare=True)] = 1800.0
    hold: Annotated[Seconds, Key("Then wait this long.")] = 0.0
    teach: Annotated[
        State | None, Key("Last, teach a schlieren camera that this is what it sees.", rare=True)
    ] = None


class Policy(Table):
    """What follows a point that does not settle, and an instrument that is silent for longer than `ride_out`.

    So many times, the run may `resume` by itself after a crash or a lost instrument.
    """

    timeout: Annotated[
        Literal["record", "retry", "skip", "wait", "stop"],
        Key(
            "Record it as not steady, retry and then record it, skip it, wait on, or stop.",
            label="Point not steady",
        ),
    ] = "record"
    lost_instrument: Annotated[
        Literal["retry", "skip", "wait", "stop"],
        Key("Wait for it and begin the point again, retry and then stop, skip the point, or stop."),
    ] = "stop"
    retries: Annotated[int, Key("For each point.")] = Field(default=1, ge=0)
    ride_out: Annotated[Seconds, Key("An instrument that is silent for less than this is only logged.")] = (
        30.0
    )
    resume: Annotated[
        int, Key("How many times the run may resume by itself, after a crash or a lost instrument.")
    ] = Field(default=0, ge=0, le=100)
    resume_within: Annotated[Interval, Key("How long it then waits for the instruments.")] = 3600.0


@dataclass(frozen=True)
class Averaging:
    """Average beyond the steady window until the scatter's part of each uncertainty is this small."""

    until: dict[str, Uncertainty]
    longest: float


class Refine(Table):
    """Bisect between neighbours `along` one target that differ in `watch`, or where `beyond` first holds."""

    along: Annotated[str, Key("The target to refine.", refers="target")]
    watch: Annotated[
        str | None,
        Key(
            "What differs between neighbours: the camera's pattern, or a condition on a steady point.",
            takes="condition",
            offers=("pattern",),
        ),
    ] = None
    beyond: Annotated[
        Condition | None,
        Key(
            "In its place, a condition for every scan. Once it holds, the heaters are cut and the line ends."
        ),
    ] = None
    depth: Annotated[int, Field(ge=1, le=12), Key("How many times to halve.")] = 3
    spacing: Annotated[Literal["linear", "log"], Key("Log halves geometrically.")] = "linear"


@dataclass(frozen=True)
class Plan:
    name: str
    description: str
    text: str
    points: list[Point]
    startup: list[Step]
    shutdown: list[Step]
    steady: Steady
    on: Policy
    averaging: Averaging | None
    refine: Refine | None

    @property
    def targets(self) -> set[str]:
        """The names of all that it sets."""
        steps = (name for step in (*self.startup, *self.shutdown) for name in step.targets)
        return {*steps, *(name for point in self.points for name in point.targets)}

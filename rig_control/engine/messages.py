"""What crosses between an engine and its clients, declared once for both ends. It travels as JSON.

A command is a method of a `CommandSet`. The engine, or an extension, inherits the set and implements it, and a
client names the method: `client.call(Control.set, name="heater", value="5 W")`. Nothing heavy is imported here.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import (
    TYPE_CHECKING,
    Any,
    Concatenate,
    NotRequired,
    ParamSpec,
    Protocol,
    TypeAlias,
    TypedDict,
    TypeVar,
)

if TYPE_CHECKING:
    from rig_control.reduction.points import Row
    from rig_control.storage.layout import Event

Arguments = ParamSpec("Arguments")
Reply = TypeVar("Reply")
Command: TypeAlias = Callable[Concatenate[Any, Arguments], Reply]

WAITING, COOLING = "no answer", "kept running until the heat is confirmed off"
"""Why an output is not confirmed safe, where that is no fault of its own."""
VIEWING = frozenset({"describe", "status", "poll", "preview"})
"""The commands that change nothing."""


def unsafe_text(unconfirmed: Mapping[str, str]) -> str:
    """What to do about outputs that are not confirmed safe, which is never to stop the cooling first."""
    failed = "; ".join(f"{name} ({why})" for name, why in unconfirmed.items() if why != COOLING)
    kept = ", ".join(name for name, why in unconfirmed.items() if why == COOLING)
    then = f" Left as it was, to keep the cooling on: {kept}." if kept else ""
    return f"NOT CONFIRMED SAFE, switch off by hand: {failed}.{then}"


class RunIdentity(TypedDict):
    """The rig's `name`, and the paths of the rig file and the run file."""

    name: str
    rig: str
    run: str
    simulated: bool


class EngineEntry(RunIdentity):
    """How a running engine is listed in the directory. `viewing_token` admits only the commands of `VIEWING`."""

    port: int
    token: str
    viewing_token: NotRequired[str]
    locks: list[str]
    pid: int


class SimulatorEntry(TypedDict):
    """`addresses` leads from each instrument's address to that of its emulator."""

    rig: str
    addresses: dict[str, str]


class PageEntry(TypedDict):
    """A web page that is being served, and the `links` that open it."""

    links: list[str]
    pid: int


class Description(RunIdentity):
    rig_text: str
    files: dict[str, str]
    start_utc: str
    plan: str


class PromptDetails(TypedDict, total=False):
    """What a prompt is about, so that the simulated operator can act on it."""

    instrument: str
    setting: float
    refill: str
    camera: str
    calibration: dict[str, Any]


class OpenPrompt(PromptDetails):
    number: int
    text: str
    unit: str | None
    choices: list[str]


class AlarmStatus(TypedDict):
    key: str
    time: float
    text: str
    trip: bool
    active: bool
    acknowledged: bool


class InstrumentStatus(TypedDict):
    identity: str
    problem: str | None


class OutputStatus(TypedDict):
    """Values in SI, None while unknown. `age` is in seconds since the instrument last confirmed the output."""

    commanded: float | None
    confirmed: float | None
    age: float | None
    problem: str | None


class PlanProgress(TypedDict, total=False):
    """Empty until a sequence has begun."""

    plan: str
    done: int
    total: int
    time_left: float | None


class LastClip(TypedDict):
    clip: int
    text: str


class CameraStatus(TypedDict):
    """`revision` rises whenever the settings, the clips or the labels change."""

    problem: str | None
    recording: bool
    last: LastClip | None
    revision: int


class CalibrationStatus(TypedDict):
    """`state` is none, running, awaiting (a decision), accepted or rejected. `number` counts the procedures."""

    state: str
    procedure: str | None
    step: int
    steps: list[str]
    restart_for: list[str]
    number: int
    skipped: list[int]
    watched: list[str]


class SensorCheck(TypedDict):
    right: bool
    text: str


class WiringStatus(TypedDict):
    """`moving` is in SI. `heaters` gives the seconds that a jog of each lasts, and `cut_in` those that are left."""

    left_out: dict[str, str]
    locked: dict[str, str]
    sources: dict[str, str]
    moving: dict[str, float]
    heaters: dict[str, float]
    cut_in: dict[str, float]
    awaited: str | None
    checked: dict[str, SensorCheck]
    verdicts: int


class Status(TypedDict, total=False):
    """An engine gives every key but the last four, which are its extensions'. A playback gives only a few."""

    state: str
    time: float
    activity: str
    progress: PlanProgress
    points: int
    trip: str | None
    outcome: str | None
    message: str
    prompt: OpenPrompt | None
    steady: bool | None
    unsteady: dict[str, str]
    targets: dict[str, float]
    unconfirmed: dict[str, str]
    safe: bool
    unverified: list[str]
    outputs: dict[str, str]
    read_back: dict[str, OutputStatus]
    saturated: list[str]
    alarms: list[AlarmStatus]
    instruments: dict[str, InstrumentStatus]
    stand_in: bool
    camera: CameraStatus
    calibration: CalibrationStatus
    wiring: WiringStatus


class Ending(TypedDict):
    """How an engine that was shut down left the rig."""

    safe: bool
    outcome: str | None
    message: str


class Poll(TypedDict):
    """`times` and `values` are float64 in base64. Each event and cell arrives as a plain list of its fields."""

    cursor: list[int]
    events: Sequence["Event"]
    codes: list[int]
    times: str
    values: str
    columns: int
    points: Sequence["Row"]
    afresh: bool


class CommandSet(Protocol):
    """Each public method of a direct subclass is a command of that name."""


class Control(CommandSet, Protocol):
    """The commands that every engine has."""

    def describe(self) -> Description: ...
    def status(self) -> Status: ...
    def start(self, *, plan: str, resume: bool = False) -> None: ...
    def pause(self) -> None: ...
    def resume(self) -> None: ...
    def skip(self) -> None: ...
    def repeat(self) -> None: ...
    def reject(self, *, point: int | str, reason: str) -> None: ...
    def restore(self, *, point: int | str, reason: str) -> None: ...
    def again(self, *, point: int | str) -> None: ...
    def abort(self) -> None: ...
    def stop(self, *, why: str = ...) -> None: ...
    def shut_down(self, *, why: str) -> Ending: ...
    def emergency(self) -> None: ...
    def reset(self) -> None: ...
    def acknowledge(self, *, key: str | None = None) -> None: ...
    def set(self, *, name: str, value: str | float) -> None: ...
    def release(self, *, name: str) -> None: ...
    def record(self, *, label: str = "") -> None: ...
    def note(self, *, text: str) -> None: ...
    def answer(self, *, text: str = "", number: int | None = None) -> None: ...
    def enter(self, *, instrument: str, text: str) -> None: ...


class Polling(CommandSet, Protocol):
    def poll(self, *, cursor: list[int] | None = None) -> Poll: ...


class Wiring(CommandSet, Protocol):
    def expect(self, *, channel: str = "") -> None: ...
    def touch(self, *, channel: str) -> None: ...


class Simulation(CommandSet, Protocol):
    def stand_in(self, *, number: int, onward: bool = False) -> None: ...

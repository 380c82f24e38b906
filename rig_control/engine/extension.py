"""The one way in which the camera, the procedures and the simulator attach to an engine."""

from collections.abc import Callable, Generator
from typing import TypeAlias, TypeVar

from rig_control.arrays import Codes, Floats
from rig_control.config.plan import Plan, Step
from rig_control.engine.messages import Status
from rig_control.reduction.points import Row
from rig_control.storage.layout import Event

_T = TypeVar("_T")
_Handler = TypeVar("_Handler", bound=Callable[..., object])
Steps: TypeAlias = Generator[None, None, _T]


def in_callers_thread(handler: _Handler) -> _Handler:
    """Mark a command that may wait or take long. It uses `Commands.in_engine` for whatever touches the rig."""
    vars(handler)["in_callers_thread"] = True
    return handler


class Listener:
    """Hears what is recorded, in the engine's thread. It must not block, and must copy arrays that it keeps."""

    def on_scan(self, time: float, values: Floats, status: Codes) -> None: ...
    def on_event(self, event: Event) -> None: ...
    def on_point(self, row: Row) -> None: ...


class Extension(Listener):
    """Override what is needed, and give it to `Runtime.attach`. Its commands are those of its `CommandSet`s."""

    def status_entry(self) -> Status:
        return {}

    def check_plan(self, plan: Plan) -> None:
        """Raise an InputError to refuse a plan that an operator starts. Called in the operator's thread."""

    def check_setting(self, name: str, value: float) -> None:
        """Raise an InputError to refuse a set-point, in SI, that an operator gives. It is the last check."""

    def step_task(self, step: Step) -> Steps[None]:
        """Runs at the end of each start-up and shut-down step of a plan."""
        yield from ()

    def point_task(self, row: Row) -> Steps[Row]:
        """Runs while the rig still holds a point, and returns more cells for its row."""
        yield from ()
        return {}

    def record_at_once(self) -> bool:
        """The operator wants a reading now, steady or not. Return whether this extension takes it."""
        return False

    def close(self) -> None:
        """Called once the engine has ended and while the run can still be written to; perhaps more than once."""

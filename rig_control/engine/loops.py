"""Targets, and the control loops that find the set-points for them."""

import math
from dataclasses import dataclass

from rig_control.config.control import Loop
from rig_control.config.plan_file import check_target_name
from rig_control.config.reach import target_problem
from rig_control.config.rig import Rig
from rig_control.engine.outputs import Outputs
from rig_control.engine.scanner import Scanner
from rig_control.errors import InputError

_SCANS_BEHIND = 3  # until a reading shows the effect of a new set-point


def refuse_target(rig: Rig, name: str, value: float) -> None:
    """Raise unless `name` may be sent to `value`."""
    check_target_name(rig, name)
    if not math.isfinite(value):
        raise InputError(f"{name} needs a finite value.")
    if problem := target_problem(rig, name, value):
        raise InputError(problem)


@dataclass
class _Controller:
    loop: Loop
    trim: float | None = None
    saturated: bool = False
    stale_scans: int = 0


class Loops:
    """An output follows one master: the last loop or raw set-point that was given a target."""

    def __init__(self, rig: Rig, scanner: Scanner, outputs: Outputs) -> None:
        self._rig, self._scanner, self._outputs = rig, scanner, outputs
        self.targets: dict[str, float] = {}
        self._active: dict[str, _Controller] = {}

    def output_of(self, name: str) -> str:
        return self._rig.loops[name].output if name in self._rig.loops else name

    def aim(self, name: str, value: float, *, ramped: bool = False) -> None:
        refuse_target(self._rig, name, value)
        output = self.output_of(name)
        for rival in [other for other in self.targets if other != name and self.output_of(other) == output]:
            self.release(rival)
        self.targets[name] = value
        if name in self._rig.outputs:
            self._outputs.set(name, value)
        elif not self._rig.is_manual(output):
            controller = self._active.setdefault(name, _Controller(self._rig.loops[name]))
            if controller.loop.feedforward and not ramped:
                controller.stale_scans = _SCANS_BEHIND

    def release(self, name: str) -> None:
        """Leave the output where it is."""
        self.targets.pop(name, None)
        self._active.pop(name, None)

    def release_all(self) -> None:
        self.targets.clear()
        self._active.clear()

    def saturated(self, name: str) -> bool:
        """Whether a loop's output is at the end of its range."""
        return name in self._active and self._active[name].saturated

    def feedforward(self, name: str) -> float:
        formula = self._rig.loops[name].feedforward
        if formula is None:
            return 0.0
        return float(
            formula({**self._scanner.pick(formula.names - {"target"}), "target": self.targets[name]})
        )

    def advance(self, elapsed: float) -> None:
        """One step of each loop. One whose feed-forward is invalid holds; one without a reading stops trimming."""
        for name, controller in self._active.items():
            loop, output = controller.loop, self._rig.outputs[controller.loop.output]
            ahead, present = self.feedforward(name), self._scanner[loop.output]
            if not math.isfinite(ahead):
                continue
            if controller.trim is None:  # without a feed-forward, take over from where the output stands
                controller.trim = (
                    0.0 if loop.feedforward else present if math.isfinite(present) else output.min
                )
            push = 0.0
            error = self.targets[name] - self._scanner[name]
            if loop.band and loop.integral_time and math.isfinite(error):
                push = (output.max - output.min) * error / loop.band * (-1 if loop.reverse else 1)
                wanted = ahead + controller.trim + push
                pinned = wanted >= output.max if push > 0 else wanted <= output.min
                goal = self._outputs.goals.get(loop.output, present)
                if (
                    output.ramp
                    and abs(goal - present) > 1e-3 * (output.max - output.min)
                    and (goal - present) * push > 0
                ):
                    controller.stale_scans = _SCANS_BEHIND
                controller.stale_scans -= 1
                if not pinned and controller.stale_scans < 0:  # no wind-up against the range or the ramp
                    controller.trim += push * elapsed / loop.integral_time
            elif loop.band and not loop.feedforward:
                continue
            wanted = ahead + controller.trim + push
            controller.saturated = not output.min < wanted < output.max
            self._outputs.set(loop.output, min(max(wanted, output.min), output.max), by_loop=True)

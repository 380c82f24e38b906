"""What the simulated plant expects of a plan's points: set-points, trips and uncertainties."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

import calibration
from rig_control.arrays import Floats
from rig_control.config.plan import Plan
from rig_control.config.reach import off_the_scales
from rig_control.config.rig import Rig
from rig_control.reduction.uncertainty import propagate
from rig_control.reduction.validity import out_of_range
from rig_control.reduction.values import reduce
from rig_control.simulation.simulator import Simulator

MOST_POINTS = 24
_NEAR = 0.02  # of a loop's tolerance


@dataclass(frozen=True)
class Forecast:
    """`numbers` are the points that were forecast, a row each of `result`. `doubts` are by point number."""

    numbers: list[int]
    result: calibration.Propagation
    doubts: dict[int, list[str]]


def _follow(
    misses: Callable[[Floats], Floats], shares: Floats, slopes: Floats | None
) -> tuple[Floats, Floats | None] | None:
    """The shares between 0 and 1 at which nothing is missed, and the slopes there, if Broyden's method finds them.

    With the slopes of the point before, this takes a fifth of the steady states that `_search` takes.
    """
    off, fresh = misses(shares), False
    for _ in range(25):
        if np.abs(off).max() < _NEAR:
            return shares, slopes
        if slopes is None:
            nudges = np.diag(np.where(shares < 0.5, 1e-3, -1e-3))
            slopes = np.column_stack([(misses(shares + nudge) - off) / nudge.sum() for nudge in nudges])
            fresh = True
        step = -np.linalg.lstsq(slopes, off)[0]
        for part in (1.0, 0.4, 0.1) if fresh else (1.0,):
            tried = np.clip(shares + part * step, shares / 3, (shares + 2) / 3)
            # Measured in shares, so that a loop with a tight tolerance does not veto every step.
            if np.linalg.norm(np.linalg.lstsq(slopes, now := misses(tried))[0]) < np.linalg.norm(step):
                moved = tried - shares
                slopes = slopes + np.outer(now - off - slopes @ moved, moved) / (moved @ moved + 1e-300)
                shares, off, fresh = tried, now, False
                break
        else:
            if fresh:
                break
            slopes, off = None, misses(shares)
    return None


def _search(misses: Callable[[Floats], Floats], start: Floats) -> Floats:
    """The shares that come nearest to the targets, even if those are out of reach."""
    from scipy.optimize import least_squares

    best = least_squares(misses, start, bounds=(0, 1), diff_step=1e-4, max_nfev=40, xtol=1e-5, gtol=1e-3)
    if best.cost > 0.5:  # the last point was a poor guess
        again = least_squares(misses, [0.6] * len(start), bounds=(0, 1), diff_step=1e-4, max_nfev=40)
        best = min(best, again, key=lambda found: found.cost)
    return np.asarray(best.x)


class _Solver:
    """Finds the steady state at which perfect sensors would show the targets."""

    def __init__(self, rig: Rig) -> None:
        self.rig = rig
        self.simulator = Simulator(replace(rig, simulation=rig.simulation | {"sensor_errors": 0}))
        self._shares = dict.fromkeys(rig.outputs, 0.3)
        self._slopes: dict[tuple[str, ...], Floats | None] = {}

    def readings(self) -> dict[str, Floats]:
        rig, simulator = self.rig, self.simulator
        simulator.settle()
        values = {name: simulator.true(name) for name in rig.measured} | simulator.outputs
        for name in rig.measured:
            manual = (
                rig.instruments[rig.channels[name].instrument or ""].manual
                if rig.manual_limit_of(name)
                else None
            )
            if manual:
                values[f"{name}_limit"] = (manual.meter_for(values[name]) or manual.meters[-1]).limit
        return {name: np.array([value]) for name, value in values.items()}

    def solve(self, targets: Mapping[str, float]) -> list[str]:
        """Set the outputs, and return what speaks against the point."""
        rig = self.rig
        self.simulator.outputs |= {name: value for name, value in targets.items() if name in rig.outputs}
        loops = [rig.loops[name] for name in targets if name in rig.loops]
        outputs = [rig.outputs[loop.output] for loop in loops]
        sizes = np.array([loop.tolerance or 0.01 * abs(targets[loop.name]) or 1.0 for loop in loops])

        def misses(shares: Floats) -> Floats:
            for output, share in zip(outputs, shares, strict=True):
                self.simulator.outputs[output.name] = output.min + float(share) * (output.max - output.min)
            values = reduce(rig, self.readings())
            off = np.array([values[loop.name][0] - targets[loop.name] for loop in loops]) / sizes
            return np.where(np.isnan(off), 1e4, off)

        doubts = []
        if loops:
            start, key = (
                np.array([self._shares[output.name] for output in outputs]),
                tuple(o.name for o in outputs),
            )
            if followed := _follow(misses, start, self._slopes.pop(key, None)):
                (best, self._slopes[key]), off = followed, np.zeros(1)
            else:
                off = np.abs(misses(best := _search(misses, start)))
            self._shares |= {o.name: min(max(x, 0.02), 0.98) for o, x in zip(outputs, best, strict=True)}
            doubts = [
                f"{loop.name} is out of reach: {loop.output} would be at the end of its range"
                for loop, share in zip(loops, best, strict=True)
                if off.max() > 1 and not 1e-3 < share < 1 - 1e-3
            ]
        doubts += off_the_scales(
            rig, {output.name: self.simulator.outputs[output.name] for output in outputs}
        )
        values = reduce(rig, self.readings())
        for limit in rig.limits:
            value, armed = float(values[limit.value][0]), limit.when is None or limit.when(values) > 0
            high, low = (end if end is not None else np.nan for end in (limit.above, limit.below))
            if armed and limit.action == "trip" and (value > high or value < low):
                doubts.append(f"{limit.value} would trip the rig, at {rig.units[limit.value].show(value, 3)}")
        return doubts + [flag.replace(" ", " would be ", 1) for flag in out_of_range(rig, values)]


def forecast(rig: Rig, plan: Plan) -> tuple[Forecast | None, list[str]]:
    """Forecast a plan, or evenly spread points of a long one. Without a forecast, the channels it lacks."""
    solver = _Solver(rig)
    lacking = solver.simulator.unmodelled
    if not plan.points or len(lacking) == len(rig.measured):
        return None, lacking
    chosen = np.unique(np.linspace(0, len(plan.points) - 1, MOST_POINTS).round().astype(int)).tolist()
    standing: dict[str, float] = {}
    for step in plan.startup:
        standing |= step.targets
    rows, doubts = [], {}
    for index in chosen:
        targets = plan.points[index].targets
        moved = {rig.loops[name].output if name in rig.loops else name for name in targets}
        kept = {
            n: v for n, v in standing.items() if (rig.loops[n].output if n in rig.loops else n) not in moved
        }
        if found := solver.solve(kept | targets):
            doubts[index + 1] = found
        rows.append(solver.readings())
    readings = {name: np.concatenate([row[name] for row in rows]) for name in rows[0]}
    return Forecast([index + 1 for index in chosen], propagate(rig, readings, budget=True), doubts), lacking

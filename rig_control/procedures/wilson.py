"""The resistance of a section's coolant side by a Wilson plot: guided, or from a rig's readings."""

import datetime
import itertools
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from calibration import CalibrationError
from rig_control.arrays import Floats
from rig_control.config.channels import Uncertainty
from rig_control.config.parts.path.section import Section
from rig_control.config.parts.sources import CoolantStream
from rig_control.config.parts.walls.resistances import Resistances
from rig_control.config.plan_file import check_one_master
from rig_control.config.rig import Rig
from rig_control.engine.runtime import Steps
from rig_control.errors import InputError, suggest
from rig_control.procedures.base import Average, Procedure, Step
from rig_control.procedures.parameters import Parameters
from rig_control.procedures.records import Points, RecordBuilder
from rig_control.procedures.results import Finding
from rig_control.procedures.wilson_fit import (
    GRAMS,
    MISSES,
    PLAIN,
    RESISTANCE,
    VARIED,
    equation,
    exponent_of,
    faults_of,
    fit_wilson,
    points_table,
)
from rig_control.quantities.formula import Formula
from rig_control.quantities.units import Unit
from rig_control.reduction.uncertainty import propagate
from rig_control.reduction.values import reduce

_SAME_QUALITY = 0.1


class Exchanger:
    """The section of a rig whose coolant side is sought."""

    def __init__(self, rig: Rig, params: Parameters) -> None:
        self.rig, self.params, self.exponent = rig, params, exponent_of(params)
        sections = {section.name: section for section in (rig.flow.sections if rig.flow else ())}
        fitting = [name for name, section in sections.items() if isinstance(section.wall, Resistances)]
        if not (rig.flow and fitting):
            raise InputError(
                'This needs a test section of [flow.parts] with wall = { method = "resistances" }; '
                "see docs/reference/parts.md."
            )
        if (name := params["section"] or fitting[0]) not in fitting:
            raise InputError(f"section: '{name}' subtracts no resistances. {suggest(name, fitting)}")
        self.section: Section = sections[name]
        self.prefix, self.builder = rig.flow.prefix(self.section), RecordBuilder(params, RESISTANCE)
        assert isinstance(self.section.heat, CoolantStream)
        if self.section.heat.kind == "amplification" and not params["flow"]:
            raise InputError(
                "flow: name the channel of the primary loop's flow, which is what cools the section."
            )
        with params.at("flow"):
            self.flow: Formula = params.formula("flow", rig, None) or self.section.heat.mass_flow
            if self.flow.constant is not None or (params["flow"] and self.flow.text not in rig.channels):
                raise InputError("name the channel of the coolant's flow.")
        self.unit: Unit = rig.units.get(self.flow.text, GRAMS)
        self.name: str = params["name"] or f"{self.prefix}R_coolant"
        ours = self.name in rig.channels and rig.channels[self.name].formula
        if not self.name.isidentifier() or self.name[0] == "_" or (self.name in rig.all_units and not ours):
            raise InputError(f"name: '{self.name}' is taken, or is not a name for a channel. Choose another.")

    def findings(
        self, readings: Mapping[str, Floats], day: datetime.date, notes: list[str], unsteady: bool = False
    ) -> list[Finding]:
        """From a row of calibrated readings for each point."""
        rig, prefix = self.rig, self.prefix
        values, errors = (
            reduce(rig, readings),
            propagate(rig, readings, outputs=[f"{prefix}UA"]).uncertainties,
        )
        resistance, flow = 1 / values[f"{prefix}UA"], self.unit.from_si(self.flow(values))
        if not (keep := np.isfinite(resistance) & (flow > 0)).all():
            notes.append(f"{(~keep).sum()} of {len(keep)} points have no UA or no flow, and are left out.")
        if not keep.any():
            return [
                Finding(self.name, False, "no point has a UA: check the sensors and `arrangement`", "K/W")
            ]
        resistance, flow = resistance[keep], flow[keep]
        other, quality = values[f"{prefix}mass_flux"][keep], values[f"{prefix}x_mean"][keep]
        varied, two_phase = other.max() > VARIED * other.min(), ((quality > 0) & (quality < 1)).any()
        try:
            fit = fit_wilson(resistance, flow, other if varied else None, self.exponent)
        except CalibrationError as error:
            return [Finding(self.name, False, str(error), "K/W")]
        faults = faults_of(fit, flow) + ["was not steady"] * unsteady
        if two_phase and (varied or np.ptp(quality) > _SAME_QUALITY):
            faults.append(
                "the two-phase side changed between the points: hold its mass flux and mean quality"
            )
        text = self.flow.text if self.flow.text.isidentifier() else f"({self.flow.text})"
        per_unit = f"{text} / 1 [{self.unit.text}]"
        notes.append(equation(fit, per_unit, "mass_flux / 1 [kg/(m2 s)]"))
        notes.append("The curve holds for this coolant, near its temperature here.")
        wall = self.section.wall
        assert isinstance(wall, Resistances)
        before = wall.coolant_resistance(values) if wall.coolant_resistance else np.nan
        points = Points(fit.x, fit.y, 0 * fit.x, (before + np.zeros(len(keep)))[keep], PLAIN, RESISTANCE)
        share = float(np.nan_to_num(np.mean(errors[f"{prefix}UA"][keep] * resistance)))
        record = self.builder.record(
            self.name, day, fit.curve, points, self.builder.reference(day, notes, known=Uncertainty(relative=share)),
            formula=f"({per_unit})^(-{fit.exponent:g})", section=self.section.name, exponent=fit.exponent,
            rest_K_per_W=fit.rest, other_factor=fit.other,
        )  # fmt: skip
        record = replace(record, stated_freedom=fit.freedom)
        finding = self.builder.finding(
            record, points, MISSES * resistance, rig.channels.get(self.name), faults
        )
        return [replace(finding, table=dict(points_table(fit, flow, self.unit, resistance)))]


class Wilson(Procedure):
    def __init__(self, rig: Rig, params: Parameters) -> None:
        super().__init__(rig, params)
        self.exchanger = exchanger = Exchanger(rig, params)
        self.valve, self.feed = params.target("set_flow", rig), params.target("set_other", rig)
        self.unit = rig.units[self.valve] if self.valve else exchanger.unit
        flows = sorted(set(params.levels("flows", self.unit)), reverse=True)
        others: list[float | None] = [
            *sorted(set(params.levels("others", rig.units[self.feed] if self.feed else PLAIN)))
        ]
        if len(flows) < 3 + (exchanger.exponent is None) or flows[-1] <= 0:
            raise InputError("flows: give three or more above zero, or four if the exponent is fitted.")
        if bool(others) != bool(self.feed):
            raise InputError(
                "others: give these settings together with `set_other`, the output that takes them."
            )
        self.points = list(itertools.product(others or [None], flows))
        for other, flow in self.points:
            self.refuse_out_of_reach("flows", {self.valve: flow} if self.valve else {})
            self.refuse_out_of_reach("others", {self.feed: other} if self.feed and other is not None else {})
        with params.at("hold"):
            check_one_master(rig, self.hold | dict.fromkeys(filter(None, (self.valve, self.feed)), 0.0))
        self.conductance = Formula(f"{exchanger.prefix}UA")
        self.reads = rig.sources_of(self.conductance.text) | rig.sources_of(next(iter(exchanger.flow.names)))
        self.taken: dict[int, Average] = {}

    def steps(self) -> list[Step]:
        def title(other: float | None, flow: float) -> str:
            fed = (
                f"{self.feed} at {self.rig.units[self.feed].show(other, 4)}, " if self.feed and other else ""
            )
            return f"{fed}coolant at {self.unit.show(flow, 4)}"

        points = (Step(title(*point), partial(self._point, i)) for i, point in enumerate(self.points))
        return [Step("Set up", self._set_up), *points]

    def _set_up(self) -> Steps[None]:
        other, flow = self.points[0]
        yield from self._set(other, flow)  # the coolant runs before anything heats
        yield from self.set_targets(self.hold)
        yield from self.ask("Bring the working fluid to a state that you can keep throughout, then confirm.")

    def _set(self, other: float | None, flow: float) -> Steps[None]:
        if self.valve:
            yield from self.set_targets({self.valve: flow})
        else:
            yield from self.ask(f"Set the coolant's flow to about {self.unit.show(flow, 3)}, then confirm.")
        if self.feed and other is not None:
            yield from self.set_targets({self.feed: other})

    def _point(self, number: int) -> Steps[None]:
        if number:
            yield from self._set(*self.points[number])
        unsteady = yield from self.settle({"UA": self.conductance}, None)
        yield from self.read_by_hand(sorted(self.reads))
        self.taken[number] = self.average(unsteady=unsteady)

    def findings(self, day: datetime.date) -> list[Finding]:
        if not (taken := list(self.taken.values())):
            return []
        names = (*self.rig.measured, *self.rig.outputs)
        readings = {name: np.array([average.mean(name) for average in taken]) for name in names}
        return self.exchanger.findings(readings, day, self.notes, any(average.unsteady for average in taken))

"""A place where the fluid's state is measured."""

from collections.abc import Iterator
from typing import Annotated, ClassVar

import numpy as np

from rig_control.arrays import Floats
from rig_control.config.parts import sources
from rig_control.config.parts.keys import Key, Value, refuse
from rig_control.config.parts.kinds import Part, Place, Result, Tap
from rig_control.config.parts.passage import Doubt, Passage
from rig_control.physics.fluids import Phase
from rig_control.quantities.formula import Formula

_UNSURE_OF_PHASE = 1.0  # kelvins from saturation


class State(Part):
    """The first state fixes the enthalpy, which is marched from there both down the path and up it.

    Each later one checks the balance. The last gives `closure` and `Q_imbalance`, and any other
    `closure_{name}` and `Q_imbalance_{name}`. With a `pressure` or a `drop`, a state is a tap too; without, it is at
    the pressure of the nearest tap. Within 1 K of saturation a temperature counts only with `phase`, and on the wrong
    side of saturation it gives no state.
    """

    kind = "state"
    title = "Measured state"
    symbol = "state"
    results: ClassVar = {
        "closure": Result(
            "-", "The imbalance over the heat added or the heat removed, whichever is larger.", 1
        ),
        "Q_imbalance": Result("W", "ΣQ − ṁ Δh since the state from which the enthalpy is marched.", 1),
    }

    temperature: Annotated[Formula | None, Value("Of a liquid or a vapour.", "degC", "fluid temperature")] = (
        None
    )
    quality: Annotated[Formula | None, Value("In place of a temperature.", "-", "quality")] = None
    subcooling: Annotated[
        Formula | None, Value("In place of a temperature: h_l − h.", "kJ/kg", "subcooling")
    ] = None
    phase: Annotated[Phase | None, Key("What the fluid is here.")] = None
    pressure: Annotated[Formula | None, sources.TapPressure] = None
    drop: Annotated[Formula | None, sources.TapDrop] = None
    restart: Annotated[bool, Key("Go on from this state, and not from the enthalpy marched so far.")] = False
    tolerance: Annotated[Formula, Value("A closure beyond this flags the point.", "-", positive=True)] = (
        Formula("5 %")
    )

    def model_post_init(self, context: object) -> None:
        self.one_of("temperature", "quality", "subcooling")

    def taps(self) -> tuple[Tap | None, None]:
        return Tap(self.pressure, self.drop) if self.pressure or self.drop else None, None

    def check(self, place: Place) -> None:
        refuse({
            "a rig with a gas is adiabatic, and has one state: its temperature.": (
                place.gas and not (place.first and self.temperature)
            )
        })  # fmt: skip

    def idle(self, place: Place) -> Iterator[tuple[str, str]]:
        if self.phase and not self.temperature:
            yield "phase", "the state has no temperature"
        for key in sorted(self.model_fields_set & {"restart", "tolerance"}) if place.first else ():
            yield key, "this is the first state"

    def given(self, place: Place) -> dict[str, Result]:
        return {} if place.first else dict(self.results)

    def columns(self, place: Place) -> dict[str, list[str]]:
        last = not any(isinstance(part, State) for part in place.after)
        return {name: [name if last else f"{name}_{self.name}"] for name in self.given(place)}

    def _measured(self, at: Passage) -> Floats:
        rows, medium = at.rows, at.stream.medium
        if self.temperature:
            margin = 0.0 if self.phase else _UNSURE_OF_PHASE
            return medium.fluid.enthalpy(at.p_in, rows(self.temperature), phase=self.phase, margin=margin)
        saturation = medium.fluid.saturation(at.p_in)
        if self.quality:
            return saturation.liquid_enthalpy + rows(self.quality) * saturation.latent_heat
        assert self.subcooling
        return saturation.liquid_enthalpy - rows(self.subcooling)

    def enthalpy(self, at: Passage, place: Place) -> Floats | None:
        return self._measured(at) if place.first or self.restart else None

    def reduce(self, at: Passage, place: Place) -> None:
        if place.first:
            return
        heats = [at.rows.zeros]
        for earlier in reversed(at.stream.passages[: len(place.before)]):
            if earlier.fixed:
                break
            if earlier.heat is not None:
                heats.append(earlier.heat)
        table = np.array(heats)
        net = table.sum(axis=0)
        imbalance = net - at.stream.mass_flow * (
            (at.h_out if at.fixed else self._measured(at)) - earlier.h_out
        )
        passed = (np.abs(table).sum(axis=0) + np.abs(net)) / 2
        at.results |= {"Q_imbalance": imbalance, "closure": imbalance / np.where(passed > 0, passed, np.nan)}

    def doubts(self, at: Passage, place: Place) -> Iterator[Doubt]:
        if self.temperature and not place.gas:
            yield Doubt(
                np.isnan(self._measured(at)) & np.isfinite(at.rows(self.temperature) + at.p_in),
                ["closure"] * (not (place.first or self.restart)),
                f"temperature and pressure do not fix the state at {self.name}",
            )  # fmt: skip
        if not place.first:
            yield Doubt(
                np.abs(at.results["closure"]) > at.rows(self.tolerance), (),
                f"the heat balance does not close at {self.name}",
            )  # fmt: skip

"""The fluid's coefficient by subtraction of resistances, with no sensor on the wall."""

from collections.abc import Iterator
from typing import Annotated, ClassVar

import numpy as np

from rig_control.arrays import Floats
from rig_control.config.parts.keys import Value, refuse
from rig_control.config.parts.kinds import Heat, Result, Shape, SolidWall
from rig_control.config.parts.passage import Doubt, Heating, Passage, Surface
from rig_control.physics.wall import log_mean
from rig_control.quantities.formula import Formula

_LEAST_SHARE = 0.25
_OF_ONE_PHASE = 0.05  # of the heat


class Resistances(SolidWall):
    """The resistances of the coolant and the wall are taken from the whole: 1/(htc A) = 1/UA − R_coolant − R_wall.

    UA is the heat over the logarithmic mean difference between fluid and coolant. `rig calibrate wilson` measures
    R_coolant; until that is given, the only result is `UA`. With a `coolant-profile`, the same is done at each
    station.
    """

    kind = "resistances"
    title = "Subtraction of resistances"
    results: ClassVar = {
        "htc_mean": Result("W/(m2 K)", "The fluid's coefficient over the whole section.", 0),
        "UA": Result("W/K", "The overall conductance."),
        "resistance_share": Result("-", "The fluid's share of the overall resistance."),
    }

    coolant_resistance: Annotated[
        Formula | None, Value("Of the coolant's side of the whole section, as a formula in its flow.", "K/W")
    ] = None
    coolant_htc: Annotated[
        Formula | None, Value("In place of that, the coolant's coefficient.", "W/(m2 K)", positive=True)
    ] = None
    coolant_area: Annotated[
        Formula | None, Value("The surface that coolant_htc acts on.", "m2", positive=True)
    ] = None

    def model_post_init(self, context: object) -> None:
        self.one_of("coolant_resistance", "coolant_htc", required=False)
        refuse(
            {
                "give coolant_htc together with coolant_area.": bool(self.coolant_htc)
                != bool(self.coolant_area)
            }
        )
        super().model_post_init(context)

    @property
    def calibrated(self) -> bool:
        return bool(self.coolant_resistance or self.coolant_htc)

    def given(self) -> list[str]:
        return list(self.results) if self.calibrated else ["UA"]

    def is_local(self, heat: Heat) -> bool:
        return self.calibrated and "stations" in heat.coolant_known

    def check(self, stations: list[float], heat: Heat) -> None:
        refuse({
            "subtracting resistances needs the coolant's temperature at both ends. Set heat.method to coolant (with "
            "inlet, outlet and arrangement), coolant-profile or amplification.": "ends" not in heat.coolant_known
        })  # fmt: skip

    def resistance(self, surface: Surface, shape: Shape | None, heat: Heat) -> Floats:
        rows = surface.rows
        if self.coolant_htc and self.coolant_area:
            coolant = 1 / (rows(self.coolant_htc) * rows(self.coolant_area))
        else:
            coolant = rows(self.coolant_resistance) if self.coolant_resistance else rows.zeros + np.nan
        return super().resistance(surface, shape, heat) + coolant * surface.perimeter * surface.length

    def wetted(self, surface: Surface, heating: Heating, fall: Floats) -> Floats | None:
        return None if heating.coolant is None else heating.coolant - fall

    def reduce(self, at: Passage, resistance: Floats) -> None:
        assert at.heating and at.heating.coolant_ends is not None and at.heat is not None
        fluid = at.stream.medium.fluid.temperature(
            np.array([at.p_in, at.p_out]), np.array([at.h_in, at.h_out])
        )
        conductance = at.heat / log_mean(*(at.heating.coolant_ends - fluid))
        conductance = np.where(conductance > 0, conductance, np.nan)
        whole = at.surface.perimeter * at.surface.length / conductance
        at.results["UA"], at.results["resistance_share"] = conductance, 1 - resistance / whole
        at.results["htc_mean"] = np.where(whole > resistance, 1 / (whole - resistance), np.nan)

    def doubts(self, at: Passage) -> Iterator[Doubt]:
        out = at.results
        yield Doubt(
            np.isnan(out["UA"]) & np.isfinite(at.h_in + at.h_out + at.p_in + at.p_out), ["UA", "htc_mean"],
            "the heat runs against the difference between fluid and coolant",
        )  # fmt: skip
        yield Doubt(
            out["resistance_share"] < _LEAST_SHARE, ["htc_mean", "htc_{i}"],
            "coolant and wall make up over three quarters of the resistance",
        )  # fmt: skip
        ends = np.array([out["x_in"], out["x_out"]])
        two_phase = np.ptp(ends.clip(0, 1), axis=0)
        yield Doubt(
            (two_phase > 0) & (two_phase < (1 - _OF_ONE_PHASE) * np.ptp(ends, axis=0)), ["UA", "htc_mean"],
            "the fluid is of one phase in part of the section",
        )  # fmt: skip

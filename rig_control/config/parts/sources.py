"""Keys and equations that several kinds share: electric power, a coolant's balance, a block that conducts."""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from rig_control.arrays import Floats
from rig_control.config.parts.keys import FluidName, Key, Keys, Positions, Value, Values, refuse
from rig_control.config.parts.passage import Doubt, Rows
from rig_control.errors import InputError
from rig_control.physics import block
from rig_control.physics.fluids import Fluid, Phase
from rig_control.quantities.formula import Formula

_PROBES = (253.0, 293.0, 333.0)  # kelvins, at one of which any liquid coolant is liquid
_ROOM = 298.0
_BENT = 0.05

CoolantInlet = Value("Where the coolant enters.", "degC", "coolant inlet temperature")
CoolantOutlet = Value("Where the coolant leaves.", "degC", "coolant outlet temperature")
CoolantPositions = Positions(
    "Of those temperatures, from the section's inlet. By default the stations.", "mm"
)
Direction = Literal["counterflow", "parallel"]
Arrangement = Key("Which way the coolant runs.")
TapPressure = Value("The absolute pressure here.", "bara", "pressure", positive=True)
TapDrop = Value("The pressure drop from the tap before this one.", "kPa", "pressure drop")


def check_within(positions: list[float], length: Formula | None) -> None:
    if length is None:
        raise InputError("this needs a channel. For a pool, choose another method.")
    if max(positions, default=0) > (length.constant or np.inf) + 1e-9:
        raise InputError("a position lies beyond the length. Measure from the section's inlet.")


class ElectricPower(Keys):
    power: Annotated[Formula, Value("The heating power.", "W", "power")]
    loss: Annotated[Formula, Value("The share of that power which goes to the room.", "W")] = Formula(0)

    def net(self, rows: Rows) -> Floats:
        return rows(self.power) - rows(self.loss)


class CoolantStream(Keys):
    mass_flow: Annotated[Formula, Value("Of the coolant.", "kg/h", "coolant flow")]
    fluid: Annotated[Fluid, FluidName("The coolant.")] = Field(default="Water", validate_default=True)
    pressure: Annotated[Formula, Value("Of the coolant, absolute.", "bara", positive=True)] = Formula("2 bar")
    phase: Annotated[Phase, Key("Of the coolant.")] = "liquid"
    loss: Annotated[
        Formula, Value("Heat that the working fluid gives to the room, and not to the coolant.", "W")
    ] = Formula(0)

    def model_post_init(self, context: object) -> None:
        pressure = np.fmin(5e6, 0.9 * self.fluid.critical_pressure)
        if self.phase == "liquid" and all(
            np.isnan(self.fluid.of_phase("enthalpy", "liquid", pressure, kelvin))
            for kelvin in sorted(_PROBES, key=lambda kelvin: abs(kelvin - 295))
        ):
            raise InputError(
                f'{self.fluid.name} has no enthalpy as a liquid. For a gas add phase = "vapour"; for a fluid under '
                "[fluids] give its liquid_heat_capacity."
            )

    def carried(self, rows: Rows, what: str, kelvin: Floats) -> Floats:
        """The mass flow times the coolant's enthalpy or heat_capacity."""
        return rows(self.mass_flow) * self.fluid.of_phase(what, self.phase, rows(self.pressure), kelvin)

    def given_up(self, rows: Rows, inlet: Formula, outlet: Formula) -> Floats:
        """The heat into the working fluid, in W."""
        entering, leaving = self.carried(rows, "enthalpy", rows.stack([inlet, outlet]))
        return np.asarray(entering - leaving - rows(self.loss))


class Block(Keys):
    conductivity: Annotated[Formula, Value("Of the block.", "W/(m K)", positive=True)]
    depths: Annotated[
        list[Formula], Values("Of the sensors, below the wetted surface.", "mm", letter="y", positive=True)
    ]
    errors: Annotated[
        list[Formula] | None,
        Values(
            "For each depth, its sensors' error, which weights the fit. By default alike.", "K", positive=True
        ),
    ] = None
    ambient: Annotated[
        Formula | None,
        Value("What the sides lose heat to. Without it they are adiabatic.", "degC", "ambient temperature"),
    ] = None
    side_htc: Annotated[
        Formula | None, Value("Of the sides. By default it is fitted, which takes three depths.", "W/(m2 K)")
    ] = None
    insulated: Annotated[
        Formula, Value("The length, from the wetted surface, over which the sides lose nothing.", "mm")
    ] = Formula(0)

    def check_depths(self, count: int) -> None:
        fixed = {depth.constant if depth.constant is not None else depth.text for depth in self.depths}
        refuse({
            "give one entry of temperatures for each of the depths.": len(self.depths) != count,
            "give two or more different depths.": len(fixed) < 2,
            "give one of the errors for each of the depths.": self.errors and len(self.errors) != len(self.depths),
            "a loss from the sides needs the ambient temperature. Give it.": (
                not self.ambient and (self.side_htc or self.insulated.constant != 0)
            ),
            "two depths cannot tell the loss from the sides. Give side_htc.": (
                self.ambient and not self.side_htc and len(fixed) == 2
            ),
        })  # fmt: skip

    def _profile(self, rows: Rows) -> dict[str, Floats]:
        depths = rows.stack(self.depths)[:, None]
        weights = 1 / rows.stack(self.errors)[:, None] if self.errors else np.ones_like(depths)
        return {"depths": depths, "weights": weights}

    def fit(self, rows: Rows, temperatures: Floats, girth: Floats) -> block.BlockFit:
        """`temperatures` is by depth and station. `girth` is the block's perimeter over its cross-section."""
        if self.ambient is None:
            return block.straight_line(temperatures=temperatures, **self._profile(rows))
        decay = rows(self.side_htc) * girth / rows(self.conductivity) if self.side_htc else None
        return block.with_side_loss(
            temperatures=temperatures, ambient=rows(self.ambient), insulated=rows(self.insulated), decay=decay,
            **self._profile(rows),
        )  # fmt: skip

    def bent(self, rows: Rows, temperatures: Floats) -> Iterator[Doubt]:
        """Whether a straight line is fitted to a profile that is clearly bent."""
        if self.ambient or len(self.depths) < 4:
            return
        line = block.straight_line(temperatures=temperatures, **self._profile(rows))
        fin = block.with_side_loss(
            temperatures=temperatures, ambient=rows.zeros + _ROOM, insulated=rows.zeros, decay=None,
            **self._profile(rows),
        )  # fmt: skip
        explained = (fin.residuals**2).sum(axis=0) < (line.residuals**2).sum(axis=0) / 2
        yield Doubt(
            (explained & (np.abs(fin.gradient / line.gradient - 1) > _BENT)).any(axis=0), (),
            "the block's temperatures are not on a straight line",
        )  # fmt: skip

"""A test section: a channel of some shape, with ways to find its heat, its wall temperature and its pressure."""

from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from rig_control.arrays import Floats
from rig_control.config.parts.heat.none import Adiabatic
from rig_control.config.parts.keys import Key, Positions, Value
from rig_control.config.parts.kinds import Duct, Heat, Place, Pressure, Result, Shape, Tap, Wall
from rig_control.config.parts.passage import Doubt, Passage, Phases
from rig_control.config.parts.path.gas import GasAndLiquid
from rig_control.config.parts.pressure.linear import Linear
from rig_control.config.parts.registry import OneOf
from rig_control.config.parts.sources import check_within
from rig_control.config.parts.walls.none import Unmeasured
from rig_control.config.schema import Drawing
from rig_control.physics.momentum import GRAVITY, SlipModel
from rig_control.physics.profile import Uniform, column
from rig_control.quantities.formula import Formula

_FLOW = {
    "mass_flux": Result("kg/(m2 s)", "Of both phases together.", 0),
    "x_in": Result("-", "The quality at the inlet.", 0),
    "x_out": Result("-", "The quality at the outlet.", 0),
    "x_mean": Result("-", "Its mean over the length.", 0),
}
_VELOCITIES = {
    "j_gas": Result("m/s", "With a gas: its superficial velocity at the mean pressure.", 0),
    "j_liquid": Result("m/s", "With a gas: the liquid's.", 0),
}
_ISOTHERMAL = {"T_mean": Result("degC", "With a gas: the temperature, in place of all thermal results.", 0)}
_THERMAL = {
    "heat_flux": Result("W/m2", "The mean over the heated surface.", 0),
    "T_sat": Result("degC", "At the mean pressure; for a blend, midway between bubble and dew.", 0),
}
_GRADIENT = {
    "dp_dz": Result("Pa/m", "Between two taps: the section's share of the drop, over its length.", 0),
    "dp_dz_friction": Result("Pa/m", "That less the next two.", 0),
    "dp_dz_acceleration": Result("Pa/m", "G² Δ[x²/(ρ_v φ) + (1−x)²/(ρ_l (1−φ))] / L, with φ from `slip`.", 0),
    "dp_dz_gravity": Result("Pa/m", "g sin θ × the mean of φ ρ_v + (1−φ) ρ_l.", 0),
}
_PRESSURES = {
    "pressure_in": Result("Pa", "Absolute, at the inlet.", 0),
    "pressure_out": Result("Pa", "At the outlet.", 0),
    "p_mean": Result("Pa", "Its mean over the length.", 0),
}
_BALANCE = {
    "Q_section": Result("W", "The heat into the fluid; negative if it is cooled."),
    "x_supply": Result("-", "The quality that h_supply has at pressure_in."),
    "h_supply": Result("J/kg", "The enthalpy of the path's first state."),
    "h_in": Result("J/kg", "At the inlet."),
    "h_out": Result("J/kg", "At the outlet."),
    "latent_heat": Result("J/kg", "h_v − h_l at pressure_in."),
    "x_{i}": Result("-", "The quality at each station."),
    "heat_flux_{i}": Result("W/m2", "The local heat flux."),
    "T_sat_{i}": Result("degC", "At the local pressure."),
    "T_fluid_{i}": Result("degC", "T(p, h), which follows a blend's glide and is the bulk's in one phase."),
}
_COEFFICIENT = {
    "T_inner_{i}": Result("degC", "Of the wetted surface, if it is known."),
    "htc_{i}": Result("W/(m2 K)", "q / (T_inner − T_fluid). It is left empty unless it is positive."),
}
_AROUND = {
    "T_inner_{side}_{i}": Result("degC", "With sensors around the perimeter: on each side."),
    "htc_{side}_{i}": Result("W/(m2 K)", "Likewise."),
}
GEOMETRY = {
    "flow_area": Result(
        "m2", "Of all channels. Formulas may use it and the next two, but they are not logged."
    ),
    "heated_area": Result("m2", "Of all channels."),
    "hydraulic_diameter": Result("m", "Four times the flow area over the wetted perimeter."),
}
BY_THE_BALANCE = ("x_in", "x_out", "x_mean", "x_{i}", "heat_flux", "heat_flux_{i}", "htc_{i}", "htc_mean")
"""The results that are wrong if the heat is."""


class Section(Duct):
    """The heated, cooled or adiabatic length that is studied. A path may have several.

    The main section's results have the names below. Those of any other begin with its name, as in `second_htc_1`.
    """

    kind = "section"
    title = "Test section"
    drawing = Drawing(
        "M30 52h180v40H30z",
        "M14 62h212v20H14z",
        {
            "length": ((30, 108, 210, 108), (120, 121)), "stations": ((30, 38, 120, 38), (110, 24)),
            "inclination": ((120, 141, 120, 141), (120, 141)),
        },
        "M30 34v78M210 92v20M120 34v18M20 72h40l-8 -4m8 4l-8 4",
        ((60, 56), (120, 56), (180, 56)),
    )  # fmt: skip
    symbol = "section"
    results: ClassVar = {
        **_FLOW, **_THERMAL, **_GRADIENT, **_PRESSURES, **_BALANCE, **_COEFFICIENT, **_AROUND, **_VELOCITIES,
        **_ISOTHERMAL, **GEOMETRY,
    }  # fmt: skip

    length: Annotated[Formula, Value("The heated length.", "mm", letter="L", positive=True)]
    shape: Annotated[Shape, OneOf("The cross-section.", family="shape")]
    inclination: Annotated[
        Formula, Value('"90 deg" is upward flow, and "-90 deg" downward.', "deg", letter="θ")
    ] = Formula(0)
    stations: Annotated[
        list[float],
        Positions("Where local results are wanted, from the start of the length.", "mm", letter="z"),
    ] = Field(default_factory=list)
    heat: Annotated[Heat, OneOf("How the heat flux is found.", family="heat")] = Adiabatic()
    wall: Annotated[Wall, OneOf("How the wall temperature is found.", family="wall")] = Unmeasured()
    pressure: Annotated[Pressure, OneOf("How the pressure falls between the taps.", family="pressure")] = (
        Linear()
    )
    process: Annotated[
        Literal["heating", "cooling"] | None,
        Key(
            "The direction in which `heat_flux` is positive. By default cooling with a coolant or a curve.",
            rare=True,
        ),
    ] = None
    slip: Annotated[
        SlipModel | None, Key("The void fraction's model. By default zivi; with a gas, chisholm.", rare=True)
    ] = None
    main: Annotated[bool, Key("Makes it the main section. By default that is the first.", rare=True)] = False

    def model_post_init(self, context: object) -> None:
        check_within(self.stations, self.length)
        self.shape.check_wall(self.wall)
        self.wall.check(self.stations, self.heat)
        self.heat.check(self.stations, self.length, self.wall)

    @property
    def cooled(self) -> bool:
        """Whether a positive `heat_flux` leaves the fluid."""
        return self.process == "cooling" if self.process else self.heat.cools

    @property
    def adiabatic(self) -> bool:
        return self.heat.adiabatic

    @property
    def summary(self) -> str:
        return "adiabatic" if self.adiabatic else self.heat.kind

    @property
    def slip_model(self) -> SlipModel | None:
        return self.slip

    @property
    def wall_temperature(self) -> tuple[Formula, ...] | None:
        """What the wall's sensors read at each station; the mean where there are several."""
        sides = list(self.wall.sensors.values())
        if len(sides) < 2:
            return sides[0] if sides else None
        return tuple(Formula(f"mean({', '.join(f.text for f in ring)})") for ring in zip(*sides, strict=True))

    def taps(self) -> tuple[Tap | None, Tap | None]:
        return self.pressure.taps()

    def idle(self, place: Place) -> Iterator[tuple[str, str]]:
        if self.slip and not place.graded:
            yield "slip", "there is no pressure drop"
        if self.process and self.adiabatic:
            yield "process", "the section is adiabatic"
        if self.wall.sensors and self.adiabatic:
            yield "wall.temperature", "the section is adiabatic"
        yield from ((f"heat.{key}", why) for key, why in self.heat.idle())

    def given(self, place: Place) -> dict[str, Result]:
        pressures = (_GRADIENT if place.graded else {}) | _PRESSURES
        model = dict(place.pressure.results) if place.pressure else {}
        if place.gas:
            model.pop("subcooled_length", None)
            return _VELOCITIES | _FLOW | _ISOTHERMAL | pressures | model | GEOMETRY
        found = _FLOW | _THERMAL | pressures | _BALANCE
        if local := not self.adiabatic and (self.wall.is_local(self.heat) or self.heat.gives_wall):
            found |= _COEFFICIENT
            for side in self.wall.sides:
                found |= {name.replace("{side}", side): result for name, result in _AROUND.items()}
        found |= {name: result for name, result in self.shape.results.items() if local or "{i}" not in name}
        found |= {name: way.results[name] for way in (self.heat, self.wall) for name in way.given()}
        return found | model | GEOMETRY

    def columns(self, place: Place) -> dict[str, list[str]]:
        prefix, numbers = "" if place.main else f"{self.name}_", range(1, len(self.stations) + 1)
        return {
            name: [prefix + name.replace("{i}", str(i)) for i in (numbers if "{i}" in name else [0])]
            for name in self.given(place)
        }

    def prepare(self, at: Passage) -> None:
        super().prepare(at)
        surface = at.surface
        surface.stations = column(self.stations)
        surface.sensors = self.wall.read(surface)
        at.heating = self.heat.heating(surface)
        if at.heating:
            at.heat = at.heating.profile.total * surface.perimeter

    def reduce(self, at: Passage, place: Place) -> None:
        medium, surface, out = at.stream.medium, at.surface, at.results
        out["flow_area"], out["hydraulic_diameter"] = at.channels.area, at.channels.hydraulic_diameter
        out["heated_area"], out["mass_flux"] = (
            surface.perimeter * surface.length,
            medium.mass_flow / at.channels.area,
        )
        out["pressure_in"], out["pressure_out"] = at.p_in, at.p_out
        out["p_mean"] = (at.p_in + at.p_out) / 2 if at.p_mean is None else at.p_mean
        ends = (
            self._with_gas(at, medium)
            if isinstance(medium, GasAndLiquid)
            else self._one_fluid(at, place.graded)
        )
        if ends and place.graded:
            self._split_gradient(at, ends)

    def _with_gas(self, at: Passage, medium: GasAndLiquid) -> Phases:
        out, area = at.results, at.channels.area
        phases = medium.phases(np.array([at.p_in, at.p_out, out["p_mean"]]), at.h_in)
        x, liquid, gas = (table[2] for table in phases)
        out |= {"x_in": x, "x_out": x, "x_mean": x, "T_mean": medium.kelvin}
        out |= {"j_gas": medium.gas_flow / (gas * area), "j_liquid": medium.liquid_flow / (liquid * area)}
        if at.density is None and at.sine.any():
            at.density = Phases(x, liquid, gas).mixed(self.slip or medium.slip).density
        return phases

    def _one_fluid(self, at: Passage, graded: bool) -> Phases | None:
        stream, surface, out = at.stream, at.surface, at.results
        fluid, sign = stream.medium.fluid, -1 if self.cooled else 1
        profile = at.heating.profile if at.heating else Uniform(flux=at.rows.zeros, length=surface.length)
        # Rows of these tables: the inlet, the outlet, the middle, then each station.
        local, along = at.pressure_at(surface.stations), at.enthalpy_at(surface.stations)
        pressure = np.concatenate([[at.p_in, at.p_out, out["p_mean"]], local])
        enthalpy = np.concatenate([[at.h_in, at.h_out, at.h_in], along])
        saturation = fluid.saturation(pressure)
        x, t_sat, latent = saturation.quality(enthalpy), saturation.temperature, saturation.latent_heat
        out |= {
            "x_in": x[0],
            "x_out": x[1],
            "x_mean": (x[0] + x[1]) / 2,
            "T_sat": t_sat[2],
            "latent_heat": latent[0],
        }
        out |= {"h_supply": stream.supply, "h_in": at.h_in, "h_out": at.h_out}
        out["x_supply"] = (stream.supply - saturation.liquid_enthalpy[0]) / latent[0]
        out["heat_flux"] = sign * profile.total / surface.length + 0.0
        out["Q_section"] = at.rows.zeros if at.heat is None else at.heat
        flux = profile.local(surface.stations)
        out |= {"x_{i}": x[3:], "heat_flux_{i}": sign * flux + 0.0, "T_sat_{i}": t_sat[3:]}
        out["T_fluid_{i}"] = fluid.temperature(local, along, saturation.at(slice(3, None)))
        if at.heating:
            uneven = (profile.mean_integral - profile.total / 2) * surface.perimeter / stream.mass_flow
            out["x_mean"] = out["x_mean"] + uneven / latent[2]
            self._coefficients(at, flux)
        self.shape.reduce(at)
        return stream.medium.phases(pressure[:2], enthalpy[:2], saturation.at(slice(2))) if graded else None

    def _coefficients(self, at: Passage, flux: Floats) -> None:
        assert at.heating
        surface, out = at.surface, at.results
        out |= at.heating.results
        resistance = self.wall.resistance(surface, self.shape, self.heat)
        fall = resistance * flux
        walls = {"": self.wall.wetted(surface, at.heating, fall)}
        walls |= {f"{side}_": table - fall for side, table in surface.sensors.items() if side}
        for side, wall in walls.items():
            if wall is not None and self.stations:
                htc = flux / (wall - out["T_fluid_{i}"])
                htc = self.shape.coefficient(at.rows, np.where((htc > 0) & (htc < np.inf), htc, np.nan))
                out[f"T_inner_{side}{{i}}"], out[f"htc_{side}{{i}}"] = wall, htc
        self.wall.reduce(at, resistance)
        if "htc_mean" in out:
            out["htc_mean"] = self.shape.coefficient(at.rows, out["htc_mean"])

    def _split_gradient(self, at: Passage, ends: Phases) -> None:
        """Friction is what is left of the measured gradient after acceleration and gravity."""
        out, length, medium = at.results, at.surface.length, at.stream.medium
        slip, gravity = self.slip or medium.slip, at.rows.zeros
        momentum = ends.mixed(slip).momentum_volume
        if at.sine.any():
            density = (
                medium.mean_density(at, out["x_in"], out["x_out"], slip) if at.density is None else at.density
            )
            gravity = np.where(at.sine == 0, 0.0, GRAVITY * at.sine * density)
        measured, acceleration = (
            at.drop / length,
            out["mass_flux"] ** 2 * (momentum[1] - momentum[0]) / length,
        )
        out |= {"dp_dz": measured, "dp_dz_acceleration": acceleration, "dp_dz_gravity": gravity}
        out["dp_dz_friction"] = measured - acceleration - gravity

    def doubts(self, at: Passage, place: Place) -> Iterator[Doubt]:
        out = at.results
        if at.heating:
            for doubt in self.heat.doubts(at.surface, at.heating):
                yield doubt._replace(concerned=BY_THE_BALANCE[1:])
            yield from self.wall.doubts(at)
        for side in ("", *(f"{side}_" for side in self.wall.sides)):
            if (htc := f"htc_{side}{{i}}") in out:
                excess = (out[f"T_inner_{side}{{i}}"] - out["T_fluid_{i}"]) * (-1 if self.cooled else 1)
                yield Doubt(
                    (out["heat_flux_{i}"] != 0) & (out["heat_flux_{i}"] * excess <= 0), [htc],
                    "the heat runs against the difference between wall and fluid" if self.cooled
                    else "a negative superheat: the heated wall is no warmer than the fluid",
                )  # fmt: skip
        if place.graded and place.pressure:
            yield from place.pressure.doubts(at)
            yield Doubt(
                out["dp_dz_friction"] < 0, ["dp_dz_friction"],
                "acceleration and gravity exceed the measured drop",
            )  # fmt: skip

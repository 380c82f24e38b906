"""A heated surface in a pool."""

from collections.abc import Iterator
from typing import Annotated, ClassVar

import numpy as np

from rig_control.config.parts.heat.none import Adiabatic
from rig_control.config.parts.keys import Value, refuse
from rig_control.config.parts.kinds import Heat, Part, Place, Result, Shape, Tap, Wall
from rig_control.config.parts.passage import Doubt, Passage, Surface
from rig_control.config.parts.registry import OneOf
from rig_control.config.parts.walls.none import Unmeasured
from rig_control.config.schema import Drawing
from rig_control.physics.momentum import GRAVITY
from rig_control.quantities.formula import Formula

_ABOVE_SATURATION = 1.0  # kelvins


class Pool(Part):
    """A surface that boils a pool. It is the only part, and `[flow]` names just the fluid.

    Its wall is flat and has one station. Its heat is usually a `rod`, or `electrical` with an `embedded` sensor.
    """

    kind = "pool"
    title = "Pool boiling surface"
    drawing = Drawing(
        "M66 96h50v44H66z",
        "M20 24h140v72H20z",
        {
            "area": ((91, 96, 91, 96), (91, 66)), "depth": ((168, 24, 168, 96), (205, 60)),
        },
        "M20 10v86h140V10",
    )  # fmt: skip
    symbol = "pool"
    results: ClassVar = {
        "heat_flux": Result("W/m2", "On the surface.", 0),
        "T_surface": Result("degC", "Of the wetted surface.", 0),
        "T_sat": Result("degC", "At the surface; for a blend, its bubble point.", 0),
        "superheat": Result("K", "T_surface − T_sat.", 0, difference=True),
        "htc": Result(
            "W/(m2 K)", "heat_flux over the superheat. It is left empty unless both are positive.", 0
        ),
        "subcooling": Result("K", "T_sat − the liquid's temperature, if that is given.", difference=True),
        "Q_{name}": Result("W", "The heat into the fluid."),
    }

    area: Annotated[Formula, Value("Of the boiling surface.", "mm2", letter="A", positive=True)]
    pressure: Annotated[Formula, Value("Absolute, above the pool.", "bara", "pressure", positive=True)]
    depth: Annotated[
        Formula, Value("Of the surface below the level, whose liquid adds to the pressure.", "mm", letter="z")
    ] = Formula(0)
    temperature: Annotated[Formula | None, Value("Of the liquid.", "degC", "fluid temperature")] = None
    heat: Annotated[Heat, OneOf("How the heat flux is found.", family="heat")]
    wall: Annotated[Wall, OneOf("How the surface temperature is found.", family="wall")] = Unmeasured()

    def model_post_init(self, context: object) -> None:
        self.heat.check([0.0], None, self.wall)
        Shape().check_wall(self.wall)
        refuse({
            "give the pool its heat.": isinstance(self.heat, Adiabatic),
            "the surface temperature is not known. Give `wall` a sensor, or find the heat from a rod.": not (
                self.wall.is_measured() or (self.heat.gives_wall and not self.wall.results)
            ),
        })  # fmt: skip
        self.wall.check([0.0], self.heat)

    @property
    def adiabatic(self) -> bool:
        return False

    @property
    def summary(self) -> str:
        return self.heat.kind

    def taps(self) -> tuple[Tap, None]:
        return Tap(self.pressure), None

    def check(self, place: Place) -> None:
        refuse({"a pool stands alone. Remove the other parts.": place.before or place.after})

    def given(self, place: Place) -> dict[str, Result]:
        own = {
            name: result for name, result in self.results.items() if name != "subcooling" or self.temperature
        }
        return own | {name: self.heat.results[name] for name in self.heat.given()}

    def reduce(self, at: Passage, place: Place) -> None:
        rows, fluid = at.rows, place.fluid
        side = np.sqrt(rows(self.area))
        at.surface = surface = Surface(rows, side, side, np.zeros((1, 1)))
        surface.sensors = self.wall.read(surface)
        at.heating = heating = self.heat.heating(surface)
        assert heating
        flux = heating.profile.total / side
        wetted = self.wall.wetted(surface, heating, self.wall.resistance(surface, None, self.heat) * flux)
        assert wetted is not None
        head = GRAVITY * rows(self.depth) * fluid.saturation(at.p_in).liquid_density
        t_sat = fluid.saturation(at.p_in + head).bubble_temperature
        superheat = wetted[0] - t_sat
        at.results |= {"heat_flux": flux, "T_surface": wetted[0], "T_sat": t_sat, "superheat": superheat}
        at.results |= {
            "htc": np.where((flux > 0) & (superheat > 0), flux / superheat, np.nan),
            **heating.results,
        }
        at.results["Q_{name}"] = flux * side**2
        if self.temperature:
            at.results["subcooling"] = t_sat - rows(self.temperature)

    def doubts(self, at: Passage, place: Place) -> Iterator[Doubt]:
        assert at.heating
        out = at.results
        for doubt in self.heat.doubts(at.surface, at.heating):
            yield doubt._replace(concerned=["heat_flux", "T_surface", "superheat", "htc"])
        yield Doubt(
            out["superheat"] <= 0, ["superheat", "htc"], "a negative superheat",
        )  # fmt: skip
        yield Doubt(
            out["heat_flux"] < 0, ["heat_flux", "htc"], "heat flows from the pool into the surface",
        )  # fmt: skip
        if self.temperature:
            yield Doubt(
                out["subcooling"] < -_ABOVE_SATURATION, ["T_sat", "superheat", "htc"],
                "the pool is warmer than its saturation temperature",
            )  # fmt: skip

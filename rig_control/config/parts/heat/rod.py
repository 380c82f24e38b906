"""Heat flux from thermocouples along a rod or block whose end is the heated surface."""

from collections.abc import Iterator
from typing import Annotated, ClassVar

import numpy as np

from rig_control.config.parts.keys import Value, Values
from rig_control.config.parts.kinds import Heat, Result
from rig_control.config.parts.passage import Doubt, Heating, Surface
from rig_control.config.parts.sources import Block
from rig_control.config.schema import Drawing
from rig_control.physics.geometry import rectangular_section, round_section
from rig_control.physics.profile import Uniform
from rig_control.quantities.formula import Formula


class Rod(Heat, Block):
    """A fit to the temperatures along a rod gives those of its end, and the heat k A (dT/dy) that leaves there.

    The fit is a line. With `ambient` it is that of a fin, T″ = h P (T − ambient) / (k A), beyond the `insulated`
    length. The heat is spread evenly over the heated surface.
    """

    kind = "rod"
    title = "Conduction along a rod"
    drawing = Drawing(
        "M20 28h50v92H20zM150 96h50v28h-50z",
        "M6 6h78v22H6z",
        {
            "depths": ((78, 28, 78, 74), (130, 50)), "diameter": ((20, 128, 70, 128), (45, 141)),
            "width": ((150, 131, 200, 131), (175, 142)), "breadth": ((207, 96, 207, 124), (200, 84)),
        },
        "M45 74h37",
        ((45, 50), (45, 74), (45, 98)),
    )  # fmt: skip
    gives_wall = True
    results: ClassVar = {
        "rod_residual": Result(
            "K", "The root mean square of the temperatures about the fit.", difference=True
        ),
        "side_htc": Result("W/(m2 K)", "Of the sides, where it is fitted."),
    }

    temperatures: Annotated[list[Formula], Values("One for each depth.", "degC", "block temperature")]
    diameter: Annotated[Formula | None, Value("Of a round rod.", "mm", letter="D", positive=True)] = None
    width: Annotated[Formula | None, Value("Of a rectangular one.", "mm", letter="B", positive=True)] = None
    breadth: Annotated[Formula | None, Value("Its other side.", "mm", letter="C", positive=True)] = None

    def model_post_init(self, context: object) -> None:
        self.one_of("diameter", "width")
        self.one_of("diameter", "breadth")
        self.check_depths(len(self.temperatures))

    def given(self) -> list[str]:
        return ["rod_residual", *["side_htc"] * bool(self.ambient and not self.side_htc)]

    def heating(self, surface: Surface) -> Heating:
        rows, conductivity = surface.rows, surface.rows(self.conductivity)
        if self.width and self.breadth:
            area, perimeter = rectangular_section(width=rows(self.width), height=rows(self.breadth))
        else:
            assert self.diameter
            area, perimeter = round_section(diameter=rows(self.diameter))
        fit = self.fit(rows, rows.stack(self.temperatures)[:, None], perimeter / area)
        flux = conductivity * area * fit.gradient[0] / (surface.perimeter * surface.length)
        results = {
            "rod_residual": np.sqrt((fit.residuals[:, 0] ** 2).mean(axis=0)),
            "side_htc": fit.decay[0] * conductivity * area / perimeter,
        }
        wall = fit.temperature + 0 * surface.stations
        return Heating(Uniform(flux=flux, length=surface.length), wall=wall, results=results)

    def doubts(self, surface: Surface, heating: Heating) -> Iterator[Doubt]:
        return self.bent(surface.rows, surface.rows.stack(self.temperatures)[:, None])

"""Local heat flux from thermocouples at several depths in the block under the channels."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np

from rig_control.arrays import Floats
from rig_control.config.parts.keys import PerDepth, Value
from rig_control.config.parts.kinds import Heat, Wall
from rig_control.config.parts.passage import Doubt, Heating, Surface
from rig_control.config.parts.sources import Block, check_within
from rig_control.config.schema import Drawing
from rig_control.physics.profile import Cells
from rig_control.quantities.formula import Formula


class Ladder(Heat, Block):
    """At each station, a fit to the block's temperatures gives the surface temperature and the flux.

    That is q = k (dT/dy) × `width` / the heated perimeter of all channels, uniform over the station's cell. The fit is
    a line; with `ambient`, it is that of a fin which loses heat from its two long sides.
    """

    kind = "ladder"
    title = "Thermocouple ladders in a block"
    drawing = Drawing(
        "M8 16h140v100H8z",
        "M20 16h26v24H20zM65 16h26v24H65zM110 16h26v24h-26z",
        {
            "depths": ((156, 40, 156, 80), (198, 60)), "width": ((8, 126, 148, 126), (78, 139)),
        },
        "M136 40h24M78 80h82",
        ((78, 60), (78, 80), (78, 100)),
    )  # fmt: skip
    gives_wall = True

    width: Annotated[Formula, Value("Of the block, under all the channels.", "mm", letter="B", positive=True)]
    temperatures: Annotated[
        list[tuple[Formula, ...]], PerDepth("An entry for each depth.", "degC", "block temperature", "along")
    ]

    def model_post_init(self, context: object) -> None:
        self.check_depths(len(self.temperatures))

    def check(self, stations: list[float], length: Formula | None, wall: Wall) -> None:
        check_within([], length)

    def _readings(self, surface: Surface) -> Floats:
        return np.array([surface.rows.stack(level) for level in self.temperatures])

    def heating(self, surface: Surface) -> Heating:
        rows, stations, width = surface.rows, surface.stations, surface.rows(self.width)
        fit = self.fit(rows, self._readings(surface), 2 / width)
        flux = rows(self.conductivity) * fit.gradient * width / surface.perimeter
        joints = (stations[:-1] + stations[1:]) / 2
        return Heating(Cells(flux=flux, joints=joints, length=surface.length), wall=fit.temperature)

    def doubts(self, surface: Surface, heating: Heating) -> Iterator[Doubt]:
        return self.bent(surface.rows, self._readings(surface))

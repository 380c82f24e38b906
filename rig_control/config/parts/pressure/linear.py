"""A pressure that falls evenly from tap to tap."""

from collections.abc import Iterator, Sequence

import numpy as np

from rig_control.arrays import Floats
from rig_control.config.parts.keys import refuse
from rig_control.config.parts.kinds import Duct, Part
from rig_control.config.parts.passage import Doubt, Passage
from rig_control.config.parts.pressure._taps import Tapped
from rig_control.physics.fluids import Fluid

_LONG = 0.15  # of the heat
_MATTERS = 0.01  # of the difference between wall and fluid


class Linear(Tapped):
    """The measured drop is shared out by length. That suits a flow whose quality changes little.

    Liquid costs far less pressure than a mixture does. A point is flagged if it is subcooled over more than 15 %
    of the length, and the saturation temperature may therefore be off by 1 % of the wall's excess.
    """

    kind = "linear"
    title = "Linear"

    def check(self, parts: Sequence[Part], fluids: Sequence[Fluid]) -> None:
        sizes = {
            (part.shape.channels, *(getattr(part.shape, key).text for key in part.shape.sized_by))
            for part in parts
            if isinstance(part, Duct)
        }
        refuse({
            "the pressure cannot be linear through a plenum or through channels of different sizes. Add a tap "
            'between them, or set pressure.method = "friction".': (
                len(sizes) > 1 or any(part.symbol == "plenum" for part in parts)
            )
        })  # fmt: skip

    def distribute(
        self, legs: Sequence[tuple[Part, Passage]], p_in: Floats, p_out: Floats, drop: Floats
    ) -> None:
        if len(legs) > 1:
            gradient = drop / sum(at.surface.length for part, at in legs if isinstance(part, Duct))
        for part, at in legs:
            at.p_in = p_in
            if len(legs) > 1:
                drop = gradient * at.surface.length if isinstance(part, Duct) else at.rows.zeros
            at.drop = drop
            at.p_out = p_in = p_out if at is legs[-1][1] else p_in - drop

    def doubts(self, at: Passage) -> Iterator[Doubt]:
        out = at.results
        if "htc_{i}" not in out:
            return
        low, high = np.minimum(out["x_in"], out["x_out"]), np.maximum(out["x_in"], out["x_out"])
        liquid = np.where((low < 0) & (high > 0), -low / (high - low), 0.0)
        ends = at.stream.medium.fluid.saturation(np.array([at.p_in, at.p_out])).temperature
        # If the liquid costs nothing, this is the error where the mixture begins, and it fades from there.
        along = np.abs(at.surface.stations / at.surface.length - (out["x_out"] < out["x_in"]))
        error = liquid * np.abs(ends[0] - ends[1]) * (1 - along) / (1 - liquid)
        excess = np.abs(out["T_inner_{i}"] - out["T_fluid_{i}"])
        yield Doubt(
            (liquid > _LONG) & (out["x_{i}"] > 0) & (error > _MATTERS * excess),
            ["htc_{i}", "T_sat_{i}", "T_fluid_{i}"], "a long subcooled length under a linear pressure",
        )  # fmt: skip

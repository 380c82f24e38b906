"""A plenum, with the contraction into the channels or the expansion out of them."""

from collections.abc import Iterator, Sequence
from typing import Annotated, ClassVar

import numpy as np

from rig_control.arrays import Floats
from rig_control.config.parts import sources
from rig_control.config.parts.keys import Value, refuse
from rig_control.config.parts.kinds import Duct, Part, Place, Result, Shape, Tap
from rig_control.config.parts.passage import Doubt, Passage
from rig_control.config.schema import Drawing
from rig_control.quantities.formula import Formula


class _Plenum(Part):
    symbol = "plenum"
    results: ClassVar = {
        "dp_at_{name}": Result("Pa", "The fall in pressure; negative where it recovers.", difference=True)
    }
    step: ClassVar[int]
    """Where its duct is in the path: 1 for the next part, -1 for the one before."""

    pressure: Annotated[Formula | None, sources.TapPressure] = None
    drop: Annotated[Formula | None, sources.TapDrop] = None
    area: Annotated[
        Formula | None,
        Value("The plenum's cross-section, square to the flow.", "mm2", letter="A", positive=True),
    ] = None
    area_ratio: Annotated[
        Formula | None,
        Value(
            "In place of that, σ: the channels' flow area over it. By default a heat sink's W / (W + w).", "-"
        ),
    ] = None
    loss_coefficient: Annotated[Formula | None, Value("K, in place of that of a sharp edge.", "-")] = None

    def model_post_init(self, context: object) -> None:
        self.one_of("area", "area_ratio", required=False)
        ratio = self.area_ratio.constant if self.area_ratio else None
        refuse({"area_ratio must be within 0 and 1.": ratio is not None and not 0 <= ratio <= 1})

    def taps(self) -> tuple[Tap | None, Tap | None]:
        tap = Tap(self.pressure, self.drop) if self.pressure or self.drop else None
        return (tap, None) if self.step > 0 else (None, tap)

    def check(self, place: Place) -> None:
        side: Sequence[Part] = place.after if self.step > 0 else place.before[::-1]
        duct = side[0] if side and isinstance(side[0], Duct) else None
        refuse({
            f"put it right {'before' if self.step > 0 else 'after'} a section or an unheated length.": not duct,
            "give its area or area_ratio.": (
                duct and not (self.area or self.area_ratio) and type(duct.shape).open_share is Shape.open_share
            ),
            "it is not between the taps of its channels, so its loss would count for nothing. If the taps are in the "
            "plenums, give their pressures here, and not in the section.": duct and not place.graded,
        })  # fmt: skip

    def _duct(self, at: Passage) -> Passage:
        return at.stream.passages[at.stream.passages.index(at) + self.step]

    def _ratio(self, at: Passage) -> Floats:
        duct, rows = self._duct(at), at.rows
        if self.area:
            return duct.channels.area / rows(self.area)
        ratio = rows(self.area_ratio) if self.area_ratio else duct.open_share
        assert ratio is not None
        return ratio

    def heads(self, ratio: Floats, loss: Floats | None) -> Floats:
        """The fall, in velocity heads of the channels."""
        raise NotImplementedError

    def fall(self, at: Passage, pressure: Floats) -> Floats:
        medium = at.stream.medium
        volume = medium.phases(pressure, at.h_in).mixed("homogeneous").momentum_volume
        loss = at.rows(self.loss_coefficient) if self.loss_coefficient else None
        flux = medium.mass_flow / self._duct(at).channels.area
        return flux**2 * volume / 2 * self.heads(self._ratio(at), loss)

    def reduce(self, at: Passage, place: Place) -> None:
        at.results["dp_at_{name}"] = at.drop

    def doubts(self, at: Passage, place: Place) -> Iterator[Doubt]:
        yield Doubt(
            np.asarray(self._ratio(at) > 1), ["dp_at_{name}"], f"{self.name} is narrower than its channels",
        )  # fmt: skip


class InletPlenum(_Plenum):
    """Into the channels, the pressure falls by G² v (1 − σ² + K) / 2. For a sharp edge K = 0.5 (1 − σ).

    v is the homogeneous specific volume in the plenum. With a `pressure` or a `drop`, there is a tap in it.
    """

    kind = "inlet-plenum"
    title = "Inlet plenum"
    drawing = Drawing(
        "M100 30h120v90H100z",
        "M30 30h70v14h120v14H100v10h120v14H100v10h120v14H100v14H30z",
        {
            "area": ((65, 30, 65, 120), (65, 16)),
        },
        "M4 75h22l-8 -4m8 4l-8 4",
    )  # fmt: skip
    step = 1

    def heads(self, ratio: Floats, loss: Floats | None) -> Floats:
        return 1 - ratio**2 + (0.5 * (1 - ratio) if loss is None else loss)


class OutletPlenum(_Plenum):
    """Out of the channels, the pressure recovers by G² v (1 − σ² − K) / 2. For a sharp edge K = (1 − σ)².

    v is the homogeneous specific volume in the plenum. With a `pressure` or a `drop`, there is a tap in it.
    """

    kind = "outlet-plenum"
    title = "Outlet plenum"
    drawing = Drawing(
        "M20 30h120v90H20z",
        "M210 30h-70v14H20v14h120v10H20v14h120v10H20v14h120v14h70z",
        {
            "area": ((175, 30, 175, 120), (175, 16)),
        },
        "M214 75h22l-8 -4m8 4l-8 4",
    )  # fmt: skip
    step = -1

    def heads(self, ratio: Floats, loss: Floats | None) -> Floats:
        return ratio**2 - 1 + ((1 - ratio) ** 2 if loss is None else loss)

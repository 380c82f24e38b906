"""Wall temperatures from the table of an infrared camera."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from rig_control.arrays import Floats
from rig_control.config.parts.keys import File, Value, refuse
from rig_control.config.parts.kinds import Heat, SolidWall
from rig_control.config.parts.passage import Doubt, Passage, Surface
from rig_control.errors import InputError
from rig_control.quantities.formula import Formula
from rig_control.quantities.units import TEMPERATURE, parse_unit
from rig_control.tables import TableOptions
from rig_control.tables.delimited import read_delimited

_LENGTH = parse_unit("m").dimension
_LAYOUT = "Head the first column like z [mm], and one more for each frame like T1 [degC]."


@dataclass(frozen=True, eq=False)
class Thermogram:
    """Rising positions, and for each a row of kelvins with an entry per frame."""

    positions: Floats
    kelvins: Floats

    def at(self, position: float, span: float) -> Floats:
        near = np.abs(self.positions - position) <= span / 2 + 1e-9
        if near.any():
            return np.asarray(self.kelvins[near].mean(axis=0))
        after = int(np.searchsorted(self.positions, position))
        start, end = self.positions[after - 1 : after + 1]
        share = (position - start) / (end - start)
        return np.asarray((1 - share) * self.kelvins[after - 1] + share * self.kelvins[after])


def _thermogram(text: str) -> Thermogram:
    table = read_delimited(text.splitlines() or [""], TableOptions(), [])[0]
    numbers = [(column, parse_unit(column.unit or "-")) for column in table.columns if column.text is None]
    lengths = [unit.to_si(column.values) for column, unit in numbers if unit.dimension == _LENGTH]
    frames = [unit.to_si(column.values) for column, unit in numbers if unit.dimension == TEMPERATURE]
    for column in table.columns:  # to pass over one would shift the numbers of the frames
        if column.text is not None and column.unit:
            raise InputError(f"the table's column '{column.name}' holds text. Correct it.")
    if len(lengths) != 1 or not frames or len(numbers) > 1 + len(frames):
        raise InputError(f"the table needs one column of positions, and the rest of temperatures. {_LAYOUT}")
    positions, kelvins = lengths[0], np.column_stack(frames)
    if not np.isfinite(positions).all():
        row = np.isfinite(positions).argmin() + 1
        raise InputError(f"data row {row} of the table has no position. Give it one, or remove it.")
    order = np.argsort(positions, kind="stable")
    return Thermogram(positions[order], kelvins[order])


class Infrared(SolidWall):
    """Profiles along the dry side of the wall, as a camera's software exports them, corrected for emissivity.

    The table's first column is the distance from the section's inlet, headed like `z [mm]`. Each further column is a
    frame, headed like `T1 [degC]`. The wall is then crossed as with sensors on it. A run keeps a copy of the table;
    to add one afterwards, use `rig replay --rig`.
    """

    kind = "infrared"
    title = "Infrared table"

    file: Annotated[Thermogram, File("The table, as text, beside the rig file.", parse=_thermogram)]
    frame: Annotated[
        Formula, Value("Which frame belongs to a reading, counted from 1: usually a channel.", "-", "frame")
    ]
    span: Annotated[
        Formula,
        Value("The fixed length averaged at each station. By default the table is interpolated.", "mm"),
    ] = Formula(0)
    offset: Annotated[
        Formula, Value("Added to every temperature. Name a constant, to give the camera an uncertainty.", "K")
    ] = Formula("0 K")

    def is_measured(self) -> bool:
        return True

    def check(self, stations: list[float], heat: Heat) -> None:
        super().check(stations, heat)
        low, high = self.file.positions[[0, -1]]
        refuse({
            f"the infrared table reaches from {1e3 * low:g} to {1e3 * high:g} mm. Keep the stations within that.": (
                stations[0] < low - 1e-9 or stations[-1] > high + 1e-9
            ),
            'give wall.span as a fixed length, like "2 mm".': self.span.constant is None or self.span.constant < 0,
        })  # fmt: skip

    def _frames(self, surface: Surface) -> tuple[np.ndarray, np.ndarray]:
        """The column for each reading, and whether there is one. A mean over two frames has none."""
        number = surface.rows(self.frame)
        nearest = np.rint(number)
        found = (np.abs(number - nearest) < 1e-6) & (nearest >= 1) & (nearest <= self.file.kelvins.shape[1])
        return np.where(found, nearest - 1, 0).astype(int), found

    def read(self, surface: Surface) -> dict[str, Floats]:
        table = np.array([self.file.at(z, self.span.constant or 0.0) for z in surface.stations[:, 0]])
        columns, found = self._frames(surface)
        return {"": np.where(found, table[:, columns], np.nan) + surface.rows(self.offset)}

    def doubts(self, at: Passage) -> Iterator[Doubt]:
        yield Doubt(
            ~self._frames(at.surface)[1], ["T_inner_{i}", "htc_{i}"], "the infrared table has no such frame",
        )  # fmt: skip

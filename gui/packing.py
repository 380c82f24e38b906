"""Points in little room. A day's worth as plain rows is 300 000 objects, and collecting garbage would stall on them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import cast

from rig_control.engine.feed import Update
from rig_control.reduction.points import Cell, Row


@lru_cache(64)
def _layout(columns: tuple[tuple[str, str], ...]) -> dict[str, tuple[int, str]]:
    return {name: (place, unit) for place, (name, unit) in enumerate(columns)}


class _Point(Mapping[str, Cell]):
    """Reads as a row. Its names and units are shared with the others."""

    def __init__(self, row: Row) -> None:
        self._layout = _layout(tuple((name, cell.unit) for name, cell in row.items()))
        self._values = tuple(cell.value for cell in row.values())

    def __getitem__(self, name: str) -> Cell:
        place, unit = self._layout[name]
        return Cell(self._values[place], unit)

    def __iter__(self) -> Iterator[str]:
        return iter(self._layout)

    def __len__(self) -> int:
        return len(self._layout)


def packed(update: Update) -> Update:
    return replace(update, points=[cast(Row, _Point(row)) for row in update.points])

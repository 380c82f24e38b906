"""The rows of all sources as one long table, whose columns are worked out when they are asked for."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rig_control.arrays import Floats
from rig_control.errors import InputError, suggest
from rig_control.models.conditions import Conditions
from rig_control.models.formula import FORMULA_VARIABLES
from rig_control.models.model import Family
from rig_control.quantities.formula import Formula
from rig_control.quantities.units import PRESSURE, describe
from rig_control.review.compare import Measurements
from rig_control.review.figures.lookup import DERIVED, FACTS, Place, Values, reaches, terms
from rig_control.review.figures.origin import OWN_NAMES, Origin

Rows = NDArray[np.intp]


class Trail(NamedTuple):
    """Where each row comes from: the index of its origin, its point or row there, and its station or 0."""

    origin: Rows
    point: Rows
    station: Rows

    def take(self, rows: np.ndarray) -> "Trail":
        return Trail(*(each[rows] for each in self))


def _stations(origin: Origin, plotted: Collection[str], *, always: bool) -> list[int]:
    """Those at which the origin is read: 0 alone, unless something plotted is known only at its stations."""
    for name in sorted(name for text in plotted for name in terms(text)):
        own = name in origin.columns or name in origin.sheet.numbers or OWN_NAMES.get(name) in origin.columns
        if name in origin.stations and (name == "htc" or always or not own):
            return origin.stations[name]
        if not own and "htc" in reaches(name) and "htc" in origin.stations:
            return origin.stations["htc"]
        always |= name in ("z", "station") and not own
    return origin.stations.get("x", [0]) if always else [0]


class Dataset:
    """`plotted` names what is on the axes. It decides whether a row is a point or one station of a point."""

    def __init__(self, origins: Sequence[Origin], plotted: Collection[str] = (), rows: str = "") -> None:
        self.origins = list(origins)
        self.places = [
            Place(origin, station)
            for origin in origins
            for station in (
                [0] if rows == "points" else _stations(origin, plotted, always=rows == "stations")
            )
            if len(origin)
        ]
        self._plotted = {name for text in plotted for name in (text, *terms(text))}
        self._found: dict[str, Values | None] = {}

    def __len__(self) -> int:
        return sum(len(place.origin) for place in self.places)

    def joined(self, part: Callable[[Place], object], kind: type = float) -> np.ndarray:
        """What each place gives for all its rows, or for each."""
        parts: Iterator[np.ndarray] = (
            np.broadcast_to(np.asarray(part(place), kind), len(place.origin)) for place in self.places
        )
        return np.concatenate([np.empty(0, kind), *parts])

    @cached_property
    def trail(self) -> Trail:
        index = {origin: number for number, origin in enumerate(self.origins)}
        return Trail(
            self.joined(lambda place: index[place.origin], int),
            self.joined(lambda place: place.origin.numbers, int),
            self.joined(lambda place: place.station, int),
        )

    @cached_property
    def point_ids(self) -> Rows:
        """The same for the stations of one point, and rising from point to point and from origin to origin."""
        return np.asarray(self.trail.origin * (self.trail.point.max(initial=0) + 1) + self.trail.point)

    def states_for(self, plotted: Collection[str]) -> np.ndarray:
        found = {origin: origin.states(plotted) for origin in self.origins if len(origin)}
        return self.joined(lambda place: found[place.origin], object)

    @cached_property
    def states(self) -> np.ndarray:
        return self.states_for(self._plotted)

    @cached_property
    def flags(self) -> np.ndarray:
        return self.joined(lambda place: place.origin.flags, object)

    def _pooled(self, name: str, parts: Sequence[Values | None]) -> Values | None:
        given = [(place.origin.name, part) for place, part in zip(self.places, parts, strict=True) if part]
        if not given:
            return None
        (one, first), of = given[0], dict(zip(self.places, parts, strict=True))
        for other, part in given:
            a, b = first.unit, part.unit
            if (
                a
                and b
                and (a.dimension != b.dimension or (a.dimension == PRESSURE and {a.level, b.level} == {0, 1}))
            ):
                kinds = [f"{describe(unit.dimension)} ({unit.text or 'with no unit'})" for unit in (a, b)]
            elif bool(a) != bool(b):
                kinds = ["numbers" if unit else "text" for unit in (a, b)]
            else:
                continue
            raise InputError(
                f"{name} is {kinds[0]} in {one}, but {kinds[1]} in {other}. Give that source the right column "
                f'and unit, as in use = {{ "{name}" = "HEADING [UNIT]" }}.'
            )
        remarks = frozenset[str]().union(*(part.remarks for _, part in given))
        if not first.unit:
            return Values(self.joined(lambda place: found.si if (found := of[place]) else "", object))

        def numbers(key: str) -> Floats:
            return self.joined(lambda place: found.each(key) if (found := of[place]) else np.nan)

        size, coverage, target = (
            numbers(key) if any(getattr(part, key) is not None for _, part in given) else None
            for key in ("uncertainty", "coverage", "target")
        )
        return Values(numbers("si"), first.unit, size, coverage, target, remarks)

    def get(self, name: str) -> Values | None:
        """None if no row has a value."""
        if name == "sequence":
            return replace(self["point"], si=np.unique(self.point_ids, return_inverse=True)[1] + 1.0)
        if name not in self._found:
            self._found[name] = self._pooled(name, [place.get(name) for place in self.places])
        return self._found[name]

    def of_points(self, name: str) -> Values:
        """As `self[name]`, but a condition that was set for a whole point is the same at all its stations."""
        if name not in ("T_sat", "heat_flux", "pressure") or not self.trail.station.any():
            return self[name]
        return (
            self._pooled(name, [Place(place.origin).get(name) or place.get(name) for place in self.places])
            or self[name]
        )

    def __contains__(self, name: str) -> bool:
        return self.get(name) is not None

    def __getitem__(self, name: str) -> Values:
        if found := self.get(name):
            return found
        known = [*self.recorded, *FORMULA_VARIABLES, *DERIVED]
        if terms(name) == {name} and name not in known and set(name) & set("()^*/+"):
            Formula(name)  # says what is wrong with it
        lacking = next((term for term in sorted(terms(name)) if term not in self), name)
        faults = [origin.fault for origin in self.origins if origin.fault][:1]
        if lacking not in known:
            raise InputError(" ".join([f"No source has '{lacking}'.", *faults, suggest(lacking, known)]))
        notes = [note for origin in self.origins for note in origin.notes if "Read '" not in note][:3]
        raise InputError(" ".join([
            f"No source has a value of {lacking}.", *faults, *notes,
            'Name its column with --use "NAME=COLUMN", or give what it follows from, as in --set "fluid=R134a".',
        ]))  # fmt: skip

    @property
    def recorded(self) -> list[str]:
        """The names that some source holds, or that say where a row comes from."""
        parents = (origin.parent for origin in self.origins if origin.parent)
        names = (
            name
            for origin in (*self.origins, *parents)
            for name in (*origin.sheet.numbers, *origin.sheet.texts, *origin.stations, *origin.columns)
        )
        return list(dict.fromkeys([*names, *FACTS, "point", "station", "z"]))

    def _slices(self) -> Iterator[tuple[Place, slice]]:
        start = 0
        for place in self.places:
            yield place, slice(start, start := start + len(place.origin))

    def with_model(self, name: str, predicted: Mapping[str, Floats]) -> Floats:
        """In SI at each row, as it would be if what was measured were as predicted."""
        parts = [
            replace(place, predicted={key: values[rows] for key, values in predicted.items()}).get(name)
            for place, rows in self._slices()
        ]
        return found.si if (found := self._pooled(name, parts)) else np.full(len(self), np.nan)

    def conditions(self, family: Family | None = None) -> Conditions:
        if any(origin.parent for origin in self.origins):
            raise InputError(
                "Models are drawn with points, not with scans or the series of clips. Leave them out."
            )
        return Conditions.join([place.origin.conditions(place.station, family) for place in self.places])

    @cached_property
    def spans(self) -> Floats:
        """The inlet and outlet quality of the rows that span a change of it."""
        parts = ((place.origin.sheet.x_span, len(place.origin), place.station) for place in self.places)
        return np.concatenate(
            [np.full((n, 2), np.nan) if span is None or at else span for span, n, at in parts]
        )

    def measurements(self, families: Sequence[Family]) -> dict[Family, tuple[Measurements, Rows]]:
        """What `rig compare` holds against the models of each family, and the row here of each value."""
        row_of = {
            key: row for row, key in enumerate(zip(*(each.tolist() for each in self.trail), strict=True))
        }
        found: dict[Family, list[tuple[Measurements, Rows]]] = {}
        for index, origin in enumerate(self.origins):
            if not len(origin):
                continue
            reading = origin.read()
            for part in reading.measurements(families):
                keys = zip(part.row.tolist(), part.station.tolist(), strict=True)
                rows = np.array([row_of.get((index, *key), -1) for key in keys], dtype=np.intp)
                if (not families or part.family in families) and (rows >= 0).any():
                    found.setdefault(part.family, []).append((part.take(rows >= 0), rows[rows >= 0]))
            origin.sheet.notes += reading.sheet.notes
        return {
            family: (
                Measurements.join([part for part, _ in parts]),
                np.concatenate([rows for _, rows in parts]),
            )
            for family, parts in found.items()
        }

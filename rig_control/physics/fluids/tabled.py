"""A fluid of CoolProp's from tables that are kept between commands, so that CoolProp need not be loaded.

Every tile of a table was checked against CoolProp when it was made. Where there is none, CoolProp is asked.
docs/reference/fluids.md states the errors and the range.
"""

import hashlib
from collections.abc import Callable, Hashable, Mapping
from functools import cache, lru_cache, partial
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from rig_control.arrays import Floats
from rig_control.physics.fluids.base import PROPERTY_UNITS, Fluid, Given, Mask, Phase
from rig_control.physics.fluids.coolprop import TRIAL_PRESSURES, Evaluated, with_given_densities
from rig_control.physics.memo import recalled
from rig_control.physics.surface import on_many
from rig_control.physics.tiles import Range, Rule, Tiles

# A table holds the logarithm of a property, or the enthalpy in MJ/kg, against ln T and a measure of pressure.
_THERMODYNAMIC = ("enthalpy", "density", "heat_capacity")
_TRANSPORT = ("viscosity", "conductivity")
_OF_STATE = Rule(degree=11, error=1e-8, slope_error=1e-4, finest=4)
_OF_TRANSPORT = Rule(degree=9, error=1e-6, slope_error=1e-3, finest=8)
_METASTABLE = 5.0  # K beyond saturation, as far as which it is worth halving a tile
_HOTTEST = 1000.0
_HIGHEST, _HIGHEST_BOILING = 200e5, 100e5
_MOST_ANSWERS, _LONGEST_ANSWER = 5000, 200


class Store(Hashable, Protocol):
    def load(self, key: str) -> dict[str, np.ndarray] | None: ...
    def keep(self, key: str, compute: Callable[[], Mapping[str, np.ndarray]]) -> None: ...


class Tables:
    """All that is known of one fluid. `source` makes it in CoolProp, and is called only if that is needed."""

    def __init__(self, key: str, source: Callable[[], Evaluated], store: Store) -> None:
        self._source, self._key, self._store = cache(source), key, store
        self._answers: dict[str, Floats] | None = None
        self._has_asked = False
        self._tiles: dict[str, Tiles | None] = {}
        self._sampled = lru_cache(4096)(self._sample)
        kept = store.load(key)
        self._arrays = kept or self._facts()
        self.molar_mass, self.critical_pressure, self.boils_below = self._arrays["constants"].tolist()
        self.pressures, self.saturation = self._arrays["pressures"], self._arrays["saturation"]
        self._mixture = self.saturation.shape[1] > 6
        self.lacking: list[str] = self._arrays["lacking"].tolist()
        if not kept:
            store.keep(key, self._completed)

    def _facts(self) -> dict[str, np.ndarray]:
        fluid = self._source()
        pressures, saturation = fluid.saturation_table()
        ranges: Mapping[Phase | None, tuple[Range, Range]]
        if not len(pressures):
            ranges = {"liquid": ((1e4, _HIGHEST), fluid.kelvins(_HIGHEST))}
        else:
            top, coldest = min(pressures[-1], _HIGHEST_BOILING), fluid.kelvins(pressures[-1])[0]
            boiling = float(np.interp(top, pressures, saturation[:, 1]))
            hottest, rarest = max(_HOTTEST, 1.5 * boiling), min(pressures[0], 1e3)
            ranges = {
                "liquid": ((rarest, top), (coldest, boiling + 2 * _METASTABLE)),
                "vapour": ((rarest, top), (coldest, hottest)),
            }
            if fluid.boils_below < _HIGHEST_BOILING and saturation.shape[1] == 6:
                ranges |= {None: ((fluid.boils_below, _HIGHEST), (fluid.kelvins(_HIGHEST)[0], hottest))}
        return {
            "constants": np.array([fluid.molar_mass, fluid.critical_pressure, fluid.boils_below]),
            "pressures": pressures, "saturation": saturation, "lacking": np.array(fluid.lacking(), dtype=str),
            **{f"range {phase}": np.array(ends) for phase, ends in ranges.items()},
        }  # fmt: skip

    def _completed(self) -> dict[str, np.ndarray]:
        phases: tuple[Phase | None, ...] = ("liquid", "vapour", None)
        names = [(what, phase) for phase in phases for what in (*_THERMODYNAMIC, *_TRANSPORT)]
        every = {f"{what} {phase}": self._table(what, phase) for what, phase in names}
        every["surface_tension liquid"] = self._table("surface_tension", "liquid")
        packed = {name: tiles.packed() for name, tiles in every.items() if tiles}
        self._sampled.cache_clear()
        return self._arrays | packed

    def ask(self, what: str, phase: Phase | None, a: Floats, b: Floats) -> Floats:
        """CoolProp's own value: a property at p and T, the temperature at p and h, or the surface tension at T.

        Short answers are kept, so that a command which strays beyond the tables is quick when it is repeated.
        """
        if self._answers is None:
            kept = self._store.load(f"{self._key} answers")
            self._answers = (
                dict(zip(kept["questions"].tolist(), np.split(kept["values"], kept["ends"]), strict=False))
                if kept
                else {}
            )
        question = hashlib.sha256(f"{what} {phase}".encode() + a.tobytes() + b.tobytes()).hexdigest()[:32]
        if question in self._answers:
            return self._answers[question].copy()
        if what == "temperature":
            answer = self._source().temperature(a, b)
        elif what == "surface_tension":
            answer = self._source().surface_tension(b)
        else:
            answer = on_many(lambda p, kelvin: self._source().several([what], phase, p, kelvin)[:, 0], a, b)
        if len(answer) <= _LONGEST_ANSWER:
            self._answers[question], self._has_asked = answer.copy(), True
        return answer

    def keep_answers(self) -> None:
        if self._answers and self._has_asked:
            self._answers, self._has_asked = dict(list(self._answers.items())[-_MOST_ANSWERS:]), False
            values = list(self._answers.values())
            arrays = {
                "questions": np.array(list(self._answers)), "values": np.concatenate(values),
                "ends": np.cumsum([len(each) for each in values]),
            }  # fmt: skip
            self._store.keep(f"{self._key} answers", lambda: arrays)

    def has_no(self, what: str) -> bool:
        """Whether CoolProp has no model of it."""
        return what in self.lacking or {f"liquid_{what}", f"vapour_{what}"} <= {*self.lacking}

    def kelvins(self, phase: Phase | None) -> Range | None:
        ends = self._arrays.get(f"range {phase}")
        return None if ends is None else (ends[1, 0], ends[1, 1])

    def _measure(self, phase: Phase | None, pressure: Floats) -> Floats:
        """A liquid's properties are nearly linear in the pressure, and a gas's in its logarithm."""
        return pressure / 1e6 if phase == "liquid" else np.log(np.maximum(pressure, 1e-300))

    def _pressure(self, phase: Phase | None, measure: ArrayLike) -> Floats:
        return np.asarray(np.multiply(measure, 1e6) if phase == "liquid" else np.exp(measure))

    def _sample(self, names: tuple[str, ...], phase: Phase | None, a: bytes, b: bytes) -> Floats:
        pressure, kelvin = self._pressure(phase, np.frombuffer(a)), np.exp(np.frombuffer(b))
        if names == ("surface_tension",):
            distinct, places = np.unique(kelvin, return_inverse=True)
            return self._source().surface_tension(distinct)[places, None]
        return self._source().several(names, phase, pressure, kelvin)

    def _exact(self, what: str, phase: Phase | None, a: Floats, b: Floats) -> Floats:
        names = _THERMODYNAMIC if what in _THERMODYNAMIC else (what,)  # these three cost little more than one
        values = self._sampled(names, phase, a.tobytes(), b.tobytes())[:, names.index(what)]
        with np.errstate(all="ignore"):
            return values / 1e6 if what == "enthalpy" else np.log(values)

    def _is_wanted(self, phase: Phase | None, a: Range, b: Range) -> bool:
        """The phase must exist in a rectangle, or nearly. A small one must be where a vapour usually is."""
        if phase is None or not len(self.pressures):
            return True
        low, high = self._pressure(phase, a)
        if phase == "liquid":
            return bool(np.exp(b[0]) < np.interp(high, self.pressures, self.saturation[:, 0]) + _METASTABLE)
        dew = np.interp([low, high], self.pressures, self.saturation[:, 1])
        unusual = high < 0.1e5 or np.exp(b[0]) > dew[1] + 80
        large = a[1] - a[0] > 0.3 and b[1] - b[0] > 0.05
        return bool(np.exp(b[1]) > dew[0] - _METASTABLE and (large or not unusual))

    def _table(self, what: str, phase: Phase | None) -> Tiles | None:
        if (name := f"{what} {phase}") not in self._tiles:
            ends, tiles = self._arrays.get(f"range {phase}"), None
            ragged = (
                what in _TRANSPORT and self._mixture
            )  # CoolProp's rule for these jumps from state to state
            if ends is not None and not self.has_no(what) and not ragged:
                rule = _OF_STATE if what in _THERMODYNAMIC else _OF_TRANSPORT
                if phase == "vapour":  # its table spans so much that the cells are large
                    rule = rule._replace(finest=rule.finest // 2)
                (a0, a1), (b0, b1) = self._measure(phase, ends[0]).tolist(), np.log(ends[1]).tolist()
                exact, wanted = partial(self._exact, what, phase), partial(self._is_wanted, phase)
                tiles = Tiles(exact, (a0, a1), (b0, b1), rule, wanted, packed=self._arrays.get(name))
            self._tiles[name] = tiles
        return self._tiles[name]

    def look_up(self, what: str, phase: Phase | None, pressure: Floats, kelvin: Floats) -> Floats:
        """A property on 1-D arrays; NaN where there is no tile."""
        if (tiles := self._table(what, phase)) is None:
            return np.full(len(kelvin), np.nan)
        values = tiles(self._measure(phase, pressure), np.log(np.maximum(kelvin, 1e-300)))
        return values * 1e6 if what == "enthalpy" else np.exp(values)


class TabledFluid(Fluid):
    source = "CoolProp"

    def __init__(self, name: str, tables: Tables, given: Given) -> None:
        super().__init__(name, given)
        self._tables, self._brine = tables, not len(tables.pressures)
        self.molar_mass, self.critical_pressure = tables.molar_mass, tables.critical_pressure

    def never_boils(self, pressure: ArrayLike) -> Mask:
        return np.asarray((np.asarray(pressure) > self._tables.boils_below) | self._brine)

    def lacking(self) -> list[str]:
        if self._brine:
            return []
        kelvin = self.saturation(self.critical_pressure * np.array(TRIAL_PRESSURES)).temperature
        return [
            name
            for name in PROPERTY_UNITS
            if (
                np.isnan(self._given[name](kelvin)).all()
                if name in self._given
                else name in self._tables.lacking
            )
        ]

    def saturation_table(self) -> tuple[Floats, Floats]:
        return with_given_densities(self, self._given, self._tables.pressures, self._tables.saturation)

    def _property(self, what: str, phase: Phase | None, pressure: Floats, temperature: Floats) -> Floats:
        return recalled((self, what, phase), partial(self._single_phase, what, phase), pressure, temperature)

    def _single_phase(self, what: str, phase: Phase | None, pressure: Floats, temperature: Floats) -> Floats:
        tables = self._tables
        if tables.has_no(what) or (self._brine and phase == "vapour"):
            return temperature * np.nan
        result = tables.look_up(what, "liquid" if self._brine else phase, pressure, temperature)
        if not np.isnan(result).any():
            return result
        if phase and (dense := self.never_boils(pressure) & np.isnan(result)).any():
            result[dense] = tables.look_up(what, None, pressure[dense], temperature[dense])
        if (left := np.isnan(result) & (pressure > 0) & (temperature > 0)).any():
            result[left] = tables.ask(what, phase, pressure[left], temperature[left])
        return result

    def _surface_tension(self, temperature: Floats) -> Floats:
        if self._brine or self._tables.has_no("surface_tension"):
            return temperature * np.nan
        kelvin = temperature.ravel()
        pressure = np.full(len(kelvin), min(self._tables.pressures[-1], _HIGHEST_BOILING) * 0.999)
        result = self._tables.look_up("surface_tension", "liquid", pressure, kelvin)
        if (left := np.isnan(result) & np.isfinite(kelvin)).any():
            result[left] = self._tables.ask("surface_tension", None, pressure[left], kelvin[left])
        return result.reshape(temperature.shape)

    def _temperature(self, pressure: Floats, enthalpy: Floats) -> Floats:
        """By Newton's method, from the two of many temperatures between which the enthalpy lies."""
        phase: Phase | None = "liquid" if self._brine else None
        result, look_up = np.full(len(pressure), np.nan), self._tables.look_up
        if ends := self._tables.kelvins(phase):
            tried = np.geomspace(ends[0] + 1e-6, ends[1] - 1e-6, 48)
            found = look_up("enthalpy", phase, pressure.repeat(48), np.tile(tried, len(pressure)))
            low = np.where(found.reshape(-1, 48) <= enthalpy[:, None], tried, tried[0]).max(axis=1)
            high = np.where(found.reshape(-1, 48) > enthalpy[:, None], tried, tried[-1]).min(axis=1)
            kelvin = (low + high) / 2
            for _ in range(40):
                short = enthalpy - look_up("enthalpy", phase, pressure, kelvin)
                step = short / look_up("heat_capacity", phase, pressure, kelvin)
                result = np.where(np.abs(step) < 1e-5, kelvin + step, np.nan)
                if not (np.abs(step) >= 1e-5).any():
                    break
                low, high = np.where(step > 0, kelvin, low), np.where(step < 0, kelvin, high)
                inside = (low <= kelvin + step) & (kelvin + step <= high)
                kelvin = np.where(inside, kelvin + step, (low + high) / 2)
        if (left := np.isnan(result)).any():
            result[left] = self._tables.ask("temperature", None, pressure[left], enthalpy[left])
        return result

"""Subcooled liquid, an electric preheater, and a tube that is its own heater and can dry out."""

import math
from collections.abc import Mapping
from typing import ClassVar

from rig_control.config.rig import Rig
from rig_control.simulation.plants.base import ROOM, or_else
from rig_control.simulation.plants.tube import TubePlant

_SUBCOOLED = -0.05  # the quality below which no bubble survives
_DRY_WALL = 250.0  # W/(m2 K)
_WALL_CAPACITY = 8e6  # J/(m3 K) of wall: steel, with the clamps and insulation that warm up with it


class Boiler(TubePlant):
    inputs: ClassVar = {"feed": "kg/h", "preheater": "V", "heater": "V", "condenser": "degC"}
    parameters: ClassVar = {
        "tube_resistance": "0.075 ohm",
        "preheater_resistance": "12 ohm",
        "loss": "0.02 W/K",
        "dryout_quality": "0.85",
        "subcooler_water": "15 kg/h",
    }
    faults: ClassVar = {
        "dryout": "the wall runs dry",
        "flow-loss": "the refrigerant stops flowing",
        "cooling-loss": "the condenser's water stops, and the pressure rises",
    }

    def __init__(self, rig: Rig, constants: Mapping[str, float], parameters: Mapping[str, float]) -> None:
        super().__init__(rig, constants, parameters)
        self.units |= {"P_pre": "W", "U_heater": "V", "I_heater": "A"}

    def step(self, elapsed: float, inputs: Mapping[str, float]) -> None:
        for _ in range(4 if elapsed == math.inf else 1):  # pressure drop, wall and loss need each other
            super().step(elapsed, inputs)

    def _update(self, inputs: Mapping[str, float]) -> None:
        values, given, follow = self.values, self.given, self.follow
        feed = 0.0 if "flow-loss" in self.failed else or_else(inputs["feed"], 0.0)
        flow = follow("m_ref", 0.985 * feed, 2)
        sink = 335.0 if "cooling-loss" in self.failed else or_else(inputs["condenser"], ROOM)
        p_out = self.pressure_at(follow("T_condensing", follow("T_condenser", sink, 15) + 2, 6))
        p_in = p_out + values.get("dp", 0.0)
        first, last, liquid = self.ends(p_in), self.ends(p_out), self.liquid(p_out)

        volts = or_else(inputs["heater"], 0.0)
        if "heater_power" in self.by_hand:
            volts = math.sqrt(self.by_hand["heater_power"] * given["tube_resistance"])
        values |= {"U_heater": volts, "I_heater": volts / given["tube_resistance"]}
        values["heater_power"] = volts * values["I_heater"]
        values["P_pre"] = or_else(inputs["preheater"], 0.0) ** 2 / given["preheater_resistance"]
        supply = self.enthalpy(p_in, follow("T_pre_in", last.bubble - 9, 8), vapour=False)
        h_in = self.heated(supply, follow("Q_preheated", values["P_pre"], 6), flow, first)

        count, mass_flux = len(self.stations), flow / self.area
        warm = sum(values.get(f"T_wall_{i}", ROOM) for i in range(1, count + 1)) / count
        net = volts * values["I_heater"] - given["loss"] * (warm - ROOM)
        flux, carried = net / (self.perimeter * self.length), follow("Q_carried", net, 1)
        inner, outer = self.bore / 2, self.outside / 2
        wall_area = math.pi * (outer**2 - inner**2)
        generation = net / (self.tubes * wall_area * self.length)
        across = (
            generation
            / (4 * self.conductivity)
            * (2 * outer**2 * math.log(outer / inner) - wall_area / math.pi)
        )
        base, reduced = self.liquid_only(mass_flux, liquid), p_out / self._state.p_critical()
        pool = 55 * reduced**0.12 * (-math.log10(reduced)) ** -0.55 * (1e3 * self._state.molar_mass()) ** -0.5
        nucleate = pool * abs(flux) ** 0.67  # Cooper, 1984
        for i, z in enumerate(self.stations, 1):
            ends = first.toward(last, z / self.length)
            enthalpy = self.heated(h_in, carried * z / self.length, flow, ends)
            x, t_fluid = ends.quality(enthalpy), self.fluid_temperature(ends, enthalpy, liquid[2])
            stirred = (1 + max(x, 0) * 3.5 * (ends.rho_liquid / ends.rho_vapour - 1)) ** 0.35
            wet = math.hypot(base * stirred, nucleate * min(max(1 + 20 * x, 0.0), 1.0))
            if x < 0:  # the liquid alone carries the heat, until the wall is hot enough to boil it
                boiling = abs(flux) / max(ends.bubble - t_fluid + abs(flux) / max(nucleate, 1.0), 1e-6)
                wet = max(self.subcooled(mass_flux, t_fluid, z) if x < _SUBCOOLED else wet, boiling)
            dry = 1.0 if "dryout" in self.failed else min(max((x - given["dryout_quality"]) / 0.02, 0.0), 1.0)
            htc = 1 / ((1 - dry) / wet + dry / _DRY_WALL)
            if mass_flux < 20:  # too little flow to carry its temperature along
                t_fluid = ends.bubble
            lag = _WALL_CAPACITY * wall_area / (htc * math.pi * self.bore)
            goal = t_fluid + flux / htc
            if self.by_hand.get("empty"):  # all the heat is lost to the room
                loss = max(given["loss"], 1e-6)
                goal = ROOM + volts * values["I_heater"] / loss
                lag = _WALL_CAPACITY * wall_area * self.length * self.tubes / loss
            values[f"T_wall_{i}"] = follow(f"T_inner_{i}", goal, lag) + across
            values |= {f"x_{i}": x, f"htc_{i}": htc}

        h_out = self.heated(h_in, carried, flow, last)
        x_in, x_out = first.quality(h_in), last.quality(h_out)
        values |= {"p_in": p_in, "mass_flux": mass_flux, "heat_flux": flux, "x_in": x_in, "x_out": x_out}
        follow("dp", self.pressure_drop(mass_flux, x_in, x_out, last, liquid), 1)
        self.subcool(flow, p_out, last, h_out)

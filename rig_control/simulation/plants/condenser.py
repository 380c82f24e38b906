"""Superheated vapour, a water pre-cooler, and tubes in a water channel."""

import math
from collections.abc import Mapping
from typing import ClassVar

from rig_control.config.rig import Rig
from rig_control.simulation.plants.base import ROOM, or_else
from rig_control.simulation.plants.tube import TubePlant


class Condenser(TubePlant):
    inputs: ClassVar = {
        "feed": "kg/h", "pre_water": "kg/h", "coolant": "degC", "condenser": "degC", "water": "kg/h",
        "twin_power": "W",
    }  # fmt: skip
    parameters: ClassVar = {
        "precooler_loss": "6 W",
        "precooler_conductance": "20 W/K",
        "water_side": "3200 W/(m2 K)",
        "water_side_square": "25 W/(m2 K2)",
        "channel_water": "150 kg/h",
        "subcooler_water": "25 kg/h",
    }
    faults: ClassVar = {
        "flow-loss": "the refrigerant stops flowing",
        "cooling-loss": "the condenser's water stops, and the pressure rises",
    }

    def __init__(self, rig: Rig, constants: Mapping[str, float], parameters: Mapping[str, float]) -> None:
        super().__init__(rig, constants, parameters)
        self.units |= {f"T_water_{i}": "degC" for i in range(1, len(self.stations) + 1)}
        self.units |= {"T_pre_water_in": "degC", "T_pre_water_out": "degC", "m_pre_water": "kg/s"}
        self.units["m_water"] = "kg/s"
        if stated := rig.constants.get("precooler_loss"):  # it is off by as much as the rig file allows
            self.given["precooler_loss"] += constants["precooler_loss"] - stated.value
        self.values["T_pre_water_in"] = 290.15

    def step(self, elapsed: float, inputs: Mapping[str, float]) -> None:
        for _ in range(4 if elapsed == math.inf else 1):  # pressure drop and heat need each other
            super().step(elapsed, inputs)

    def _update(self, inputs: Mapping[str, float]) -> None:
        values, given, follow = self.values, self.given, self.follow
        feed = 0.0 if "flow-loss" in self.failed else or_else(inputs["feed"], 0.0)
        flow, water = (
            follow("m_ref", 0.985 * feed, 3),
            follow("m_pre_water", or_else(inputs["pre_water"], 0), 2),
        )
        sink = 335.0 if "cooling-loss" in self.failed else or_else(inputs["condenser"], ROOM)
        p_out = self.pressure_at(follow("T_condensing", follow("T_condenser", sink, 15) + 2, 6))
        coolant = follow("T_coolant", or_else(inputs["coolant"], ROOM), 15)
        p_in = p_out + values.get("dp", 0.0)
        first, last, liquid = self.ends(p_in), self.ends(p_out), self.liquid(p_out)

        supply = self.enthalpy(p_in, follow("T_pre_in", max(341.0, first.dew + 10), 20), vapour=True)
        taken = self.exchanged(first.dew, 290.15, water, given["precooler_conductance"] * self.tubes)
        taken = follow("Q_pre_water", min(taken, flow * (supply - first.h_liquid)), 6)
        values["T_pre_water_out"] = self.warmed_water(290.15, taken, water) if water > 1e-5 else first.dew
        h_in = enthalpy = self.heated(supply, -taken - given["precooler_loss"], flow, first)

        mass_flux, total = flow / self.area, 0.0
        base, reduced = self.liquid_only(mass_flux, liquid), p_out / self._state.p_critical()
        wall = self.bore * math.log(self.outside / self.bore) / (2 * self.conductivity)
        usual = given["channel_water"] * self.tubes
        channel = follow("m_water", self.by_hand.get("coolant_flow", or_else(inputs["water"], usual)), 2)
        a, b = (
            given[name] * math.sqrt(max(channel / usual, 1e-4))
            for name in ("water_side", "water_side_square")
        )
        twin = self.by_hand.get("heater_power", or_else(inputs["twin_power"], 0.0))
        values["heater_power"] = twin
        twin_flux = twin / (self.perimeter * self.length)
        downstream = values.get("heat_flux", 0.0) * self.perimeter * self.length
        for i, z in enumerate(self.stations, 1):
            start, end, ends = self.joints[i - 1], self.joints[i], first.toward(last, z / self.length)
            t_water = self.warmed_water(coolant, downstream * (1 - z / self.length), channel)
            guess = self.heated(
                enthalpy, -values.get(f"heat_flux_{i}", 0) * self.perimeter * (z - start), flow, ends
            )
            x = min(max(ends.quality(guess), 0.0), 0.999)
            htc = base * ((1 - x) ** 0.8 + 3.8 * x**0.76 * (1 - x) ** 0.04 / reduced**0.38)  # Shah, 1979
            drive = (self.fluid_temperature(ends, guess, liquid[2]) - t_water) * min(mass_flux / 40, 1.0)
            linear, square = 1 + a * (wall + 1 / htc), b * (wall + 1 / htc)
            if twin:  # an electrically heated tube lies in the water channel
                drive, linear, square = twin_flux, a, b
            excess = follow(
                f"dT_{i}", 2 * drive / (linear + math.sqrt(max(linear**2 + 4 * square * drive, 0))), 5
            )
            flux = a * excess + b * excess**2
            here = self.heated(enthalpy, -flux * self.perimeter * (z - start), flow, ends)
            enthalpy = self.heated(enthalpy, -flux * self.perimeter * (end - start), flow, ends)
            total += flux * (end - start)
            values |= {f"T_water_{i}": t_water, f"T_wall_{i}": t_water + excess, f"heat_flux_{i}": flux}
            values |= {f"x_{i}": ends.quality(here), f"htc_{i}": htc}

        x_in, x_out = first.quality(h_in), last.quality(enthalpy)
        values |= {"p_in": p_in, "mass_flux": mass_flux, "heat_flux": total / self.length}
        values |= {"x_in": x_in, "x_out": x_out}
        follow("dp", self.pressure_drop(mass_flux, x_in, x_out, last, liquid), 1)
        self.subcool(flow, p_out, last, enthalpy)

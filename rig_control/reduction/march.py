"""The march in enthalpy along a flow path. docs/reduction.md gives the equations."""

import numpy as np

from rig_control.arrays import Floats
from rig_control.config.flow import Flow, Gas, Section, State
from rig_control.physics.fluids import Fluid, Saturation
from rig_control.physics.geometry import rectangular_section, round_section
from rig_control.physics.momentum import GRAVITY, Mixture, density_nodes, mixture
from rig_control.reduction.heat import Rows, component_heat, section_heat

UNSURE_OF_PHASE = 1.0
"""Within this many kelvins of saturation, a temperature fixes the state only if the phase is stated."""


def geometry(section: Section, rows: Rows) -> dict[str, Floats]:
    """The values named in `config.flow.GEOMETRY`; areas are those of all channels together."""
    if section.diameter:
        shape = round_section(diameter=rows(section.diameter))
    else:
        assert section.width and section.height
        shape = rectangular_section(width=rows(section.width), height=rows(section.height))
    perimeter = rows(section.heated_perimeter) if section.heated_perimeter else shape.perimeter
    return {
        "flow_area": section.channels * shape.area,
        "heated_area": section.channels * perimeter * rows(section.length),
        "hydraulic_diameter": shape.hydraulic_diameter,
    }


def _pressures(section: Section, rows: Rows) -> tuple[Floats, Floats, Floats]:
    """The pressure at the inlet and at the outlet, and the drop."""
    if section.pressure_in and section.pressure_out:
        inlet, outlet = rows(section.pressure_in), rows(section.pressure_out)
        return inlet, outlet, inlet - outlet
    drop = rows(section.pressure_drop) if section.pressure_drop else np.zeros(rows.count)
    if section.pressure_in:
        inlet = rows(section.pressure_in)
        return inlet, inlet - drop, drop
    assert section.pressure_out
    outlet = rows(section.pressure_out)
    return outlet + drop, outlet, drop


def _enthalpy(fluid: Fluid, state: State, rows: Rows, nearby_pressure: Floats) -> Floats:
    pressure = rows(state.pressure) if state.pressure else nearby_pressure
    if state.temperature:
        margin = 0.0 if state.phase else UNSURE_OF_PHASE
        return fluid.enthalpy(pressure, rows(state.temperature), phase=state.phase, margin=margin)
    saturation = fluid.saturation(pressure)
    if state.quality:
        return saturation.liquid_enthalpy + rows(state.quality) * saturation.latent_heat
    assert state.subcooling
    return saturation.liquid_enthalpy - rows(state.subcooling)


class _March:
    """One evaluation. `out` gathers the results by name."""

    def __init__(self, flow: Flow, rows: Rows) -> None:
        self.flow, self.section, self.rows = flow, flow.section, rows
        self.out = geometry(flow.section, rows)
        self.length = rows(flow.section.length)
        self.p_in, self.p_out, self.drop = _pressures(flow.section, rows)
        self.p_mean = (self.p_in + self.p_out) / 2
        self.out |= {"pressure_in": self.p_in, "pressure_out": self.p_out, "p_mean": self.p_mean}
        self.sine = np.sin(rows(flow.section.inclination))

    def mass_flow(self) -> Floats:
        flow, rows = self.flow, self.rows
        if flow.mass_flux:
            return rows(flow.mass_flux) * self.out["flow_area"]
        if flow.mass_flow:
            return rows(flow.mass_flow)
        assert flow.volume_flow and flow.inlet.temperature
        pressure = rows(flow.inlet.pressure) if flow.inlet.pressure else self.p_in
        phase = flow.inlet.phase or "liquid"
        return rows(flow.volume_flow) * flow.fluid.of_phase(
            "density", phase, pressure, rows(flow.inlet.temperature)
        )

    def split_gradient(self, ends: Mixture, density: Floats) -> None:
        """Friction is what is left of the measured gradient after acceleration and gravity."""
        change = ends.momentum_volume[1] - ends.momentum_volume[0]
        measured = self.drop / self.length
        acceleration = self.out["mass_flux"] ** 2 * change / self.length
        gravity = np.where(self.sine == 0, 0.0, GRAVITY * self.sine * density)
        self.out |= {
            "dp_dz": measured,
            "dp_dz_acceleration": acceleration,
            "dp_dz_gravity": gravity,
            "dp_dz_friction": measured - acceleration - gravity,
        }

    def gas_and_liquid(self, gas: Gas) -> None:
        rows, out = self.rows, self.out
        assert self.flow.inlet.temperature
        kelvin = rows(self.flow.inlet.temperature)

        def gas_density(pressure: Floats) -> Floats:
            return gas.fluid.of_phase("density", "vapour", pressure, kelvin)

        if gas.mass_flow:
            gas_flow = rows(gas.mass_flow)
        elif gas.standard_flow:
            gas_flow = rows(gas.standard_flow) * gas.fluid.molar_mass
        else:
            assert gas.volume_flow
            metered_at = rows(gas.meter_pressure) if gas.meter_pressure else self.p_in
            gas_flow = rows(gas.volume_flow) * gas_density(metered_at)
        liquid_flow, area = self.mass_flow(), out["flow_area"]
        liquid = self.flow.fluid.of_phase("density", "liquid", self.p_mean, kelvin)
        vapour = gas_density(np.array([self.p_in, self.p_out, self.p_mean]))
        x = gas_flow / (gas_flow + liquid_flow)
        out |= {"j_gas": gas_flow / (vapour[2] * area), "j_liquid": liquid_flow / (liquid * area)}
        out |= {
            "mass_flux": (gas_flow + liquid_flow) / area,
            "x_in": x,
            "x_out": x,
            "x_mean": x,
            "T_mean": kelvin,
        }
        mixed = mixture(
            quality=x, liquid_density=liquid, vapour_density=vapour, slip=self.section.slip or "chisholm"
        )
        self.split_gradient(mixed, mixed.density[2])

    def mixture_at(self, pressure: Floats, enthalpy: Floats, saturation: Saturation) -> Mixture:
        """The mixture, with a subcooled liquid or a superheated vapour at its own density."""
        fluid, x = self.flow.fluid, saturation.quality(enthalpy)
        liquid, vapour = saturation.liquid_density, saturation.vapour_density
        if ((x < 0) | (x > 1)).any():
            kelvin = fluid.temperature(pressure, enthalpy, saturation)
            cold, hot = (np.where(side, kelvin, np.nan) for side in (x < 0, x > 1))
            liquid = np.where(x < 0, fluid.of_phase("density", "liquid", pressure, cold), liquid)
            vapour = np.where(x > 1, fluid.of_phase("density", "vapour", pressure, hot), vapour)
        return mixture(
            quality=x, liquid_density=liquid, vapour_density=vapour, slip=self.section.slip or "zivi"
        )

    def one_fluid(self) -> None:
        flow, section, rows, out, fluid = self.flow, self.section, self.rows, self.out, self.flow.fluid
        measured_flow = self.mass_flow()
        mass_flow = np.where(measured_flow > 0, measured_flow, np.nan)  # no flow, no balance
        heats = {f"Q_{part.name}": component_heat(part, rows) for part in (*flow.upstream, *flow.downstream)}
        h_supply = _enthalpy(fluid, flow.inlet, rows, self.p_in)
        h_in = h_supply + sum(
            heats[f"Q_{part.name}"] / mass_flow for part in flow.upstream if part.method != "none"
        )
        perimeter = out["heated_area"] / self.length
        profile, inner_wall = section_heat(section, rows, perimeter=perimeter, length=self.length)
        heats["Q_section"] = profile.total * perimeter
        gain = 0.0 if section.heat.method == "none" else perimeter / mass_flow  # enthalpy per ∫ q dz
        h_out = h_in + profile.total * gain

        # Rows of these arrays: the inlet, the outlet, the middle, then each station.
        stations = np.array(section.stations)
        local = self.p_in - self.drop * stations[:, None] / self.length
        pressure = np.vstack([self.p_in, self.p_out, self.p_mean, local])
        along = h_in + profile.integral(stations) * gain
        enthalpy = np.vstack([h_in, h_out, (h_in + h_out) / 2, along])
        saturation = fluid.saturation(pressure)
        x, t_sat = saturation.quality(enthalpy), saturation.temperature
        sign = -1 if section.cooled else 1
        out |= heats | {"h_supply": h_supply, "h_in": h_in, "h_out": h_out, "T_sat": t_sat[2]}
        out |= {"mass_flux": measured_flow / out["flow_area"], "x_in": x[0], "x_out": x[1]}
        uneven = (profile.mean_integral - profile.total / 2) * gain / saturation.at(2).latent_heat
        out |= {"x_mean": (x[0] + x[1]) / 2 + uneven, "heat_flux": sign * profile.total / self.length + 0.0}
        out |= {"x_supply": saturation.at(0).quality(h_supply), "latent_heat": saturation.at(0).latent_heat}

        flux = profile.local(stations)
        t_fluid = fluid.temperature(local, along, saturation.at(slice(3, None)))
        by_station = {"x": x[3:], "heat_flux": sign * flux + 0.0, "T_sat": t_sat[3:], "T_fluid": t_fluid}
        if inner_wall is not None and section.stations:
            htc = flux / (inner_wall - t_fluid)
            by_station |= {"T_inner": inner_wall, "htc": np.where((htc > 0) & (htc < np.inf), htc, np.nan)}
        out |= {f"{name}_{i}": row for name, table in by_station.items() for i, row in enumerate(table, 1)}

        if section.has_pressure_drop:
            density = np.zeros(rows.count)
            if self.sine.any():
                fractions, weights = density_nodes(x[0], x[1])
                p, h = self.p_in - self.drop * fractions, h_in + (h_out - h_in) * fractions
                density = (self.mixture_at(p, h, fluid.saturation(p)).density * weights).sum(axis=0)
            self.split_gradient(self.mixture_at(pressure[:2], enthalpy[:2], saturation.at(slice(2))), density)
        if flow.outlet:
            table = np.array(list(heats.values()))
            carried = mass_flow * (_enthalpy(fluid, flow.outlet, rows, self.p_out) - h_supply)
            out["Q_imbalance"] = table.sum(axis=0) - carried
            passed = np.maximum(table.clip(min=0).sum(axis=0), -table.clip(max=0).sum(axis=0))
            out["closure"] = out["Q_imbalance"] / np.where(passed > 0, passed, np.nan)


def march(flow: Flow, rows: Rows) -> dict[str, Floats]:
    """Return at least the values of `Flow.results` and of `geometry`, in SI."""
    with np.errstate(all="ignore"):
        state = _March(flow, rows)
        state.gas_and_liquid(flow.gas) if flow.gas else state.one_fluid()
    return state.out

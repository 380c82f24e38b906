"""Published properties that CoolProp lacks. docs/reference/fluids.md says how each was checked.

"NIST" values are those of REFPROP 10 (M. L. Huber, NISTIR 8209, 2018), as fitted in C. Bell's `thermo` 0.6.
"""

from typing import NamedTuple

import numpy as np

from rig_control.physics.fluids import hfe7000
from rig_control.physics.fluids.base import Given
from rig_control.physics.fluids.given import tabulated

_TO_SI = {
    "saturation_pressure": 1e3, "latent_heat": 1e3, "liquid_viscosity": 1e-6, "vapour_viscosity": 1e-6,
    "liquid_conductivity": 1e-3, "vapour_conductivity": 1e-3, "surface_tension": 1e-3,
}  # fmt: skip


class Published(NamedTuple):
    """`base` is CoolProp's name for the equation of state. Without one, the table and the constants are all."""

    base: str | None
    celsius: range
    table: dict[str, list[float]]
    """At saturation, in kPa, kJ/kg, µPa s, mW/(m K), mN/m, and otherwise SI."""
    caution: str = ""
    molar_mass: float = np.nan
    critical_pressure: float = np.nan

    @property
    def kelvins(self) -> tuple[float, float]:
        return self.celsius[0] + 273.15, self.celsius[-1] + 273.15

    def properties(self) -> Given:
        columns = {name: np.array(values) * _TO_SI.get(name, 1.0) for name, values in self.table.items()}
        return tabulated(np.array(self.celsius) + 273.15, columns)


_HFE_7000 = Published(
    hfe7000.NAME,
    range(-20, 121, 20),
    {  # NIST
        "liquid_viscosity": [821.1, 601.7, 454.1, 351.1, 276.3, 220.4, 177.7, 143.4],
        "vapour_viscosity": [9.271, 9.992, 10.72, 11.50, 12.31, 13.10, 13.87, 14.64],
        "liquid_conductivity": [74.99, 70.55, 66.26, 62.16, 58.33, 54.74, 51.41, 48.31],
        "vapour_conductivity": [7.962, 9.631, 11.35, 13.11, 14.88, 16.66, 18.42, 20.17],
        "surface_tension": [17.36, 15.07, 12.85, 10.70, 8.620, 6.636, 4.759, 3.014],
    },
)
_FC_72 = Published(
    "n-Perfluorohexane",
    range(-20, 121, 20),
    {  # NIST, but for the liquid's conductivity: 90.672 - 0.1168 T, as compiled for FC-72 at the University of Pisa
        "liquid_viscosity": [1475, 995.4, 725.5, 532.4, 407.0, 315.5, 240.2, 184.0],
        "vapour_viscosity": [9.369, 10.02, 10.65, 11.25, 11.84, 12.46, 13.05, 13.63],
        "liquid_conductivity": [61.10, 58.77, 56.43, 54.10, 51.76, 49.42, 47.09, 44.75],
        "vapour_conductivity": [8.770, 9.846, 10.94, 12.05, 13.17, 14.25, 15.33, 16.40],
        "surface_tension": [17.85, 14.90, 12.27, 9.958, 7.920, 6.131, 4.561, 3.177],
    },
    "FC-72 is taken as pure n-perfluorohexane, which boils at 57.1 degC at 1 atm. A batch is a mix of isomers: "
    "check its boiling point. The liquid's conductivity is unverified, as its sources differ by up to 20 %.",
)
_HFE_7100 = Published(
    None,
    range(0, 121, 20),
    {
        # 3M's equations
        "saturation_pressure": [8.796, 21.84, 48.30, 97.08, 180.3, 313.4, 514.8],
        "liquid_heat_capacity": [1133, 1173, 1213, 1253, 1293, 1333, 1373],
        "liquid_conductivity": [73.71, 69.80, 65.89, 61.99, 58.08, 54.17, 50.26],
        # 3M's value at 25 degC or the boiling point, varying as HFE-7000 does at the same reduced temperature
        "latent_heat": [131.3, 125.2, 118.9, 112.3, 105.3, 97.53, 88.72],
        "liquid_density": [1574, 1523, 1471, 1417, 1359, 1297, 1228],
        "liquid_viscosity": [828.0, 620.8, 477.2, 374.9, 299.0, 241.8, 197.1],
        "surface_tension": [16.10, 14.09, 12.14, 10.24, 8.411, 6.652, 4.976],
        # Estimates: with HFE-7000's compressibility at the same reduced state, and its values at the same T
        "vapour_density": [0.9791, 2.288, 4.811, 9.303, 16.85, 29.02, 48.28],
        "vapour_heat_capacity": [845.0, 884.0, 923.7, 964.4, 1007, 1052, 1100],
        "vapour_viscosity": [9.992, 10.72, 11.50, 12.31, 13.10, 13.87, 14.64],
        "vapour_conductivity": [9.631, 11.35, 13.11, 14.88, 16.66, 18.42, 20.17],
    },
    "HFE-7100 is known from 0 to 120 degC, from its maker's figures. Unverified estimates: all properties of the "
    "vapour, and how latent heat, density, viscosity and surface tension change with temperature. "
    "Give better values under [fluids] if you have them.",
    molar_mass=0.25006,
    critical_pressure=2.23e6,
)

PUBLISHED = {
    "HFE-7000": _HFE_7000,
    "HFE-7100": _HFE_7100,
    "FC-72": _FC_72,
    "R1233zd(E)": Published(
        "R1233zd(E)",
        range(-20, 141, 20),
        {"surface_tension": [20.72, 17.92, 15.22, 12.62, 10.13, 7.764, 5.549, 3.512, 1.711]},  # NIST
    ),
    "Novec649": Published(
        "Novec649",
        range(-20, 141, 20),
        {"surface_tension": [15.00, 13.03, 11.12, 9.275, 7.502, 5.811, 4.215, 2.736, 1.407]},  # NIST
    ),
}
ALIASES = {
    "Novec 7000": "HFE-7000", "RE347mcc": "HFE-7000", "Novec 7100": "HFE-7100", "Fluorinert FC-72": "FC-72",
    "R1233zd": "R1233zd(E)",
}  # fmt: skip

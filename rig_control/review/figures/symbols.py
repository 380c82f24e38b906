"""The words, the symbol and the usual unit of each quantity."""

import re
from typing import NamedTuple

from rig_control.review.wording import display_unit, plain, typeset


class Label(NamedTuple):
    """`math` is the same with its symbols typeset. It never holds a user's text."""

    text: str
    math: str = ""

    def then(self, more: str) -> "Label":
        """With text added. Only plain letters and signs are let into the typeset form."""
        harmless = self.math and re.fullmatch(r"[A-Za-z0-9 .,:;=+()\[\]/%°²³µ±−-]*", more)
        return Label(self.text + more, self.math + more if harmless else "")

    def with_unit(self, unit: str) -> "Label":
        return self if unit in ("", "-") else self.then(f" [{plain(typeset(unit), 20)}]")


# Words | symbol | unit, where that is not the one that `display_unit` gives.
_TABLE = r"""
mass_flux | Mass flux | G
x | Vapour quality | x
x_mean | Mean vapour quality | x
x_in | Inlet quality | x_{in}
x_out | Outlet quality | x_{out}
x_dryout | Dry-out quality | x_{di}
heat_flux | Heat flux | q
chf | Critical heat flux | q_{cr}
T_sat | Saturation temperature | T_{sat} | degC
T_inner | Wall temperature | T_{w} | degC
T_fluid | Fluid temperature | T_{f} | degC
T_surface | Surface temperature | T_{w} | degC
temperature | Temperature | T | degC
inlet_temperature | Inlet temperature | T_{in} | degC
superheat | Wall superheat | \Delta{T}_{sat}
subcooling | Inlet subcooling | \Delta{h}_{in}
pressure | Pressure | p
pressure_drop | Pressure drop | \Delta{p}
dp_dz | Pressure gradient | \mathrm{d}p/\mathrm{d}z
dp_dz_friction | Frictional pressure gradient | (\mathrm{d}p/\mathrm{d}z)_{f}
htc | Heat transfer coefficient | h
htc_mean | Mean heat transfer coefficient | \bar{h}
closure | Energy imbalance | | %
j_gas | Superficial gas velocity | j_{g}
j_liquid | Superficial liquid velocity | j_{l}
j | Mixture velocity | j
void_fraction | Void fraction | \alpha
beta | Homogeneous void fraction | \beta
gas_velocity | Gas velocity | u_{g}
velocity | Velocity | u
gas_area_fraction | Gas area fraction |
frequency | Bubble frequency | f
bubble_diameter | Bubble diameter | d_{b}
bubble_length | Bubble length | L_{b}
film_thickness | Film thickness | \delta | um
drop_frequency | Drop frequency | f_{d}
deformation | Deformation |
weber | Weber number | We
grey_level | Grey level |
grey_mean | Mean grey level |
grey_std | Standard deviation of the grey level |
grey_skewness | Skewness of the grey level |
grey_kurtosis | Excess kurtosis of the grey level |
lower_film_fraction | Film on the lower wall |
upper_film_fraction | Film on the upper wall |
position | Position |
relative_frequency | Relative frequency |
diameter | Diameter | d
width | Width | w
height | Height | H
length | Length | L
roughness | Roughness | \epsilon | um
inclination | Inclination | \theta | deg
z | Distance from the inlet | z
time | Time | t
lag | Lag | \tau
phi_gas_squared | Gradient over that of gas alone | \phi_{g}^2
phi_l_squared | Two-phase multiplier | \phi_{l}^2
phi_lo_squared | Two-phase multiplier | \phi_{lo}^2
friction_factor | Darcy friction factor | f
Nu | Nusselt number | Nu
Nu_0 | Nusselt number without gas | Nu_{0}
stress | Shear stress | \tau
Re | Reynolds number | Re
Re_l | Reynolds number | Re_{l}
Re_g | Reynolds number | Re_{g}
Re_lo | Reynolds number | Re_{lo}
Re_go | Reynolds number | Re_{go}
Pr_l | Prandtl number | Pr_{l}
We_lo | Weber number | We_{lo}
We_go | Weber number | We_{go}
We_l | Weber number | We_{l}
We_g | Weber number | We_{g}
Fr_lo | Froude number | Fr_{lo}
Ca | Capillary number | Ca
Eo | Eötvös number | Eo
Co | Confinement number | Co
Bo | Boiling number | Bo
X | Martinelli parameter | X
X_tt | Martinelli parameter | X_{tt}
J_g | Dimensionless gas velocity | J_{g}
p_reduced | Reduced pressure | p_{r}
rho_l | Liquid density | \rho_{l}
rho_g | Gas density | \rho_{g}
mu_l | Liquid viscosity | \mu_{l} | mPa s
mu_g | Gas viscosity | \mu_{g} | mPa s
k_l | Liquid conductivity | k_{l}
sigma | Surface tension | \sigma | mN/m
latent_heat | Latent heat | h_{lv}
w_plus | Velocity | u^+
y_plus | Distance from the wall | y^+
fluid | Fluid |
source | Source |
rig | Rig |
point | Point |
sequence | Points, run after run |
station | Station |
ramp | Ramp |
"""
_ROWS = ([cell.strip() for cell in f"{line}|".split("|")] for line in _TABLE.strip().splitlines())
_KNOWN = {name: (words, symbol, unit) for name, words, symbol, unit, *_ in _ROWS}


def is_known(name: str) -> bool:
    return name in _KNOWN


def long_name(name: str) -> str:
    stem, _, station = name.rpartition("_")
    if station.isdigit() and station != "0" and stem in _KNOWN:
        return f"{_KNOWN[stem][0]} at station {station}"
    if name not in _KNOWN:
        return name
    words = _KNOWN[name][0]
    return (
        f"{words} {name}" if sum(each[0] == words for each in _KNOWN.values()) > 1 and "_" in name else words
    )


def usual_unit(name: str, si: str) -> str:
    return _KNOWN.get(name, ("", "", ""))[2] or display_unit(name, si)


def symbol_of(name: str) -> Label:
    """The symbol alone, or else the words."""
    symbol = _KNOWN.get(name, ("", "", ""))[1]
    upright = re.sub(r"_\{(\w+)\}", r"_\\mathrm{\1}", symbol)
    return Label(name, f"${upright}$") if symbol else Label(plain(long_name(name), 60))


def label_of(name: str) -> Label:
    """The words and the symbol."""
    symbol = symbol_of(name)
    return Label(long_name(name), f"{_KNOWN[name][0]} {symbol.math}") if symbol.math else symbol

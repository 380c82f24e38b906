"""The unified map of Barnea: Taitel and Dukler's model carried to any inclination, in a round pipe."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rig_control.arrays import Floats
from rig_control.models.conditions import Conditions, Labels, Mask

PATTERNS = ("dispersed bubble", "stratified wavy", "stratified smooth", "annular", "bubbly", "churn", "slug")


def _fanning(reynolds: Floats) -> Floats:
    """Laminar and turbulent laws, joined where they cross so that the balances have no jump."""
    return np.maximum(16 / reynolds, 0.046 * reynolds**-0.2)


def _first_root(residual: Callable[[Floats], Floats], size: int, top: float) -> Floats:
    """The smallest root in (0, top) of a residual that starts positive; upflow can have three."""
    low, high, found = np.zeros(size), np.full(size, top), np.zeros(size, dtype=bool)
    for trial in top * np.sin(np.linspace(0, np.pi / 2, 62)[1:-1]) ** 2:
        crossed = ~found & (residual(np.full(size, trial)) <= 0)
        found |= crossed
        low, high = np.where(found, low, trial), np.where(crossed, trial, high)
    for _ in range(30):
        middle = (low + high) / 2
        below = residual(middle) > 0
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return np.asarray((low + high) / 2)


class Layers(NamedTuple):
    """Stratified flow at a liquid level."""

    imbalance: Floats
    liquid_velocity: Floats
    gas_velocity: Floats
    liquid_friction: Floats
    stable_below: Floats  # the gas velocity at which waves grow and bridge the pipe


def layers(c: Conditions, level: Floats) -> Layers:
    """The momentum balance of two layers, with the liquid up to `level` times the diameter."""
    z, d = 2 * level - 1, c.diameter
    gas_wall, interface = d * np.arccos(z), d * np.sqrt(1 - z**2)
    liquid_wall, area = np.pi * d - gas_wall, np.pi / 4 * d**2
    gas_area = d / 4 * (gas_wall - z * interface)
    liquid_area = area - gas_area
    liquid, gas = c.j_liquid * area / liquid_area, c.j_gas * area / gas_area
    f_liquid = _fanning(liquid * 4 * liquid_area / liquid_wall * c.rho_l / c.mu_l)
    f_gas = _fanning(gas * 4 * gas_area / (gas_wall + interface) * c.rho_g / c.mu_g)
    drag = f_gas * c.rho_g * (gas - liquid) * np.abs(gas - liquid) / 2
    imbalance = (
        f_liquid * c.rho_l * liquid**2 / 2 * liquid_wall / liquid_area
        - f_gas * c.rho_g * gas**2 / 2 * gas_wall / gas_area
        - drag * interface * (1 / liquid_area + 1 / gas_area)
        + c.delta_rho * c.g * np.sin(c.inclination)
    )
    limit = (1 - level) * np.sqrt(c.delta_rho * c.g * _cosine(c) * gas_area / (c.rho_g * interface))
    return Layers(imbalance, liquid, gas, f_liquid, limit)


def _cosine(c: Conditions) -> Floats:
    return np.maximum(np.cos(c.inclination), 1e-12)


def wavy_above(c: Conditions, liquid_velocity: Floats) -> Floats:
    """The gas velocity that raises waves, with Jeffreys's sheltering coefficient 0.01."""
    return np.sqrt(4 * c.mu_l / c.rho_l * c.delta_rho * c.g * _cosine(c) / (0.01 * c.rho_g * liquid_velocity))


def _film_holds(c: Conditions) -> Mask:
    """Whether an annular film neither blocks the core nor runs back."""
    weight = c.g * c.delta_rho * c.diameter * np.sin(c.inclination)
    friction = _fanning(c.Re_l) * c.rho_l * c.j_liquid**2 / 32
    core = _fanning(c.Re_g) * c.rho_g * c.j_gas**2 / 2

    def needed(film: Floats) -> Floats:
        share = film - film**2
        return (weight * share + friction / share**2) * (1 - 2 * film)

    film = _first_root(lambda film: needed(film) - core * (1 + 300 * film) / (1 - 2 * film) ** 4, len(c), 0.5)
    return (4 * (film - film**2) < 0.5 * 0.48) & (needed(film * 1.0001) < needed(film))


def pattern(c: Conditions) -> Labels:
    """Tested in turn: dispersed bubbles, stratified, annular, bubbly, and else slug or churn."""
    sine, cosine = np.sin(c.inclination), _cosine(c)
    f_mixture = 0.046 * (c.j * c.diameter * c.rho_l / c.mu_l) ** -0.2
    eddy = (c.sigma / c.rho_l) ** 0.6 * (2 * f_mixture * c.j**3 / c.diameter) ** -0.4
    largest = np.minimum(
        2 * np.sqrt(0.4 * c.sigma / (c.delta_rho * c.g)),
        3 / 8 * c.rho_l / c.delta_rho * f_mixture * c.j**2 / (c.g * cosine),
    )
    dispersed = ((0.725 + 4.15 * np.sqrt(c.beta)) * eddy < largest) & (c.beta < 0.52)

    level = _first_root(lambda level: layers(c, level).imbalance, len(c), 1.0)
    flow = layers(c, level)
    torn = (sine < 0) & (
        flow.liquid_velocity**2 > c.g * c.diameter * (1 - level) * cosine / flow.liquid_friction
    )
    stratified = (flow.gas_velocity < flow.stable_below) & ~torn
    running_down = (sine < 0) & (flow.liquid_velocity > 1.5 * np.sqrt(c.g * level * c.diameter))
    wavy = (flow.gas_velocity > wavy_above(c, flow.liquid_velocity)) | running_down

    buoyancy = c.delta_rho * c.sigma / c.rho_l**2
    wide = c.diameter > 2.34 * sine**2 * np.sqrt(buoyancy / c.g) / (0.35 * sine + 0.54 * cosine) ** 2
    sparse = c.j_liquid > 3 * c.j_gas - 0.75 * 1.53 * (c.g * buoyancy) ** 0.25 * sine
    bubbly = wide & sparse & (c.inclination > np.radians(60))
    churn = 0.058 * np.maximum(largest / eddy - 0.725, 0) ** 2 >= 0.52
    tests = [dispersed, stratified & wavy, stratified, _film_holds(c), bubbly, churn]
    return np.select(tests, PATTERNS[:-1], PATTERNS[-1])

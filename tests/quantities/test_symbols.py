"""The usual units, beside pint's reading of them."""

import itertools

from pytest import approx

from rig_control.quantities import symbols
from rig_control.quantities.units import _SI_NAMES, _by_pint, _for_pint


def test_every_symbol_and_form_means_what_it_means_to_pint():
    prefixed = set(map("".join, itertools.product(symbols._PREFIXES, symbols._PREFIXED))) - {"hbar"}
    forms = [
        "kg/m2 s",
        "kg m-2 s-1",
        "W/m/K",
        "1/min",
        "kJ/(kg K)",
        "dm³/h",
        "m2K/W",
        "W/(m2K)",
        "%/K",
        "mmH2O/m",
    ]
    for text in (*prefixed, *symbols._DEFINITIONS, "degC", "degF", *list(_SI_NAMES)[1:], *forms):
        scale, offset, dimension = _by_pint(_for_pint(text))
        assert symbols.from_symbols(_for_pint(text)) == (
            approx(scale, 1e-13, 0),
            approx(offset),
            dimension,
        ), text


def test_the_rest_is_left_to_pint():
    for text in ("furlong", "degC/min", "kg/(m/s)", "(kg/m) s", "kg/(m) s", "mmin"):
        assert symbols.from_symbols(_for_pint(text)) is None

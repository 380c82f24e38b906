"""From a fluid's name to its properties."""

import contextlib
import re
import threading
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from functools import cache
from typing import Any, Literal

import numpy as np

from rig_control.errors import InputError, suggest
from rig_control.physics.fluids import brines, hfe7000
from rig_control.physics.fluids.base import Fluid, Given
from rig_control.physics.fluids.coolprop import Brine, EquationOfState, Evaluated
from rig_control.physics.fluids.given import given_fluid
from rig_control.physics.fluids.published import ALIASES, PUBLISHED
from rig_control.physics.fluids.tabled import Store, TabledFluid, Tables
from rig_control.refprop import refprop_folder

_REFPROP = re.compile(r"\s*REFPROP::", re.IGNORECASE)
_COMPONENT = re.compile(r"(.+)\[(\d*\.?\d+)\]\s*")
_LIBRARY: dict[tuple[str, Store | None], Fluid] = {}
_TABLES: dict[tuple[str, Store], Tables] = {}
_ADDING = threading.Lock()
_store: ContextVar[Store | None] = ContextVar("store", default=None)


@contextlib.contextmanager
def tables_in(store: Store | None) -> Iterator[None]:
    """The fluids of CoolProp that this thread names within the block work from tables, which the store keeps."""
    token = _store.set(store)
    try:
        yield
    finally:
        _store.reset(token)
        for tables in list(_TABLES.values()):
            tables.keep_answers()


def _from_coolprop(key: str, label: str, given: Given, make: Callable[[Given], Evaluated]) -> Fluid:
    """`key` tells the fluid that `make` gives from every other."""
    if (store := _store.get()) is None:
        return make(given)
    if (key, store) not in _TABLES:
        _TABLES[key, store] = Tables(key, lambda: make({}), store)
    return TabledFluid(label, _TABLES[key, store], given)


def _key(text: str) -> str:
    return re.sub(r"[\s\-‐‑–]", "", text.lower())


@cache
def _names(store: Store | None) -> dict[str, str]:
    """The name in `PUBLISHED` or in CoolProp, by each way to write it."""
    if store:
        if kept := store.load("names"):
            return dict(kept["names"].tolist())
        store.keep("names", lambda: {"names": np.array(list(_names(None).items()))})
        return _names(None)
    from CoolProp import CoolProp

    mixtures = CoolProp.get_global_param_string("predefined_mixtures").split(",")
    known = {_key(item[:-4]): item for item in mixtures if item.endswith(".mix")}
    known |= {_key(item): item for item in mixtures if item.endswith(".mix")}
    for fluid in CoolProp.get_global_param_string("FluidsList").split(","):
        known |= {_key(alias): fluid for alias in [*CoolProp.get_aliases(fluid), fluid]}
    return known | {
        _key(alias): name for alias, name in (ALIASES | {name: name for name in PUBLISHED}).items()
    }


def _exact(name: str) -> str:
    names = _names(_store.get())
    if _key(name) in names:
        return names[_key(name)]
    hint = brines.brine_hint(name) or suggest(name, sorted({n for n in names.values() if ".mix" not in n}))
    if not hint.endswith(("?", ").")):
        hint = 'Name one like R134a, R407C, R1234yf, CO2, Water, HFE-7000 or "ethylene glycol 30 %".'
    raise InputError(
        f"'{name}' is not a fluid that CoolProp knows. {hint} Or describe it under [fluids] in the rig file."
    )


def _coolprop_state(names: list[str]) -> Any:
    from CoolProp import CoolProp

    with _ADDING:
        if hfe7000.NAME in names and hfe7000.NAME not in CoolProp.get_global_param_string("FluidsList"):
            CoolProp.add_fluids_as_JSON("HEOS", hfe7000.definition())
    return CoolProp.AbstractState("HEOS", "&".join(names))


def _refprop_state(names: list[str]) -> Any:
    from CoolProp import CoolProp

    CoolProp.set_config_string(CoolProp.ALTERNATIVE_REFPROP_PATH, refprop_folder())
    try:
        return CoolProp.AbstractState("REFPROP", "&".join(names))
    except (ValueError, RuntimeError) as error:
        raise InputError(
            f"REFPROP cannot load {' and '.join(names)} ({error}). Use the name of its file, as in REFPROP::R134A "
            "or REFPROP::R454B.MIX."
        ) from None


def blend(
    label: str, shares: Mapping[str, float], *, by: Literal["mass", "mole"], given: Given | None = None
) -> Fluid:
    """A mixture of pure fluids. REFPROP evaluates it if any of them is named as REFPROP's."""
    if len(shares) < 2 or min(shares.values()) <= 0 or abs(sum(shares.values()) - 1) > 1.001e-3:
        raise InputError(
            f"a blend needs two or more fluids whose shares add up to 100 %. These give {sum(shares.values()):.1%}."
        )
    fractions = [share / sum(shares.values()) for share in shares.values()]

    def mixed(state: Any, own: Given) -> Evaluated:
        (state.set_mass_fractions if by == "mass" else state.set_mole_fractions)(fractions)
        return EquationOfState(label, state, own)

    if any(_REFPROP.match(name) for name in shares):
        return mixed(_refprop_state([_REFPROP.sub("", name).strip() for name in shares]), given or {})
    names = [(PUBLISHED[name].base or "") if name in PUBLISHED else name for name in map(_exact, shares)]
    if len(set(names)) < len(names):
        raise InputError(f"the blend of {', '.join(shares)} names one fluid twice. Add its shares up.")
    try:
        key = f"{names} by {by} {fractions}"
        return _from_coolprop(key, label, given or {}, lambda own: mixed(_coolprop_state(names), own))
    except (ValueError, RuntimeError):
        raise InputError(
            f"CoolProp lacks the data to mix {', '.join(shares)}. Name pure fluids only, take them from "
            "REFPROP, or give the blend as a table under [fluids]."
        ) from None


def _build(name: str, label: str, given: Given) -> Fluid:
    if "&" in name:
        parts = [_COMPONENT.fullmatch(part) for part in name.split("&")]
        if not all(parts):
            raise InputError(f"'{name}' needs the mole fraction of each fluid, as in R32[0.7]&R1234yf[0.3].")
        return blend(label, {part[1]: float(part[2]) for part in parts if part}, by="mole", given=given)
    if _REFPROP.match(name):
        return EquationOfState(label, _refprop_state([_REFPROP.sub("", name).strip()]), given)
    if brines.is_brine(name):
        return _from_coolprop(
            f"brine {name}", label, given, lambda own: Brine(label, brines.brine_state(name), own)
        )
    exact = _exact(name)
    published = PUBLISHED.get(exact)
    base = published.base if published else exact
    given = {**published.properties(), **given} if published else given
    if base is None:
        assert published
        constants = {"molar_mass": published.molar_mass, "critical_pressure": published.critical_pressure}
        fluid = given_fluid(label, given, kelvins=published.kelvins, **constants)
    else:
        try:
            fluid = _from_coolprop(
                base, label, given, lambda own: EquationOfState(label, _coolprop_state([base]), own)
            )
        except (ValueError, RuntimeError):
            raise InputError(
                f"CoolProp lacks the data to mix '{name}'. Describe it under [fluids]."
            ) from None
    if published and published.caution:
        fluid.cautions = (published.caution,)
    elif exact == "PropyleneGlycol":
        fluid.cautions = (f"{name} is the neat liquid. {brines.brine_hint(name)}",)
    return fluid


def library_fluid(name: str, *, label: str | None = None, given: Given | None = None) -> Fluid:
    """A fluid by its name, with any `given` properties taking the place of its own."""
    if label or given:
        return _build(name, label or name, given or {})
    key = name, _store.get()
    return _LIBRARY.get(key) or _LIBRARY.setdefault(key, _build(name, name, {}))

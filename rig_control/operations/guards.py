"""The limits that a rig of its kind needs: which it has, and what is still unguarded."""

import contextlib
import math
from collections.abc import Collection, Iterable, Iterator
from itertools import takewhile

import drivers
from rig_control.config.cautions import unverifiable
from rig_control.config.control import Limit, Output
from rig_control.config.findings import Suggestion
from rig_control.config.parts.kinds import Part
from rig_control.config.rig import Rig
from rig_control.config.schema import KeyPath
from rig_control.errors import InputError
from rig_control.quantities.units import PRESSURE, TEMPERATURE, Unit, parse_unit

_FEEDS = ("mass flow", "mass flux", "volume flow")
_FLOWS = tuple(parse_unit(unit).dimension for unit in ("kg/s", "m3/s"))
_WALLS = ("wall temperature", "block temperature")
_SUPERHEAT, _COOLEST_TRIP = 50.0, 353.15  # K
_OF_THE_RANGE, _LEAST_FLOW = 0.8, 0.05
_COOLING, _WATCHDOG = "10 s", 5


def written(value: float, unit: Unit, digits: int = 6) -> str:
    return f"{float(f'{unit.from_si(value):.{digits}g}'):g} {unit.text}".removesuffix(" -")


def _guard(
    title: str, why: str, changes: dict[KeyPath, object] | None = None, ask: str = "", unit: str = ""
) -> Suggestion:
    asked = [path for path in changes or () if path[-1] in ("above", "below", "safe_delay")]
    return Suggestion("limits", title, why, changes or {}, (ask, asked) if ask else None, unit=unit)


def _done(title: str, why: str) -> Suggestion:
    return Suggestion("limits", title, why, done=True)


def _listed(names: Iterable[str]) -> str:
    names = list(names)
    return ", ".join(names) if len(names) < 5 else f"{names[0]}, {names[1]} … {names[-1]}"


def _trips(rig: Rig, channel: str) -> list[Limit]:
    """Those on a channel, or on a formula of the same kind that is made from it. A mean hides a hot spot."""

    def watches(name: str) -> bool:
        alike = name in rig.channels and rig.units[name].dimension == rig.units[channel].dimension
        if name == channel or not (alike and (formula := rig.channels[name].formula)):
            return name == channel
        several = sum(rig.units[n].dimension == TEMPERATURE for n in rig.sources_of(name)) > 1
        return channel in rig.sources_of(name) and (not several or formula.text.startswith("max("))

    return [limit for limit in rig.limits if limit.action == "trip" and watches(limit.value)]


def _capped(rig: Rig, channel: str) -> bool:
    level = rig.units[channel].level
    return any(
        limit.above is not None and (rig.units[limit.value].level == level or limit.value == channel)
        for limit in _trips(rig, channel)
    )


def sensors(rig: Rig, quantities: Collection[str | None], part: str | None = None) -> list[str]:
    """The channels that instruments read for these quantities of the flow path."""
    roles = (
        r for r in (rig.flow.roles if rig.flow else ()) if r.quantity in quantities and part in (None, r.part)
    )
    found = {
        source for role in roles for name in role.formula.names - {"dT"} for source in rig.sources_of(name)
    }
    return [name for name in rig.measured if name in found and not rig.is_manual(name)]


def _hottest(rig: Rig) -> str:
    """A starting value: well above boiling at the room's pressure, which leaves room to measure."""
    kelvin = _COOLEST_TRIP
    with contextlib.suppress(InputError):
        boiling = float(rig.flow.fluid.saturation(101325.0).dew_temperature) if rig.flow else math.nan
        kelvin = max(kelvin, boiling + _SUPERHEAT)
    return f"{round(kelvin - 273.15, -1):g} degC"


def _too_hot(rig: Rig, title: str, names: list[str], what: str) -> Suggestion:
    bare = [name for name in names if not _capped(rig, name)]
    if not names:
        return _guard(title, f"No sensor tells how hot {what} is. Add a channel for one, with a trip.")
    if not bare:
        return _done(title, f"A trip on {_listed(names)}.")
    why = f"Nothing cuts the heat if {what} overheats at {_listed(bare)}. Choose what its seals and glue can bear."
    return _guard(
        title, why, {("channels", name, "trip", "above"): _hottest(rig) for name in bare}, "Trip above"
    )


def _temperatures(rig: Rig) -> Iterator[Suggestion]:
    def read(names: Iterable[str]) -> list[str]:
        return [
            n
            for n in names
            if rig.units[n].dimension == TEMPERATURE and rig.units[n].level and not rig.is_manual(n)
        ]

    parts = rig.flow.parts if rig.flow else []
    heated = [part for part in parts if part.symbol == "heater" or _is_heated(part)]
    for part in heated:
        title, own = f"Temperature of {part.name}", read(sensors(rig, _WALLS, part.name))
        if part.symbol == "heater":
            named = [n for n in read(rig.measured) if not rig.roles_of(n) and _capped(rig, n)]
            later = (
                read(sensors(rig, ["fluid temperature", *_WALLS], p.name))
                for p in takewhile(_is_uncooled, parts[parts.index(part) + 1 :])
            )
            own = named or next(filter(None, later), [])[:1]
            if own and _capped(rig, own[0]):
                yield _done(
                    title, f"A trip on {_listed(own)}. Check that this warms when {part.name} runs dry."
                )
                continue
        yield _too_hot(rig, title, own, part.name)
    if not heated:
        every = read(rig.measured)
        yield _too_hot(rig, "Temperature", [name for name in every if _capped(rig, name)] or every, "the rig")


def _is_uncooled(part: Part) -> bool:
    """Behind what cools, no sensor tells of a heater that runs dry."""
    return part.symbol != "cooler" and not getattr(part, "cooled", False)


def _is_heated(part: Part) -> bool:
    return getattr(getattr(part, "heat", None), "kind", "") in ("electrical", "ladder", "rod")


def _pressure(rig: Rig) -> Iterator[Suggestion]:
    gauges = [
        name
        for name, channel in rig.channels.items()
        if channel.unit.dimension == PRESSURE and channel.pressure != "differential" and name in rig.measured
        if not rig.is_manual(name)
    ]
    on_the_path = [name for name in sensors(rig, ["pressure"]) if name in gauges]
    on_the_path = on_the_path or [name for name in gauges if rig.channels[name].range]  # and not a barometer
    if capped := [name for name in gauges if _capped(rig, name)]:
        yield _done(
            "Pressure", f"A trip on {_listed(capped)}. Only a relief valve holds when the computer is off."
        )
    elif on_the_path:
        channel = rig.channels[min(on_the_path, key=lambda name: not rig.channels[name].range)]
        level = written(_OF_THE_RANGE * max(channel.range), channel.unit, 2) if channel.range else ""
        why = f"Nothing stops the rig if a blockage drives up {channel.name}. Choose what its weakest part can bear."
        yield _guard(
            "Pressure",
            why,
            {("channels", channel.name, "trip", "above"): level},
            "Trip above",
            channel.unit.text,
        )
    elif rig.flow:
        yield _guard("Pressure", "No instrument reads the pressure. Fit a transducer, and a relief valve.")


def _no_flow(rig: Rig, heaters: list[Output]) -> Iterator[Suggestion]:
    if rig.flow and not rig.flow.section:  # a pool
        return
    flows = sensors(rig, _FEEDS, "") if rig.flow else [n for n in rig.measured if not rig.is_manual(n)]
    flows = [name for name in flows if rig.units[name].dimension in _FLOWS]
    low = [limit for name in flows for limit in _trips(rig, name) if limit.below is not None]
    low += [x for x in rig.limits if x.value == "mass_flux" and x.action == "trip" and x.below is not None]

    def arms(limit: Limit, heater: Output) -> bool:
        if limit.when is None or heater.name in limit.when.names:
            return True
        read = {source for name in limit.when.names for source in rig.sources_of(name)}
        return any(rig.channels[name].instrument == heater.instrument for name in read)

    title, bare = "No flow under a heater", [h for h in heaters if not any(arms(limit, h) for limit in low)]
    if not bare:
        yield _done(title, f"The limit {_listed(dict.fromkeys(limit.name for limit in low))}.")
    elif not flows:
        yield _guard(
            title, "No instrument reads the flow, so nothing cuts the heat if it stops. Fit a flow meter."
        )
    else:
        meter = rig.channels[flows[0]]
        alike = [output for output in rig.outputs.values() if output.unit.dimension == meter.unit.dimension]
        own = [output for output in alike if output.instrument == meter.instrument]
        tops = [output.max for output in own or alike] or (meter.range or [])[-1:]
        taken = {limit.name for limit in rig.limits}
        name = next(
            name for i in range(len(taken) + 1) if (name := f"no_flow{f'_{i + 1}' * bool(i)}") not in taken
        )
        on = (f"{h.name} > {h.unit.from_si(h.min + (h.max - h.min) / 100):g} [{h.unit.text}]" for h in bare)
        limit = {
            "value": meter.name, "below": written(_LEAST_FLOW * min(tops), meter.unit, 2) if tops else "",
            "when": " or ".join(on),
            "description": "a heater is on without flow",
        }  # fmt: skip
        why = f"{_listed(h.name for h in bare)} stays on if the flow stops. Choose half your least flow."
        yield _guard(
            title,
            why,
            {("limits", name, key): value for key, value in limit.items()},
            "Trip below",
            meter.unit.text,
        )


def _shutdown(rig: Rig, heaters: list[Output]) -> Iterator[Suggestion]:
    coolers = [
        output
        for output in rig.outputs.values()
        if output.waits_for_heat and output.safe != "hold" and output.unit.dimension != TEMPERATURE
        if not rig.is_manual(output.name)
    ]
    last = max(heater.rank for heater in heaters)
    waits = min(
        (output.rank for output in coolers if output.safe_delay and output.rank > last), default=math.inf
    )
    early = [o for o in coolers if o.rank <= last or not (o.safe_delay or o.rank > waits)]
    if early:
        changes: dict[KeyPath, object] = {("outputs", o.name, "safe_delay"): _COOLING for o in early}
        changes |= {("outputs", o.name, "order"): last + 1 for o in early if o.rank <= last}
        why = f"The cooling by {_listed(o.name for o in early)} stops with the heat, while the wall is hot."
        yield _guard("Order of shutdown", why, changes, "Run on for")
    elif coolers:
        yield _done("Order of shutdown", f"First the heat; after a wait, {_listed(o.name for o in coolers)}.")


def _watchdogs(rig: Rig, heaters: list[Output]) -> Iterator[Suggestion]:
    for name in dict.fromkeys(heater.instrument for heater in heaters):
        instrument, title = rig.instruments[name], f"{name}, if the computer fails"
        if not instrument.manual and instrument.model.watchdog is not None:
            yield _done(title, f"Its watchdog switches it off after {instrument.model.watchdog:g} s.")
            continue
        seconds, possible = max(_WATCHDOG, math.ceil(3 * instrument.period)), False
        with contextlib.suppress(drivers.ConfigError):
            options = instrument.options | {"watchdog": seconds}
            possible = not instrument.manual and bool(
                type(instrument.model)(options, instrument.requests, instrument.output_ports).watchdog
            )
        if possible:
            why = f"It stays on. Its watchdog, if this model has one, can switch it off after {seconds} s."
            yield _guard(title, why, {("instruments", name, "watchdog"): seconds})
        else:
            yield _guard(title, "It stays on, and has no watchdog. Fit a thermal cut-out.")


def guards_of(rig: Rig) -> list[Suggestion]:
    """An entry for each hazard of this rig. One that is not `done` is unguarded."""
    heaters = [output for output in rig.outputs.values() if output.heats]
    found = list(_temperatures(rig)) if heaters else []
    found += _pressure(rig) if rig.outputs else ()
    for hazard in (_no_flow, _shutdown, _watchdogs) if heaters else ():
        found += hazard(rig, heaters)
    why = "It cannot be read back, so it is never confirmed safe. Measure what it does, and give it Confirm."
    return found + [_guard(f"Safe state of {name}", why) for name in unverifiable(rig)]

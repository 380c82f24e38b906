"""How long the heaters can stay on after a value has crossed its trip limit (see docs/reference/scanners.md)."""

from dataclasses import dataclass

from drivers.instruments._scpi import SLOWEST
from drivers.instruments.ni_daqmx import NiDaqmx
from rig_control.config import polling
from rig_control.config.control import Limit
from rig_control.config.instruments import Instrument
from rig_control.config.rig import Rig

_REACTION = 0.2  # s for the engine's own turn, and for handing the order to a cable's thread
_EXCHANGES = 2  # what setting an output or reading it back costs, in readings of its instrument
_NI_CALL = 0.05
_RANK_WAIT = 1.0  # the safe state's wait for the outputs of an earlier order


@dataclass(frozen=True)
class TripDelay:
    """`seconds` holds while every instrument answers, and `if_silent` when the one that is watched stops."""

    limit: str
    seconds: float
    if_silent: float


def trip_delays(rig: Rig) -> list[TripDelay]:
    """For each trip limit that instruments watch. In a rig with no heater, it is the time until the trip."""
    found, cut = [], _REACTION + _time_to_cut(rig)
    for limit in rig.limits:
        wired = [(rig.instruments.get(rig.channels[n].instrument or ""), n) for n in rig.sources[limit.value]]
        ports = [(item, rig.channels[name].port) for item, name in wired if item and not item.manual]
        if limit.action == "trip" and ports:
            seen = max(_time_to_see(rig, limit, *port) for port in ports)
            stale = max(polling.stale_ages(rig, item)[port] for item, port in ports)
            silent = stale + rig.scan_period + limit.delay + rig.scan_period * bool(limit.delay)
            found.append(TripDelay(limit.name, seen + cut, max(seen, silent) + cut))
    return found


def _time_to_see(rig: Rig, limit: Limit, instrument: Instrument, port: str) -> float:
    """The value crosses just after it was measured: a whole gap passes, and then the next read."""
    others = sum(
        _longest_read(rig, item) for item in _on_the_cable(rig, instrument) if item is not instrument
    )
    others += sum(_output_time(item) * len(item.output_ports) for item in _on_the_cable(rig, instrument))
    if found := polling.schedule(rig, instrument):
        read, gap = (
            SLOWEST * found.guard_time,
            max(found.guard_period, SLOWEST * (found.guard_time + found.part_time)),
        )
        gap += 2 * others
    else:
        read = _longest_read(rig, instrument)
        gap = max(instrument.period, read) + others
    seconds, driver = gap + read, instrument.model
    if isinstance(driver, NiDaqmx):  # a conversion may be under way, and a mean shows a step only in part
        seconds += instrument.read_time * (2 if driver.options.rate else 1)
        seconds += gap * bool(driver.options.rate or port in driver.counters)
    seconds += gap * (port in instrument.counts)
    seconds += rig.scan_period * (limit.value not in rig.measured)
    if limit.rise is not None:
        seconds += limit.over + gap
    return seconds + limit.delay + rig.scan_period * bool(limit.delay)


def _time_to_cut(rig: Rig) -> float:
    """Each cable first finishes what it is doing. Heaters of a later order wait for those before."""
    heaters = [o for o in rig.outputs.values() if o.heats and not rig.is_manual(o.name)]
    if not heaters:
        return 0.0
    longest = 0.0
    for heater in heaters:
        cable = _on_the_cable(rig, rig.instruments[heater.instrument])
        busy = max(max(_longest_read(rig, item), _output_time(item)) for item in cable)
        turns = sum(_output_time(item) * len(item.output_ports) for item in cable)
        earlier = {o.rank for o in rig.outputs.values() if o.rank < heater.rank}
        waits = sum(
            _RANK_WAIT + max(o.safe_delay for o in rig.outputs.values() if o.rank == rank) for rank in earlier
        )
        longest = max(longest, busy + turns + waits + heater.safe_delay)
    return longest


def _on_the_cable(rig: Rig, instrument: Instrument) -> list[Instrument]:
    return [
        item for item in rig.instruments.values() if item.address == instrument.address and not item.manual
    ]


def _longest_read(rig: Rig, instrument: Instrument) -> float:
    driver, found = instrument.model, polling.schedule(rig, instrument)
    if isinstance(driver, NiDaqmx) and driver.options.rate and not driver.counters:
        return SLOWEST * _NI_CALL  # the samples are waiting
    return SLOWEST * (max(found.guard_time, found.part_time) if found else instrument.read_time)


def _output_time(instrument: Instrument) -> float:
    """An NI output does not wait for a slow module, as its instrument's readings do."""
    each = _NI_CALL if isinstance(instrument.model, NiDaqmx) else instrument.read_time
    return _EXCHANGES * SLOWEST * each * bool(instrument.output_ports)

"""From a rig's instruments to buses: one for each address."""

from collections.abc import Callable, Mapping
from typing import TextIO, TypeAlias

import drivers
from rig_control.config.rig import Rig
from rig_control.engine.buses import Device, ThreadedBuses

WireLogs: TypeAlias = Callable[[str, drivers.Clock], drivers.WireLog | None]


def wire_logs(stream: TextIO | None) -> WireLogs:
    return lambda address, clock: drivers.WireLog(stream, clock, address) if stream else None


def devices_by_address(rig: Rig) -> dict[str, list[Device]]:
    """New drivers for all but the manual instruments."""
    found: dict[str, list[Device]] = {}
    for name, instrument in rig.instruments.items():
        if not instrument.manual:
            found.setdefault(instrument.address, []).append(
                Device(name, instrument.build(), instrument.period)
            )
    return found


def real_buses(rig: Rig, stand_ins: Mapping[str, str], logs: WireLogs) -> ThreadedBuses:
    """Buses in real time. `stand_ins` replaces addresses of the rig file."""
    clock = drivers.SystemClock()
    lines = [
        (
            drivers.open_link(
                stand_ins.get(address, address), devices[0].driver.line, clock, logs(address, clock)
            ),
            devices,
        )
        for address, devices in devices_by_address(rig).items()
    ]
    return ThreadedBuses(lines, clock)

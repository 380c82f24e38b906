"""Drivers by name: ours, and those that other packages register as entry points."""

import pkgutil
from importlib import metadata
from typing import TYPE_CHECKING

from drivers.errors import ConfigError, suggest

if TYPE_CHECKING:
    from drivers.base import Driver
    from drivers.clock import Clock
    from drivers.emulators.base import Emulator, World

ENTRY_POINT_GROUP = "rig_control.drivers"

BUILT_IN = {
    "adam-4000": "adam:Adam",
    "alicat": "alicat:Alicat",
    "bronkhorst": "bronkhorst:Bronkhorst",
    "julabo": "julabo:Julabo",
    "keithley-2700": "keithley:Keithley2700",
    "keithley-daq6510": "keithley:KeithleyDaq6510",
    "keller": "keller:Keller",
    "keysight-34970a": "keysight:Keysight34970",
    "legato": "legato:Legato",
    "modbus": "modbus:Modbus",
    "new-era": "new_era:NewEra",
    "ni-daqmx": "ni_daqmx:NiDaqmx",
    "promass": "promass:Promass",
    "pymeasure": "pymeasure:PyMeasure",
    "scpi": "scpi:Scpi",
    "scpi-supply": "supply:ScpiSupply",
}
_ALIASES = {
    "keysight-34972a": "keysight-34970a",
    "keysight-daq970a": "keysight-34970a",
    "adam": "adam-4000",
    "adam-4017": "adam-4000",
    "adam-4018": "adam-4000",
}


def driver_names() -> list[str]:
    """Return the names of all installed drivers, without loading any."""
    return sorted({*BUILT_IN, *metadata.entry_points(group=ENTRY_POINT_GROUP).names})


def driver_class(name: str) -> "type[Driver]":
    """Load a driver. Another package cannot take over the name of a built-in one."""
    from drivers.base import Driver

    name = _ALIASES.get(name, name)
    if name in BUILT_IN:
        found = pkgutil.resolve_name(f"drivers.instruments.{BUILT_IN[name]}")
    else:
        entries = metadata.entry_points(group=ENTRY_POINT_GROUP)
        if name not in entries.names:
            raise ConfigError(f"driver: there is no driver '{name}'. {suggest(name, driver_names())}")
        try:
            found = entries[name].load()
        except Exception as error:
            raise ConfigError(
                f"driver: '{name}' failed to load ({error!r}). Reinstall its package."
            ) from error
    if not (isinstance(found, type) and issubclass(found, Driver)):
        raise ConfigError(f"driver: '{name}' is not a subclass of drivers.Driver. Tell its author.")
    return found


def emulator_for(driver: "Driver", world: "World", clock: "Clock") -> "Emulator":
    """Return an emulator set up as the instrument that `driver` expects."""
    if driver.emulator is None:
        raise ConfigError(f"driver: '{driver.name}' has no emulator, so it cannot be simulated.")
    kind = pkgutil.resolve_name(driver.emulator) if isinstance(driver.emulator, str) else driver.emulator
    emulator: Emulator = kind(driver, world, clock)
    return emulator

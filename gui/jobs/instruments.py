"""Testing a connection."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from rig_control.errors import InputError
from rig_control.quantities.notation import written

if TYPE_CHECKING:
    import drivers


class Connection(NamedTuple):
    """The rig file's tables of an instrument, and of the channels to read from it. Profiles are in `folder`."""

    instrument: dict[str, object]
    channels: list[dict[str, object]]
    folder: Path


class Tested(NamedTuple):
    """`learnt` holds options as the instrument reports them."""

    good: bool
    text: str
    learnt: Mapping[str, object]


def _request(channel: Mapping[str, object]) -> "drivers.Request":
    import drivers
    from rig_control.config.sensors import measure_for
    from rig_control.quantities.units import parse_unit

    signal = parse_unit(str(channel["signal_unit"])) if "signal_unit" in channel else None
    sensor = str(channel["sensor"]) if "sensor" in channel else None
    measure = measure_for(sensor, signal, shunt="shunt" in channel, cold_junction="cold_junction" in channel)
    return drivers.Request(str(channel["source"]).partition("/")[2], measure)


def test_connection(connection: Connection) -> Tested:
    from rig_control.operations.instruments import probe_instrument

    if connection.instrument.get("driver") == "manual":
        raise InputError("The operator reads this instrument, so there is no connection to test.")
    requests = list(map(_request, connection.channels))
    found = probe_instrument(connection.instrument, requests, exclusive=True, folder=connection.folder)
    readings = ";  ".join(
        f"{r.port}: "
        + (f"{written(r.value, 6)} {r.unit}" if r.status == "ok" else r.status.replace("_", " "))
        for r in found.readings
    )
    lines = [found.identity, readings, *([str(found.error)] if found.error else found.notes)]
    lines += [f"Suspect the {suspect.what}: {suspect.advice}" for suspect in found.suspects]
    return Tested(found.ok, "\n".join(filter(None, lines)), found.options)

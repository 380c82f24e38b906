"""The installed drivers, and probing one instrument."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args, get_origin

from filelock import Timeout

import drivers
from drivers.instruments._profiled import Profiled
from drivers.matching import search
from drivers.probe import Probe, Suspect, probe, suspect_port
from drivers.units import Unit
from rig_control.config.declaring import declaration
from rig_control.config.profiles import choose_driver, choose_for_table, files_in, profile_names
from rig_control.config.text import parse_toml, read_text
from rig_control.engine import directory
from rig_control.errors import InputError, RigError, suggest
from rig_control.operations.progress import OnProgress, silent, warn

_ENGINE_KEYS = ("driver", "address", "period", "stale_after", "serial_number", "description")


class DriverOption(NamedTuple):
    """`choices` are empty where any value will do."""

    name: str
    required: bool
    default: object
    description: str | None
    choices: tuple[object, ...] = ()
    is_text: bool = False


class DriverInfo(NamedTuple):
    """`origin` is "built in", "profile" (one that is shipped), "own profile" or "package"."""

    name: str
    summary: str
    ports: str
    emulator: bool
    options: list[DriverOption]
    origin: str = "built in"
    source: str | None = None


@dataclass(frozen=True)
class PortReading:
    port: str
    value: float
    unit: str
    status: str


class Probed(NamedTuple):
    """`options` are those that the instrument reports of itself. `suspects` come with an `error`.

    `rig_file` has the lines that declare it. `also` names other profiles that fit as well.
    """

    driver: str
    address: str
    ok: bool
    identity: str | None
    readings: list[PortReading]
    options: Mapping[str, object]
    notes: list[str]
    error: drivers.DriverError | None
    suspects: list[Suspect]
    profile: str | None = None
    also: Sequence[str] = ()
    rig_file: str = ""


def describe_driver(name: str, folder: Path = Path()) -> DriverInfo:
    """A driver, or a profile in `folder`, with its own options before the line settings."""
    choice = choose_driver(name, files_in(folder))
    kind, common, options = choice.load(), drivers.DriverOptions.model_fields, []
    for key, field in sorted(kind.Options.model_fields.items(), key=lambda item: item[0] in common):
        usual = None if field.is_required() else field.get_default(call_default_factory=True)
        required, default = field.is_required() and key not in kind.defaults, kind.defaults.get(key, usual)
        listed = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
        choices, is_text = (
            (True, False) if field.annotation is bool else listed,
            field.annotation in (str, str | None, Unit | None),
        )
        options.append(DriverOption(key, required, default, field.description, choices, is_text))
    profile = kind.profile if issubclass(kind, Profiled) else None
    if profile is None:
        origin, source = "built in" if kind.__module__.startswith("drivers.") else "package", None
    else:
        origin, source = "profile" if profile.shipped else "own profile", profile.head.source
    return DriverInfo(
        choice.name, kind.summary, kind.ports, kind.emulator is not None, options, origin, source
    )


def list_drivers(progress: OnProgress = silent, folder: Path = Path()) -> list[DriverInfo]:
    """The installed drivers and shipped profiles, and the lab's own profiles in `folder`."""
    found = []
    for name in sorted({*drivers.driver_names(), *profile_names(folder)}):
        try:
            found.append(describe_driver(name, folder))
        except (
            drivers.ConfigError,
            InputError,
        ) as error:  # one broken package or profile must not hide the other drivers
            warn(progress, [str(error)])
    return found


def instrument_table(rig: Path, name: str) -> dict[str, Any]:
    """An instrument's table, from a rig file that may be unfinished."""
    tables = parse_toml(read_text(rig), str(rig)).get("instruments", {})
    tables = tables if isinstance(tables, dict) else {}
    if not isinstance(tables.get(name), dict):
        raise InputError(f"{rig} has no instrument '{name}'. {suggest(name, tables)}")
    if tables[name].get("driver") == "manual":
        raise InputError(f"'{name}' is read by the operator, so there is nothing to probe.")
    return dict(tables[name])


@contextlib.contextmanager
def _free(address: str, exclusive: bool) -> Iterator[None]:
    try:
        with directory.holding(directory.lock_paths("", [address])[1:] if exclusive else (), 0.1):
            yield
    except Timeout:
        raise RigError(f"A running rig is using {address}. End its run first.") from None


def _probed(found: Probe, address: str, options: Mapping[str, object]) -> Probed:
    driver, reading, error = found.driver, found.reading, found.error
    ports = (
        zip(driver.requests, driver.inputs, reading.values, reading.status, strict=True) if reading else ()
    )
    readings = [
        PortReading(asked.port, value, port.unit, drivers.Status(status).name.lower())
        for asked, port, value, status in ports
    ]
    lines = declaration(driver, address, {**found.learnt, **options}) if found.identity and reading else ""
    return Probed(
        driver.name, address, error is None, found.identity, readings, found.learnt, driver.notes, error,
        found.suspects, driver.profile_name if found.identity else None, (), lines,
    )  # fmt: skip


def probe_instrument(
    table: Mapping[str, object], requests: Sequence[drivers.Request] = (), *,
    overrides: Sequence[tuple[str, object]] = (), exclusive: bool = False, wire_log: drivers.WireLog | None = None,
    folder: Path = Path(),
) -> Probed:  # fmt: skip
    """Identify and read the instrument of a rig file's table. With `exclusive`, not one that a running rig uses."""
    if not (isinstance(address := table.get("address"), str) and address):
        raise InputError("Give the address: a port name such as COM3, a VISA resource or socket://host:port.")
    choice, table = choose_for_table({**table, **dict(overrides)}, files_in(folder))
    options = {key: value for key, value in table.items() if key not in _ENGINE_KEYS}
    with _free(address, exclusive):
        return _probed(probe(choice.load(), address, options, requests, wire_log), address, options)


def identify_instrument(
    address: str, options: Sequence[tuple[str, object]] = (), *, folder: Path = Path(),
    wire_log: drivers.WireLog | None = None, progress: OnProgress = silent,
) -> Probed:  # fmt: skip
    """Find the profile that fits the instrument at an address, the lab's own in `folder` first, and read it."""
    known = sorted(list_drivers(progress, folder), key=lambda driver: driver.origin != "own profile")
    kinds = [
        (d.origin, choose_driver(d.name, files_in(folder)).load()) for d in known if d.origin != "package"
    ]
    candidates = [kind for origin, kind in kinds if origin != "built in" or hasattr(kind, "models")]
    with _free(address, exclusive=True):
        try:
            found = search(address, candidates, drivers.driver_class("talker"), dict(options), wire_log)
        except drivers.CommunicationError as error:
            return Probed("", address, False, None, [], {}, [], error, [suspect_port(address)])
    if not found.matches:
        return Probed("", address, False, found.identity, [], {}, [], *_no_match(address, found.identity))
    best, *others = found.matches
    probed = _probed(best.probe, address, best.options)
    doubt = [] if best.certain else ["No reply names the model, so check that it is one."]
    if best.probe.driver.profile_name is None and not best.certain:
        doubt = ["No profile fits its lines. Name each value, and give its unit."]
    return probed._replace(also=[match.probe.driver.name for match in others], notes=[*probed.notes, *doubt])


def _no_match(address: str, identity: str | None) -> tuple[drivers.DriverError, list[Suspect]]:
    own = "Write a profile for it: see docs/how-to/writing-a-profile.md."
    if identity:
        plain = f"If it is a DC supply, try the plain commands: rig probe scpi-supply {address}."
        return drivers.DriverError("No profile knows this instrument."), [Suspect("driver", f"{plain} {own}")]
    return drivers.DriverError(f"No profile fits the instrument at {address}."), [
        Suspect(
            "baud rate", "Each profile was tried at its factory's settings. Give others as in -o baud=19200."
        ),
        Suspect("address", "If it has a bus address, give it as in -o unit_id=2."),
        Suspect(
            "driver",
            f"Name its driver if `rig drivers` lists one as built in: rig probe NAME {address}. {own}",
        ),
    ]

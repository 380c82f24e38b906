"""`rig drivers` and `rig probe`."""

import json
import sys
import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

from rig_control.cli.output import SET_UP, JsonFlag, print_json, print_table, warn
from rig_control.errors import InputError, suggest

_ENGINE_KEYS = ("driver", "address", "period", "stale_after", "description")


def register(app: typer.Typer) -> None:
    app.command("drivers", rich_help_panel=SET_UP)(list_drivers)
    app.command(rich_help_panel=SET_UP)(probe)


def _as_toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_as_toml(item)}" for key, item in value.items()) + "}"
    return "-" if value is None else json.dumps(value, default=str)


def _describe(name: str) -> dict[str, Any]:
    import drivers

    kind = drivers.driver_class(name)
    common = drivers.DriverOptions.model_fields
    options = [
        {
            "name": key,
            "required": field.is_required() and key not in kind.defaults,
            "default": kind.defaults.get(
                key, None if field.is_required() else field.get_default(call_default_factory=True)
            ),
            "description": field.description,
        }
        for key, field in sorted(kind.Options.model_fields.items(), key=lambda item: item[0] in common)
    ]
    return {
        "name": name,
        "summary": kind.summary,
        "ports": kind.ports,
        "emulator": kind.emulator is not None,
        "options": options,
    }


def list_drivers(
    name: Annotated[str | None, typer.Argument(help="Show the options of this driver.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """List the instrument drivers, or the options of one."""
    import drivers

    if name is not None:
        entry = _describe(name)
        if as_json:
            print_json(entry)
            return
        rows = [
            (o["name"], "required" if o["required"] else _as_toml(o["default"]), o["description"])
            for o in entry["options"]
        ]
        print_table(["Option", "Default", "Meaning"], rows, entry["summary"])
        print(entry["ports"])
        return
    entries = []
    for known in drivers.driver_names():
        try:
            entries.append(_describe(known))
        except drivers.ConfigError as error:  # one broken package must not hide the other drivers
            warn(str(error))
    if as_json:
        print_json(entries)
    else:
        print_table(["Driver", "For"], [(entry["name"], entry["summary"]) for entry in entries])
        print("Options of one driver: rig drivers NAME. Try an instrument: rig probe NAME ADDRESS.")
        print('Rotameters, dial gauges and hand valves: driver = "manual" in the rig file.')


def _from_rig_file(path: Path, name: str) -> dict[str, Any]:
    from rig_control.config.text import parse_toml, read_text

    tables = parse_toml(read_text(path), str(path)).get("instruments", {})
    tables = tables if isinstance(tables, dict) else {}
    if not isinstance(tables.get(name), dict):
        raise InputError(f"{path} has no instrument '{name}'. {suggest(name, tables)}")
    if tables[name].get("driver") == "manual":
        raise InputError(f"'{name}' is read by the operator, so there is nothing to probe.")
    return dict(tables[name])


def _option(text: str, kind: Any) -> tuple[str, Any]:
    """Read KEY=VALUE. The value is TOML where that parses and the option is not text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise InputError(f"Write the option '{text}' as KEY=VALUE, as in baud=19200.")
    field = kind.Options.model_fields.get(key)
    if field is not None and field.annotation in (str, str | None):
        return key, value.strip("\"'")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value


def probe(
    driver: Annotated[
        str, typer.Argument(help="A name from `rig drivers`; with --rig, an instrument's name.")
    ],
    address: Annotated[
        str | None, typer.Argument(help="COM3, a VISA resource or socket://host:port.")
    ] = None,
    option: Annotated[
        list[str] | None, typer.Option("--option", "-o", help="KEY=VALUE, as in the rig file. Repeatable.")
    ] = None,
    read: Annotated[
        list[str] | None, typer.Option("--read", "-r", help="PORT, or '103=thermocouple K'. Repeatable.")
    ] = None,
    rig: Annotated[Path | None, typer.Option(help="Take the instrument's table from this rig file.")] = None,
    wire_log: Annotated[bool, typer.Option("--wire-log", help="Show the bytes on standard error.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Identify and read one instrument, changing no output. On failure, say what to suspect."""
    import drivers
    from drivers import probe as probing

    table = _from_rig_file(rig, driver) if rig else {"driver": driver}
    try:
        kind = drivers.driver_class(str(table.get("driver", "")))
    except drivers.ConfigError as error:
        if rig or address:
            raise
        raise InputError(f"{error}\nFor an instrument of your rig file, add --rig rig.toml.") from error
    address = address or table.get("address")
    if not isinstance(address, str):
        raise InputError("Give the address: a port name such as COM3, a VISA resource or socket://host:port.")
    options = {key: value for key, value in table.items() if key not in _ENGINE_KEYS}
    options |= dict(_option(text, kind) for text in option or ())
    requests = [
        drivers.Request(port, measure or None) for port, _, measure in (r.partition("=") for r in read or ())
    ]
    log = drivers.WireLog(sys.stderr, drivers.SystemClock()) if wire_log else None
    try:
        found = probing.probe(kind, address, options, requests, log)
    except drivers.ConfigError as error:
        hint = f"Give options as -o KEY=VALUE; `rig drivers {kind.name}` lists them."
        raise InputError(f"{error}\n{hint}") from error
    instrument = found.driver
    readings = [
        {
            "port": request.port,
            "value": value,
            "unit": read_as.unit,
            "status": drivers.Status(status).name.lower(),
        }
        for request, read_as, value, status in (
            zip(
                instrument.requests,
                instrument.inputs,
                found.reading.values,
                found.reading.status,
                strict=True,
            )
            if found.reading
            else ()
        )
    ]
    result = {
        "driver": kind.name,
        "address": address,
        "ok": found.error is None,
        "identity": found.identity,
        "readings": readings,
        "options": found.learnt,
        "notes": instrument.notes,
        "error": None if found.error is None else str(found.error),
        "suspects": [suspect._asdict() for suspect in found.suspects],
    }
    (print_json if as_json else _show)(result)
    if found.error is not None:
        raise typer.Exit(2 if isinstance(found.error, drivers.ConfigError) else 1)


def _show(result: dict[str, Any]) -> None:
    if result["identity"]:
        print(result["identity"])
    if result["readings"]:
        rows = [
            (r["port"], f"{r['value']:.8g}" if r["status"] == "ok" else None, r["unit"], r["status"])
            for r in result["readings"]
        ]
        print_table(["Port", "Value", "Unit", "Status"], rows)
    if result["options"]:
        print("For the rig file, as the instrument reports them:")
        for key, value in result["options"].items():
            print(f"  {key} = {_as_toml(value)}")
    for note in result["notes"]:
        warn(note)
    if result["error"]:
        print(f"Error: {result['error']}", file=sys.stderr)
        for suspect in result["suspects"]:
            print(f"Suspect the {suspect['what']}: {suspect['advice']}", file=sys.stderr)

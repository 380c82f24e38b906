"""`rig status`, `rig stop`, `rig tell` and `rig recover`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig_control.cli.output import OPERATE, JsonFlag, print_json
from rig_control.quantities.notation import counted

_WHICH = "The rig file or run file, if several rigs are running."
if TYPE_CHECKING:
    from rig_control.operations.control import RigStatus

Which = Annotated[Path | None, typer.Argument(metavar="[RIG]", help=_WHICH, show_default=False)]


def _lines(status: "RigStatus") -> list[str]:
    progress, prompt = status.get("progress"), status.get("prompt")
    left = f", about {progress['time_left'] / 60:.0f} min left" if progress and progress["time_left"] else ""
    age = status["live_age"] or 0.0
    facts = [
        ("Rig", status["rig"]),
        ("Recording", status["run"]),
        ("Live file", status["live"] and status["live"] + f" (NOT RENEWED for {age:.0f} s)" * (age > 15)),
        ("Doing", status.get("activity")),
        ("Progress", progress and f"{progress['done']} of {progress['total']} points{left}"),
        (
            "Not steady",
            "; ".join(status.get("unsteady", {}).values()) if status["state"] == "running" else "",
        ),
        ("Outputs", ", ".join(f"{name} {value}" for name, value in status.get("outputs", {}).items())),
        ("Asks", prompt and prompt["text"] + (f" [{prompt['unit']}]" if prompt["unit"] else "")),
        ("Camera", status.get("camera", {}).get("problem")),
        ("TRIP", status.get("trip")),
        *(("Alarm", alarm["text"]) for alarm in status.get("alarms", ()) if not alarm["trip"]),
        *(("Output", f"{n}: {o['problem']}") for n, o in status.get("read_back", {}).items() if o["problem"]),
        *(("NOT SAFE", f"{name}: {why}") for name, why in status.get("unconfirmed", {}).items()),
        *(
            ("Silent", f"{n}: {i['problem']}")
            for n, i in status.get("instruments", {}).items()
            if i["problem"]
        ),
    ]
    title = f"{status['name']}{' (SIMULATED)' if status['simulated'] else ''}: {status['state']}"
    return [title, *(f"  {label:11} {text}" for label, text in facts if text)]


def status(which: Which = None, as_json: JsonFlag = False) -> None:
    """Show what the running rigs are doing."""
    from rig_control.operations.control import rig_status

    found = rig_status(which)
    if as_json:
        print_json({"engines": found})
    else:
        print("\n".join(line for each in found for line in _lines(each)) or "No rig is running.")


def stop(
    which: Which = None,
    everything: Annotated[bool, typer.Option("--all", help="Stop every running rig.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Make a running rig safe, and end its run."""
    from rig_control.operations.control import stop_rigs

    results = stop_rigs(which, everything=everything)
    if as_json:
        print_json({"stopped": results})
    for result in () if as_json else results:
        state = "is in its safe state" if result["safe"] else "is NOT CONFIRMED SAFE: check it by hand"
        print(f"{result['name']} {state}. The run is in {result['run']}")
    if not (results or as_json):
        print("No rig is running.")
    if not all(result["safe"] for result in results):
        raise typer.Exit(1)


def tell(
    action: Annotated[
        str, typer.Argument(help="pause, resume, skip, reject, again, abort, record, note, answer, set, ...")
    ],
    words: Annotated[list[str] | None, typer.Argument(help='As in: rig tell set heater "2 V"')] = None,
    rig: Annotated[Path | None, typer.Option(help=_WHICH)] = None,
) -> None:
    """Steer a running rig: pause or skip, answer a prompt, set a value, add a note."""
    from rig_control.cli.typed_commands import request
    from rig_control.operations.control import tell_rig

    tell_rig(*request(action, words or []), rig)


def recover(run: Annotated[Path, typer.Argument(help="The run file.")], as_json: JsonFlag = False) -> None:
    """Rebuild a run from its journal, after a crash or a power cut."""
    from rig_control.operations.data import recover_run

    path, found = run.with_suffix("") if run.suffix == ".journal" else run, recover_run(run)
    if as_json:
        print_json(found)
        return
    sizes = f"{counted(found.scans, 'scan')}, {counted(found.points, 'point')}"
    print(f"{path} {'was rebuilt' if found.rebuilt else 'is whole'}: {sizes}.", *found.remarks, sep="\n")


def register(app: typer.Typer) -> None:
    for command in (status, stop, recover):
        app.command(rich_help_panel=OPERATE)(command)
    app.command(rich_help_panel=OPERATE, context_settings={"ignore_unknown_options": True})(tell)

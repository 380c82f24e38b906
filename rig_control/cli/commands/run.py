"""`rig run`, `rig demo` and `rig simulate`."""

import contextlib
import math
import signal
import sys
from dataclasses import astuple
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig_control.cli.output import (
    OPERATE,
    SET_UP,
    SIMULATION,
    Faults,
    JsonFlag,
    Seed,
    parse_speed,
    print_json,
    print_table,
    show_warnings,
)
from rig_control.errors import InputError
from rig_control.quantities.notation import counted

if TYPE_CHECKING:
    from rig_control.operations.run import ServedInstrument
    from rig_control.session import Result, Session
    from rig_control.simulation.summary import Rehearsal

RigArgument = Annotated[Path, typer.Argument(metavar="RIG", help="The rig file.", show_default=False)]


def _terminal(session: "Session", stack: contextlib.ExitStack) -> None:
    from rig_control.cli.terminal import Terminal

    keyboard = session.options.ask or session.simulator is None
    stack.enter_context(Terminal(session, keyboard=keyboard).attached())


def _quiet(session: "Session", _: contextlib.ExitStack) -> None:
    from rig_control.cli.terminal import UnguardedWarnings

    session.runtime.listeners.append(UnguardedWarnings())


def _print_rehearsal(rehearsal: "Rehearsal") -> None:
    print()
    if rehearsal.assumptions:
        title = "What the plant assumes. Correct it under [simulation] in the rig file."
        print_table(["Key", "Value", "Meaning"], map(astuple, rehearsal.assumptions), title)
    if rehearsal.points:
        print_table(*rehearsal.table(), "The points, with the standard uncertainties to expect")
    print(f"{rehearsal.headline}.", *(f"  {text}" for text, _ in rehearsal.findings()), sep="\n", end="\n\n")


def _conclude(result: "Result", as_json: bool, **more: object) -> None:
    if as_json:
        print_json(
            {**result._asdict(), **more, **({"rehearsal": result.rehearsal} if result.rehearsal else {})}
        )
    else:
        if result.rehearsal and not more:
            _print_rehearsal(result.rehearsal)
        print(f"{result.outcome.capitalize()}: {result.message}")
        print(f"{counted(result.points, 'point')} in {result.path}")
    if result.outcome != "finished":
        raise typer.Exit(1)


def run(
    rig: RigArgument,
    plan: Annotated[Path | None, typer.Argument(help="Without a plan, the rig is only logged.")] = None,
    out: Annotated[Path | None, typer.Option(help="The run file. By default a new one in runs/.")] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on with the run in --out.")] = False,
    duration: Annotated[str | None, typer.Option(metavar="TIME", help='Stop after, say, "8 h".')] = None,
    stay: Annotated[bool, typer.Option("--stay", help="Keep scanning after the plan or a trip.")] = False,
    wiring: Annotated[
        bool, typer.Option("--wiring", help="Check the wiring of a rig, even an unfinished one.")
    ] = False,
    operator: Annotated[str | None, typer.Option(metavar="NAME", help="Stored with the run.")] = None,
    wire_log: Annotated[Path | None, typer.Option(help="Log the bytes on every cable to this file.")] = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Rehearse on emulated instruments.", rich_help_panel=SIMULATION)
    ] = False,
    speed: Annotated[
        str, typer.Option(metavar="N|max", help="Times real time.", rich_help_panel=SIMULATION)
    ] = "1",
    faults: Faults = None,
    seed: Seed = None,
    ask: Annotated[
        bool, typer.Option("--ask", help="Answer the prompts yourself.", rich_help_panel=SIMULATION)
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Run a plan on a rig, or just log the rig."""
    from rig_control.operations.run import run_rig
    from rig_control.operations.wiring import check_wiring
    from rig_control.quantities.units import seconds
    from rig_control.session import Options

    options = Options(
        simulate=simulate, speed=parse_speed(speed), faults=faults or (), seed=seed, ask=ask, resume=resume, stay=stay,
        duration=seconds(duration, "--duration") if duration else math.inf, operator=operator, wire_log=wire_log,
    )  # fmt: skip
    shown = [_quiet if as_json else _terminal]
    if not wiring:
        _conclude(run_rig(rig, plan, out, options, shown, show_warnings), as_json)
    elif plan or resume:
        raise InputError("A wiring check runs no plan. Leave out the plan and --resume, or --wiring.")
    else:
        _conclude(check_wiring(rig, out, options, shown, show_warnings), as_json)


def demo(
    example: Annotated[str, typer.Argument(help="`rig init --help` lists the examples.")] = "condensation",
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="By default a new folder here.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Sweep a simulated rig at full speed, and write the run, its points and a report."""
    from rig_control.operations.run import run_demo

    result, table, report = run_demo(example, out, [] if as_json else [_terminal], show_warnings)
    _conclude(result, as_json, table=table, report=report)
    if not as_json:
        print(f"Table:  {table}\nReport: {report} (open it in a browser)")


def simulate(rig: RigArgument, faults: Faults = None, seed: Seed = None, as_json: JsonFlag = False) -> None:
    """Serve a rig's emulated instruments on loopback until Ctrl-C. `rig run --simulate` then uses them."""
    from rig_control.operations.run import serve_rig

    def show(served: "dict[str, ServedInstrument]") -> None:
        if as_json:
            print_json({"instruments": {name: item.address for name, item in served.items()}})
        else:
            print(*(f"{name:20} {item.driver:18} {item.address}" for name, item in served.items()), sep="\n")
            print("Serving until Ctrl-C.")
        sys.stdout.flush()

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt):
        serve_rig(rig, faults or (), seed, show)


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=SET_UP)(demo)
    app.command(rich_help_panel=OPERATE)(run)
    app.command(rich_help_panel=SET_UP)(simulate)

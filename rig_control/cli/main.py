"""Entry point of `rig`: gathers the commands and turns errors into messages and exit codes."""

import atexit
import functools
import gc
import importlib
import io
import os
import pkgutil
import sys
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from rig_control.cli import commands
from rig_control.cli.output import print_json
from rig_control.errors import InputError, RigError

_FIRST = (
    "demo",
    "init",
    "check",
    "tune",
    "run",
    "status",
    "tell",
    "stop",
    "safe",
    "info",
    "export",
    "report",
    "figure",
    "tables",
    "compare",
    "predict",
)
_QUICK = ("check", "reduce", "budget")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"rig-control {version('rig-control')}")
        raise typer.Exit


@functools.cache
def commands_of_rig(only: str | None = None) -> Any:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

    @app.callback()
    def rig(
        version: Annotated[
            bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
        ] = False,
    ) -> None:
        """Run, log and review two-phase flow experiments. Start with: rig demo

        Exit status: 0 done, 1 failed or tripped, 2 bad input.
        """

    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(app)
    if only:
        named = {
            entry.name or getattr(entry.callback, "__name__", ""): entry for entry in app.registered_commands
        }
        app.registered_commands, app.registered_groups = [named[only]], []
    group: Any = typer.main.get_command(app)
    group.commands = {name: group.commands[name] for name in _FIRST if not only} | group.commands
    _tidy_help(group)
    return group


def _tidy_help(command: Any) -> None:
    """The help would show a flag as if it took a value, and only some arguments in capitals."""
    for parameter in command.get_params(command.context_class(command)):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
        elif parameter.param_type_name == "argument":
            parameter.metavar = (parameter.metavar or parameter.name.upper()).strip("[].")
    for inner in getattr(command, "commands", {}).values():
        _tidy_help(inner)


def _explain(error: Exception) -> tuple[str, int] | None:
    """Return the message and exit status for an error that a user can act on."""
    import calibration
    import drivers

    if isinstance(error, InputError | drivers.ConfigError | calibration.CalibrationError):
        return str(error), 2
    if isinstance(error, RigError | drivers.DriverError):
        return str(error), 1
    if isinstance(error, OSError):
        where = f"{error.filename}: " if error.filename else ""
        wrong_path = FileNotFoundError | FileExistsError | IsADirectoryError | NotADirectoryError
        remedy = "Check the path, its permissions and the free space, and that no other program has it open."
        return f"{where}{error.strerror or error}. {remedy}", 2 if isinstance(error, wrong_path) else 1
    return None


def _hurry() -> None:
    """In a process that lives for a second, looking for garbage and for plug-ins takes a fifth of the time."""
    gc.set_threshold(500_000)
    # CoolProp would print a page about leaks if its objects were left uncollected.
    atexit.register(lambda: None if "CoolProp" in sys.modules else gc.freeze())
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    own_process, arguments = arguments is None, list(sys.argv[1:] if arguments is None else arguments)
    quick = arguments[0] if own_process and arguments and arguments[0] in _QUICK else None
    if quick:
        _hurry()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows code page lacks some unit signs
    try:
        commands_of_rig(quick)(arguments, prog_name="rig")
    except SystemExit as done:
        return int(done.code or 0)
    except Exception as error:
        explained = _explain(error)
        if explained is None:
            raise
        message, status = explained
        print(f"Error: {message}", file=sys.stderr)
        if "--json" in arguments:
            print_json({"error": message})
        return status
    return 0

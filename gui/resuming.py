"""Starting a rig from one of its runs: to go on after a crash or a trip, or to measure a point again."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PyQt6.QtWidgets import QWidget

from gui.console import Console
from gui.jobs import runs
from gui.widgets.dialogs import ask, choose_file
from rig_control.config.text import parse_toml, read_text
from rig_control.errors import InputError
from rig_control.home import home
from rig_control.quantities import wording
from rig_control.quantities.notation import counted

if TYPE_CHECKING:
    from rig_control.operations.points import PlanAgain


def name_of(rig: Path) -> str:
    try:
        return str(parse_toml(read_text(rig), "").get("name") or rig.stem)
    except InputError:
        return rig.stem


def _rig_of(console: Console, run: Path, name: str) -> Path | None:
    """A run holds its rig's text but not its place, so it is looked for where the run lies."""
    if Path(console.entry["run"]) == run:
        return Path(console.entry["rig"])
    near = list(run.parents)[:2]
    known = [rig for rig in console.preferences.recent("rigs") if rig.parent in near]
    found = [*known, *(folder / "rig.toml" for folder in near)]
    return next((rig for rig in found if rig.is_file() and name_of(rig) == name), None)


def _offer_plan(
    parent: QWidget, console: Console, run: Path, name: str, plan: str, words: tuple[str, str, str], *,
    simulated: bool, resume: bool,
) -> None:  # fmt: skip
    """Find the rig of a run, and ask before it is started on a plan. `words` are the title, text and answer."""

    def start(rig: Path) -> None:
        path = home("console") / "resumed-plan.toml"
        path.write_bytes(plan.encode())
        simulation = ["--simulate", "--ask", "--speed", "10"] * simulated
        console.start(rig, [str(path), *["--resume"] * resume, *simulation], run if resume else None)

    def confirm(rig: Path) -> None:
        title, text, answer = words
        text += " It is simulated." if simulated else " Pumps and heaters will start: check the rig first."
        go = partial(ask_about_the_rig, parent, console, "Make safe and end it", partial(start, rig))
        ask(parent, title, f"{text}\n\nRig file: {wording.place(rig)}", {answer: go})

    if rig := _rig_of(console, run, name):
        confirm(rig)
    else:
        choose_file(parent, f"Choose the rig file of {name}", "open", run, "Rig files (*.toml)", confirm)


def offer_to_resume(parent: QWidget, console: Console, run: Path) -> None:
    def read(found: runs.Unfinished) -> None:
        text = (
            f"{run.name} has {counted(found.points, 'point')}, and ended as “{found.outcome}”. "
            "The rig goes through the plan's start-up again, and measures the points that are missing."
        )
        words = "Resume the run?", text, "Start up and resume"
        _offer_plan(
            parent, console, run, found.name, found.plan, words, simulated=found.simulated, resume=True
        )

    console.worker.ask(runs.close, bool, str)
    console.tasks.run(f"Reading {run.name}", partial(runs.unfinished, run), read)


def offer_to_measure_again(
    parent: QWidget, console: Console, run: Path, point: int, found: "PlanAgain"
) -> None:
    text = f"The rig starts up as it did for {run.name}, measures the point into a new run, and shuts down."
    words = f"Measure point {point} again?", text, "Start up and measure"
    _offer_plan(parent, console, run, found.rig, found.text, words, simulated=found.simulated, resume=False)


def ask_about_the_rig(parent: QWidget, console: Console, ending: str, then: Callable[[], object]) -> None:
    if not console.attached:
        then()
        return
    text = (
        f"If you leave {console.entry['name']} running, it goes on recording, holding its set-points and guarding "
        "its limits, with its heaters as they are. You can attach to it again from the Start page."
    )
    end = partial(console.end_run, then)
    ask(parent, "The rig is still running", text, {"Leave it running": then, ending: end})

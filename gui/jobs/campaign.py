"""Listing a folder's runs, and working on several together."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from gui.jobs import progress

if TYPE_CHECKING:
    from rig_control.operations.campaign import Listing, ReplayedRun
    from rig_control.review.campaign.entry import RunEntry
    from rig_control.review.campaign.repeats import Repeated


def listing(folder: Path) -> "Listing":
    from rig_control.operations.campaign import list_runs

    return list_runs(folder, replaced=True, progress=progress.report)


def repeats(runs: list["RunEntry"]) -> list["Repeated"]:
    from rig_control.operations.campaign import Listing, repeatability

    return repeatability(Listing(runs, []))


def export(runs: list[Path], units: Sequence[str], comma: bool, out: Path) -> int:
    from rig_control.operations.campaign import export_runs

    return export_runs(runs, out, units=units, decimal_comma=comma, progress=progress.report)


def replay(runs: list[Path], rig: Path | None, calibrations: list[Path]) -> list["ReplayedRun"]:
    from rig_control.operations.campaign import replay_runs

    return replay_runs(runs, rig=rig, calibrations=calibrations, progress=progress.report)

"""One self-contained HTML file for a run or a campaign."""

import html
from collections.abc import Sequence
from pathlib import Path

from rig_control.storage.run import open_run


def write_report(runs: Sequence[Path], out: Path) -> None:
    parts = []
    for path in runs:
        with open_run(path) as run:
            parts.append(f"<h1>{html.escape(run.setup['name'])}</h1><p>{run.points.rows} points</p>")
    out.write_text("<!doctype html>" + "".join(parts), encoding="utf-8")

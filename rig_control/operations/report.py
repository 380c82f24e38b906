"""Reporting on a run, a campaign, or tables of points."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from rig_control.errors import InputError
from rig_control.models.model import Family
from rig_control.models.registry import with_own
from rig_control.models.selection import select
from rig_control.operations.compare import families_of
from rig_control.operations.figure import Sources, as_sources
from rig_control.operations.progress import OnProgress, silent, warn
from rig_control.review.figures.chosen_models import own_models
from rig_control.review.figures.description import Description, Source
from rig_control.review.figures.render import journal_style
from rig_control.review.figures.sources import is_table, read_sources
from rig_control.review.inputs import as_list, as_paths, find_runs
from rig_control.review.report import page, summary
from rig_control.review.report.blocks import Group, Section
from rig_control.review.report.campaign import Campaign
from rig_control.review.report.contents import sections
from rig_control.review.report.of_tables import table_report
from rig_control.review.report.parity import Wanted
from rig_control.storage.layout import unused_path
from rig_control.storage.recovery import open_run


class Report(NamedTuple):
    """`figures` are the files of the figures. Of runs alone, only those in SVG and PDF are listed."""

    path: Path
    figures: list[Path]


def write_report(
    runs: Sources, out: str | Path | None = None, *, figures: str | Path | None = None, title: str = "",
    models: Sequence[str] = (), formulas: Sequence[str | Path] = (), maps: Sequence[str | Path] = (),
    quantities: Sequence[str] = (), progress: OnProgress = silent,
) -> Report:  # fmt: skip
    """Write one HTML file on runs, folders of them or tables, as `rig report` does. `figures` is a folder."""
    notes: list[str] = []
    files = {"formulas": list(map(str, as_paths(formulas))), "maps": list(map(str, as_paths(maps)))}
    keys = Description().but(models=as_list(models), **files)
    wanted, families = Wanted(own_models(keys, notes), keys), families_of(quantities)
    for text in keys.models:
        select(text, with_own(wanted.own))
    out, figures = Path(out or unused_path(Path("report.html"))), Path(figures) if figures else None
    if out.suffix.lower() not in (".html", ".htm") or out.is_dir():
        raise InputError(f"{out} is no name for a report. Give a file name that ends in .html.")
    if figures and figures.exists() and not figures.is_dir():
        raise InputError(f"{figures} is a file. Name a folder for the figures.")
    if not runs:
        raise InputError("A report needs a run. Name a run file, a folder of them, or a table of points.")
    found = [
        (path, source)
        for source in as_sources(runs if isinstance(runs, str | Path) else list(runs))
        for path in find_runs([Path(source.path)])
    ]
    tables = [source.model_copy(update={"path": str(path)}) for path, source in found if is_table(path)]
    if not tables and (families or any(source != Source(path=source.path) for _, source in found)):
        raise InputError(
            "The options that say how to read a table do not apply to runs. Leave them out, or use `rig figure`."
        )
    with ExitStack() as stack:
        opened = [
            stack.enter_context(open_run(path)) for path in find_runs(p for p, _ in found if not is_table(p))
        ]
        stack.enter_context(journal_style())
        if tables:
            origins = [
                replace(o, liquid=families == [Family.SINGLE_PHASE]) for o in read_sources(tables, notes)
            ]
            head, contents = table_report(origins, wanted, families)
            notes += [mark.detail for marks in head.cautions for mark in marks if mark.text == "note"]
        if opened:
            campaign = Campaign(opened)
            more = [Section("From tables", [Group(s.blocks, s.title) for s in contents])] if tables else []
            noted = [mark for marks in head.cautions for mark in marks] if tables else []
            head, contents = summary.head(campaign), [*sections(campaign, wanted), *more]
            head.cautions[0].extend(noted)
        warn(progress, notes)
        written = page.draw(contents, figures)
        out.parent.mkdir(parents=True, exist_ok=True)
        out.write_text(
            page.page(head._replace(title=title or head.title), contents), encoding="utf-8", errors="replace"
        )
    return Report(out, [file for file in written if tables or file.suffix in (".svg", ".pdf")])

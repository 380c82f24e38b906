"""The tables that every paper has, for Word and LaTeX."""

from collections.abc import Sequence
from pathlib import Path

from rig_control.errors import InputError
from rig_control.operations.compare import families_of
from rig_control.operations.figure import Sources, as_sources
from rig_control.operations.progress import OnProgress, silent, warn
from rig_control.review.compare import compare
from rig_control.review.figures.chosen_models import own_models
from rig_control.review.figures.description import Description, read_description
from rig_control.review.figures.sources import read_sources
from rig_control.review.inputs import as_list, as_paths
from rig_control.review.report import documents, paper
from rig_control.review.report.blocks import Table
from rig_control.tables import Column, write_table


def _write(tables: dict[str, list[Table]], folder: Path, inputs: Sequence[Path]) -> list[Path]:
    """Only what an earlier call wrote is replaced. A document that was edited since is no longer that."""
    texts, sheets = dict[Path, bytes](), dict[Path, list[Column]]()
    for name, some in ((name, some) for name, some in tables.items() if some):
        texts[folder / f"{name}.docx"] = documents.word(some)
        texts[folder / f"{name}.tex"] = documents.latex(some).encode()
        rows = [
            {"table": t.title, **dict(zip(t.headings, map(str, row), strict=True))}
            for t in some
            for row in t.rows
        ]
        headings = dict.fromkeys(heading for row in rows for heading in row)
        sheets[folder / f"{name}.csv"] = [
            Column.of_text(key, [row.get(key, "") for row in rows]) for key in headings
        ]
    for path in (path for path in (*texts, *sheets) if path.exists()):
        content = path.read_bytes()
        ours = documents.SIGNATURE.encode() in content[-60:] if path in texts else b"table," in content[:9]
        if not ours or any(path.samefile(other) for other in inputs):
            raise InputError(
                f"{path} is not a table of an earlier call, and is not overwritten. Choose another folder."
            )
    folder.mkdir(parents=True, exist_ok=True)
    for path, content in texts.items():
        path.write_bytes(content)
    for path, columns in sheets.items():
        write_table(path, columns)
    return sorted([*texts, *sheets])


def write_tables(
    sources: Sources, out: str | Path = "tables", *, by: str = "", models: Sequence[str] = (),
    quantities: Sequence[str] = (), where: Sequence[str] = (), formulas: Sequence[str | Path] = (),
    maps: Sequence[str | Path] = (), progress: OnProgress = silent,
) -> list[Path]:  # fmt: skip
    """Write the tables of conditions, sensors, uncertainty and errors into a folder, as `rig tables` does.

    A saved figure among the sources stands for its own sources, conditions and models.
    """
    given, notes = as_sources(sources), list[str]()
    saved = [read_description(Path(each.path)) for each in given if each.path.lower().endswith(".toml")]
    given = [
        *(each for each in given if not each.path.lower().endswith(".toml")),
        *(s for d in saved for s in d.sources),
    ]
    if len(saved) > 1 and any(d.where != saved[0].where for d in saved):
        raise InputError(
            "These figures choose their points by different conditions. Name one figure at a time."
        )
    first = saved[0] if saved else Description()
    if Path(out).exists() and not Path(out).is_dir():
        raise InputError(f"{out} is a file. Name a folder for the tables.")
    origins = [
        origin for origin in read_sources(given, notes, latest=first.replays == "latest") if origin.path
    ]
    files = first.but(
        formulas=[*first.formulas, *map(str, as_paths(formulas))],
        maps=[*first.maps, *map(str, as_paths(maps))],
    )
    conditions, families = [*first.where, *as_list(where)], families_of(quantities or first.quantity.split())
    result = compare(
        paper.compared(origins, families, conditions), own=own_models(files, notes), by=by or None,
        only=as_list(models) or list(dict.fromkeys(name for d in saved for name in d.models)),
    )  # fmt: skip
    scored = {family: ranking for family, ranking in result.rankings.items() if ranking.scores}
    tables = {
        "conditions": paper.conditions(origins, conditions),
        "sensors": paper.sensors(origins),
        "uncertainty": paper.uncertainty(origins, conditions),
        "errors": [
            paper.errors(ranking, result.by.get(family, {}), origins) for family, ranking in scored.items()
        ],
    }
    lacking = {
        "conditions": "no point is steady", "sensors": "no source has a rig file",
        "uncertainty": "no source has uncertainties", "errors": "no model could be held against the points",
    }  # fmt: skip
    notes += [
        *result.notes,
        *(f"There is no table of {name}: {lacking[name]}." for name in tables if not tables[name]),
    ]
    if not any(tables.values()):
        raise InputError(" ".join([*notes, "Name runs with points, or tables of points."]))
    warn(progress, dict.fromkeys(notes))
    return _write(tables, Path(out), [origin.path for origin in origins if origin.path])

"""What the commands on models and figures share: their options, and showing a wide table."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rig_control.cli.output import print_table
from rig_control.errors import InputError

if TYPE_CHECKING:
    from rig_control.review.figures.description import Source
    from rig_control.tables import Column, TableOptions

DATA, MODELS = "The data", "The models"
_QUANTITIES = "friction, single-phase, void, condensation, boiling, chf, dryout, bubbly, film or map"
_MOST_ROWS, _WIDTH = 120, 100
Texts = list[str] | None


def option(name: str, metavar: str | None, panel: str | None, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


Quantity = Annotated[Texts, option("--quantity", "NAME", None, f"Only this: {_QUANTITIES}.")]
Use = Annotated[Texts, option("--use", "NAME=COLUMN", DATA, 'Such as "mass_flux=G".')]
Fixed = Annotated[Texts, option("--set", "NAME=VALUE", DATA, 'Such as "diameter=1.5 mm".')]
Where = Annotated[Texts, option("--where", "CONDITION", DATA, 'Such as "fluid=R134a" or "x>0.1".')]
Labels = Annotated[Texts, option("--label", "CODE=PATTERN", DATA, 'Such as "3=annular".')]
SiFlag = Annotated[bool, option("--si", None, DATA, "Columns with no unit are in SI and degrees.")]
RigOption = Annotated[Path | None, option("--rig", "RIG", DATA, "The geometry and fluid of a table.")]
Formulas = Annotated[list[Path] | None, option("--formulas", "TOML", MODELS, "Your own models.")]
Maps = Annotated[list[Path] | None, option("--map", "TABLE", MODELS, "Your own map's boundaries.")]


def pairs(items: Texts, name: str, example: str) -> dict[str, str]:
    for item in items or ():
        if "=" not in item:
            raise InputError(f'{name} "{item}" lacks an equals sign. Write it like {name} "{example}".')
    return {key.strip(): value.strip() for key, value in (item.split("=", 1) for item in items or ())}


def sources_of(
    paths: Sequence[Path], use: Texts, given: Texts, where: Texts, label: Texts, si: bool, rig: Path | None,
    table_options: "TableOptions",
) -> list["Source"]:  # fmt: skip
    """The options that say how to read a table are for the tables, if there are any among the runs."""
    from rig_control.review.compare.sources import is_run
    from rig_control.review.figures.description import Reading, Source

    told = Source(
        use=pairs(use, "--use", "mass_flux=G"), set=pairs(given, "--set", "diameter=1.5 mm"), where=where or [],
        patterns=pairs(label, "--label", "3=annular"), si=si, rig=str(rig or ""),
        reading=Reading(**vars(table_options)),
    )  # fmt: skip
    of_runs = told if all(map(is_run, paths)) else Source(where=told.where, patterns=told.patterns)
    return [(of_runs if is_run(path) else told).model_copy(update={"path": str(path)}) for path in paths]


def print_columns(columns: Sequence["Column"]) -> None:
    """What all rows share as a list, and the rest in blocks that fit a terminal. Flags were warned of."""
    cells = {c.heading: c.values.tolist() if c.text is None else c.text for c in columns if c.name != "flags"}
    shared = {heading: values[0] for heading, values in cells.items() if len(set(map(str, values))) == 1}
    if shared:
        print_table(["Quantity", "In every row" if len(shared) < len(cells) else "Value"], shared.items())
    blocks, used = list[list[str]](), _WIDTH
    for heading in (heading for heading in cells if heading not in shared):
        width = 3 + max(
            len(heading), *(len(v) if isinstance(v, str) else 9 for v in cells[heading][:_MOST_ROWS])
        )
        if (used := used + width) > _WIDTH:
            blocks.append([])
            used = width + 6
        blocks[-1].append(heading)
    for block in blocks:
        print_table(
            ["Row", *block], zip(range(1, _MOST_ROWS + 1), *(cells[name] for name in block), strict=False)
        )
    if blocks and (rows := len(columns[0].values)) > _MOST_ROWS:
        print(f"These are the first {_MOST_ROWS} of {rows} rows. Save them all with --out FILE.")

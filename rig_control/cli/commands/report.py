"""`rig report`: one HTML file for a run, a campaign or tables of points."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig_control.cli.model_options import (
    MODELS,
    Fixed,
    Formulas,
    Labels,
    Maps,
    Quantity,
    RigOption,
    SiFlag,
    Texts,
    Use,
    Where,
    option,
    sources_of,
)
from rig_control.cli.output import REVIEW, JsonFlag, print_json, show_warnings
from rig_control.cli.table_options import with_table_options
from rig_control.quantities.notation import counted

if TYPE_CHECKING:
    from rig_control.tables import TableOptions


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=REVIEW)(report)


@with_table_options
def report(
    runs: Annotated[
        list[Path], typer.Argument(metavar="RUN...", help="Run files, folders of them, or tables of points.")
    ],
    *,
    out: Annotated[Path | None, typer.Option(metavar="HTML", help="By default a new file here.")] = None,
    figures: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also save each figure, as `rig figure` does.")
    ] = None,
    title: Annotated[str, typer.Option(metavar="TEXT", help="By default the rig's name.")] = "",
    model: Annotated[
        Texts, option("--model", "NAME", MODELS, "Plot this model or map, not the best.")
    ] = None,
    formulas: Formulas = None,
    maps: Maps = None,
    as_json: JsonFlag = False,
    quantity: Quantity = None,
    use: Use = None,
    given: Fixed = None,
    where: Where = None,
    label: Labels = None,
    si: SiFlag = False,
    rig: RigOption = None,
    table_options: "TableOptions",
) -> None:
    """Write a self-contained report with figures, uncertainties and published models.

    Tables are read as `rig compare` reads them.
    """
    from rig_control.operations.report import write_report

    out, files = write_report(
        sources_of(runs, use, given, where, label, si, rig, table_options), out, figures=figures, title=title,
        models=model or (), formulas=formulas or (), maps=maps or (), quantities=quantity or (), progress=show_warnings,
    )  # fmt: skip
    if as_json:
        print_json({"report": out, "figures": files})
        return
    print(f"Wrote {out} (open it in a browser)")
    if figures:
        count = sum(file.suffix == ".pdf" for file in files)
        print(
            f"Wrote {counted(count, 'figure')} as SVG, PDF and PNG to {figures}, with their data and sources"
        )

"""`rig compare` and `rig models`: hold measurements against published models, and list those."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig_control.cli.model_options import (
    DATA,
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
    pairs,
    print_columns,
)
from rig_control.cli.output import REVIEW, JsonFlag, print_json, print_table, show_warnings
from rig_control.cli.table_options import with_table_options

if TYPE_CHECKING:
    from rig_control.review.compare import Comparison, Ranking, Refit, Score
    from rig_control.tables import TableOptions


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=REVIEW)(compare)
    app.command(rich_help_panel=REVIEW)(models)


def _outside(score: "Score") -> str:
    if not (score.model.validity or score.out_of_range):
        return "unknown: no range recorded"
    known = f"{score.out_of_range} ({'; '.join(score.violations)})" if score.out_of_range else ""
    return "; ".join(filter(None, [known, "range unknown" * bool(score.unknown_range)])) or "0"


def _marked(score: "Score") -> str:
    return score.model.name + (" *" if score.out_of_range else " ?" if score.unknown_range else "")


def _percent(values: Iterable[float]) -> list[float]:
    return [round(value, 1) + 0.0 for value in values]


def _show_confusion(score: "Score") -> None:
    said = [name for name in score.model.patterns if any(name in row for row in score.confusion.values())]
    rows = ([seen, *(row.get(name, 0) for name in said)] for seen, row in score.confusion.items())
    print(f"Points in each region of {score.model.name}")
    print_table(["Observed", *said], rows)


def _show_ranking(ranking: "Ranking") -> None:
    from rig_control.review.compare import left_out_text

    points, scores = ranking.points, ranking.scores
    left_out = f"; left out: {left_out_text(points)}" if points.left_out else ""
    print(f"{points.family.heading}: {len(points)} point{'s' * (len(points) != 1)}{left_out}")
    is_map = points.family == "map"
    figures = ["Agreement %"] if is_map else ["MAE %", "Bias %", "±30 %"]
    if scores:
        rows = (
            [_marked(s), s.n, *_percent([s.agreement] if is_map else s.errors), s.model.status, _outside(s)]
            for s in scores
        )
        print_table(["Model", "n", *figures, "Status", "Out of range"], rows)
        if any(score.out_of_range or score.unknown_range for score in scores):
            print("* Used outside the range of its data.  ? Its range is unknown.")
        if is_map:
            _show_confusion(scores[0])
    for score in scores:
        if score.model.status == "unverified":
            print(f"Unverified, {score.model.name}: {score.model.note}.")
    for needs in dict.fromkeys(score.missing for score in scores if score.missing):
        partial = ", ".join(score.model.name for score in scores if score.missing == needs)
        print(f"Evaluated in part (other points need {', '.join(needs)}): {partial}.")
    for reason in dict.fromkeys(ranking.skipped.values()):
        names = [name for name, why in ranking.skipped.items() if why == reason]
        print(f"Not evaluated ({reason}): {', '.join(names)}.")
    print()


def _show_groups(whole: "Ranking", groups: "dict[str, Ranking]") -> None:
    is_map = whole.points.family == "map"
    figures = [
        {s.model.name: s.agreement if is_map else s.errors.mape for s in r.scores} for r in groups.values()
    ]
    rows = (
        [_marked(s), *_percent(each.get(s.model.name, math.nan) for each in figures)] for s in whole.scores
    )
    headings = (f"{label}\nn = {len(ranking.points)}" for label, ranking in groups.items())
    print_table(["Model", *headings], rows, f"{'Agreement' if is_map else 'MAE'} % in each group")


def _show_refit(fit: "Refit") -> None:
    print(f"{fit.model.name}, {fit.model.family}: {len(fit.points)} points, least squares on {fit.minimised}")
    print_table(["Constant (SI)", "Before", "Fitted", "95 % from", "to"], fit.constants)
    errors = {"Before": fit.before, "Fitted": fit.after, f"Held out ({fit.folds} folds)": fit.cross_validated}
    print_table(["", "MAE %", "Bias %", "±30 %"], ([name, *_percent(row)] for name, row in errors.items()))


def _show(result: "Comparison") -> None:
    if result.simulated:
        print("SIMULATED data: it says nothing of how good a model is.\n")
    for family, ranking in result.rankings.items():
        _show_ranking(ranking)
        if family in result.by:
            _show_groups(ranking, result.by[family])
    if result.predicted:
        print("No pattern was observed, so these are the maps' predictions.")
        print_columns(result.predicted.columns)
    for fit in result.refits:
        _show_refit(fit)
    if classes := result.size_classes:
        print(
            f"Channel size: {'; '.join(name + ': ' + ' or '.join(found) for name, found in classes.items())}."
        )


@with_table_options
def compare(
    sources: Annotated[
        list[Path], typer.Argument(metavar="TABLE_OR_RUN...", help="Their points are pooled.")
    ],
    *,
    quantity: Quantity = None,
    sort: Annotated[str, option("--sort", "BY", None, "mape (the default), bias or within_30.")] = "mape",
    by: Annotated[
        str | None, option("--by", "NAME", None, "Also score each diameter, fluid, source or the like.")
    ] = None,
    out: Annotated[
        Path | None, option("--out", "FILE", None, "Save every prediction as CSV or xlsx.")
    ] = None,
    as_json: JsonFlag = False,
    use: Use = None,
    given: Fixed = None,
    where: Where = None,
    label: Labels = None,
    si: SiFlag = False,
    rig: RigOption = None,
    all_points: Annotated[
        bool, option("--all-points", None, DATA, "Also unsteady and excluded ones.")
    ] = False,
    model: Annotated[
        Texts, option("--model", "NAME", MODELS, 'Only this; "NAME: C=5" sets a constant.')
    ] = None,
    fit: Annotated[Texts, option("--fit", "NAME", MODELS, 'Refit it; "NAME: C0" fits only C0.')] = None,
    formulas: Formulas = None,
    maps: Maps = None,
    in_range: Annotated[
        bool, option("--in-range", None, MODELS, "Score each only where it is known to be in range.")
    ] = False,
    table_options: "TableOptions",
) -> None:
    """Rank published models against runs or tables, score flow maps, and refit constants.

    A table needs fluid, diameter, T_sat, mass_flux, x and one of dp_dz, htc, x_dryout, void_fraction and pattern.
    With chf it needs length and subcooling in place of x.
    """
    from rig_control.operations.compare import compare_models

    result = compare_models(
        sources, quantities=quantity or (), sort=sort, by=by, out=out, use=pairs(use, "--use", "mass_flux=G"),
        fixed=pairs(given, "--set", "diameter=1.5 mm"), labels=pairs(label, "--label", "3=annular"), si=si, rig=rig,
        where=where or (), all_points=all_points, models=model or (), fit=fit or (), formulas=formulas or (),
        maps=maps or (), in_range=in_range, table_options=table_options, progress=show_warnings,
    )  # fmt: skip
    if as_json:
        print_json(result.as_json())
    else:
        _show(result)


def models(
    quantity: Quantity = None,
    as_json: JsonFlag = False,
) -> None:
    """List the published models with their source, range, status and constants."""
    from rig_control.operations.compare import list_models

    listed = list_models(quantity or ())
    if as_json:
        print_json(
            [
                {"name": m.name, "quantity": family, "range": m.range_text, "range_known": m.range_known}
                | {key: getattr(m, key) for key in ("citation", "status", "note", "constants")}
                for family, found in listed.items()
                for m in found
            ]
        )
        return
    for family, found in listed.items():
        constants = (", ".join(f"{k}={v:g}" for k, v in m.constants.items()) for m in found)
        rows = (
            [m.name, m.citation, m.range_text, m.status, c] for m, c in zip(found, constants, strict=True)
        )
        print_table(["Model", "Source", "Range", "Status", "Constants (SI)"], rows, family.heading)

"""The points as tables, and how good they are: closure of the energy balance, and uncertainty."""

from collections.abc import Iterable, Sequence

import numpy as np

from rig_control.quantities.notation import counted
from rig_control.quantities.units import parse_unit
from rig_control.reduction.points import MANY
from rig_control.review.budget import budgets
from rig_control.review.compare import observed_patterns
from rig_control.review.figures.description import Description
from rig_control.review.figures.presets import point_axis
from rig_control.review.figures.symbols import long_name
from rig_control.review.report.blocks import Block, Entry, Mark, Share, Table, Text, columns, folded
from rig_control.review.report.campaign import Case
from rig_control.review.report.plots import plotted
from rig_control.review.wording import NOTHING, headed, number, span, typeset

_ACROSS = 7  # as many values with their uncertainties as fit a printed page
_EVIDENCE = ("u_", "target_", "drift_", "scatter_", "U95_", "k95_", "dof_")
_SMALLEST_SHARE, _MOST_SOURCES = 0.01, 6


def states(case: Case) -> list[Entry]:
    found: list[Entry] = []
    for row, (result, flags) in enumerate(zip(case.text("result"), case.text("flags"), strict=True)):
        if case.excluded[row]:
            found.append(Mark("excluded", "bad"))
        elif result:
            found.append(Mark(f"before {result}", "bad"))
        elif case["whole_periods"][row] > 0 and not case.unsteady[row]:
            found.append(Mark("oscillating"))
        else:
            found.append(Mark("not steady") if case.unsteady[row] else Mark("flagged") if flags else "steady")
    return found


def _starred(case: Case, name: str, texts: Iterable[str]) -> list[str]:
    lacking = case.text(f"unstated_{name}")
    starred = (
        text + "*" * bool(sensors and "±" in text) for text, sensors in zip(texts, lacking, strict=True)
    )
    return [text + " △" * bool(doubted) for text, doubted in zip(starred, case.in_doubt(name), strict=True)]


def _intervals(case: Case, names: Sequence[str]) -> list[Block]:
    """Of the runs that hold them."""
    rows = []
    for name in (name for name in names if f"k95_{name}" in case):
        factors, freedoms = case[f"k95_{name}"], case[f"dof_{name}"]
        shown = _starred(case, name, map(number, case[name], factors * case.uncertainty(name)))
        rows += [
            (case.ids[row], headed(name, case.unit(name)), shown[row], f"{factors[row]:.2f}",
             "∞" if freedoms[row] >= MANY else number(freedoms[row], digits=2))
            for row in np.flatnonzero(np.isfinite(factors))
        ]  # fmt: skip
    headings = ["Point", "Quantity", "Value ± U", "Coverage factor k", "Degrees of freedom"]
    table = Table(
        "", headings, rows, "ttn", f"U is k times the standard uncertainty.{case.unstated_note(names)}"
    )
    return [folded("95 % intervals", table)] if rows else []


def _values(case: Case, names: Sequence[str], title: str = "", note: str = "") -> list[Block]:
    """Tables with a row for each point, as many as it takes."""
    tables: list[Block] = []
    count, state = -(-len(names) // _ACROSS), states(case)
    patterns = observed_patterns(case.text("pattern"), case.text("operator_pattern"))
    texts = {"Point": case.ids, "State": state} | (
        {"Pattern": _starred(case, "pattern", patterns.tolist())} if title and any(patterns) else {}
    )
    for part in np.array_split(np.array(names, dtype=str), max(count, 1)):
        cells = [_starred(case, name, map(number, case[name], case.uncertainty(name))) for name in part]
        headings = [*texts, *(headed(name, case.unit(name)).replace(" [", "\n[") for name in part)]
        rows = list(zip(*texts.values(), *cells, strict=True))
        doubted = any(case.in_doubt(name).any() for name in (*part, *["pattern"] * ("Pattern" in texts)))
        last = len(tables) + 1 >= count
        tables.append(
            Table(
                "" if tables else title,
                headings,
                rows,
                "t" * len(texts) + "n",
                (
                    note * last
                    + case.unstated_note(part.tolist())
                    + " △ In doubt: see the remarks." * doubted
                ).strip(),
            )
        )
    return tables


def point_tables(case: Case) -> list[Block]:
    main = [name for name in case.headlines if name != "closure"]
    blocks = _values(case, main, "Means over each point's window", "± is the standard uncertainty (k = 1).")
    texts = (case.text(name) for name in ("label", "excluded", "flags"))
    remarks = [
        (point, state, "; ".join(filter(None, (label, f"excluded: {why}" if why else "", flags))))
        for point, state, label, why, flags in zip(case.ids, states(case), *texts, strict=True)
        if label or why or flags
    ]
    if remarks:
        blocks.append(Table("Remarks on the points", ["Point", "State", "Remark"], remarks))
    blocks += _intervals(case, main)
    if notes := [row for row in zip(case.ids, case.text("clip_notes").tolist(), strict=True) if row[1]]:
        blocks.append(folded(f"Notes on {counted(len(notes), 'clip')}", Table("", ["Point", "Note"], notes)))
    local = [[f"{name}_{i}" for i in case.stations] for name in ("x", "htc", "heat_flux", "T_inner")]
    if case.stations:
        blocks.append(folded("Values at each station", *(t for names in local for t in _values(case, names))))
    shown = {*main, *(name for names in local for name in names)}
    shown |= {"point", "steady", *(name for name in case.names if name.startswith(_EVIDENCE))}
    shown -= case.rig.channels.keys() - set(main) if case.rig else set()
    rest = [name for name in case.names if name not in shown and name in case]
    blocks.append(folded("All other readings and results", *_values(case, rest)))
    return blocks


def closure(case: Case) -> list[Block]:
    values, size = case["closure"][case.sound], case.uncertainty("closure")[case.sound]
    known = np.isfinite(values)
    figure = Description(
        x=point_axis(case.origins),
        y=["closure"],
        colour="mass_flux" * ("mass_flux" in case),
        title="Closure of the energy balance",
    )
    plots = [plotted("closure", figure, case.origins)] if "closure" in case else []
    if not known.any():
        return columns(plots)
    values, size = values[known], size[known]
    within = int((np.abs(values) <= 2 * size).sum())
    rows = [
        ("Points", str(len(values))),
        ("Mean imbalance", f"{number(values.mean(), digits=2)} %"),
        ("Largest imbalance", f"{number(values[np.abs(values).argmax()], digits=2)} %"),
        ("Standard uncertainty", span(size, "%", 2)),
        ("Within two standard uncertainties of zero", counted(within, "point")),
    ]
    note = (
        "The imbalance is the heat that all components give the fluid, less its measured rise in enthalpy from "
        "inlet to outlet, as a share of the heat that passes."
    )
    return columns([*plots, Table("Over the steady points", [], rows, "tn", note)])


def _ranges(case: Case, names: Sequence[str]) -> Table:
    rows = []
    for name in names:
        group = [f"htc_{i}" for i in case.stations] if name.startswith("htc_") and case.stations else [name]
        values = np.concatenate([case[each][case.sound] for each in group])
        size = np.concatenate([case.uncertainty(each)[case.sound] for each in group])
        unit, nonzero = parse_unit(case.unit(name)), values != 0
        has_scale = not (unit.offset or name.startswith("x_"))  # a share of degrees Celsius means nothing
        relative = span(100 * size[nonzero] / np.abs(values[nonzero]), "%", 2) if has_scale else NOTHING
        title = long_name("htc" if len(group) > 1 else name)
        factors = span(np.concatenate([case[f"k95_{each}"][case.sound] for each in group]))
        sizes = span(size, unit.difference().text, 2) + "*" * bool(case.unstated_note(group))
        rows.append((title, span(values, unit.text), sizes, relative, factors))
    headings = ["Quantity", "Range", "Standard uncertainty", "Relative", "k for 95 %"]
    return Table(
        "Uncertainty over all steady points", headings, rows, "tn", case.unstated_note(names).strip()
    )


def uncertainty(case: Case) -> list[Block]:
    """The range of each main uncertainty, and its sources at a point in the middle of the campaign."""
    names = [name for name in case.headlines if name != "closure" and (case.uncertainty(name) > 0).any()]
    if not (names and case.rig):
        return []
    blocks: list[Block] = [_ranges(case, names)] if case.sound.any() else []
    rows = np.flatnonzero(case.sound if case.sound.any() else np.ones(len(case)))
    row = rows[len(rows) // 2]
    member, point = case.places[row]
    assert member.run.rig
    names = [name for name in names if name in member.run.rig.units and case.uncertainty(name)[row] > 0]
    tables = []
    for budget in budgets(member.run, point, names) if names else ():
        unit = parse_unit(case.unit(budget.name))
        scale = parse_unit(budget.unit).scale / unit.scale
        main = [line for line in budget.lines[:_MOST_SOURCES] if line.share >= _SMALLEST_SHARE]
        lines = [(line.source, line.uncertainty, line.share) for line in main]
        if rest := budget.lines[len(main) :]:
            together = float(np.linalg.norm([line.uncertainty for line in rest]))
            name = rest[0].source if len(rest) == 1 else f"{len(rest)} others"
            lines.append((name, together, sum(line.share for line in rest)))
        value = number(case[budget.name][row], case.uncertainty(budget.name)[row])
        title = f"{budget.name} = {value} {typeset(unit.text) * (unit.text != '-')}"
        headings = ["Source", headed("u", unit.difference().text), "Share of variance"]
        shares = [(source, number(size * scale, digits=2), Share(share)) for source, size, share in lines]
        note = " ".join([f"k = {budget.coverage_factor:.2f} for 95 %.", *budget.warnings])
        tables.append(Table(title, headings, shares, "tnt", note))
    intro = (
        f"The budget at point {case.ids[row]}, from the errors that the rig file states and the scatter of the "
        "scans. It holds no error of fluid properties or of the method. “rig budget” gives that of any other point."
    )
    return [*blocks, *([Text(intro), *columns(tables)] if tables else [])]

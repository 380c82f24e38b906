"""Flow-pattern maps: the points, the boundaries of published maps, and those that the points themselves suggest."""

from collections.abc import Iterator
from itertools import combinations
from typing import Literal

import numpy as np
from contourpy import contour_generator

from rig_control.arrays import Floats
from rig_control.errors import InputError
from rig_control.models.conditions import Conditions, Mask
from rig_control.models.map_grid import USUAL_LIMITS, pattern_grid, regions
from rig_control.models.model import Family, Model
from rig_control.models.patterns import agree
from rig_control.quantities.notation import counted
from rig_control.review.compare.sources import in_doubt
from rig_control.review.figures.chart import DASHES, GREY, Note, Panel, Series, Style
from rig_control.review.figures.chosen_models import cited, named_models, refitted, short_name
from rig_control.review.figures.lookup import Place, Values
from rig_control.review.figures.model_curves import typical
from rig_control.review.figures.pictures import add_pictures
from rig_control.review.figures.selection import Group, Scaled, Selection
from rig_control.review.predict.answers import answer
from rig_control.review.wording import plain

_GRID, _MOST_VOTERS = 72, 3000
_WIDE = {"j_gas": (1e-3, 300.0), "j_liquid": (1e-4, 30.0), "x": (0.001, 0.999), "mass_flux": (2.0, 3e4)}
_OWN: Style = {"linestyle": "-", "linewidth": 1.4}


def _shares(panel: Panel, x: Floats, y: Floats) -> Floats:
    return np.column_stack([panel.x.shares(x), panel.y.shares(y)])


def _name_regions(panel: Panel, insides: dict[str, Floats]) -> None:
    """Write each name at that of its places, in shares of the axes, which is clearest of all that is drawn."""
    taken = np.concatenate([np.full((1, 2), -1.0), *(_shares(panel, s.x, s.y) for s in panel.series)])
    taken = taken[np.isfinite(taken).all(axis=1)]
    taken = taken[:: len(taken) // 1500 + 1]
    for text, places in insides.items():
        places = places[((places > 0) & (places < 1)).all(axis=1)]
        if len(places) < 8:
            continue
        lines = plain(text, 30).replace(", ", ",\n").replace(" or ", " or\n").split("\n")
        half = np.array([0.0105 * max(map(len, lines)), 0.028 * len(lines)])
        places = np.clip(places[:: len(places) // 600 + 1], half + 0.02, 0.98 - half)
        room = (np.abs(places[:, None] - taken) / (half + 0.02)).max(axis=2).min(axis=1).clip(max=1.4)
        best = places[np.argmax(room - 0.3 * np.hypot(*(places - places.mean(axis=0)).T))]
        panel.notes.append(Note(best[0], best[1], "\n".join(lines)))
        taken = np.concatenate([taken, best + half * [[-1, 0], [0, 0], [1, 0]]])


def _published(
    selection: Selection, model: Model, one: Conditions, x: Scaled, y: Scaled
) -> tuple[list[tuple[str, Floats]], dict[str, Floats]]:
    """A map's lines and the places inside each region, as the axes show them. Any groups will do for axes."""
    names = [name.replace("x_mean", "x") for name in (x.axis.name, y.axis.name)]
    of_gas = np.isnan(one.latent_heat).all() or bool({"j_gas", "j_liquid"} & set(names))
    flows = ("j_gas", "j_liquid") if of_gas else ("x", "mass_flux")
    limits = dict(_WIDE)
    for name, each in zip(names, (x, y), strict=True):
        if name in flows and each.axis.ends:
            low, high = each.unit.to_si(np.array(each.axis.ends))
            limits[name] = max(low, 1e-3 * high if low <= 0 else 0), min(high, 0.999 if name == "x" else high)

    def shown(places: Floats) -> Floats:
        place = Place(selection.data.origins[0], made=one.replace(**dict(zip(flows, places.T, strict=True))))
        found = [place.get(name) for name in names]
        if not (found[0] and found[1]):
            raise InputError(
                f"A map cannot be drawn over {' and '.join(names)}. Choose flows or dimensionless groups, and give the "
                'fluid and the channel, as in --set "fluid=air-water" --set "diameter=2 mm".'
            )
        return np.column_stack([x.unit.from_si(found[0].si), y.unit.from_si(found[1].si)])

    if set(names) != set(flows):  # only the flows that the axes show, and a step beyond
        steps = [np.geomspace(*limits[name], 60) for name in flows]
        across, up = shown(np.stack(np.meshgrid(*steps, indexing="ij"), axis=-1).reshape(-1, 2)).T
        inside = ((abs(x.axis.shares(across) - 0.5) < 0.55) & (abs(y.axis.shares(up) - 0.5) < 0.55)).reshape(
            60, 60
        )
        for name, step, used in zip(flows, steps, np.nonzero(inside), strict=True):
            limits[name] = (
                (step[max(used.min() - 1, 0)], step[min(used.max() + 1, 59)]) if used.size else limits[name]
            )
    size = _GRID if set(names) == set(flows) else 2 * _GRID
    grid = pattern_grid(model, one, flows, x_limits=limits[flows[0]], y_limits=limits[flows[1]], size=size)
    lines, insides, seen = [], {}, set[tuple[float, ...]]()
    for region in regions(model, one, grid):
        for (
            line
        ) in region.lines:  # two regions outline each boundary, and dashes would fill each other's gaps
            keys = list(map(tuple, np.log(line).round(6).tolist()))
            new = np.array([key not in seen for key in keys])
            seen.update(keys)
            if new.any():
                lines.append(
                    (
                        region.pattern,
                        np.where((np.convolve(new, [1, 1, 1])[1:-1] > 0)[:, None], shown(line), np.nan),
                    )
                )
        rows, columns = np.nonzero(grid.codes == grid.patterns.index(region.pattern))
        insides[region.pattern] = shown(np.column_stack([grid.x[columns], grid.y[rows]]))
    return lines, insides


def _votes(places: Floats, points: Floats, codes: np.ndarray, reach: float) -> Floats:
    """The share of each pattern among the points near each place."""
    found = []
    for part in np.array_split(places, len(places) // 500 + 1):
        squares = ((part[:, None] - points) ** 2).sum(axis=2) / (2 * reach**2)
        votes = np.exp(squares.min(axis=1, keepdims=True) - squares) @ (
            codes[:, None] == np.arange(codes.max() + 1)
        )
        found.append(votes / votes.sum(axis=1, keepdims=True))
    return np.concatenate(found)


def _own(points: Floats, patterns: np.ndarray) -> tuple[list[tuple[str, Floats]], int]:
    """Lines where the two leading patterns have equal votes, and how many points lie on their own side."""
    from scipy.spatial import KDTree

    every = len(points) // _MOST_VOTERS + 1
    names, codes = np.unique(patterns, return_inverse=True)
    distinct = np.unique(points.round(2), axis=0)
    if len(names) < 2 or len(distinct) < 3:
        return [], len(points)
    tree = KDTree(distinct)
    spacing = float(np.median(tree.query(distinct, k=min(4, len(distinct)))[0][:, -1]))
    reach, steps = max(0.45 * spacing, 0.02), np.linspace(0, 1, 121)
    places = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    votes = _votes(places, points[::every], codes[::every], reach)
    far = tree.query(places)[0] > max(1.1 * spacing, 0.08)
    far |= ((places < points.min(axis=0) - 0.03) | (places > points.max(axis=0) + 0.03)).any(axis=1)
    lines = []
    for one, other in combinations(range(votes.shape[1]), 2):
        lead = np.log(votes[:, one] + 1e-300) - np.log(votes[:, other] + 1e-300)
        outvoted = np.maximum(votes[:, one], votes[:, other]) < 0.97 * votes.max(axis=1)
        field = np.ma.array(lead, mask=far | outvoted).reshape(len(steps), -1)
        found = contour_generator(steps, steps, field, line_type="Separate").lines(0)
        lines += [(f"{names[one]} / {names[other]}", np.asarray(line)) for line in found if len(line) > 4]
    return lines, int((_votes(points, points[::every], codes[::every], reach).argmax(axis=1) == codes).sum())


def _observed(selection: Selection) -> Mask:
    """The rows whose pattern counts."""
    data, seen = selection.data, selection.data.get("pattern")
    doubted = data.joined(lambda place: in_doubt(place.origin.table, "pattern"), bool)
    return np.asarray(selection.trusted & ~doubted & (seen.known if seen else False))


def _sets(selection: Selection, rows: np.ndarray) -> Iterator[tuple[Group, Style]]:
    """The rows that share boundaries, and the style of those: a panel's, or each colour's in it."""
    coloured = selection.description.colour not in ("", "pattern")
    for group in selection.groups(rows, ignoring=("marker",) if coloured else ("marker", "colour")):
        yield (
            group,
            {"color": group.style["color"], "linestyle": group.style["linestyle"]} if coloured else {},
        )


def _add_published(selection: Selection, models: list[Model], rows: np.ndarray, x: Scaled, y: Scaled) -> None:
    data, chart, said = selection.data, selection.chart, []
    c, seen = data.conditions(), data.get("pattern")
    sets, unnamed = list(_sets(selection, rows)), dict[Panel, dict[str, Floats]]()
    for index, model in enumerate(models):
        found, broken = answer(model, c), dict[str, None]()
        dash = DASHES[(index + selection.description.boundaries) % len(DASHES)]
        for group, look in sets:
            one, panel = typical(c.take(group.rows)), chart.panels[group.panel]
            lines, insides = _published(selection, model, one, x, y)
            if not insides:
                why = answer(model, one.replace(j_gas=1.0, j_liquid=0.1)).why_not
                raise InputError(f'{model.name} {why}. Give what is lacking, as in --set "fluid=air-water".')
            style: Style = {"color": GREY, "linestyle": dash, "zorder": 1} | look
            style |= {"linestyle": dash} if len(models) > 1 else {}
            panel.series += [
                Series("boundary", f"{model.name}: {name}", line[:, 0], line[:, 1], style, group.levels)
                for name, line in lines
            ]
            if look:
                selection.add_keys(
                    group, {"marker": "", "linestyle": style["linestyle"] if len(models) == 1 else "-"}
                )
            unnamed.setdefault(panel, {name: _shares(panel, *places.T) for name, places in insides.items()})
            broken |= dict.fromkeys(
                text for text, bad in model.violations(c.take(group.rows)).items() if bad.any()
            )
        chart.key(
            (short_name(model) + " (out of range)" * bool(broken)).replace(") (", ", "),
            {"color": GREY, "linestyle": dash},
        )
        chart.notes += [f"{model.name} is outside its range of {'; '.join(broken)}."] * bool(broken)
        text = cited(model, list(broken), unknown=not model.range_known)
        if seen and (scored := _observed(selection) & found.answered).any():
            agreeing = sum(map(agree, seen.si[scored], found.values[scored]))
            text += f": {agreeing} of {counted(int(scored.sum()), 'point')} agree"
        said.append(text)
    for panel, insides in unnamed.items():
        _name_regions(panel, insides)
    chart.remarks.append(f"Lines, drawn for the point of median gas density: {'; '.join(said)}.")
    chart.remarks.append(f"Italic names are the regions of {models[0].name}.")
    for name in ("diameter", "fluid", "inclination"):
        if name in data and any(len(np.unique(selection.levels(name)[group.rows])) > 1 for group, _ in sets):
            chart.warn(
                f"The points differ in {name}, and the lines hold for one only. Group by it, with panel or colour."
            )


def _add_own(selection: Selection, x: Scaled, y: Scaled) -> None:
    patterns, chart, right, count = selection.data["pattern"], selection.chart, 0, 0
    for group, look in _sets(selection, _observed(selection)):
        panel = chart.panels[group.panel]
        lines, agreeing = _own(
            _shares(panel, x.values[group.rows], y.values[group.rows]), patterns.si[group.rows]
        )
        style: Style = {"color": "black", "zorder": 1} | _OWN | look
        for name, line in lines:
            panel.series.append(
                Series(
                    "boundary",
                    f"own: {name}",
                    panel.x.at(line[:, 0]),
                    panel.y.at(line[:, 1]),
                    style,
                    group.levels,
                )
            )
        right, count = right + agreeing, count + len(group.rows)
    if not any(series.name.startswith("own: ") for series in chart.layer("boundary")):
        chart.warn("No boundary follows from these points: that takes neighbours with different patterns.")
        return
    chart.key("from the points", {"color": "black"} | _OWN)
    chart.remarks.append(
        f"Heavy lines run where the neighbouring points are evenly split between two patterns; {right} of "
        f"{counted(count, 'point')} lie on their own side."
    )


def _axis(selection: Selection, which: Literal["x", "y"], name: str) -> Scaled:
    data, flow = selection.data, name.replace("x_mean", "x")
    blank = None
    if name not in data and data.places:  # the lines of a map need no points
        some = typical(data.conditions()).replace(j_gas=1.0, j_liquid=0.1)
        if found := Place(data.origins[0], made=some).get(flow):
            blank = Values(np.full(len(data), np.nan), found.unit)
    return selection.scaled(which, name, blank, log=flow not in ("x", "beta"))


def draw_map(selection: Selection) -> None:
    d, data = selection.description, selection.data
    x, y = _axis(selection, "x", d.x), _axis(selection, "y", d.y[0])
    models = named_models(selection, [Family.MAP])
    bare = (
        selection.chosen
        & bool(models)
        & ~np.isfinite(x.values + y.values)
        & data.joined(lambda p: not p.origin.path, bool)
    )
    selection.drop_unknown(np.isfinite(x.values + y.values), f"{d.x} and {d.y[0]}")
    if d.x in ("x", "x_mean"):
        selection.drop((x.values <= 0) | (x.values >= 1), "of one phase")
    selection.drop_doubtful()
    for each in (x, y):
        selection.drop_unseen(each.axis, each.values)
    if d.refit:
        if not (measured := data.measurements([Family.MAP]).get(Family.MAP)):
            raise InputError(
                "A refit needs observed patterns. Name their column, as in --use pattern=regime."
            )
        models += refitted(selection, measured[0].take(selection.trusted[measured[1]]))
    bare |= selection.chosen & bool(models) & (not selection.keep.any())
    if d.pictures:
        selection.description = d = d.but(marker="", colour="", panel="")
    selection.group(also=bare)
    if not selection.keep.any():
        selection.groupings.pop("marker", None)
    selection.panels(x.axis, [y.axis])
    if d.pictures:
        add_pictures(selection, x, y)
    for each, margin in ((x, 0.08), (y, 0.12)):
        usual = USUAL_LIMITS.get(each.axis.name.replace("x_mean", "x"))
        if not (selection.keep.any() or usual or each.axis.ends):
            raise InputError(
                f"Without points, the axis of {each.axis.name} needs its ends. Give x_range and y_range."
            )
        values = (
            each.values[selection.keep] if selection.keep.any() else each.unit.from_si(np.array(usual or ()))
        )
        each.axis.ends = each.axis.ends or each.axis.around(values, margin * selection.keep.any())
    for group in selection.groups(selection.keep) if not d.pictures else ():
        look: Style = (
            {"linestyle": "", "markersize": 4.2}
            if selection.keep.sum() < 300
            else {"linestyle": "", "markersize": 2.6}
        )
        selection.add_keys(group, look)
        selection.add_points(group, x._replace(bars=None), y._replace(bars=None), look)
    if d.boundaries:
        _add_own(selection, x, y)
    if models:
        _add_published(selection, models, selection.keep | bare, x, y)
    selection.conclude()

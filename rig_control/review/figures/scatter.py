"""One quantity against another: scatter and line, the profile along a channel, and the boiling curve."""

from collections.abc import Iterator, Sequence

import numpy as np

from rig_control.arrays import Floats
from rig_control.errors import InputError
from rig_control.review.figures.chart import NEUTRAL, Series, Style
from rig_control.review.figures.dataset import Rows
from rig_control.review.figures.fits import add_fits
from rig_control.review.figures.model_curves import add_models, conditions_only, unmeasured
from rig_control.review.figures.origin import FLAGGED
from rig_control.review.figures.selection import Group, Scaled, Selection, one_axis, renamed
from rig_control.review.figures.symbols import Label, label_of, long_name
from rig_control.review.wording import plain, span

_MOST_MARKERS = 25
# What several columns on one axis are: by how `rig predict` ends their headings, or else by their unit.
_ENDINGS = {": f": "friction_factor", "/ dp_lo": "phi_lo_squared", "/ dp_l": "phi_l_squared"}
_BY_UNIT = {"Pa/m": "dp_dz", "W/(m2 K)": "htc", "degC": "temperature"}
PALE: Style = {"alpha": 0.4}


def _strokes(selection: Selection, rows: Rows, x: Floats, y: Floats) -> Iterator[Rows]:
    """The rows of each line, in order: the stations of a point, a sweep as it was recorded, or else by x."""
    data, ids = selection.data, selection.data.point_ids[rows]
    if data.origins[0].parent:
        ramps = data["ramp"].si[rows] if "ramp" in data else np.zeros(len(rows))
        yield from np.split(rows, np.flatnonzero(np.diff(ids) + np.diff(ramps)) + 1)
        return
    if len(np.unique(ids)) < len(rows):
        yield from (rows[ids == each] for each in np.unique(ids))
        return
    steps = np.sign(np.diff(x[rows]))
    back = np.flatnonzero(steps == -np.sign(steps.sum() or 1))
    if len(rows) > _MOST_MARKERS and abs(np.sign(np.diff(y[rows])).sum()) == len(steps):
        yield rows  # a profile that stands upright
    elif len(back) <= len(rows) / 5:
        yield from np.split(rows, back + 1)
    else:
        yield rows[np.argsort(x[rows], kind="stable")]


def _add_lines(selection: Selection, group: Group, x: Scaled, y: Scaled, *, markers: bool) -> bool:
    """And whether they still have markers, which long lines lose."""
    rows = group.rows[selection.trusted[group.rows] & np.isfinite(x.values + y.values)[group.rows]]
    strokes = list(_strokes(selection, rows, x.values, y.values)) if len(rows) else [rows]
    longest, forced = (
        max(map(len, strokes)),
        selection.data.origins[selection.data.trail.origin[group.rows[0]]],
    )
    markers = longest < 2 or (markers and (longest <= _MOST_MARKERS or forced.source.draw == "both"))
    order = np.concatenate([np.append(stroke, -1) for stroke in strokes]).astype(np.intp)
    across, up = (np.where(order < 0, np.nan, each.values[order]) for each in (x, y))
    style, panel = group.style | {"marker": ""}, selection.chart.panels[group.panel]
    flagged = (selection.states_of(group)[order] == FLAGGED) & (order >= 0) & (not markers)
    if flagged.any():
        panel.series.append(Series("join", group.name, across, up, style | PALE))
        selection.chart.key("pale: flagged", NEUTRAL | PALE | {"marker": "", "linestyle": "-"})
    panel.series.append(Series("join", group.name, across, np.where(flagged, np.nan, up), style))
    return markers


def _columns(selection: Selection, names: Sequence[str], *, log: bool | None) -> list[Scaled]:
    """Those of one kind share an axis; otherwise each has its own."""
    d, data = selection.description, selection.data
    columns = [selection.scaled("y", name, unmeasured(selection, name), log=log) for name in names]
    if (
        len(columns) == 1
        or d.panel == "quantity"
        or len({(each.unit.dimension, bool(each.unit.offset)) for each in columns}) > 1
    ):
        return columns
    known = next((name for end, name in _ENDINGS.items() if all(each.endswith(end) for each in names)), "")
    known = known or next(
        (name for unit, name in _BY_UNIT.items() if columns[0].unit.text.endswith(unit)), ""
    )
    label = label_of(known) if known else Label(plain(", ".join(map(long_name, names)), 70))
    first = renamed(columns[0], "value", Label(plain(d.y_label, 120)) if d.y_label else label)
    if d.y_log is None and any((data[name].si[selection.keep] <= 0).any() for name in names if name in data):
        first.axis.log = False
    return one_axis([first, *columns[1:]])


def _held(selection: Selection, shown: Sequence[str]) -> str:
    """The conditions that are on no axis and in no key."""
    data, parts = selection.data, []
    for name in ("fluid", "diameter", "mass_flux", "T_sat", "heat_flux"):
        stated = any(name in origin.sheet.numbers or name in origin.sheet.texts for origin in data.origins)
        if not stated or name in shown or (name == "mass_flux" and any("j_" in each for each in shown)):
            continue
        found = data.get(name)
        values = found.si[selection.keep & found.known] if found else np.empty(0)
        if found and found.unit and values.any():
            parts.append(f"{long_name(name).lower()} {span(found.unit.from_si(values), found.unit.text)}")
        elif found and not found.unit and values.size:
            parts.append(", ".join(sorted(set(map(str, values)))[:8]))
    text = "; ".join(parts)
    return f"{text[:1].upper()}{text[1:]}." if text else ""


def draw_scatter(selection: Selection) -> None:
    d, data, chart = selection.description, selection.data, selection.chart
    if not (d.x and d.y):
        raise InputError(
            "Say what to draw, as in --x x --y htc. `rig figure SOURCE --list` shows what there is."
        )
    given = [unmeasured(selection, name) or data[name] for name in (d.x, *d.y)]
    selection.drop_unknown(given[0].known, d.x)
    selection.drop_unknown(np.any([each.known for each in given[1:]], axis=0), " or ".join(d.y[:3]))
    selection.drop_doubtful()
    x = selection.scaled("x", d.x, given[0])
    ys = _columns(selection, d.y, log=None)
    drawn = np.concatenate([y.values[selection.keep] for y in ys])
    drawn, apart = drawn[np.isfinite(drawn)], ys[0].axis is not ys[-1].axis
    if x.axis.log and d.y_log is None and not apart and drawn.size and not d.y_range:
        ys[0].axis.log |= bool(0 < 30 * drawn.min() < drawn.max())
    selection.drop_unseen(x.axis, x.values)
    if len(ys) == 1:
        selection.drop_unseen(ys[0].axis, ys[0].values)
    else:
        ys = [y._replace(values=np.where((y.values <= 0) & y.axis.log, np.nan, y.values)) for y in ys]
    bare = conditions_only(selection)
    names = [long_name(name) if apart or len(set(map(long_name, d.y))) == len(d.y) else name for name in d.y]
    selection.group(names, apart=apart, also=bare)
    selection.panels(x.axis, [y.axis for y in ys] if apart else [ys[0].axis])
    chart.stacked = apart
    joined = d.kind in ("line", "profile") or (d.kind == "boiling-curve" and not (d.models or d.fit))
    draws = data.joined(lambda place: place.origin.source.draw or ("joined" if joined else "markers"), object)
    for draw in sorted(set(draws[selection.keep].tolist())):
        for group in selection.groups(selection.keep & (draws == draw)):
            y = ys[group.variant]
            markers = draw == "markers" or _add_lines(selection, group, x, y, markers=draw != "line")
            look: Style = {} if markers else {"marker": ""}
            selection.add_keys(group, look | ({"linestyle": ""} if draw == "markers" else Style()))
            selection.add_points(group, x, y, look)
    if joined and data.trail.station.any() and len(np.unique(data.trail.station[selection.keep])) > 1:
        chart.remarks.append("A line joins the stations of one point.")
    add_models(selection, x, ys[0], bare)
    add_fits(selection, x, ys)
    for panel, y in zip(chart.panels, ys if apart else ys[:1] * len(chart.panels), strict=True):
        if y.axis.name == "closure":
            ends = np.array([np.nanmin(x.values), np.nanmax(x.values)])
            panel.series.append(
                Series("guide", "zero", ends, np.zeros(2), {"color": "black", "linewidth": 0.5})
            )
    chart.remarks.insert(0, _held(selection, [d.x, *d.y, d.colour, d.marker, d.panel]))
    selection.conclude()

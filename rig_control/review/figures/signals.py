"""Values over time: traces, their spectra, and correlograms."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rig_control.arrays import Floats
from rig_control.errors import InputError
from rig_control.quantities.units import parse_unit
from rig_control.review.figures.chart import Axis, Key, Note, Panel, Series, Style, style_of
from rig_control.review.figures.dataset import Rows
from rig_control.review.figures.lookup import terms
from rig_control.review.figures.origin import OWN_NAMES
from rig_control.review.figures.selection import Group, Scaled, Selection, one_axis, renamed
from rig_control.review.figures.symbols import Label, label_of, symbol_of
from rig_control.review.wording import number, plain, typeset

_BINS, MOST_LINES, _FEWEST = 700, 8, 16


def extremes(values: Floats) -> Rows:
    """The rows of a long series that hold the least and greatest value of each stretch, so that no spike is lost."""
    if len(values) <= 2 * _BINS:
        return np.arange(len(values))
    size = -(-len(values) // _BINS)
    parts = np.append(values, np.full(-len(values) % size, np.nan)).reshape(-1, size)
    ends = [np.where(np.isnan(parts), np.inf, sign * parts).argmin(axis=1) for sign in (1, -1)]
    return np.unique(np.add(ends, size * np.arange(len(parts))))


def _begin(selection: Selection) -> tuple[Scaled, list[Scaled]]:
    d, data = selection.description, selection.data
    if not d.y:
        raise InputError("Say which values to follow, as in --y dp.")
    times, ys = (
        selection.scaled("x", d.x, log=False),
        [selection.scaled("y", name, log=False) for name in d.y],
    )
    for name in (name for text in d.y for name in ([text] if text in data.recorded else terms(text))):
        if all(
            o.parent and not o.columns.keys() & {name, OWN_NAMES.get(name)} and not o.table.find(name)
            for o in data.origins
        ):
            raise InputError(f"{name} is known at points only, not over time. Draw it as a scatter.")
    selection.drop_unknown(np.isfinite(times.values), d.x)
    selection.drop(
        np.asarray(data.states == "excluded") & (d.rejected == "omit") & ("point" in d.words), "excluded"
    )
    if d.flagged == "omit":
        selection.drop((data.states != "") & (data.states != "excluded"), "flagged or not steady")
    selection.group()
    return times, ys


def _stretches(selection: Selection, group: Group, times: Floats) -> list[Rows]:
    """The rows of a group that follow one another in one recording."""
    rows = group.rows
    cuts = (
        (np.diff(rows) != 1) | (np.diff(selection.data.trail.origin[rows]) != 0) | (np.diff(times[rows]) < 0)
    )
    return np.split(rows, np.flatnonzero(cuts) + 1)


def shared_panels(names: list[str], units: list[str]) -> list[list[int]]:
    """Values in one unit share a panel, unless they are known to differ widely."""
    found: dict[str, list[int]] = {}
    for index, (name, unit) in enumerate(zip(names, units, strict=True)):
        apart = name in ("T_sat", "j_gas") or (not unit and not name[-1:].isdigit())
        found.setdefault(name if apart and len(names) <= 2 * MOST_LINES else f"[{unit}]", []).append(index)
    return [
        each[first : first + MOST_LINES]
        for each in found.values()
        for first in range(0, len(each), MOST_LINES)
    ]


def _add_events(selection: Selection, x: Scaled) -> None:
    """The windows of a run's points, and its trips."""
    (origin,), chart = selection.data.origins, selection.chart
    if not (origin.parent and selection.description.rows == "scans" and x.axis.name == "time"):
        return
    with origin.opened() as run:
        trips = [event.time for event in run.events if event.kind == "trip"]
    points = origin.parent.columns
    windows = (
        x.unit.from_si(np.column_stack([points[key].values for key in ("start", "end")]))
        if points
        else np.empty((0, 2))
    )
    for panel in chart.panels:
        panel.windows, panel.moments = (
            list(map(tuple, windows.tolist())),
            [x.unit.from_si(time) for time in trips],
        )
    chart.settle()
    for point, share in zip(origin.parent.numbers, x.axis.shares(windows.mean(axis=1)), strict=True):
        if len(windows) <= 30 and 0 < share < 1:
            chart.panels[0].notes.append(Note(share, 1.0, str(point), "over"))
    chart.remarks += [
        "Grey bands are the windows of the points." * bool(len(windows)),
        "A dashed upright line is a trip." * bool(trips),
    ]


def draw_trace(selection: Selection) -> None:
    d, data, chart = selection.description, selection.data, selection.chart
    x, ys = _begin(selection)
    groups = list(selection.groups(selection.keep))
    afresh = "point" in (d.colour, d.marker, d.panel)
    if afresh:  # the windows of points are laid over each other
        values = x.values.copy()
        for rows in (rows for group in groups for rows in _stretches(selection, group, x.values)):
            values[rows] -= values[rows[0]]
        x = x._replace(values=values)
    if x.axis.unit == "s" and not (d.x_unit or d.x_range) and (last := x.values[selection.keep].max()) > 300:
        unit = parse_unit("h" if last > 10800 else "min")
        x = Scaled(replace(x.axis, unit=unit.text), unit, unit.from_si(x.values), None)
        x = renamed(x, d.x, Label(plain(d.x_label, 120)) if d.x_label else label_of(d.x))
    selection.drop_unseen(x.axis, x.values)
    shared, thinned = shared_panels(d.y, [y.unit.text for y in ys]), False
    by = selection.groupings.get("panel")
    for members in shared:
        lines = one_axis([ys[index] for index in members])
        axis = lines[0].axis
        if len(d.y) > 1:
            short = (
                Label(plain(d.y_label, 40))
                if d.y_label
                else symbol_of(axis.name)
                if len(members) == 1
                else Label("")
            )
            short = short if short.math or d.y_label else Label("")
            alone = Label(plain(typeset(axis.unit), 14).strip("-"))
            axis.name, axis.label = "value", short.with_unit(axis.unit) if short.text else alone
        for code in range(len(by.labels) if by else 1):
            panel = Panel(x.axis, axis, by.named(code) if by else Label(""))
            chart.panels.append(panel)
            for group in (group for group in groups if group.panel == code):
                for order, (index, y) in enumerate(zip(members, lines, strict=True)):
                    coloured = bool(group.codes.keys() - {"panel"})
                    style: Style = (group.style if coloured else style_of(order)) | {
                        "marker": "",
                        "linewidth": 0.7,
                    }
                    style |= {"linestyle": style_of(order)["linestyle"]} if len(members) > 1 else {}
                    for rows in _stretches(
                        selection, group._replace(rows=group.rows[selection.keep[group.rows]]), x.values
                    ):
                        some = rows[extremes(y.values[rows])]
                        thinned |= len(some) < len(rows)
                        look: Style = style | {"marker": "." * (len(rows) < 30), "fillstyle": "full"}
                        panel.series.append(
                            Series(
                                "signal",
                                d.y[index],
                                x.values[some],
                                y.values[some],
                                look,
                                group.levels,
                                trail=data.trail.take(some),
                            )
                        )
                    selection.add_keys(
                        group, {"marker": ""} if len(members) == 1 else {"marker": "", "linestyle": "-"}
                    )
                    key = Key(
                        Label(plain(d.y[index], 28)), style | ({"color": "black"} if coloured else Style())
                    )
                    panel.keys += [key] * (
                        len(d.y) > 1 and key.label not in [each.label for each in panel.keys]
                    )
            count = len(shared) * (len(by.labels) if by else 1)
            panel.height = max(16.0, 44 / count, 3.2 * len(panel.keys))
        if (
            d.y[members[0]] in ("x_in", "x_out", "x_mean") and not axis.ends
        ):  # it is far off while the flow starts
            low, high = axis.around(np.concatenate([y.values[selection.keep] for y in lines]))
            axis.ends = (max(low, -0.5), min(high, 1.5)) if low < 1.5 and high > -0.5 else None
    chart.stacked = True
    chart.remarks.append("Each stretch of a line shows its least and greatest value." * thinned)
    if len(data.origins) == 1 and not afresh:
        _add_events(selection, x)
    selection.conclude("sample")


def _evenly(
    selection: Selection, group: Group, times: Scaled, ys: list[Floats]
) -> Iterator[tuple[float, list[Floats]]]:
    """The step in seconds, and the values at even steps, of each stretch that is long enough."""
    seconds = times.unit.to_si(times.values)
    for rows in _stretches(selection, group, seconds):
        rows = rows[np.all([np.isfinite(y[rows]) for y in ys], axis=0)]
        if len(rows) < _FEWEST or not (step := float(np.median(np.diff(seconds[rows])))) > 0:
            continue
        if np.diff(seconds[rows]).max() > 2.5 * step:
            selection.chart.warn("Gaps in the record are bridged by straight lines.")
        count = round((seconds[rows[-1]] - seconds[rows[0]]) / step) + 1
        if count <= 20 * len(rows):
            even = seconds[rows[0]] + step * np.arange(count)
            if any(np.mean(np.diff(y[rows]) == 0) > 0.4 for y in ys):
                selection.chart.warn(
                    "Many values repeat the one before. An instrument that is read seldom adds steps of its own."
                )
            yield step, [np.interp(even, seconds[rows], y[rows]) for y in ys]


def _finish(selection: Selection, found: list[str], what: str) -> None:
    if not any(selection.chart.layer("signal")):
        raise InputError(
            f"This takes at least {_FEWEST} values in a row that vary, at known times. Choose a longer stretch."
        )
    selection.chart.remarks.append(f"{what}: {'; '.join(found)}." * (len(found) <= 10))
    selection.conclude("sample")


def _own_axis(
    selection: Selection, which: str, name: str, words: Label, unit: str, *, log: bool = False
) -> Axis:
    d = selection.description
    label, stated = getattr(d, f"{which}_label"), getattr(d, f"{which}_log")
    label = (Label(plain(label, 120)) if label else words).with_unit(unit)
    return Axis(name, label, unit, log if stated is None else stated, getattr(d, f"{which}_range"))


def draw_spectrum(selection: Selection) -> None:
    """Welch's estimate: Hann windows that overlap by half, each less its straight trend."""
    from scipy.signal import welch

    d, chart, peaks = selection.description, selection.chart, []
    times, ys = _begin(selection)
    apart = len({y.unit.dimension for y in ys}) > 1
    ys = ys if apart else one_axis(ys)
    selection.group(d.y, apart=apart)
    axes = []
    for name, y in zip(d.y, ys, strict=True):
        unit = y.unit.difference().text.strip("-")
        unit = f"({unit})²/Hz" if "/" in unit else f"{unit}²/Hz" if unit else "1/Hz"
        words = "Power density" + f" of {plain(name, 24)}" * (apart or len(ys) == 1)
        axes.append(_own_axis(selection, "y", "power_density", Label(words), unit, log=True))
    selection.panels(
        _own_axis(selection, "x", "frequency", Label("Frequency", "Frequency $f$"), "Hz"),
        axes if apart else axes[:1],
    )
    chart.stacked = apart
    for group in selection.groups(selection.keep):
        for step, (values,) in _evenly(selection, group, times, [ys[group.variant].values]):
            hertz, power = welch(
                values,
                1 / step,
                nperseg=min(len(values), max(64, min(len(values) // 4, 4096))),
                detrend="linear",
            )
            if np.ptp(values) > 0:
                series = Series(
                    "signal",
                    group.name or d.y[0],
                    hertz[1:],
                    power[1:],
                    group.style | {"marker": ""},
                    group.levels,
                )
                chart.panels[group.panel].series.append(series)
                selection.add_keys(group, {"marker": ""})
                peaks.append(
                    f"{number(hertz[1:][power[1:].argmax()], digits=3)} Hz"
                    + f" ({group.name})" * bool(group.name)
                )
    _finish(selection, peaks, "Welch's estimate. The highest peak")


def draw_correlogram(selection: Selection) -> None:
    """Of one quantity with itself, or of each with the next. A peak at a positive lag means that the next is later."""
    from scipy.signal import correlate

    d, chart, peaks = selection.description, selection.chart, []
    times, ys = _begin(selection)
    pairs = [(index, index + 1) for index in range(len(ys) - 1)] or [(0, 0)]
    selection.group([f"{d.y[first]} to {d.y[second]}" for first, second in pairs], "pair")
    words = Label("Autocorrelation" if len(ys) == 1 else "Cross-correlation")
    x = _own_axis(selection, "x", "lag", Label("Lag", r"Lag $\tau$"), times.unit.text)
    selection.panels(x, [_own_axis(selection, "y", "correlation", words, "")])
    for group in selection.groups(selection.keep):
        for step, both in _evenly(
            selection, group, times, [ys[index].values for index in pairs[group.variant]]
        ):
            first, second = (values - values.mean() for values in both)
            if not all(np.ptp(values) > 0 for values in both):
                continue
            lags = np.arange(1 - len(first), len(first)) * step / times.unit.scale
            values = correlate(second, first) / np.sqrt((first**2).sum() * (second**2).sum())
            low, high = x.ends or (-lags[-1] / 4 * (len(ys) > 1), lags[-1] / 4)
            lags, values = (each[(lags >= low) & (lags <= high)] for each in (lags, values))
            if len(lags):
                some = extremes(values)
                series = Series(
                    "signal",
                    group.name or " to ".join(d.y),
                    lags[some],
                    values[some],
                    group.style | {"marker": ""},
                    group.levels,
                )
                chart.panels[group.panel].series.append(series)
                selection.add_keys(group, {"marker": ""})
                later = np.where(np.cumsum(values < 0) > 0, values, -1) if len(ys) == 1 else values
                at = f"{later.max():.2f} at {number(lags[later.argmax()], digits=4)} {x.unit}"
                peaks.append((at if later.max() > 0 else "none") + f" ({group.name})" * bool(group.name))
    _finish(selection, peaks, "The highest peak" + " after the first zero" * (len(ys) == 1))

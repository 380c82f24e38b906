"""Drawing calibration records and findings."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike

import calibration
from calibration import CalibrationError, Record
from gui import theme
from gui.widgets.chart import Chart
from rig_control.arrays import Floats
from rig_control.procedures.results import Finding, Result
from rig_control.quantities import wording
from rig_control.quantities.notation import written
from rig_control.quantities.units import parse_unit


def change_unit(record: Record) -> str:
    return wording.unit_text(parse_unit(record.y_unit).difference())


def heading_text(heading: str) -> str:
    """A heading of a finding's table, as the console writes it."""
    name, bracket, unit = heading.removesuffix("]").partition(" [")
    name = name[:1].upper() + name[1:]
    return wording.headed(name, unit) if bracket else name


def _numbers(values: Sequence[float | None]) -> Floats:
    return np.array(values, dtype=float)


def _dots(chart: Chart, colour: str, x: ArrayLike, y: ArrayLike, **how: Any) -> None:
    known = np.isfinite(np.add(x, y))
    chart.dots(colour, np.asarray(x)[known], np.asarray(y)[known], **how)


def _bars(chart: Chart, colour: str, x: Floats, y: Floats, size: Floats) -> None:
    known = np.isfinite(x + y + size)
    chart.add(
        pg.ErrorBarItem(x=x[known], y=y[known], height=2 * size[known], pen=pg.mkPen(colour, width=1.5))
    )


def _span(records: Sequence[Record]) -> tuple[float, float]:
    """For records that do not state their range."""
    ends = [x for record in records for x in (record.valid_range or record.x.tolist())] or [0.0, 100.0]
    return (min(ends), max(ends)) if min(ends) < max(ends) else (ends[0] - 1, ends[0] + 1)


def draw_records(chart: Chart, main: tuple[str, Record], others: Sequence[tuple[str, Record]]) -> None:
    """A record's points, curve and uncertainty, and other curves of the sensor, each with its name.

    Where reading and truth share a unit, their difference is drawn: the curves would look alike otherwise.
    """
    colours, (name, record) = theme.current(), main
    others = [(text, r) for text, r in others if (r.x_unit, r.y_unit) == (record.x_unit, record.y_unit)]
    span, alike = _span([record, *(r for _, r in others)]), record.x_unit == record.y_unit
    curve = "formula" in record.conditions
    title = (
        f"Correction [{change_unit(record) or '–'}]"
        if alike
        else wording.headed(record.channel, record.y_unit)
    )
    against = "Temperature difference" if record.x_unit == "K" else record.conditions.get("formula")
    chart.reset(title, wording.headed(str(against) if curve else "Reading", record.x_unit))
    x = np.linspace(*(record.valid_range or span), 80)
    y, band, shade = record.apply(x) - x * alike, 2 * record.uncertainty(x), colours.tint("accent", 0.2)
    chart.add(
        pg.FillBetweenItem(pg.PlotCurveItem(x, y - band), pg.PlotCurveItem(x, y + band), shade)
    ).setZValue(-1)
    legend = [("-", colours.line(0), name), ("o", shade, "± 2 uncertainties")]
    for place, (text, other) in enumerate(others):
        at, colour = np.linspace(*(other.valid_range or span), 80), colours.line(1 + place % 7)
        chart.line(colour, at, other.apply(at) - at * alike, dashed=True)
        legend.append(("-", colour, text))
    chart.line(colours.line(0), x, y)
    _dots(chart, colours.line(0), record.x, record.y - record.x * alike)
    chart.explain(legend)


def draw_drift(chart: Chart, records: Sequence[Record]) -> None:
    """The largest change since the first of a sensor's records, against time."""
    colours, first, points = theme.current(), records[0], [(0.0, 0.0, 0.0)]
    for record in records[1:]:
        try:
            drift = calibration.drift(first, record)
        except CalibrationError:
            continue
        points.append((drift.days, drift.shift, 2 * drift.uncertainty))
    days, shifts, sizes = np.array(points).T
    chart.reset(f"Drift [{change_unit(first) or '–'}]", f"Time since {first.date} [days]")
    _bars(chart, colours.muted, days, shifts, sizes)
    chart.line(colours.line(0), days, shifts, dots=8)
    chart.explain([("o", colours.line(0), "largest change, ± 2 uncertainties")])


def _limits(chart: Chart, limit: float | None, values: Floats) -> list[tuple[str, str, str]]:
    """A limit that is far beyond the values stays out of view, as it would flatten them."""
    colours, known = theme.current(), np.abs(values[np.isfinite(values)])
    far = len(known) > 1 and 0 < 5 * known.max() < (limit or 0)
    chart.add(pg.InfiniteLine(0, 0, pg.mkPen(colours.muted)))
    for level in (-limit, limit) if limit else ():
        chart.add(pg.InfiniteLine(level, 0, pg.mkPen(colours.bad, width=1.5, dash=[4, 3])), fitted=not far)
    return [("-", colours.bad, f"limit ± {written(limit, 2)}{', out of view' * bool(far)}")] if limit else []


def _draw_curves(chart: Chart, finding: Finding, title: str, labels: Sequence[str]) -> None:
    """Some of a tuned loop's curves against time."""
    colours, (times, *_) = theme.current(), map(_numbers, finding.table.values())
    columns = {heading.partition(" [")[0]: (heading, values) for heading, values in finding.table.items()}
    unit, legend = columns["measured"][0].partition(" [")[2].removesuffix("]"), []
    chart.reset(wording.headed(finding.name, unit), f"Time [s]: {title}")
    for label in filter(columns.__contains__, labels):
        colour = {"measured": colours.line(0), "after": colours.line(0), "target": colours.muted}.get(
            label, colours.line(1)
        )
        if label == "measured":
            _dots(chart, colour, times, _numbers(columns[label][1]), size=4)
        else:
            chart.line(colour, times, _numbers(columns[label][1]), dashed=label in ("before", "target"))
        legend.append(("o" if label == "measured" else "-", colour, label))
    chart.explain(legend)


def draw_fit(chart: Chart, result: Result, finding: Finding) -> None:
    """The proposed curve, or the measurements beside their law, or else this finding among the others."""
    colours, table = theme.current(), finding.table
    record = calibration.parse_record(finding.record) if finding.record else None
    if finding.settings:
        _draw_curves(chart, finding, f"a step of {finding.output}, and back", ("measured", "fitted"))
    elif record and len(record.x) > 1:
        before = [calibration.parse_record(finding.replaces)] if finding.replaces else []
        draw_records(chart, ("new", record), [(f"record of {old.date}", old) for old in before])
    elif "law" in table:
        logarithmic = all(value and value > 0 for value in table["measured"])
        chart.reset(f"{heading_text(finding.name)} [–]", "Re [–]", log=(True, logarithmic))
        _dots(chart, colours.line(1), _numbers(table["Re"]), _numbers(table["law"]), hollow=True, size=11)
        _dots(chart, colours.line(0), _numbers(table["Re"]), _numbers(table["measured"]))
        chart.explain([("o", colours.line(0), "measured"), ("hollow", colours.line(1), "law")])
    else:
        chart.reset(wording.headed(heading_text(result.figure), finding.unit), "No. in the table")
        places = np.arange(1.0, len(result.findings) + 1)
        figures = _numbers([f.figure if f.unit == finding.unit else None for f in result.findings])
        own = np.array([f is finding for f in result.findings])
        legend = _limits(chart, finding.limit, figures)
        _dots(chart, colours.muted, places[~own], figures[~own], hollow=True)
        _dots(chart, colours.line(0), places[own], figures[own], size=11)
        chart.box.setXRange(0, len(places) + 1)
        chart.explain([("o", colours.line(0), finding.name), *legend])


def residual_heading(result: Result, finding: Finding) -> str:
    name = {"single-phase": "Deviation", "isothermal": "Offset"}.get(result.procedure, "Residual")
    return wording.headed(name, finding.unit)


def draw_residuals(chart: Chart, result: Result, finding: Finding) -> None:
    if finding.settings:
        _draw_curves(chart, finding, "a step of the target, by the fit", ("target", "before", "after"))
        return
    colours, against = theme.current(), next(iter(finding.table), "Point")
    chart.reset(residual_heading(result, finding), "Re [–]" if against == "Re" else heading_text(against))
    x, y = _numbers(finding.table.get(against, [])), _numbers(finding.residuals)
    legend = _limits(chart, finding.limit, y)
    if sizes := finding.table.get(f"uncertainty [{finding.unit}]"):
        _bars(chart, colours.muted, x, y, _numbers(sizes))
        legend.append(("-", colours.muted, "± 1 uncertainty"))
    down = (np.diff(x, prepend=-np.inf) < 0) & (result.procedure == "pressure")
    _dots(chart, colours.line(1), x[down], y[down], hollow=True, size=12)
    _dots(chart, colours.line(0), x[~down], y[~down])
    if down.any():
        legend += [("o", colours.line(0), "up"), ("hollow", colours.line(1), "down")]
    chart.explain(legend)

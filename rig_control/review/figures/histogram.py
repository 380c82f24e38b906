"""How often each value occurs: histograms and probability densities."""

import numpy as np

from rig_control.arrays import Floats
from rig_control.errors import InputError
from rig_control.review.figures.chart import Axis, Series, Style
from rig_control.review.figures.selection import Selection
from rig_control.review.figures.symbols import Label
from rig_control.review.wording import number, plain


def _edges(values: Floats, axis: Axis, bins: int | None) -> Floats:
    ends = np.array(axis.ends or (values.min(), values.max()))
    values, ends = (np.log10(each) if axis.log else each for each in (values, ends))
    if np.ptp(ends) <= 1e-9 * np.abs(ends).max():
        ends = ends[0] + np.array([-0.05, 0.05]) * (abs(ends[0]) or 1)
    count = bins or int(np.clip(2 * len(values) ** (1 / 3), 5, 60))  # Rice's rule
    if (
        not bins and not axis.log and (values == values.round()).all()
    ):  # whole numbers must not straddle the edges
        step = np.ceil(np.ptp(ends) / count)
        return np.asarray(np.arange(np.floor(ends[0]) - 0.5, ends[1] + step, step))
    edges = np.linspace(ends[0], ends[1], count + 1)
    return np.asarray(10**edges * [1 - 1e-12, *[1] * (count - 1), 1 + 1e-12] if axis.log else edges)


def _moments(values: Floats, weights: Floats, counts: bool) -> str:
    mean = np.average(values, weights=weights)
    second, third, fourth = (np.average((values - mean) ** n, weights=weights) for n in (2, 3, 4))
    total = weights.sum()
    deviation = np.sqrt(second * (total / (total - 1) if counts and total > 1 else 1))
    text = f"mean {number(mean, digits=4)}, standard deviation {number(deviation, digits=3)}"
    if deviation > 1e-9 * abs(mean):
        text += f", skewness {number(third / second**1.5, digits=2)}"
        text += f", excess kurtosis {number(fourth / second**2 - 3, digits=2)}"
    return text


def draw_histogram(selection: Selection) -> None:
    """With a `y`, the rows are counted already: x is the middle of a bin, and y how much is in it."""
    d, chart, density = selection.description, selection.chart, selection.description.kind == "pdf"
    if not d.x:
        raise InputError("Say what to count, as in --x bubble_diameter.")
    x = selection.scaled("x", d.x, log=False)
    weights = selection.scaled("y", d.y[0]).values if d.y else np.ones(len(x.values))
    selection.drop_unknown(np.isfinite(x.values + weights), d.x)
    selection.drop_doubtful()
    selection.drop_unseen(x.axis, x.values)
    selection.group()
    y = selection.scaled("y", d.y[0], log=False).axis if d.y else Axis("count", Label("Count"), whole=True)
    if density:
        unit = x.unit.difference().text
        unit = "" if unit in ("", "-") else f"1/({unit})" if "/" in unit else f"1/{unit}"
        y = Axis("density", Label("Probability density").with_unit(unit), unit)
    y.label = Label(plain(d.y_label, 120)).with_unit(y.unit) if d.y_label else y.label
    y.log, y.ends, y.from_zero = bool(d.y_log), d.y_range, True
    selection.panels(x.axis, [y])
    groups, said = list(selection.groups(selection.keep)), []
    edges = _edges(x.values[selection.keep], x.axis, d.bins)
    for group in groups:
        values, own = x.values[group.rows], edges
        if d.y and not d.bins and len(middles := np.unique(values)) > 1:
            own = np.concatenate(
                [
                    [1.5 * middles[0] - middles[1] / 2],
                    (middles[1:] + middles[:-1]) / 2,
                    [1.5 * middles[-1] - middles[-2] / 2],
                ]
            )
        heights = np.histogram(values, own, weights=weights[group.rows])[0].astype(float)
        if not heights.sum() > 0:
            continue
        heights = heights / heights.sum() / np.diff(own) if density else heights
        alone = sum(other.panel == group.panel for other in groups) == 1
        style: Style = {
            "color": group.style["color"],
            "linestyle": "-" if alone else group.style["linestyle"],
        }
        chart.panels[group.panel].series.append(
            Series(
                "bars",
                group.name,
                (own[1:] + own[:-1]) / 2,
                heights,
                style,
                group.levels,
                width=np.diff(own),
                filled=alone,
            )
        )
        selection.add_keys(group, {"marker": "", **style})
        said.append(f"{group.name}{': ' * bool(group.name)}{_moments(values, weights[group.rows], not d.y)}")
    if 0 < len(said) <= 8:
        text = "; ".join(said)
        chart.remarks.append(f"{text[0].upper()}{text[1:]}." if text.startswith("mean") else f"{text}.")
    selection.conclude("bin" if d.y else "value")

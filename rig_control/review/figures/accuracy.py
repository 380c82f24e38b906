"""How well models do: predicted against measured, and their errors in each group."""

from collections.abc import Sequence

import numpy as np

from rig_control.arrays import Floats
from rig_control.errors import InputError, suggest
from rig_control.models.model import Family, Model
from rig_control.quantities.units import parse_unit
from rig_control.review.compare import Errors, Measurements, Score, rank
from rig_control.review.figures.chart import COLOURS, NEUTRAL, Axis, Series, Style
from rig_control.review.figures.chosen_models import (
    MEASURED,
    cited,
    families_for,
    named_models,
    refitted,
    short_name,
)
from rig_control.review.figures.dataset import Rows
from rig_control.review.figures.lookup import Values
from rig_control.review.figures.selection import Scaled, Selection, one_axis, renamed
from rig_control.review.figures.symbols import Label, label_of
from rig_control.review.wording import display_unit, headed, plain

STATISTICS = {
    "mape": "Mean absolute error",
    "bias": "Mean error",
    "within_30": "Points within ±30 %",
    "agreement": "Agreement",
}
_HATCHES = ("", "////", "....", "\\\\\\\\", "xxxx", "----", "||||", "++++")
_HOLLOW: Style = {"markerfacecolor": "white", "fillstyle": "full"}


def _compared(selection: Selection, best: int, *, maps: bool) -> tuple[Measurements, Rows, list[Model]]:
    """The measurements as `rig compare` takes them, their rows, and the models: those named, or else the best."""
    d, data = selection.description, selection.data
    families = families_for(d, [name for name in d.y if name not in STATISTICS])
    found = {
        f: pair
        for f, pair in data.measurements(families if len(families) == 1 else ()).items()
        if f in (families or Family)
    }
    found = {
        f: pair
        for f, pair in found.items()
        if (maps or f is not Family.MAP) and selection.keep[pair[1]].any()
    }
    if not found:
        raise InputError(
            "Nothing here can be held against a model. A table needs fluid, diameter, T_sat, mass_flux, x and a "
            'measured value such as dp_dz or htc. Name columns with --use "mass_flux=G", and constants with --set.'
        )
    order = sorted(
        found, key=lambda family: (family is Family.MAP, -int(selection.keep[found[family][1]].sum()))
    )
    models = named_models(selection, order)
    if len({model.family for model in models}) > 1:
        raise InputError("These models predict different quantities. Give each quantity a figure of its own.")
    family = models[0].family if models else order[0]
    points, rows = found[family]
    two_phase = "outside two-phase flow or " * (family not in (Family.SINGLE_PHASE, Family.CHF))
    selection.drop(~np.isin(np.arange(len(data)), rows), f"{two_phase}without a sound {MEASURED[family]}")
    selection.drop_doubtful()
    for state in sorted(set(data.states[selection.keep & ~selection.trusted].tolist())):
        selection.drop(data.states == state, state)
    trusted = points.take(selection.trusted[rows])
    models += refitted(selection, trusted)
    ranking = rank(trusted, models or None)
    if not ranking.scores:
        why = [f"{name} {reason}." for name, reason in ranking.skipped.items()][:2] or ["No point is steady."]
        raise InputError(" ".join([*why, 'Give what is lacking, as in --set "diameter=2 mm".']))
    for name, reason in ranking.skipped.items() if models else ():
        selection.chart.warn(f"{name} {reason}.")
    scores = [s for m in models for s in ranking.scores if s.model is m] or ranking.scores[:best]
    said = (cited(s.model, list(s.violations), unknown=bool(s.unknown_range)) for s in scores)
    selection.chart.remarks.insert(0, f"{'Models' if models else 'The best models'}: {', '.join(said)}.")
    selection.chart.notes += [
        f"{s.model.name} is outside its range of {'; '.join(s.violations)}." for s in scores if s.violations
    ]
    selection.chart.title = d.title or f"{family.heading}: {d.kind}"
    return points, rows, [score.model for score in scores]


def _frame(selection: Selection, x: Scaled, ys: Sequence[Scaled]) -> None:
    """Both axes alike, with the line of equality and its band."""
    d, chart = selection.description, selection.chart
    drawn = np.concatenate([each.values[selection.keep] for each in (x, *ys)])
    drawn = drawn[np.isfinite(drawn)]
    stated = next((log for log in (d.x_log, d.y_log) if log is not None), None)
    x.axis.log = ys[0].axis.log = bool(0 < 8 * drawn.min() < drawn.max()) if stated is None else stated
    x.axis.from_zero = bool(drawn.min() >= 0 and not x.unit.offset)
    x.axis.ends = ys[0].axis.ends = ends = d.x_range or d.y_range or x.axis.around(drawn)
    band, line = 30.0 if d.band is None else d.band, np.array(ends)
    chart.square = True
    for panel in selection.panels(x.axis, [ys[0].axis]):
        for share in dict.fromkeys((0.0, -band, band)):
            style: Style = {
                "color": "black",
                "linewidth": 0.5,
                "linestyle": "--" if share else "-",
                "zorder": 1,
            }
            panel.series.append(
                Series("guide", f"{share:+g} %" if share else "equal", line, (1 + share / 100) * line, style)
            )
    if band:
        chart.key(f"±{band:g} %", style)


def _score_text(name: str, predicted: Floats, measured: Floats, band: float) -> str:
    errors, known = Errors.of(predicted, measured), np.isfinite(predicted + measured)
    within = (
        100 * np.mean(np.abs(predicted / measured - 1)[known] <= band / 100 + 1e-11)
        if known.any()
        else np.nan
    )
    return (
        f"{name}: mean absolute error {errors.mape:.1f} %, bias {errors.bias:+.1f} %, "
        f"{within:.0f} % of {known.sum()} within ±{band:g} %."
    )


def draw_parity(selection: Selection) -> None:
    """Of models; or, given x and y, of columns that the sources hold."""
    d, data, chart = selection.description, selection.data, selection.chart
    outside = []
    if d.x and d.y:
        x = selection.scaled("x", d.x)
        ys = [selection.scaled("y", name) for name in d.y]
        if any(y.unit.dimension != x.unit.dimension for y in ys):
            raise InputError(
                f"{d.x} and {', '.join(d.y)} are not of one kind, so they have no parity. Draw a scatter."
            )
        label = (
            Label(plain(d.y_label, 120))
            if d.y_label
            else label_of(d.y[0])
            if len(ys) == 1
            else Label("Predicted")
        )
        ys = one_axis([renamed(x, d.y[0] if len(ys) == 1 else "predicted", label), *ys])[1:]
        selection.drop_unknown(
            np.isfinite(x.values) & np.any([np.isfinite(y.values) for y in ys], axis=0), "both values"
        )
        selection.drop_doubtful()
        names = d.y
    else:
        points, rows, models = _compared(selection, 3, maps=False)

        def spread(values: np.ndarray, blank: float = np.nan) -> Floats:
            found = np.full(len(data), blank)
            found[rows] = values
            return found

        unit, noun = parse_unit(display_unit("", points.family.unit)), points.family.noun
        own = data.get(MEASURED[points.family])
        size = own.uncertainty if own and own.uncertainty is not None else spread(points.uncertainty)
        x = selection.scaled(
            "x", "measured", Values(spread(points.measured), unit, size, own.coverage if own else None)
        )
        x = renamed(x, "measured", Label(plain(d.x_label, 120) or f"Measured {noun}"))
        y = renamed(x, "predicted", Label(plain(d.y_label, 120) or f"Predicted {noun}"))
        ys = [
            y._replace(values=y.unit.from_si(spread(points.predict(model).values)), bars=None)
            for model in models
        ]
        outside = [spread(points.outside(model), 0) > 0 for model in models]
        names = [short_name(model) for model in models]
        selection.drop(~np.any([np.isfinite(y.values) for y in ys], axis=0), "with no answer of a model")
    used = selection.trusted
    with np.errstate(all="ignore"):
        pairs = [(y.values[used & (x.values != 0)], x.values[used & (x.values != 0)]) for y in ys]
        chart.remarks += [
            _score_text(name, *pair, d.band or 30) for name, pair in zip(names, pairs, strict=True)
        ]
        labels = [f"{name}, {Errors.of(*pair).mape:.1f} %" for name, pair in zip(names, pairs, strict=True)]
    selection.group(labels, "model", apart=bool(d.colour or d.marker) and not d.panel)
    _frame(selection, x, ys)
    selection.drop_unseen(x.axis, x.values)
    if len(ys) == 1:
        panel = chart.panels[0]
        panel.title = panel.title if d.panel else Label(labels[0])
    for group in selection.groups(selection.keep):
        look: Style = {
            "linestyle": "",
            "markersize": 3.2 if selection.keep.sum() <= 1500 else 1.8,
            "zorder": 9 - min(group.variant, 6),
        }
        beyond = outside[group.variant][group.rows] if outside else np.zeros(len(group.rows), dtype=bool)
        selection.add_keys(group, look)
        selection.add_points(group._replace(rows=group.rows[~beyond]), x, ys[group.variant], look)
        if beyond.any():
            before = len(series := chart.panels[group.panel].series)
            selection.add_points(
                group._replace(rows=group.rows[beyond]), x, ys[group.variant], look | _HOLLOW
            )
            for each in series[before:]:
                each.state = ", ".join(filter(None, (each.state, "out of range")))
            chart.key("hollow: out of range", NEUTRAL | _HOLLOW)
    chart.remarks.append("The percentage beside a name is its mean absolute error.")
    selection.conclude()


def _statistic(score: Score, name: str) -> float:
    return score.agreement if score.model.family is Family.MAP else float(getattr(score.errors, name))


def draw_errors(selection: Selection) -> None:
    """A bar for each model in each level of x."""
    d, chart = selection.description, selection.chart
    points, rows, models = _compared(selection, 4, maps=True)
    for name in (name for name in d.y if name not in STATISTICS and not families_for(d, [name])):
        raise InputError(
            f"y = '{name}' is no measure of error, and no model predicts it. {suggest(name, STATISTICS)}"
        )
    statistic = next((name for name in d.y if name in STATISTICS), "mape")
    statistic = "agreement" if points.family is Family.MAP else statistic.replace("agreement", "within_30")
    selection.group()
    name = d.x or d.colour or d.marker
    by = selection.grouping(name, selection.keep) if name else None
    labels = by.labels if by else ["all points"]
    title = Label(plain(d.x_label, 120)) if d.x_label else label_of(name)
    x = Axis(
        name or "group",
        title.with_unit(by.unit if by else ""),
        by.unit if by else "",
        ends=(-0.6, len(labels) - 0.4),
        names=labels,
    )
    y = Axis(
        statistic,
        Label(plain(d.y_label, 120) or STATISTICS[statistic]).with_unit("%"),
        "%",
        ends=d.y_range,
        from_zero=True,
    )
    selection.panels(x, [y])
    width = 0.8 / len(models)
    for group in selection.groups(selection.keep, ignoring=("colour", "marker")):
        for code, label in enumerate(labels):
            some = np.isin(rows, group.rows) & (by.codes[rows] == code if by else True)
            for score in rank(points.take(some), models).scores if some.any() else ():
                index = next(i for i, model in enumerate(models) if model is score.model)
                style: Style = {"color": COLOURS[index % len(COLOURS)]}
                levels = group.levels | {headed(x.name, x.unit): label, "n": str(score.n)}
                state = f"{score.out_of_range} out of range" * bool(score.out_of_range)
                place = np.array([code - 0.4 + (index + 0.5) * width])
                chart.panels[group.panel].series.append(Series(
                    "bars", score.model.name, place, np.array([_statistic(score, statistic)]), style, levels, state,
                    width=np.array([width]), hatch=_HATCHES[index % len(_HATCHES)],
                ))  # fmt: skip
    for index, model in enumerate(models):
        chart.key(
            short_name(model), {"color": COLOURS[index % len(COLOURS)]}, hatch=_HATCHES[index % len(_HATCHES)]
        )
    if any(series.state for series in chart.layer("bars")):
        chart.key("* partly or wholly out of range", {"linestyle": ""})
    sizes = (
        f"{label}: {int((selection.keep & (by.codes == code)).sum())}"
        for code, label in enumerate(labels)
        if by
    )
    chart.remarks.append(f"Points in each group: {'; '.join(sizes)}." * bool(by))
    selection.conclude()

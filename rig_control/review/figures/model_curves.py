"""The curves of models beside the points of each series."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rig_control.arrays import Floats
from rig_control.errors import InputError
from rig_control.models.conditions import Conditions, Mask
from rig_control.models.model import Family, Model
from rig_control.review.figures.chart import DASHES, NEUTRAL, Series, Style
from rig_control.review.figures.chosen_models import (
    MEASURED,
    cited,
    families_for,
    likeliest_first,
    named_models,
    refitted,
    short_name,
)
from rig_control.review.figures.dataset import Rows
from rig_control.review.figures.fits import add_band
from rig_control.review.figures.lookup import Place, Values, reaches
from rig_control.review.figures.selection import Group, Scaled, Selection
from rig_control.review.predict.answers import answer
from rig_control.review.wording import headed, number

_STEPS, _MOST_CURVES = 60, 12
_SWEPT = ("x", "mass_flux", "j_gas", "j_liquid", "heat_flux", "diameter")
_PALE: Style = {"alpha": 0.45}
_MARKERS = "+x1234|_"


class _Curve(NamedTuple):
    """In SI. `held` is what is the same all along it."""

    x: Floats
    y: Floats
    outside: Mask
    held: dict[str, str]
    joined: bool = True


def _wanted(selection: Selection) -> bool:
    d = selection.description
    return bool(d.models or d.refit or d.formulas)


def _as_measured(family: Family, values: Floats) -> dict[str, Floats]:
    name = MEASURED[family]
    return dict.fromkeys([name, *["dp_dz"] * (name == "dp_dz_friction")], values)


def conditions_only(selection: Selection) -> Mask:
    """The rows that are there for the models alone: those of a grid, or all if nothing was measured."""
    grids = selection.data.joined(lambda place: not place.origin.path, bool)
    return np.asarray(selection.chosen & _wanted(selection) & (grids | (not selection.keep.any())))


def unmeasured(selection: Selection, name: str) -> Values | None:
    """Blank values for a quantity that only the models give."""
    data = selection.data
    if not _wanted(selection) or name in data or not data.places:
        return None
    for family in families_for(selection.description, [name]):
        some = _as_measured(family, np.full(len(data.places[0].origin), 0.5))
        if family is not Family.MAP and (found := Place(data.places[0].origin, predicted=some).get(name)):
            return Values(np.full(len(data), np.nan), found.unit)
    return None


def typical(c: Conditions, names: tuple[str, ...] = ()) -> Conditions:
    """The fluid and channel of the row of median gas density, with the median of each of these names."""
    one = c.take([np.argsort(c.rho_g)[(np.isfinite(c.rho_g).sum() or len(c)) // 2]])
    return one.replace(**{name: np.nanmedian(c[name]) for name in names if np.isfinite(c[name]).any()})


class _Curves:
    """One model at the rows of a dataset."""

    def __init__(self, selection: Selection, model: Model, x: str, y: str) -> None:
        self.selection, self.model, self.names, data = selection, model, (x, y), selection.data
        self.c = c = data.conditions(model.family)
        self.answer = answer(model, c, data.spans)
        predicted = _as_measured(model.family, self.answer.values)
        self.at_points = [data.with_model(name, predicted) for name in self.names]
        self.averaged = model.family is Family.FRICTION and bool(np.isfinite(data.spans).any())
        of_gas = np.isnan(c.latent_heat).all() or bool(reaches(x) & {"j_gas", "j_liquid", "j"})
        self.flows: tuple[str, ...] = (
            ("j_gas", "j_liquid") if of_gas and np.isfinite(c.j_gas).any() else ("mass_flux", "x")
        )
        other = answer(model, c.replace(heat_flux=1.3 * c.heat_flux), data.spans).values
        self.flows += ("heat_flux",) * (not np.allclose(other, self.answer.values, equal_nan=True))
        more = ("length", "subcooling") if model.family is Family.CHF else ()
        self.held = [
            name for name in (*self.flows, "diameter", "fluid", "T_sat", "inclination", *more) if name in data
        ]
        self.held = [
            name for name in self.held if name != "x" or model.family not in (Family.CHF, Family.SINGLE_PHASE)
        ]

    def _at(self, made: Conditions, held: dict[str, str]) -> _Curve | None:
        found = answer(self.model, made)
        predicted = _as_measured(self.model.family, found.values)
        x, y = map(Place(self.selection.data.origins[0], made=made, predicted=predicted).get, self.names)
        return _Curve(x.si, y.si, found.outside, held) if x and y else None

    def _swept(self, rows: Rows, name: str, held: dict[str, str]) -> _Curve | None:
        """None if something else that matters changes along the rows, such as a measured void fraction."""
        own = self.c.take(rows)
        usual = typical(own, self.flows)
        trial = self._at(usual.replace(**{key: own[key] for key in (*self.flows, name)}), held)
        if trial is None:
            return None
        for found, exact in zip((trial.x, trial.y), self.at_points, strict=True):
            allowed = np.minimum(0.1 * np.abs(exact[rows]), 0.2 * np.ptp(exact[rows]))
            if not (np.abs(found - exact[rows]) <= allowed + 1e-9 * np.abs(exact[rows])).all():
                return None
        low, high = np.nanmin(own[name]), np.nanmax(own[name])
        spaced = np.geomspace if 0 < 10 * low < high and name != "x" else np.linspace
        return self._at(usual.replace(**{name: spaced(low, high, _STEPS)}), held)

    def of(self, rows: Rows) -> Iterator[_Curve]:
        """A curve for each set of conditions among these rows; or, if they share none, the model at each."""
        selection, (x, y) = self.selection, self.at_points
        rows = rows[np.isfinite(x + y)[rows]]
        if not len(rows):
            return
        codes = {name: np.unique(selection.levels(name)[rows], return_inverse=True)[1] for name in self.held}
        on_axis = "x" if self.names[0] in ("x_mean", "z") else self.names[0]
        along = on_axis if on_axis in codes else max(codes, key=lambda name: codes[name].max(), default="")
        others = [name for name in codes if name != along and codes[name].any()]
        sets = np.unique(
            np.array([np.zeros(len(rows)), *map(codes.get, others)]).T, axis=0, return_inverse=True
        )[1].ravel()
        if sets.max() >= _MOST_CURVES or 2 * (sets.max() + 1) > len(rows):
            rows = rows[
                np.argsort(x[rows], kind="stable")
            ]  # one sweep, in which several conditions change together
            swept = 2 < len(rows) <= _MOST_CURVES and abs(np.sign(np.diff(y[rows])).sum()) == len(rows) - 1
            yield _Curve(x[rows], y[rows], self.answer.outside[rows], {}, joined=swept)
            return
        for some in (rows[sets == index] for index in range(sets.max() + 1)):
            held = {}
            for name in others:
                unit, level = selection.data[name].unit, selection.levels(name)[some[0]]
                held[headed(name, unit.text if unit else "")] = (
                    number(unit.from_si(level), digits=3) if unit else level
                )
            smooth = along in _SWEPT and len(some) > 1 and not self.averaged
            smooth = smooth and (along != "diameter" or np.isnan(self.c.aspect_ratio[some]).all())
            some = some[np.argsort(x[some], kind="stable")]
            at_points = _Curve(x[some], y[some], self.answer.outside[some], held, np.ptp(x[some]) > 0)
            yield (self._swept(some, along, held) if smooth else None) or at_points


def _add(
    selection: Selection, group: Group, curve: _Curve, name: str, style: Style, x: Scaled, y: Scaled
) -> None:
    across, up = x.unit.from_si(curve.x), y.unit.from_si(curve.y)
    panel, levels = selection.chart.panels[group.panel], group.levels | curve.held
    up = np.where((up <= 0) & y.axis.log, np.nan, up)
    if curve.joined:
        add_band(selection, panel, Series("model", name, across, up, style, levels))
    if curve.outside.any():
        panel.series.append(Series("join", name, across, up, style | _PALE))
        hidden = np.where(curve.outside, up, np.nan)
        panel.series.append(
            Series("model", name, across, hidden, style | {"alpha": 0}, levels, "out of range")
        )
    if not curve.outside.all():
        panel.series.append(Series("model", name, across, np.where(curve.outside, np.nan, up), style, levels))


def add_models(selection: Selection, x: Scaled, y: Scaled, bare: Mask) -> None:
    d, chart, data = selection.description, selection.chart, selection.data
    if not _wanted(selection):
        return
    families: list[Family] = [family for family in families_for(d, [d.y[0], d.x]) if family is not Family.MAP]
    if not families:
        raise InputError(
            f'No model predicts {d.y[0]}. Leave the models out, or say what it is, as in --use "htc={d.y[0]}".'
        )
    families = likeliest_first(selection, families)
    models = named_models(selection, families)
    if d.refit:
        measured = data.measurements(families[:1])
        for points, rows in measured.values():
            models += refitted(selection, points.take(selection.trusted[rows]))
    rows_drawn, said, pale, joined = selection.keep | bare, [], False, set[bool]()
    for index, model in enumerate(models):
        curves = _Curves(selection, model, d.x, d.y[0])
        found = curves.answer
        if not (found.answered & rows_drawn).any():
            faults = [origin.fault for origin in data.origins if origin.fault][:1]
            raise InputError(
                " ".join(
                    [
                        *faults,
                        f'{model.name} {found.why_not}. Give what is lacking, as in --set "diameter=2 mm".',
                    ]
                )
            )
        for group in (group for group in selection.groups(rows_drawn) if not group.variant):
            for curve in curves.of(group.rows):
                one = len(models) == 1 and not selection.keep.any()
                look: Style = {
                    "linestyle": group.style["linestyle"] if one else DASHES[index % len(DASHES)],
                    "linewidth": 0.9,
                }
                look = (
                    look
                    if curve.joined
                    else {"linestyle": "", "marker": _MARKERS[index % len(_MARKERS)], "markersize": 4.5}
                )
                _add(selection, group, curve, model.name, {"color": group.style["color"], **look}, x, y)
                if not selection.keep[group.rows].any():
                    selection.add_keys(group, {"marker": "", "linestyle": look["linestyle"] if one else "-"})
                chart.key(short_name(model), {"color": "black", **look})
                pale, joined = pale or bool(curve.outside.any()), joined | {curve.joined}
        broken = [text for text, rows in found.violations.items() if (rows & rows_drawn).any()]
        said.append(cited(model, broken, unknown=bool((found.unknown & rows_drawn).any())))
        if broken:
            chart.notes.append(f"{model.name} is outside its range of {'; '.join(broken)}.")
        if lacking := int((rows_drawn & ~found.answered & ~found.one_phase).sum()):
            chart.warn(f"At {lacking} of the points, {model.name} {found.why_not}.")
        if curves.averaged:
            chart.remarks.append(
                "Where the quality changes along the section, a model's gradient is its mean over that span."
            )
    if pale:
        chart.key("pale: out of range", NEUTRAL | _PALE | {"marker": "", "linestyle": "-"})
    chart.remarks.append(f"Models: {', '.join(said)}." * bool(said))
    chart.remarks.append("A model has a curve for each set of conditions in a series." * (True in joined))
    chart.remarks.append(
        "Where points share no conditions, a thin mark is the model at each." * (False in joined)
    )
    if d.y[0] == "dp_dz" and any("dp_dz_friction" in origin.sheet.numbers for origin in data.origins):
        chart.warn(
            "The models give friction alone, but dp_dz includes acceleration and gravity. Draw dp_dz_friction."
        )

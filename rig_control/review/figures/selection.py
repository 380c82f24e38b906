"""The rows that a description chooses, their groups and styles, and the count of those that it leaves out."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from rig_control.arrays import Floats
from rig_control.errors import InputError
from rig_control.models.conditions import Mask
from rig_control.quantities.notation import counted
from rig_control.quantities.units import Unit, describe, parse_unit, require_same_reference
from rig_control.review.figures.chart import GREY, NEUTRAL, RED, Axis, Chart, Panel, Series, Style, style_of
from rig_control.review.figures.dataset import Dataset, Rows
from rig_control.review.figures.description import Description
from rig_control.review.figures.levels import COUNTED, levels_of, rows_that
from rig_control.review.figures.lookup import Values
from rig_control.review.figures.origin import EXCLUDED, FLAGGED, UNSTEADY
from rig_control.review.figures.symbols import Label, label_of, symbol_of
from rig_control.review.wording import headed, listed, number, plain, typeset

Role = Literal["colour", "marker", "panel"]
_MOST_LEVELS, _BANDS, _MOST_NAMED = 9, 5, 40
_LOGARITHMIC = ("j_gas", "j_liquid", "Re", "We", "X", "J_g", "Ca", "phi_", "y_plus", "friction_factor")
_RING: Style = {
    "marker": "o",
    "markerfacecolor": "none",
    "fillstyle": "full",
    "markersize": 7.5,
    "markeredgewidth": 0.4,
}
_MARKS: dict[str, Style] = {
    UNSTEADY: {"markerfacecolor": "white"},
    EXCLUDED: {"marker": "x", "markersize": 4.5, "color": GREY},
    "CHF": {"marker": "*", "markersize": 9, "color": RED},
}


@dataclass(frozen=True, eq=False)
class Grouping:
    """`codes` gives each row's index into `labels`, and `looks` each label's style."""

    name: str
    title: Label
    unit: str
    labels: list[str]
    codes: Rows
    looks: list[int]

    def named(self, code: int) -> Label:
        """As in "d = 2 mm"."""
        if not self.title.text:
            return Label(plain(self.labels[code], 60))
        unit = f" {typeset(self.unit)}".replace(" °", "°" if self.unit == "deg" else " °") * (
            self.unit not in ("", "-") and self.labels[code] != "unknown"
        )
        return self.title.then(f"{' ' if self.name in COUNTED else ' = '}{self.labels[code]}{unit}")


class Group(NamedTuple):
    """The rows of one series. `variant` says which of several quantities or models it shows."""

    rows: Rows
    panel: int
    style: Style
    name: str
    levels: dict[str, str]
    variant: int
    codes: dict[Role, int]


class Scaled(NamedTuple):
    """Values as an axis shows them, with the size of their bars."""

    axis: Axis
    unit: Unit
    values: Floats
    bars: Floats | None


def _texts(name: str, values: np.ndarray, rows: Mask) -> Grouping:
    shown = set(values[rows].tolist())
    order = list(dict.fromkeys(values.tolist()))
    order = order if name in ("source", "file", "stage") else sorted(order, key=lambda text: (not text, text))
    labels = [text for text in order if text in shown]
    index = {text: code for code, text in enumerate(labels)}
    looks = [order.index(text) for text in labels] if len(order) <= _MOST_LEVELS else list(index.values())
    codes = np.array([index.get(text, -1) for text in values.tolist()], dtype=np.intp)
    return Grouping(name, Label(""), "", [text or f"no {name}" for text in labels], codes, looks)


def _numbers(name: str, levels: Floats, unit: Unit, rows: Mask, *, banded: bool) -> Grouping:
    """Where there are too many levels, they are gathered in bands. A level keeps its style from figure to figure."""
    levels = unit.from_si(levels)
    everywhere, distinct = (np.unique(each[np.isfinite(each)]) for each in (levels, levels[rows]))
    bands = (
        np.array_split(distinct, _BANDS)
        if banded and len(distinct) > _MOST_LEVELS
        else list(distinct[:, None])
    )
    ends = {end for band in bands for end in band[[0, -1]].tolist()}
    digits = next((n for n in range(3, 17) if len({number(end, digits=n) for end in ends}) == len(ends)), 17)
    digits = max(digits, 9 * (name in COUNTED))
    labels = [
        " to ".join(dict.fromkeys(number(end, digits=digits) for end in band[[0, -1]])) for band in bands
    ]
    codes = np.where(np.isnan(levels), len(bands), np.searchsorted([band[-1] for band in bands], levels))
    looks = (
        np.searchsorted(everywhere, distinct).tolist()
        if len(everywhere) <= _MOST_LEVELS
        else range(len(bands))
    )
    if np.isnan(levels[rows]).any():
        labels, looks = [*labels, "unknown"], [*looks, max(looks, default=-1) + 1]
    return Grouping(name, symbol_of(name), unit.text, labels, codes, list(looks))


class Selection:
    """Builds a chart step by step. `keep` are the rows still in it."""

    def __init__(self, description: Description, data: Dataset, chart: Chart) -> None:
        self.description, self.data, self.chart = description, data, chart
        self.keep: Mask = np.ones(len(data), dtype=bool)
        self.left_out: Counter[str] = Counter()
        self.groupings: dict[Role, Grouping] = {}
        self.variants: tuple[Role, Grouping] | None = None
        self._levels: dict[str, np.ndarray] = {}
        self._marked: Counter[str] = Counter()
        self.drop(~data.joined(lambda place: place.origin.wanted, bool), "not chosen")
        for condition in description.where:
            self.drop(~rows_that(data, condition, description.levels), "not chosen")
        self.chosen = self.keep.copy()

    def drop(self, rows: Mask, reason: str) -> None:
        self.left_out[reason] += int((rows & self.keep).sum())
        self.keep = self.keep & ~rows

    def drop_doubtful(self) -> None:
        for state in sorted(set(self.data.states[self.keep].tolist()) - {""}):
            if (self.description.rejected if state == EXCLUDED else self.description.flagged) == "omit":
                self.drop(self.data.states == state, state)

    def drop_unknown(self, known: Mask, what: str) -> None:
        """Count the rows without a value, and name the sources that have none at all."""
        origin = self.data.trail.origin
        lacking = [self.data.origins[i] for i in np.setdiff1d(origin[self.keep], origin[self.keep & known])]
        if names := [each.name for each in lacking if each.path]:
            self.chart.notes.append(f"No value of {what} in {listed(names)}.")
        self.keep = self.keep & self.data.joined(lambda place: bool(place.origin.path), bool) | (
            self.keep & known
        )
        self.drop(~known, f"without {what}")

    def drop_unseen(self, axis: Axis, values: Floats) -> None:
        self.drop(np.asarray((values <= 0) & axis.log), "not above zero on a logarithmic axis")
        if axis.ends:
            self.drop((values < axis.ends[0]) | (values > axis.ends[1]), "beyond the axes")

    @property
    def trusted(self) -> Mask:
        """The rows that enter lines, fits and errors. As for `rig compare`, flagged ones do."""
        return np.asarray(self.keep & ((self.data.states == "") | (self.data.states == FLAGGED)))

    def levels(self, name: str) -> np.ndarray:
        if name not in self._levels:
            self._levels[name] = levels_of(self.data, name, self.description.levels)
        return self._levels[name]

    def scaled(
        self, which: Literal["x", "y"], name: str, found: Values | None = None, *, log: bool | None = None
    ) -> Scaled:
        """`log` is the kind's choice, which the description's overrules."""
        d, found = self.description, found or self.data[name]
        if not found.unit:
            raise InputError(
                f"{name} holds text, and an axis needs numbers. Use it for colour, marker or panel."
            )
        unit = found.unit
        if text := getattr(d, f"{which}_unit"):
            unit = parse_unit(text).difference() if unit.level == 0 else parse_unit(text)
            if unit.dimension != found.unit.dimension:
                raise InputError(
                    f"{name} is {describe(found.unit.dimension)}, and cannot be shown in {text}. Change {which}_unit."
                )
            require_same_reference(unit, found.unit)
        values, own = unit.from_si(found.si), getattr(d, f"{which}_label")
        known, ends = values[self.keep & np.isfinite(values)], getattr(d, f"{which}_range")
        if log is None:
            wide = (
                10 if name.startswith(_LOGARITHMIC) else 300 if name.startswith(("dp_dz", "chf")) else np.inf
            )
            log = bool(known.size and known.min() > 0 and known.max() > wide * known.min())
        stated = getattr(d, f"{which}_log")
        if ends and ends[0] <= 0 and stated:
            raise InputError(f"A logarithmic axis cannot reach zero. Start {which}_range above it.")
        log = log and not (ends and ends[0] <= 0) if stated is None else stated
        label = (Label(plain(own, 120)) if own else label_of(name)).with_unit(unit.text)
        bars = None
        if found.uncertainty is not None and d.error_bars != "none":
            factor = np.nan_to_num(found.each("coverage"), nan=2.0) if d.error_bars == "95" else 1.0
            bars = factor * found.uncertainty / unit.scale
        self.chart.remarks += sorted(
            text for text in found.remarks if bars is not None or "stands for" in text
        )
        return Scaled(Axis(name, label, unit.text, log, ends, whole=name in COUNTED), unit, values, bars)

    def grouping(self, name: str, rows: Mask, *, banded: bool = True) -> Grouping:
        unit, levels = self.data[name].unit, self.levels(name)
        banded = banded and name not in (*COUNTED, *self.description.levels)
        found = _numbers(name, levels, unit, rows, banded=banded) if unit else _texts(name, levels, rows)
        if len(found.labels) > _MOST_NAMED:
            raise InputError(
                f"{name} has {len(found.labels)} levels here, and a figure can tell {_MOST_NAMED} apart. Group by "
                "something else, or choose fewer rows with where."
            )
        return found

    def group(
        self,
        variants: Sequence[str] = (),
        what: str = "quantity",
        *,
        apart: bool = False,
        also: Mask | None = None,
    ) -> None:
        """Several `variants` of each row take the first role that is free, or panels if they must stand `apart`."""
        rows = self.keep if also is None else self.keep | also
        if not rows.any():
            why = ", ".join(f"{count} {reason}" for reason, count in self.left_out.items() if count)
            raise InputError(
                f"Nothing is left to draw: {why or 'there are no rows'}. Check the quantities and the conditions."
            )
        roles: tuple[Role, ...] = ("colour", "marker", "panel")
        names = {role: getattr(self.description, role) for role in roles}
        asked = [role for role in roles if names[role] == what and what not in self.data.recorded]
        self.groupings = {
            role: self.grouping(name, rows) for role, name in names.items() if name and role not in asked
        }
        if len(variants) > 1:
            free = [
                role
                for role in (*asked, *roles)
                if role not in self.groupings and (role == "panel" or not apart)
            ]
            if not free:
                raise InputError(
                    f"Each {what} needs a panel of its own here. Leave out panel, or name only one {what}."
                )
            looks = list(range(len(variants)))
            self.variants = (
                free[0],
                Grouping(what, Label(""), "", list(variants), np.empty(0, np.intp), looks),
            )

    @property
    def roles(self) -> dict[Role, Grouping]:
        return self.groupings | dict([self.variants] if self.variants else [])

    def panels(self, x: Axis, ys: Sequence[Axis]) -> list[Panel]:
        """`ys` has an axis for each panel, or one for all."""
        by = self.roles.get("panel")
        titles = [by.named(code) for code in range(len(by.labels))] if by else [Label("")]
        self.chart.panels = [
            Panel(x, ys[i % len(ys)], title if len(ys) == 1 else Label("")) for i, title in enumerate(titles)
        ]
        return self.chart.panels

    def style(self, codes: dict[Role, int]) -> Style:
        looks = [self.roles[role].looks[codes[role]] for role in ("colour", "marker") if role in codes]
        return style_of(*(looks or [0]))

    def groups(self, rows: Mask, *, ignoring: Sequence[Role] = ()) -> Iterator[Group]:
        chosen = np.flatnonzero(rows)
        used = {role: by for role, by in self.groupings.items() if role not in ignoring}
        keys = np.zeros(len(chosen), dtype=np.intp)
        for by in used.values():
            keys = keys * (len(by.labels) + 1) + by.codes[chosen]
        for members in (chosen[keys == key] for key in np.unique(keys)):
            for variant in range(len(self.variants[1].labels) if self.variants else 1):
                codes = {role: int(by.codes[members[0]]) for role, by in used.items()}
                codes |= {self.variants[0]: variant} if self.variants else {}
                named = [(self.roles[role], code) for role, code in codes.items()]
                yield Group(
                    members, codes.get("panel", 0), self.style(codes), ", ".join(by.named(c).text for by, c in named),
                    {headed(by.name, by.unit): by.labels[code] for by, code in named}, variant, codes,
                )  # fmt: skip

    def add_keys(self, group: Group, look: Style) -> None:
        """`look` is how this group's style is changed in the drawing."""
        both = {"colour", "marker"} <= group.codes.keys()
        for role in ("colour", "marker"):
            if role in group.codes:
                by, style = self.roles[role], group.style | look
                if both and role == "colour":
                    style |= {
                        "marker": "o" * bool(style["marker"]),
                        "linestyle": "-" if style["linestyle"] else "",
                    }
                elif both:
                    style |= {"color": "black", "fillstyle": "full"}
                title = (
                    by.title.with_unit(by.unit).then(":")
                    if by.title.text
                    else Label(" " * (1 + (role == "marker")))
                )
                self.chart.key(plain(by.labels[group.codes[role]], 80), style, title)
                order = [plain(label, 80) for label in by.labels]
                self.chart.keys[title].sort(key=lambda key: order.index(key.label.text))

    def states_of(self, group: Group) -> np.ndarray:
        """Of several columns of a prediction, each has its own flags."""
        y = self.description.y
        own = len(y) > 1 and self.variants and any(origin.is_prediction for origin in self.data.origins)
        return self.data.states_for([y[group.variant % len(y)]]) if own else self.data.states

    def add_points(self, group: Group, x: Scaled, y: Scaled, look: Style) -> None:
        """A series for each state of the rows. Without markers, flagged ones are left to the line to show."""
        data, panel = self.data, self.chart.panels[group.panel]
        rows = group.rows[np.isfinite(x.values + y.values)[group.rows]]
        small: Style = {"markersize": 2.0, "markeredgewidth": 0.3} if self.keep.sum() > 1500 else {}
        states = self.states_of(group)
        for state in sorted(set(states[rows].tolist())):
            some = rows[states[rows] == state]
            mark = (
                _MARKS.get(state, {"marker": "*", "markersize": 8}) if state not in ("", FLAGGED) else Style()
            )
            style: Style = group.style | small | look | {"linestyle": ""}
            if mark:
                style |= {"marker": style["marker"] or "o", "fillstyle": "full"} | mark
                self.chart.key(state, NEUTRAL | mark)
            elif state and style["marker"]:
                ring = style | _RING | ({"markersize": 4.0} if small else Style())
                panel.series.append(Series("join", group.name, x.values[some], y.values[some], ring))
                self.chart.key(state, NEUTRAL | _RING)
            u_x, u_y = (
                None if each.bars is None or state == EXCLUDED else each.bars[some] for each in (x, y)
            )
            panel.series.append(Series(
                "points", group.name, x.values[some], y.values[some], style, group.levels, state, u_x, u_y,
                data.trail.take(some), data.flags[some],
            ))  # fmt: skip

    def conclude(self, noun: str = "") -> None:
        """Count what is drawn and what is not, and say so in the caption."""
        chart, data = self.chart, self.data
        marked = Counter(state for state in data.states[self.keep].tolist() if state)
        left_out = {reason: count for reason, count in self.left_out.items() if count}
        chart.counts = {"drawn": int(self.keep.sum()), **marked} | {
            f"left out: {why}": n for why, n in left_out.items()
        }
        bars = (
            size for series in chart.layer("points") for size in (series.u_x, series.u_y) if size is not None
        )
        if any((size > 0).any() for size in bars):
            what = "95 % intervals" if self.description.error_bars == "95" else "standard uncertainties"
            chart.remarks.insert(0, f"Bars are {what}, where larger than the marker.")
        chart.remarks.append(
            f"Chosen: {typeset('; '.join(self.description.where))}."
            * bool(self.description.where and self.left_out["not chosen"])
        )
        noun = noun or (
            "local value" if data.trail.station.any() else "row" if data.origins[0].parent else "point"
        )
        text = counted(chart.counts["drawn"], noun) + " drawn"
        text += f" ({', '.join(f'{count} {state}' for state, count in marked.items())})" * bool(marked)
        text += f"; left out: {', '.join(f'{count} {why}' for why, count in left_out.items())}" * bool(
            left_out
        )
        chart.remarks.append(f"{text}." * bool(self.keep.any() or left_out))
        flagged = self.keep & (data.states == FLAGGED)
        if flagged.any():
            flags = list(dict.fromkeys(plain(text, 160) for text in data.flags[flagged].tolist()))
            chart.notes.append(
                f"Flagged: {' | '.join(flags[:3])}{' | and more, in the CSV' * (len(flags) > 3)}."
            )
        used = [data.origins[i] for i in np.unique(data.trail.origin[self.keep])]
        if simulated := sum(origin.simulated for origin in used):
            chart.stamp = "SIMULATED" if simulated == len(used) else "PARTLY SIMULATED"


def one_axis(columns: Sequence[Scaled]) -> list[Scaled]:
    """Quantities of one kind in the unit and on the axis of the first."""
    first = columns[0]
    return [
        Scaled(first.axis, first.unit, first.unit.from_si(each.unit.to_si(each.values)),
               None if each.bars is None else each.bars * each.unit.scale / first.unit.scale)
        for each in columns
    ]  # fmt: skip


def renamed(scaled: Scaled, name: str, label: Label) -> Scaled:
    return scaled._replace(axis=replace(scaled.axis, name=name, label=label.with_unit(scaled.unit.text)))

"""A figure as plain numbers and words, ready to be drawn and to be written as a table."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Final, Literal, NamedTuple, TypeAlias, TypedDict, cast

import numpy as np

from rig_control.arrays import Codes, Floats
from rig_control.review.figures.dataset import Trail
from rig_control.review.figures.origin import Origin
from rig_control.review.figures.symbols import Label

COLUMN, PAGE = 90.0, 190.0
"""Widths in mm."""
GREY, RED = "#777777", "#b3261e"
COLOURS = ("#12355b", "#e07b00", "#1b8a78", "#8e2c6e", "#4a9fd8", "#5c4a1e", "#c9a400", "#b3261e", "#000000")
MARKERS = "os^Dv<>Pp"
FILLS: Final = ("full", "left", "bottom", "right", "top")
Dash: TypeAlias = Literal["", "-", "--", "-.", ":"] | tuple[float, tuple[float, ...]]
DASHES: tuple[Dash, ...] = ("-", "--", ":", "-.", (0, (9, 2)), (0, (5, 1.5, 1, 1.5, 1, 1.5)), (0, (1, 3.5)))


class Style(TypedDict, total=False):
    color: str
    marker: str
    markersize: float
    markerfacecolor: str
    markeredgewidth: float
    fillstyle: Literal["full", "left", "bottom", "right", "top"]
    linestyle: Dash
    linewidth: float
    alpha: float
    zorder: float


NEUTRAL: Style = {"marker": "o", "color": "black", "linestyle": ""}
"""The marker that stands in a key for those of every series."""


def style_of(colour: int, marker: int | None = None) -> Style:
    """No two series differ in colour alone: where the marker tells something else, its filling goes with the colour."""
    shape = colour if marker is None else marker
    return {
        "color": COLOURS[colour % len(COLOURS)], "marker": MARKERS[shape % len(MARKERS)],
        "linestyle": DASHES[shape % len(DASHES)],
        "fillstyle": FILLS[(colour // len(MARKERS) if marker is None else colour) % len(FILLS)],
    }  # fmt: skip


@dataclass(eq=False)
class Axis:
    """Panels with the same axis share its ends. `name` heads its column in the table."""

    name: str
    label: Label
    unit: str = ""
    log: bool = False
    ends: tuple[float, float] | None = None
    names: list[str] = field(default_factory=list)
    """What stands at 0, 1, 2 and so on, in place of numbers."""
    whole: bool = False
    from_zero: bool = False

    def shares(self, values: Floats) -> Floats:
        """How far along the axis these values lie."""
        assert self.ends
        with np.errstate(all="ignore"):
            low, high, at = (np.log(v) if self.log else np.asarray(v) for v in (*self.ends, values))
        return np.asarray((at - low) / (high - low))

    def at(self, shares: Floats) -> Floats:
        assert self.ends
        low, high = self.ends
        return low * (high / low) ** shares if self.log else low + (high - low) * shares

    def around(self, values: Floats, margin: float = 0.05) -> tuple[float, float]:
        """Ends that leave this share of the axis free at either side."""
        known = values[np.isfinite(values) & ((values > 0) | (not self.log))]
        known = np.log10(known) if self.log else np.append(known, [0.0] * self.from_zero)
        low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
        alike = 0.2 if self.log else 0.1 * abs(low) or 1.0
        room = (high - low) * margin / (1 - 2 * margin) if high - low > 1e-9 * abs(low) else alike / 2
        low, high = 0.0 if self.from_zero and low == 0 and not self.log else low - room, high + room
        return (10 ** max(low, -300), 10 ** min(high, 300)) if self.log else (low, high)


@dataclass(eq=False)
class Series:
    """Values in the units of the axes. NaN breaks a line.

    A `layer` of "join" only connects points that other series hold, and "guide" is a reference line.
    """

    layer: Literal["points", "join", "model", "fit", "band", "boundary", "guide", "bars", "signal"]
    name: str
    x: Floats
    y: Floats
    style: Style
    groups: dict[str, str] = field(default_factory=dict)
    state: str = ""
    u_x: Floats | None = None
    u_y: Floats | None = None
    trail: Trail | None = None
    flags: np.ndarray | None = None
    width: Floats | None = None
    """Of bars."""
    hatch: str = ""
    filled: bool = False
    """Whether the line is the outline of a shaded area."""


class Note(NamedTuple):
    """Words at a place, in shares of the axes."""

    across: float
    up: float
    text: str
    look: Literal["region", "under", "over"] = "region"


class Photo(NamedTuple):
    """`extent` is its left, right, bottom and top, in shares of the axes."""

    pixels: Codes
    extent: tuple[float, float, float, float]


class Key(NamedTuple):
    label: Label
    style: Style
    hatch: str | None = None
    """For the key of a bar."""


@dataclass(eq=False)
class Panel:
    x: Axis
    y: Axis
    title: Label = field(default_factory=lambda: Label(""))
    series: list[Series] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    photos: list[Photo] = field(default_factory=list)
    windows: list[tuple[float, float]] = field(default_factory=list)
    """Stretches of the horizontal axis that are shaded."""
    moments: list[float] = field(default_factory=list)
    keys: list[Key] = field(default_factory=list)
    """A key of its own, at its right."""
    height: float | None = None
    """In mm."""


@dataclass(eq=False)
class Chart:
    title: str
    origins: list[Origin]
    panels: list[Panel] = field(default_factory=list)
    keys: dict[Label, list[Key]] = field(default_factory=dict)
    """Each group of the key, under its title."""
    width: float = COLUMN
    stacked: bool = False
    square: bool = False
    stamp: str = ""
    remarks: list[str] = field(default_factory=list)
    """The sentences of the caption, after the title."""
    counts: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    """What was assumed or is in doubt, for showing to the user."""

    def key(
        self, label: Label | str, style: Style, title: Label | None = None, hatch: str | None = None
    ) -> None:
        label, keys = (
            Label(label) if isinstance(label, str) else label,
            self.keys.setdefault(title or Label(""), []),
        )
        if same := next(
            (key for key in keys if key.label == label), None
        ):  # drawn as a line here and as marks there
            same.style.update(cast(Style, {name: v for name, v in style.items() if not same.style.get(name)}))
        else:
            keys.append(Key(label, style.copy(), hatch))

    def warn(self, text: str) -> None:
        """Say it now, and in the caption."""
        self.notes.append(text)
        self.remarks.append(text)

    @property
    def caption(self) -> str:
        return " ".join(dict.fromkeys(filter(None, self.remarks)))

    def layer(self, *layers: str) -> Iterator[Series]:
        return (series for panel in self.panels for series in panel.series if series.layer in layers)

    def settle(self) -> None:
        """Give each axis its ends, so that all that is drawn on it shows."""
        values: dict[Axis, list[Floats]] = {axis: [] for panel in self.panels for axis in (panel.x, panel.y)}
        for panel in self.panels:
            for series in (each for each in panel.series if each.layer not in ("guide", "boundary")):
                half = None if series.width is None else series.width / 2
                for axis, at, size in (
                    (panel.x, series.x, series.u_x if half is None else half),
                    (panel.y, series.y, series.u_y),
                ):
                    values[axis] += [at] if size is None or axis.log else [at, at - size, at + size]
        for axis, parts in values.items():
            axis.ends = axis.ends or axis.around(
                np.concatenate([np.empty(0), *parts]), 0.01 if axis.name in ("time", "lag") else 0.05
            )

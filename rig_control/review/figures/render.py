"""A chart as a journal wants it: a column or a page wide, with lettering of 7 and 8 pt, and legible in grey.

The layout is done here, in millimetres, since that of Matplotlib takes twice as long as the drawing itself.
"""

import io
import string
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Literal

import matplotlib
import numpy as np
from matplotlib import style, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D, Transform

from rig_control.quantities.notation import written
from rig_control.review.figures.chart import GREY, RED, Axis, Chart, Key, Panel, Series
from rig_control.review.figures.symbols import Label
from rig_control.review.wording import plain

_MM = 1 / 25.4
_LINE, _SAMPLE, _GAP = 3.5, 6.0, 3.0
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_STYLE = {
    "text.parse_math": False,  # a dollar sign in a name is a dollar sign
    "font.size": 8, "xtick.labelsize": 7, "ytick.labelsize": 7, "axes.linewidth": 0.6, "hatch.linewidth": 0.5,
    "text.hinting": "no_hinting",  # so that text is as wide in a coarse preview as in print
    "axes.formatter.useoffset": False, "axes.formatter.limits": (-5, 7),
    "xtick.direction": "in", "ytick.direction": "in", "xtick.top": True, "ytick.right": True,
    "xtick.major.width": 0.6, "ytick.major.width": 0.6, "xtick.minor.width": 0.4, "ytick.minor.width": 0.4,
    "lines.linewidth": 0.8, "lines.markersize": 3.8, "lines.markeredgewidth": 0.7,
    "pdf.fonttype": 42, "svg.fonttype": "path", "svg.hashsalt": "rig-control", "savefig.dpi": 300,
}  # fmt: skip
_ONE_AT_A_TIME = threading.RLock()  # matplotlib's settings are global


@contextmanager
def journal_style() -> Iterator[None]:
    """Figures are both made and saved inside this block."""
    with _ONE_AT_A_TIME, style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


@lru_cache(4096)
def _width(label: Label, size: float = 7) -> float:
    text = label.math or label.text
    found = text_to_path.get_text_width_height_descent(
        text, FontProperties(size=size), ismath=bool(label.math)
    )
    return float(found[0] / 72 / _MM) if text.strip() else 0.0


def _shortened(label: Label, room: float, size: float = 7) -> Label:
    while _width(label, size) > room and len(label.text) > 8:
        label = Label(
            plain(label.text, min(len(label.text) - 2, int(len(label.text) * room / _width(label, size)) + 1))
        )
    return label


def _wrapped(label: Label, room: float, size: float = 8) -> list[Label]:
    """In up to three lines. A unit in brackets stays whole."""
    if _width(label, size) <= room:
        return [label]
    words, bracket, unit = (label.math or label.text).partition(" [")
    lines: list[str] = []

    def line(text: str) -> Label:
        return Label(text, text if label.math and "$" in text else "")

    for word in [*words.split(), *[f"[{unit}"] * bool(bracket)]:
        fits = lines and _width(line(f"{lines[-1]} {word}"), size) <= room
        lines = [*lines[:-1], f"{lines[-1]} {word}"] if fits or len(lines) == 3 else [*lines, word]
    return [line(text) if label.math else _shortened(line(text), room, size) for text in lines]


def _power(value: float, _: object) -> str:
    return f"10{str(round(np.log10(value))).translate(_RAISED)}"


def _scale(axes: Axes, which: Literal["x", "y"], axis: Axis, length: float) -> list[str]:
    """Set an axis of this length, and return the numbers on it."""
    assert axis.ends
    own, (low, high) = getattr(axes, f"{which}axis"), axis.ends
    axes.set(**({f"{which}scale": "log"} if axis.log else {}), **{f"{which}lim": axis.ends})
    if axis.names:
        most = max(int(length / len(axis.names) / 1.45), 4)
        own.set_ticks(
            range(len(axis.names)),
            [
                "\n".join(plain(part, most) for part in name.replace(" to ", " to\n").split("\n"))
                for name in axis.names
            ],
        )
        own.set_tick_params(length=0)
        return axis.names
    few = not axis.log or high < 4 * low  # then even steps serve on a logarithmic axis too
    if axis.log and few:
        own.set_major_formatter(ticker.ScalarFormatter())
        own.set_minor_locator(ticker.NullLocator())
    elif axis.log:
        each = length / np.log10(high / low)  # a decade
        wide = 1.6 * max(len(written(end, 1)) for end in axis.ends) + 2 if which == "x" else 4.5
        steps = (
            (1, 1.5, 2, 3, 5, 7)
            if each > 8 * wide
            else (1, 2, 5)
            if each > 3.4 * wide or high < 20 * low
            else (1,)
        )
        own.set_major_locator(
            ticker.LogLocator(subs=steps, numticks=max(int(length / 7), 3) if steps == (1,) else 30)
        )
        powers = steps == (1,) and (high > 3e4 or low < 3e-4)
        own.set_major_formatter(
            ticker.FuncFormatter(_power if powers else lambda value, _: written(value, 3))
        )
        own.set_minor_locator(
            ticker.LogLocator(subs=(2, 5), numticks=30)
            if steps == (1,) and each > 8
            else ticker.NullLocator()
        )
        own.set_minor_formatter(ticker.NullFormatter())
    count = max(min(int(length / 7), 8), 3)
    while True:
        if few:
            own.set_major_locator(
                ticker.MaxNLocator(
                    count, steps=[1, 2, 2.5, 5, 10], integer=axis.whole, min_n_ticks=2 - axis.whole
                )
            )
        places = own.get_majorticklocs()
        labels = [
            text
            for at, text in zip(places, own.get_major_formatter().format_ticks(places), strict=True)
            if low <= at <= high
        ]
        crowded = len(labels) * (1.6 * max(map(len, labels), default=0) + 2) > length
        if not few or which == "y" or count <= 2 or not crowded:
            return labels
        count -= 1


def _draw_series(axes: Axes, series: Series) -> None:
    x, y, look = series.x, series.y, series.style
    if series.width is not None and len(x) > 1:
        edges = np.append(x - series.width / 2, x[-1] + series.width[-1] / 2)
        if series.filled:
            axes.stairs(y, edges, fill=True, color=look["color"], alpha=0.25)
        axes.stairs(y, edges, linewidth=0.9, color=look["color"], linestyle=look.get("linestyle", "-"))
    elif series.width is not None:
        face = "white" if series.hatch else look["color"]
        axes.bar(
            x,
            y,
            0.9 * series.width,
            facecolor=face,
            edgecolor=look["color"],
            hatch=series.hatch,
            linewidth=0.6,
        )
        if series.state:
            axes.annotate(
                "*",
                (x[0], max(y[0], 0)),
                (0, -2),
                textcoords="offset points",
                ha="center",
                va="bottom",
                fontsize=7,
            )
    elif series.filled:
        axes.fill(x, y, color=look["color"], alpha=look["alpha"], linewidth=0, zorder=0.5)
    elif look.get("alpha") != 0 and (look.get("marker") or look.get("linestyle") != ""):
        axes.add_line(Line2D(x, y, markerfacecoloralt="white", rasterized=len(x) > 5000, **look))
    if (series.u_x is not None or series.u_y is not None) and look.get("marker"):
        # All as one line with gaps, which draws many times faster than `errorbar`.
        gap = np.full(len(x), np.nan)
        u_x, u_y = (gap if size is None else size for size in (series.u_x, series.u_y))
        xs, ys = (
            np.column_stack([x - u_x, x + u_x, gap, x, x, gap]),
            np.column_stack([y, y, gap, y - u_y, y + u_y, gap]),
        )
        axes.add_line(Line2D(xs.ravel(), ys.ravel(), color=look["color"], linewidth=0.5, zorder=1.5))


def _draw_panel(axes: Axes, panel: Panel) -> None:
    axes.set_autoscale_on(False)
    for photo in panel.photos:
        axes.imshow(
            photo.pixels, cmap="gray", vmin=0, vmax=255, interpolation="none", extent=photo.extent,
            transform=axes.transAxes, aspect="auto",
        )  # fmt: skip
    for series in panel.series:
        _draw_series(axes, series)
    upright = axes.get_xaxis_transform()
    if panel.windows:
        axes.broken_barh(
            [(a, b - a) for a, b in panel.windows], (0, 1), transform=upright, facecolor="#e4e4e4"
        )
    if panel.moments:
        axes.vlines(panel.moments, 0, 1, transform=upright, color=RED, linewidth=1.2, linestyle="--")
    for note in panel.notes:
        region = note.look == "region"
        axes.text(
            note.across, note.up, note.text, transform=axes.transAxes, ha="center", fontsize=7,
            va="center" if region else "top" if note.look == "under" else "bottom",
            style="italic" if region else "normal", color="#444444" if region else "black", zorder=10,
        )  # fmt: skip


class _Sheet:
    """A figure on which things are placed in mm from its top left."""

    def __init__(self, figure: Figure, height: float) -> None:
        self.figure = figure
        self.place: Transform = (
            Affine2D().scale(_MM, -_MM).translate(0, height * _MM) + figure.dpi_scale_trans
        )

    def write(
        self,
        x: float,
        y: float,
        label: Label,
        size: float = 7,
        *,
        centred: bool = False,
        upright: bool = False,
    ) -> None:
        """`y` is the baseline, or `x` that of upright text."""
        self.figure.text(
            x, y, label.math or label.text, transform=self.place, fontsize=size, parse_math=bool(label.math),
            ha="center" if centred else "left", va="baseline", rotation=90 * upright, rotation_mode="anchor",
        )  # fmt: skip

    def key(self, x: float, y: float, key: Key) -> None:
        look, length = key.style, _sample(key) - 1.2
        if key.hatch is not None:
            face = "white" if key.hatch else look["color"]
            self.figure.add_artist(Rectangle(
                (x, y - 2), length, 2.2, transform=self.place, facecolor=face, edgecolor=look["color"], hatch=key.hatch,
                alpha=look.get("alpha"), linewidth=0.6,
            ))  # fmt: skip
        else:
            across = [x, x + length / 2, x + length]
            self.figure.add_artist(
                Line2D(
                    across,
                    [y - 0.9] * 3,
                    transform=self.place,
                    markevery=[1],
                    markerfacecoloralt="white",
                    **look,
                )
            )
        self.write(x + _sample(key), y, key.label)


def _sample(key: Key) -> float:
    return (
        7.6
        if key.style.get("linestyle")
        else 5.0
        if key.hatch is not None
        else 3.6 * bool(key.style.get("marker"))
    )


def _key_places(chart: Chart, left: float) -> list[tuple[float, int, Key | Label]]:
    """The key flows in rows above the panels, where it hides nothing. A group that does not fit starts a row."""
    found: list[tuple[float, int, Key | Label]] = []
    x, row = left, 0
    for title, keys in sorted(chart.keys.items(), key=lambda item: not item[0].text):
        fitted = (key._replace(label=_shortened(key.label, chart.width - 6 - _sample(key))) for key in keys)
        items: list[Key | Label] = [
            *([_shortened(title, chart.width - 4)] if title.text.strip() else []),
            *fitted,
        ]
        widths = [
            _width(i) + 1.5 if isinstance(i, Label) else _sample(i) + _width(i.label) + _GAP for i in items
        ]
        if found:
            x, row = (left, row + 1) if x + _GAP + sum(widths) > chart.width else (x + _GAP, row)
        for item, width in zip(items, widths, strict=True):
            if x > left and x + width - _GAP > chart.width - 1:
                x, row = left, row + 1
            found.append((max(min(x, chart.width - width), 0.5), row, item))
            x += width
    return found


def _title(title: Label, index: int | None, room: float) -> list[Label]:
    """One of several panels has its letter."""
    letter = "" if index is None else f"({string.ascii_lowercase[index % 26]}) "
    return (
        _wrapped(Label(letter + title.text, title.math and letter + title.math), room, 7)
        if title.text
        else []
    )


def figure_of(chart: Chart) -> Figure:
    """Its axes are in the order of the chart's panels."""
    panels, count = chart.panels, len(chart.panels)
    across = (
        1 if chart.stacked or chart.width < 120 else min(count, 2 if count == 4 or chart.width < 160 else 3)
    )
    rows = [panels[first : first + across] for first in range(0, count, across)]
    right = 3 + max((_sample(key) + _width(key.label) for panel in panels for key in panel.keys), default=0)
    rough = (chart.width - 14 - right) / across - _GAP * (across > 1)
    usual = (
        min(rough, 110.0)
        if chart.square
        else 34.0
        if chart.stacked
        else min(0.77 * rough, 90.0)
        if across == 1
        else 0.85 * rough
    )
    heights = [row[0].height or usual for row in rows]
    figure, letters = Figure(), 0.0
    for index, panel in enumerate(panels):
        axes = figure.add_axes((0, 0, 1, 1))
        _draw_panel(axes, panel)
        _scale(axes, "x", panel.x, rough)
        letters = max(
            [letters, *(_width(Label(text)) for text in _scale(axes, "y", panel.y, heights[index // across]))]
        )
        axes.tick_params(labelbottom=index + across >= count, labelleft=index % across == 0)
    one_label = len({panel.y for panel in panels}) == 1 and across == 1
    rooms = [sum(heights)] * len(rows) if one_label else heights
    y_labels = [_wrapped(row[0].y.label, room + 2) for row, room in zip(rows, rooms, strict=True)]
    left = letters + 3.6 + _LINE * max(map(len, y_labels))
    width = (chart.width - left - right - (across - 1) * 1.6 * _GAP) / across
    heights = [min(width, height) if chart.square else height for height in heights]
    keys = _key_places(chart, left if across > 1 or sum(map(len, chart.keys.values())) < 5 else 3.0)
    top = 1 + (_LINE * (keys[-1][1] + 1) + 0.5 if keys else 0)
    titles = [_title(panel.title, index if count > 1 else None, width) for index, panel in enumerate(panels)]
    numbered = any(note.look == "over" for note in panels[0].notes)
    stamp_at, top = top + 2.4, top + _LINE * bool(chart.stamp and (titles[across - 1] or numbered))
    tops = []
    for number, height in enumerate(heights):
        lines = max(map(len, titles[number * across : (number + 1) * across]))
        over = not number and (chart.stamp or numbered)
        tops.append(
            top := top + (_LINE * lines + 0.8 if lines else _LINE if over else 1.5) + 1.2 * bool(number)
        )
        top += height
    x_label = _wrapped(panels[0].x.label, width + 1)
    below = 4.0 + 2.8 * any(" to " in name for name in panels[0].x.names)
    whole = top + below + _LINE * len(x_label) + 1.6
    figure.set_size_inches(chart.width * _MM, whole * _MM)
    sheet = _Sheet(figure, whole)
    for index, (axes, panel) in enumerate(zip(figure.axes, panels, strict=True)):
        x, y, height = (
            left + index % across * (width + 1.6 * _GAP),
            tops[index // across],
            heights[index // across],
        )
        axes.set_position((x / chart.width, 1 - (y + height) / whole, width / chart.width, height / whole))
        for number, line in enumerate(reversed(titles[index])):
            sheet.write(x, y - 1.3 - _LINE * number, line)
        for number, key in enumerate(panel.keys):
            sheet.key(x + width + 1.5, y + height / 2 + 0.9 + 3.1 * (number - (len(panel.keys) - 1) / 2), key)
        for number, line in enumerate(
            x_label if index + across >= count and (index >= count - across) else ()
        ):
            if index // across == len(rows) - 1:
                sheet.write(
                    x + width / 2, y + height + below + _LINE * (number + 1) - 0.2, line, 8, centred=True
                )
        middle = (tops[0] + top) / 2 if one_label else y + height / 2
        for number, line in enumerate(
            reversed(y_labels[index // across]) if index % across == 0 and not (one_label and index) else ()
        ):
            sheet.write(left - letters - 3.4 - _LINE * number, middle, line, 8, centred=True, upright=True)
    for x, row, item in keys:
        sheet.write(x, 3.6 + _LINE * row, item) if isinstance(item, Label) else sheet.key(
            x, 3.6 + _LINE * row, item
        )
    if chart.stamp:
        figure.text(
            chart.width - right,
            stamp_at,
            chart.stamp,
            transform=sheet.place,
            ha="right",
            fontsize=7,
            weight="bold",
            color=GREY,
        )
    return figure


def rendered(figure: Figure, kind: Literal["svg", "pdf", "png"], dpi: int = 600) -> bytes:
    """The file's content. It holds no date, so the same data give the same bytes."""
    file = io.BytesIO()
    software = f"rig-control, with Matplotlib {matplotlib.__version__}"
    if kind == "png":
        figure.savefig(
            file, format=kind, dpi=dpi, metadata={"Software": software}, pil_kwargs={"compress_level": 3}
        )
    else:
        figure.savefig(
            file,
            format=kind,
            metadata={"Creator": software, "Date" if kind == "svg" else "CreationDate": None},
        )
    return file.getvalue()

"""Least-squares lines through each series, and the bands about lines."""

from collections.abc import Sequence

import numpy as np

from rig_control.arrays import Floats
from rig_control.review.figures.chart import GREY, Panel, Series, Style
from rig_control.review.figures.selection import Scaled, Selection
from rig_control.review.wording import number

_POWERS = {"line": (1, 0), "proportional": (1,), "quadratic": (2, 1, 0), "power": (1, 0)}
_SHADE = 0.15


def _shade(panel: Panel, name: str, line: Series, low: Floats, high: Floats) -> None:
    known = np.isfinite(line.x + low + high)
    x, y = np.append(line.x[known], line.x[known][::-1]), np.append(low[known], high[known][::-1])
    style: Style = {"color": line.style["color"], "alpha": _SHADE}
    panel.series.append(Series("band", name, x, y, style, line.groups, filled=True))


def add_band(selection: Selection, panel: Panel, line: Series) -> None:
    """The description's ± % about a line."""
    if band := selection.description.band:
        _shade(panel, f"{line.name} ±{band:g} %", line, line.y * (1 - band / 100), line.y * (1 + band / 100))
        selection.chart.key(f"±{band:g} %", {"color": GREY, "alpha": 2 * _SHADE}, hatch="")


def _equation(kind: str, constants: Floats, errors: Floats) -> str:
    """With standard errors, where they are known."""
    if kind == "power":
        factor = float(np.exp(constants[1]))
        constants, errors = np.array([constants[0], factor]), np.array([errors[0], factor * errors[1]])
    texts = [number(c, e if e > 1e-9 * abs(c) else np.nan, 4) for c, e in zip(constants, errors, strict=True)]
    texts = [f"({text})" if "±" in text or "−" in text else text for text in texts]
    if kind == "power":
        return f"y = {texts[1]} x^{texts[0]}"
    return "y = " + " + ".join(
        text + ("", " x", " x²")[n] for text, n in zip(texts, _POWERS[kind], strict=True)
    )


def add_fits(selection: Selection, x: Scaled, ys: Sequence[Scaled]) -> None:
    """Unweighted, in the units of the axes; a power law on the logarithms."""
    from scipy.special import stdtrit

    d, chart = selection.description, selection.chart
    if not d.fit:
        return
    powers, logs, found = np.array(_POWERS[d.fit]), d.fit == "power", []
    for group in selection.groups(selection.trusted):
        with np.errstate(all="ignore"):
            across, up = (
                np.log(v[group.rows]) if logs else v[group.rows] for v in (x.values, ys[group.variant].values)
            )
        across, up = (each[np.isfinite(across + up)] for each in (across, up))
        if len(across) <= len(powers) or len(np.unique(across)) < max(len(powers), 2):
            chart.warn(f"{group.name or 'The series'} has too few points for a fit.")
            continue
        size = np.abs(across).max() ** powers
        design = across[:, None] ** powers / size
        inverse = np.linalg.pinv(design)
        constants, freedom = inverse @ up, len(up) - len(powers)
        squares = float(((design @ constants - up) ** 2).sum())
        covariance = squares / freedom * inverse @ inverse.T
        grid = np.linspace(across.min(), across.max(), 50)
        at = grid[:, None] ** powers / size
        half = stdtrit(freedom, 0.975) * np.sqrt(np.einsum("ij,jk,ik->i", at, covariance, at).clip(0))
        places, middle, low, high = (
            np.exp(v) if logs else v
            for v in (grid, at @ constants, at @ constants - half, at @ constants + half)
        )
        equation = _equation(d.fit, constants / size, np.sqrt(np.diag(covariance)) / size)
        dash = "-" if d.models else group.style["linestyle"]
        line = Series(
            "fit",
            equation,
            places,
            middle,
            {"color": group.style["color"], "linestyle": dash, "linewidth": 1.2},
            group.levels,
        )
        panel = chart.panels[group.panel]
        panel.series.append(line)
        add_band(selection, panel, line)
        if d.confidence:
            _shade(panel, "95 % confidence", line, low, high)
        spread = float(((up - up.mean()) ** 2).sum())
        quality = f", R² = {1 - squares / spread:.3f}" if spread else ""
        found.append(f"{group.name}{': ' * bool(group.name)}{equation}{quality}, n = {len(up)}")
    if found:
        short = equation if len(found) == 1 and len(equation) < 46 else "fitted"
        chart.key(
            short,
            {"color": "black" if len(found) > 1 else line.style["color"], "linestyle": "-", "linewidth": 1.2},
        )
        if d.confidence:
            chart.key("95 % confidence", {"color": GREY, "alpha": 2 * _SHADE}, hatch="")
        chart.remarks.append(
            f"Least-squares fits in the units of the axes, ± standard errors: {'; '.join(found)}."
        )

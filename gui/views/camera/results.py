"""What was found in one clip: in figures."""

import math
from typing import TYPE_CHECKING, cast

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QGridLayout, QWidget

from gui.widgets.basics import SPACE, Label, column, empty, tip
from rig_control.quantities.notation import clock_time, with_uncertainty, written
from rig_control.reduction.points import Row, doubtful_in
from rig_control.video.messages import ClipRecord, problem_of, results_of

if TYPE_CHECKING:
    from rig_control.imaging.results import Summary

_FIGURES = {
    "gas_velocity": ("Gas velocity", "m/s", 1.0),
    "void_fraction": ("Void fraction", "", 1.0),
    "gas_area_fraction": ("Gas area fraction", "", 1.0),
    "frequency": ("Frequency", "Hz", 1.0),
    "bubble_length": ("Bubble length", "mm", 1e3),
    "bubble_diameter": ("Bubble diameter", "mm", 1e3),
}
_MEASURES = {
    "bubble_count": ("Bubbles seen whole", "", 1.0),
    "dry_fraction": ("Dry wall fraction", "", 1.0),
    "lower_film_fraction": ("Lower film fraction", "", 1.0),
    "upper_film_fraction": ("Upper film fraction", "", 1.0),
    "drop_frequency": ("Drop frequency", "Hz", 1.0),
    "drop_diameter": ("Drop diameter", "mm", 1e3),
    "drop_deformation": ("Drop deformation", "", 1.0),
    "drop_weber": ("Drop Weber number", "", 1.0),
}
"""Shown only where the clip has them."""
_HINTS = {
    "Void fraction": "Superficial over measured gas velocity, ± the standard uncertainty",
    "Gas area fraction": "The gas's share of the channel as the camera sees it. This is not the void fraction",
    "Bubble diameter": "Of the circle of equal area",
    "From probe to probe": "The slowest and the fastest gas velocity between neighbouring probes",
    "Drop deformation": "Long over short axis",
    "Stationary": "Runs test of the middle probe",
}


def _digits(value: float | None) -> str:
    """Three significant ones, zeros too."""
    if value is None or not math.isfinite(value):
        return "–"
    return written(value, 3) if abs(value) >= 99.95 or 0 < abs(value) < 1e-4 else f"{value:#.3g}"


def _details(found: "Summary") -> dict[str, tuple[str, str]]:
    """The lines that sum up several columns of a point."""
    grey, lines = found["grey_level"], dict[str, tuple[str, str]]()
    if found["gas_velocity"] and (speeds := [speed for speed in found["probe_velocities"] if speed]):
        lines["From probe to probe"] = (f"{_digits(min(speeds))} to {_digits(max(speeds))}", "m/s")
    if grey:
        lines["Probe: mean, deviation"] = (f"{_digits(grey['mean'])},  {_digits(grey['std'])}", "of 255")
        lines["Probe: skewness, kurtosis"] = (
            f"{_digits(grey['skewness'])},  {_digits(grey['kurtosis'])}",
            "",
        )
    return lines | {"Stationary": ({True: "yes", False: "no", None: "–"}[found["stationary"]], "")}


def _cell(point: Row | None, name: str) -> float:
    return float(point[name].value) if point and name in point else math.nan


class Results(QWidget):
    """`figures` holds each line's text by its caption."""

    def __init__(self) -> None:
        super().__init__()
        self.about, self.pattern = Label("", "small", "muted", wrap=True), Label("", "title", wrap=True)
        self.reason, self.notes = (
            Label("", "small", "muted", wrap=True),
            Label("", "small", "warn", wrap=True),
        )
        self.gaps = Label("", "small", "muted", wrap=True)
        self.figures: dict[str, str] = {}
        self._grid = QGridLayout()
        self._grid.setVerticalSpacing(5)
        self._grid.setColumnStretch(0, 1)
        head = column(self.about, self.pattern, self.reason, gap=3)
        self.setLayout(column(head, self.notes, self._grid, self.gaps, SPACE, gap=10))

    def show_clip(self, title: str, record: ClipRecord | None, point: Row | None = None) -> None:
        """Without a `record`, `title` says why there is none."""
        found, lines = results_of(record), dict[str, tuple[str, str]]()
        gaps: dict[str, list[str]] = {}
        if record:
            dropped = f", {record['dropped']} dropped"
            title = f"{title} at {clock_time(record['time'])} · {record['frames']} frames{dropped}"
        for name, (caption, unit, factor) in _FIGURES.items() if found else ():
            value = _cell(point, name) if found.get(name) is None else cast(float, found.get(name))
            if name in found or (point and name in point):
                known, size = math.isfinite(value), _cell(point, f"u_{name}")
                number = with_uncertainty(value, size) if size > 0 else _digits(value * factor)
                lines[caption] = (number, unit) if known else ("–", "")
            if why := found["reasons"].get(name):
                gaps.setdefault(why, []).append(caption.lower())
        for name, (caption, unit, factor) in _MEASURES.items():
            value = cast(float | None, found.get(name)) or _cell(point, name)
            if value > 0 or (found.get(name) == 0 and name.endswith("fraction")):
                value = value if value > 0 else 0.0
                lines[caption] = (f"{value:.0f}" if name.endswith("count") else _digits(value * factor), unit)
        lines |= _details(found) if found else {}
        doubts = found.get("doubts", {})
        doubted = {*doubts, *doubtful_in(point or {})}
        sure = f"Confidence {found['confidence']:.2f}. " if found.get("pattern") else ""
        why = found.get("explanation") or found.get("reasons", {}).get("pattern", "")
        verdict = found.get("pattern") or ("No pattern" if found else "No results" if record else "")
        notes = [problem_of(record), *record.get("notes", ()), *found.get("warnings", ())] if record else []
        if point and "clip_notes" in point:  # the point knows the flows too
            sentences = str(point["clip_notes"].value).split(". ")
            notes += [
                f"{each.rstrip('.')}." for each in sentences if "void_fraction" in each or "mixture" in each
            ]
        if record and not (found or problem_of(record)):
            why = "Such a clip is kept, and not analysed."
        self.about.say(title)
        self.pattern.say(
            verdict[:1].upper() + verdict[1:] + " △ in doubt" * ("pattern" in doubts),
            "text" if sure and verdict != "unsure" and "pattern" not in doubts else "warn",
        )
        self.reason.say(sure + why[:1].upper() + why[1:])
        self.reason.setToolTip(
            tip(
                "Confidence is a distance from the nearest other pattern: 0.5 on the border, 1 well clear of it"
            )
        )
        self.notes.say("\n".join(f"△ {note}" for note in notes if note))
        self.gaps.say("\n".join(f"No {', '.join(names)}: {why}." for why, names in gaps.items()))
        for label in (self.pattern, self.reason, self.notes, self.gaps):
            label.setVisible(bool(label.text()))
        captions = {name: each[0] for name, each in (_FIGURES | _MEASURES).items()}
        captions["probe_velocity_1"] = "From probe to probe"
        self._list(lines, {captions[name]: doubts.get(name, "") for name in doubted if name in captions})

    def _list(self, lines: dict[str, tuple[str, str]], doubts: dict[str, str]) -> None:
        lines = {name: (f"△ {line[0]}", line[1]) if name in doubts else line for name, line in lines.items()}
        self.figures = {caption: " ".join(line).strip() for caption, line in lines.items()}
        empty(self._grid)
        for place, (caption, (number, unit)) in enumerate(lines.items()):
            name = Label(caption)
            name.setToolTip(tip(_HINTS.get(caption, "")))
            self._grid.addWidget(name, place, 0)
            figure = Label(number, "strong", "warn" if caption in doubts else "text")
            figure.setToolTip(tip(f"In doubt. {doubts[caption]}" if caption in doubts else ""))
            self._grid.addWidget(figure, place, 1, Qt.AlignmentFlag.AlignRight)
            self._grid.addWidget(Label(unit, tone="muted"), place, 2)

"""Recomputing a run under another calibration or a corrected rig file: before and after."""

import math
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
import pyqtgraph as pg
from PyQt6.QtWidgets import QWidget

from gui import theme
from gui.views.review.recording import Recording
from gui.widgets.basics import SPACE, Button, Choice, Label, card, column, row
from gui.widgets.chart import Chart
from gui.widgets.dialogs import choose_file
from gui.widgets.splitter import Splitter
from gui.widgets.table import Table, Text
from rig_control.quantities import wording
from rig_control.quantities.notation import counted, with_uncertainty, written
from rig_control.quantities.units import parse_unit
from rig_control.review.shifts import Shift

_INVITATION = "Choose what to recompute the run with. It is left as it is, and the result is saved beside it."


class Recalibration(QWidget):
    def __init__(self, recording: Recording) -> None:
        super().__init__()
        self._recording, self._out, self.shifts = recording, Path(), list[Shift]()
        self._pending: tuple[Path, list[Path]] | None = None
        self.summary = Label(wrap=True)
        self.open = Button("Open the new run", lambda: recording.open(self._out), "primary")
        self.value, self._chart = Choice("Value", self._show, 16), Chart()
        self.table = Table("Before and after", "Each point is listed here, before and after.")
        folder = partial(self._choose, "a folder of records", "folder")
        choices = (
            Button("Calibration record…", partial(self._choose, "a calibration record", "open")),
            Button("Folder of records…", folder, hint="The newest of each channel"),
            Button("Corrected rig file…", partial(self._choose, "a rig file", "open")),
        )
        head = card("", row(Label("Recompute with", "heading"), *choices, SPACE, self.open), self.summary)
        parts = (card("Before and after", self.table, tools=[self.value]), 640), (card("", self._chart), 600)
        self.setLayout(
            column(head, (Splitter(recording.state.preferences, "recalibration", *parts), 1), gap=theme.GAP)
        )
        recording.state.opened.connect(self._forget)
        recording.state.preferences.changed.connect(self._show)

    def _forget(self) -> None:
        self.shifts = []
        self.summary.say(_INVITATION, "muted")
        self.open.hide()
        self.value.offer([])
        self._show()
        if self._recording.state.outline:
            pending, self._pending = self._pending, None
            if pending and pending[0] == self._recording.path:
                self.replay(*pending[1])

    def once_open(self, run: Path, records: list[Path]) -> None:
        """Recompute a run that is being opened."""
        self._pending = run.resolve().with_suffix("") if run.suffix == ".journal" else run.resolve(), records

    def _choose(self, what: str, mode: Literal["open", "folder"]) -> None:
        chosen = partial(self.replay, is_rig=what == "a rig file")
        kinds = "TOML files (*.toml)" * (mode == "open")
        choose_file(self, f"Choose {what}", mode, self._recording.path, kinds, chosen)

    def replay(self, path: Path, *more: Path, is_rig: bool = False) -> None:
        """Recompute under calibration records, a folder of them, or a rig file."""
        recording, source = self._recording, self._recording.opened

        def done(out: Path, shifts: list[Shift]) -> None:
            recording.console.told.emit(f"Saved {out}")
            if source is not recording.opened or source is None:
                return
            self._out, self.shifts = out, shifts
            worst: dict[str, float] = {}
            for shift in shifts:
                if shift.changed:
                    worst[shift.name] = max(worst.get(shift.name, 0.0), abs(shift.ratio))
            names = sorted(worst, key=lambda name: (name not in source.outline.headlines, -worst[name]))
            self.value.clear()
            self.value.offer((wording.title(name) + " △" * (worst[name] > 1), name) for name in names)
            changed, mattering = (
                {s.point for s in shifts if getattr(s, test)} for test in ("changed", "matters")
            )
            text = f"{len(changed)} of the points change, {len(mattering)} by more than a standard uncertainty (△)."
            text = text if changed else "No value of any point changes."
            what = counted(len(more) + 1, "record") if more else path.name
            self.summary.say(f"With {what}: {text} Saved as {out.name}.", "warn" if mattering else "good")
            self.open.show()
            self._show()

        recording.revise(
            "Recomputing the run", done, **({"rig": path} if is_rig else {"calibrations": [path, *more]})
        )

    def _show(self) -> None:
        state, name, chart, colours = self._recording.state, self.value.value, self._chart, theme.current()
        shifts = [shift for shift in self.shifts if shift.name == name]
        self.value.setVisible(bool(shifts))
        if not shifts:
            chart.reset("Shift", "Point")
            self.table.show_rows([], [])
            return
        own = parse_unit(shifts[0].unit)
        unit = state.unit(name) if name in state.columns else own
        own = (
            state.outline.units[name] if state.outline and state.outline.units[name].text == own.text else own
        )
        old, new = (
            unit.from_si(own.to_si(np.array([getattr(s, side) for s in shifts]))) for side in ("old", "new")
        )
        sizes = np.array([shift.uncertainty for shift in shifts]) * own.scale / unit.scale
        rows = [
            (
                str(shift.point), with_uncertainty(before, size), with_uncertainty(after, size).partition(" ±")[0],
                written(after - before, 2), f"{shift.ratio:+.1f}" if math.isfinite(shift.ratio) else "–",
                Text("△ matters", "warn") if shift.matters else "",
            )
            for shift, before, after, size in zip(shifts, old, new, sizes, strict=True)
        ]  # fmt: skip
        titles = (
            wording.headed(*pair)
            for pair in (("Before", unit), ("After", unit), ("Shift", unit.difference()))
        )
        self.table.show_rows([">Point", *(f">{title}" for title in titles), ">Shift / u", ""], rows)
        numbers = np.array([float(shift.point) for shift in shifts])
        chart.reset(wording.headed(f"Shift of {name}", unit.difference()), "Point")
        band = colours.tint("muted", 0.3)
        chart.add(
            pg.BarGraphItem(x=numbers, y=0, height=2 * np.nan_to_num(sizes), width=0.6, brush=band, pen=band)
        )
        known = np.isfinite(new - old)
        chart.dots(colours.line(1), numbers[known], (new - old)[known], size=10)
        chart.explain([("o", colours.line(1), "after − before"), ("o", band, "standard uncertainty")])

"""The runs of a folder as a table, to search, sort and select."""

from functools import partial
from pathlib import Path

from PyQt6.QtCore import QItemSelection, QItemSelectionModel
from PyQt6.QtWidgets import QTableView, QWidget

from gui.preferences import Preferences
from gui.theme import Tone
from gui.threads import Signal
from gui.widgets.basics import Button, Check, Choice, Field, Label, Line, column, row, set_tone, sure, tip
from gui.widgets.table import Cells, Table, Text
from rig_control.errors import InputError
from rig_control.quantities import wording
from rig_control.quantities.notation import counted, written
from rig_control.quantities.units import parse_unit
from rig_control.review.campaign.entry import RunEntry
from rig_control.review.campaign.search import SORT_KEYS, in_order_of, matching

_SYMBOLS = {"mass_flux": "G", "heat_flux": "q", "x_mean": "x"}
_TONES: tuple[Tone, ...] = ("muted", "text")
_WIDEST = {
    "file": 165,
    "rig": 120,
    "fluid": 90,
    "ranges": 200,
    "operator": 80,
    "outcome": 140,
    "calibration": 95,
}


class RunList(QWidget):
    """A run stays selected through a search or a sort only while it is shown."""

    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self.changed: Signal[()] = Signal()
        """Other runs are shown or selected."""
        self._preferences, self._folder = preferences, Path()
        self._all, self.shown = list[RunEntry](), list[RunEntry]()
        self.descending, self._busy = True, False
        self.search = Field("Search", "Search, as in: R134a 2026-03; mass_flux > 300 kg/(m2 s)")
        self.search.setClearButtonEnabled(True)
        self.search.textChanged.connect(lambda: self.refresh())
        self.order = Choice("Sort by", self.refresh).offer((f"By {key}", key) for key in SORT_KEYS)
        self.reverse = Button("Reverse", partial(self._sort_by, None))
        self.replaced = Check("Replaced runs", self.refresh)
        self.replaced.setToolTip(tip("Also list the runs of which there is a later replay, and copies"))
        self.count, self._refusal = Line("", tone="muted"), Label("", "small", "bad", wrap=True)
        self.table = Table("Runs", "Choose a folder. Its subfolders are searched too.")
        self.table.setSelectionMode(QTableView.SelectionMode.ExtendedSelection)
        sure(self.table.horizontalHeader()).sectionClicked.connect(self._sort_by)
        sure(self.table.selectionModel()).selectionChanged.connect(self._selected)
        self.details = [Line("", "small", tone) for tone in _TONES]
        """Of the selected run, what the table has no room for."""
        self._refusal.hide()
        tools = row((self.search, 1), self.order, self.reverse, self.replaced)
        self.setLayout(column(tools, self._refusal, (self.table, 1)))
        preferences.changed.connect(self.refresh)

    @property
    def selected(self) -> list[RunEntry]:
        places = sorted(index.row() for index in sure(self.table.selectionModel()).selectedRows())
        return [self.shown[place] for place in places if place < len(self.shown)]

    def show_runs(self, folder: Path, entries: list[RunEntry], selected: set[Path]) -> None:
        """A selected run that has been replayed since gives way to its replay."""
        later = {} if self.replaced.isChecked() else {entry.path: entry.replaced_by for entry in entries}
        self._folder, self._all = folder, entries
        self.refresh({later.get(path) or path for path in selected})

    def _sort_by(self, place: int | None) -> None:
        if place is None or place == self.order.currentIndex():
            self.descending = not self.descending
        else:
            self.order.setCurrentIndex(place)
            self.descending = False
        self.refresh()

    def refresh(self, selected: set[Path] | None = None) -> None:
        selected = {entry.path for entry in self.selected} if selected is None else selected
        wanted, why = [e for e in self._all if self.replaced.isChecked() or not e.replaced_by], ""
        try:
            wanted = matching(wanted, self.search.text())
        except InputError as error:
            wanted, why = [], f"✕ {error}"
        self._refusal.say(why)
        self._refusal.setVisible(bool(why))
        set_tone(self.search, "bad" if why else "text")
        self._busy, key = True, self.order.value
        shown = self.shown = in_order_of(wanted, key, descending=self.descending)
        arrow = " ▼" if self.descending else " ▲"
        headings = [
            ">" * (k in ("points", "repeated")) + k.capitalize() + arrow * (k == key) for k in SORT_KEYS
        ]
        if self._all:
            self.table.nothing = "No run fits the search."
        self.table.show_each(headings, len(shown), lambda place: self._cells(shown[place]))
        for place, name in enumerate(SORT_KEYS):
            self.table.setColumnWidth(place, min(self.table.columnWidth(place), _WIDEST.get(name, 320)))
        model, rows = sure(self.table.model()), QItemSelection()
        for place in (place for place, entry in enumerate(shown) if entry.path in selected):
            rows.select(model.index(place, 0), model.index(place, len(headings) - 1))
        sure(self.table.selectionModel()).select(rows, QItemSelectionModel.SelectionFlag.ClearAndSelect)
        self._busy = False
        self._selected()

    def _selected(self) -> None:
        if not self._busy:
            chosen = self.selected or self.shown
            points, runs = (
                counted(sum(entry.points for entry in chosen), "point"),
                counted(len(self.shown), "run"),
            )
            self.count.say(
                f"{len(chosen)} of {runs} selected, {points}" if self.selected else f"{runs}, {points}"
            )
            texts = self._in_full(chosen[0]) if len(chosen) == 1 else ("", "")
            for line, text in zip(self.details, texts, strict=True):
                line.say(text)
            self.changed.emit()

    def _in_full(self, entry: RunEntry) -> tuple[str, str]:
        notes = " · ".join(filter(None, [entry.plan, *entry.notes]))
        return f"{wording.place(entry.path)} · {notes}".rstrip(" ·"), self._ranges(entry).text

    def _ranges(self, entry: RunEntry) -> Text:
        parts = []
        for name, (low, high, text) in entry.ranges.items():
            own = parse_unit(text)
            unit = self._preferences.shown(own, result=True)
            ends = dict.fromkeys(written(unit.from_si(own.to_si(end)), 3) for end in (low, high))
            parts.append((name, f"{' to '.join(ends)} {wording.unit_text(unit)}".strip()))
        short = " · ".join(f"{_SYMBOLS.get(name, name)} {span}" for name, span in parts)
        return Text(short, hint="\n".join(f"{name} {span}" for name, span in parts))

    def _cells(self, entry: RunEntry) -> Cells:
        inside = entry.path.is_relative_to(self._folder)
        name, later = str(entry.path.relative_to(self._folder) if inside else entry.path), entry.replaced_by
        counts = f"{entry.flagged} flagged, {entry.rejected} rejected"
        marks = "△" * bool(entry.flagged) + "✕" * bool(entry.rejected)
        unread = entry.outcome in ("running", "cut short") and not entry.points
        outcome = entry.outcome + ", simulated" * entry.simulated
        return (
            entry.date, Text(name, "muted", f"{name}\nReplaced by {later}") if later else name, entry.rig, entry.fluid,
            Text("?" if unread else f"{marks} {entry.points}".strip(), "warn" if marks else "text", counts),
            Text(str(entry.repeated or ""), "accent", "Points whose condition the folder holds more than once"),
            self._ranges(entry), entry.operator,
            Text(outcome, "text" if entry.outcome in ("finished", "imported") else "warn"),
            Text(entry.calibration, "warn" if entry.calibration.startswith("overdue") else "text"),
            Text("; ".join(entry.notes), hint="\n".join(filter(None, [entry.plan, *entry.notes]))),
        )  # fmt: skip

"""The list of clips, naming the pattern that one sees, and how that agrees with the analysis."""

from collections.abc import Callable
from functools import partial

from PyQt6.QtCore import QTimer
from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QGridLayout, QWidget

from gui.widgets.basics import Button, Label, column, empty
from gui.widgets.table import Cells, Table, Text
from rig_control.video.messages import AgreementTable, ClipEntry

_ACROSS = 3


def same(first: ClipEntry | None, second: ClipEntry | None) -> bool:
    """A clip is listed before its point is."""
    if first is None or second is None:
        return first is second
    return bool(first["clip"] == second["clip"] and (first["clip"] or first["point"] == second["point"]))


class Labels(QWidget):
    """`picked` gets the entry that the user selects, and `labelled` a point's number and its new label."""

    def __init__(self, picked: Callable[[ClipEntry], object], labelled: Callable[[int, str], object]) -> None:
        super().__init__()
        self.entries: list[ClipEntry] = []
        self.buttons: dict[str, Button] = {}
        self._entry: ClipEntry | None = None
        self._labelled, self._grid = labelled, QGridLayout()
        self._grid.setSpacing(5)
        self.table = Table("Clips", "No clip has been recorded.")
        self.table.picked = lambda place: (
            same(self.entries[place], self._entry) or picked(self.entries[place])
        )
        self.table.clicked.connect(lambda cell: picked(self.entries[cell.row()]))  # even if it was selected
        self.question, self.agreed = Label("", "small", "muted", wrap=True), Label("", "strong", wrap=True)
        self.matrix = Table("Agreement of labels and analysis")
        self.setLayout(
            column((self.table, 1), self.question, self._grid, self.agreed, (self.matrix, 1), gap=6)
        )
        self._reveal = QTimer(self)  # once the table has its new height
        self._reveal.setSingleShot(True)
        self._reveal.timeout.connect(lambda: self.table.scrollTo(self.table.currentIndex()))
        self.show_agreement(None)

    def showEvent(self, event: QShowEvent | None) -> None:
        self._reveal.start(0)

    def show_entries(self, entries: list[ClipEntry], patterns: list[str]) -> None:
        self.entries = entries
        names = list(dict.fromkeys([*patterns, *(entry["label"] for entry in entries if entry["label"])]))
        if names != list(self.buttons):
            empty(self._grid)
            self.buttons = {name: Button(name, partial(self._press, name)) for name in names}
            for place, button in enumerate(self.buttons.values()):
                button.setCheckable(True)
                self._grid.addWidget(button, *divmod(place, _ACROSS))

        def cells(place: int) -> Cells:
            entry = entries[place]
            agrees = entry["label"] == entry["pattern"].lower() != "unsure"
            label = Text(f"{'✓' if agrees else '≠'} {entry['label']}", "good" if agrees else "warn")
            what = entry["pattern"] if entry["purpose"] in ("point", "operator") else f"({entry['purpose']})"
            numbers = (str(number or "–") for number in (entry["point"], entry["clip"]))
            said = (
                Text(f"△ {what}", "warn", hint=entry["doubt"]) if "doubt" in entry else what.replace("_", " ")
            )
            return *numbers, said or "–", label if entry["label"] else ""

        self.table.show_each([">Point", ">Clip", "Automatic", "Your label"], len(entries), cells)
        self.select(self._entry)

    def select(self, entry: ClipEntry | None) -> None:
        place = next((place for place, each in enumerate(self.entries) if same(each, entry)), None)
        entry = self._entry = None if place is None else self.entries[place]
        if place is None:
            self.table.clearSelection()
        elif place != self.table.selected:
            self.table.selectRow(place)
        point = entry["point"] if entry else None
        self.question.say(
            f"What do you see at point {point}? Click again to take a label back."
            if point
            else "Select a point to label it."
        )
        for name, button in self.buttons.items():
            button.setEnabled(point is not None)
            button.setChecked(bool(entry and entry["label"] == name))

    def _press(self, name: str) -> None:
        entry = self._entry
        self.select(entry)  # a button is down only once its label is taken
        if entry and entry["point"]:
            self._labelled(entry["point"], "" if entry["label"] == name else name)

    def show_agreement(self, agreement: AgreementTable | None) -> None:
        known = bool(agreement and agreement["fraction"] is not None)
        grown = known and self.matrix.isHidden()
        self.matrix.setVisible(known)
        if not (agreement and known):
            self.agreed.say("No point has a label yet.", "muted")
            return
        names, counts, share = agreement["patterns"], agreement["counts"], agreement["fraction"] or 0.0
        total = sum(map(sum, counts))
        self.agreed.say(
            f"The analysis agrees at {round(share * total)} of {total} labelled ({100 * share:.0f} %)", "text"
        )
        said = [place for place in range(len(names)) if any(line[place] for line in counts)]
        rows: list[Cells] = [
            [
                label,
                *(
                    Text(str(line[n] or "·"), "good" if names[n] == label != "unsure" and line[n] else "text")
                    for n in said
                ),
            ]
            for label, line in zip(names, counts, strict=True)
            if any(line)
        ]
        self.matrix.show_rows(["You ↓ Automatic →", *(names[place] for place in said)], rows)
        self.matrix.setMaximumHeight(40 + 24 * len(rows))
        if grown:
            self._reveal.start(0)

"""The conditions that the chosen runs hold more than once, and their scatter against the stated uncertainty."""

import math
from functools import partial

from PyQt6.QtWidgets import QWidget

from gui.console import Console
from gui.jobs import campaign
from gui.widgets.basics import Label, card, column
from gui.widgets.splitter import Splitter
from gui.widgets.table import Cells, Table, Text
from rig_control.quantities import wording
from rig_control.quantities.notation import counted, with_uncertainty, written
from rig_control.quantities.units import parse_unit
from rig_control.review.campaign.entry import RunEntry
from rig_control.review.campaign.repeats import Agreement, Repeated

_METHOD = (
    "The scatter is the standard deviation of the repeats. It exceeds the stated standard uncertainty u if errors of "
    "that size would give it less than once in twenty times. Repeats share their systematic errors, so agreement "
    "does not prove u."
)


class Repeats(QWidget):
    def __init__(self, console: Console) -> None:
        super().__init__()
        self._console, self._runs, self.found = console, list[RunEntry](), list[Repeated]()
        self.summary, self.conditions = Label("", "heading"), Table("Repeated conditions", stretch=1)
        self.results, self.points = Table("Repeatability"), Table("Its points", headed=False)
        self._varied: set[str] = set()
        self.conditions.picked = self._show
        self.points.activated.connect(self._open)
        self.points.clicked.connect(self._open)
        left = card("", self.summary, (self.conditions, 1))
        about, title = (
            Label(_METHOD, "small", "muted", wrap=True),
            Label("Its points: click to open one", "heading"),
        )
        right = card("Repeatability", (self.results, 3), about, title, (self.points, 2))
        self.setLayout(column(Splitter(console.preferences, "repeats", (left, 740), (right, 510))))
        console.preferences.changed.connect(self._list)

    def show_for(self, runs: list[RunEntry]) -> None:
        def done(found: list[Repeated]) -> None:
            if runs is self._runs:
                self.found = found
                self._list()

        self._runs = runs
        self._console.worker.ask(partial(campaign.repeats, runs), done, self._console.failed.emit, self)

    def _condition(self, each: Repeated) -> str:
        """What differs among the conditions comes first."""
        parts = []
        for name, (value, text) in sorted(
            each.condition.items(), key=lambda item: item[0] not in self._varied
        ):
            unit = self._console.preferences.shown(own := parse_unit(text), result=True)
            parts.append(
                f"{name} {written(unit.from_si(own.to_si(value)), 4)} {wording.unit_text(unit)}".strip()
            )
        return ", ".join(parts)

    def _list(self) -> None:
        found = self.found
        first = {(each.rig, name): value for each in found for name, value in each.condition.items()}
        self._varied = {
            n for each in found for n, value in each.condition.items() if first[each.rig, n] != value
        }
        beyond = [[result.name for result in each.results if result.agrees is False] for each in found]

        def cells(place: int) -> Cells:
            each = found[place]
            verdict = Text("✓ within u", "good")
            if beyond[place]:
                verdict = Text(f"△ {', '.join(beyond[place])}", "warn")
            elif not any(result.agrees for result in each.results):
                verdict = Text("no u stated", "muted")
            return each.rig, self._condition(each), str(len(each.points)), verdict

        text = f"{counted(len(found), 'repeated condition')} in {counted(len(self._runs), 'run')}"
        self.summary.say(text + f"; {sum(map(bool, beyond))} scatter more than stated" * any(beyond))
        self.conditions.nothing = "No condition was measured twice in these runs."
        for table in (self.conditions, self.results, self.points):
            table.show_rows([], [])
        self.conditions.show_each(["Rig", "Condition", ">Times", "Scatter"], len(found), cells)
        self.conditions.selectRow(0)

    def _result(self, result: Agreement) -> Cells:
        unit = self._console.preferences.shown(own := parse_unit(result.unit), result=True)
        scatter, stated = (size * own.scale / unit.scale for size in (result.scatter, result.uncertainty))
        mean = with_uncertainty(unit.from_si(own.to_si(result.mean)), stated).partition(" ±")[0]
        verdicts = {
            True: Text("✓ within", "good"),
            False: Text("△ exceeds", "warn"),
            None: Text("no u", "muted"),
        }
        ratio = scatter / stated if stated > 0 else math.nan
        return (
            wording.headed(wording.title(result.name), unit), mean, written(scatter, 2),
            written(stated, 2) if stated > 0 else "–", f"{ratio:.2f}".replace("nan", "–"), verdicts[result.agrees],
        )  # fmt: skip

    def _show(self, place: int) -> None:
        each = self.found[place]
        headings = ["Result", ">Mean", ">Scatter", ">Stated u", ">Ratio", ""]
        self.results.show_rows(headings, list(map(self._result, each.results)))
        self.points.show_rows(
            ["Point", "Run"], [(f"Point {n}", wording.place(run)) for run, n in each.points]
        )

    def _open(self) -> None:
        condition, point = self.conditions.selected, self.points.selected
        if condition is not None and point is not None:
            each = self.found[condition]
            worst = sorted(each.results, key=lambda result: result.agrees is not False)
            self._console.point_wanted.emit(*each.points[point], worst[0].name if worst else "")

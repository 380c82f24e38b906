"""A folder of runs: finding some, and plotting, comparing, replaying or exporting them together."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QKeySequence, QShortcut, QShowEvent
from PyQt6.QtWidgets import QMenu

from gui.console import Console
from gui.jobs import campaign
from gui.tasks import Task
from gui.views.base import View
from gui.views.campaign.builder import FigureBuilder
from gui.views.campaign.listing import RunList
from gui.views.campaign.repeats import Repeats
from gui.views.review.correlations import Correlations
from gui.views.review.page import TABLES, write_report
from gui.widgets.basics import SPACE, Button, Line, card, column, row, tabs
from gui.widgets.dialogs import Dialog, choose_file
from gui.widgets.table import Cells, Table, Text
from rig_control.quantities import wording
from rig_control.quantities.notation import counted
from rig_control.review.campaign.entry import RunEntry

if TYPE_CHECKING:
    from rig_control.operations.campaign import Listing, ReplayedRun

_MOST_UNASKED = 30
"""More runs than this are plotted or compared only if they are selected."""
_REPLAYS: dict[str, Literal["open", "folder"]] = {
    "a calibration record": "open", "a folder of records": "folder", "a corrected rig file": "open",
}  # fmt: skip


class Campaign(View):
    """The other tabs work on the selected runs, or on all that are listed if none is selected."""

    title = "Campaign"
    icon = "M3.5 6.5h6l2 2h9v10.5h-17zM8 16v-2M12 16v-4.5M16 16v-3"

    def __init__(self, console: Console) -> None:
        super().__init__(console)
        self.setProperty("manual", "how-to/campaign.md")
        self.folder: Path | None = None
        self.listing: Listing | None = None
        self._task: Task | None = None
        self._wanted: set[Path] | None = None
        self._given: dict[object, list[RunEntry]] = {}
        self.runs, self.repeats = RunList(console.preferences), Repeats(console)
        self.figure = FigureBuilder(console)
        self.plot = Button("Plot", self._plot, "primary")
        self.correlations = Correlations(console, "campaign's correlations")
        self._name = Line("No folder is open", "heading")
        self._name.elide = Qt.TextElideMode.ElideMiddle
        self.damaged = Button("", self._name_damaged, "link")
        self.damaged.hide()
        self.replay_menu, menu = (
            Button("Replay…", hint="Each run is saved anew beside the old one"),
            QMenu(self),
        )
        for what in _REPLAYS:
            menu.addAction(f"With {what}…", partial(self._choose_replay, what))
        self.replay_menu.setMenu(menu)
        self.review = Button("Review", self._review, hint="Open the selected run")
        self.compare = Button("Compare", self._compare)
        self._actions = (
            self.plot, self.compare, self.replay_menu, Button("Export…", self._choose_export),
            Button("Report…", self._choose_report),
        )  # fmt: skip
        listed = card(
            "", (self.runs, 1), row((column(*self.runs.details, gap=0), 1), self.review, *self._actions)
        )
        self.pages = tabs(
            {
                "Runs": listed,
                "Figure": self.figure,
                "Correlations": self.correlations,
                "Repeats": self.repeats,
            }
        )
        self.again = Button("Refresh", self.refresh, hint="F5")
        head = row(
            (self._name, 1), self.damaged, self.runs.count, self.again, Button("Folder…", self._choose)
        )
        self.setLayout(column(head, (self.pages, 1), gap=2))
        self.runs.table.activated.connect(self._review)
        self.runs.changed.connect(self._follow)
        self.pages.currentChanged.connect(lambda: self._follow())
        QShortcut(QKeySequence.StandardKey.Find, self, self._find)
        QShortcut(QKeySequence("F5"), self, self.refresh)
        self._follow()

    @property
    def chosen(self) -> list[RunEntry]:
        return self.runs.selected or self.runs.shown

    @property
    def _paths(self) -> list[Path]:
        return [entry.path for entry in self.chosen]

    def place(self) -> dict[str, str]:
        runs, folder = self.runs, self.folder
        selected = {entry.path for entry in runs.selected} if self._wanted is None else self._wanted
        return {
            "folder": str(folder or ""), "search": runs.search.text(), "sort": runs.order.value,
            "descending": "yes" * runs.descending, "replaced": "yes" * runs.replaced.isChecked(),
            "selected": "".join(f"\n{path}" for path in sorted(selected)),
            "figure": self.figure.kept, "pinned": "yes" * self.figure.pinned,
        }  # fmt: skip

    def return_to(self, place: Mapping[str, str]) -> None:
        """The folder is read only once the page is looked at."""
        self.figure.take_up(place.get("figure", ""), pinned=bool(place.get("pinned")))
        if place.get("folder"):
            self.runs.order.pick(place.get("sort"))
            self.runs.descending = bool(place.get("descending"))
            self.runs.replaced.setChecked(bool(place.get("replaced")))
            self.runs.search.setText(place.get("search", ""))
            self.folder, self._wanted = (
                Path(place["folder"]),
                set(map(Path, place.get("selected", "").split("\n")[1:])),
            )

    def showEvent(self, event: QShowEvent | None) -> None:
        if self.folder is None and (recent := self.console.preferences.recent("runs")):
            self.folder = recent[0].parent
        self.refresh()

    def open(self, folder: Path) -> None:
        self.folder, self._wanted = folder.resolve(), set()
        self.runs.search.clear()
        self.pages.setCurrentIndex(0)
        self.refresh()

    def refresh(self) -> None:
        tasks, folder = self.console.tasks, self.folder
        if folder is None or (self._task in tasks.running and self._name.text() == wording.place(folder)):
            return

        def done(listing: "Listing") -> None:
            if folder != self.folder or (listing == self.listing and self._wanted is None):
                return
            selected = {entry.path for entry in self.runs.selected} if self._wanted is None else self._wanted
            self.listing, self._wanted = listing, None
            self.runs.table.nothing = "There is no run in this folder, or below it."
            self.damaged.setText(f"△ {counted(len(listing.damaged), 'file')} passed over")
            self.damaged.setVisible(bool(listing.damaged))
            self.runs.show_runs(folder, listing.runs, selected)

        def failed(why: str) -> None:
            if folder == self.folder:
                self.listing, self.runs.table.nothing = None, why
                self.runs.show_runs(folder, [], set())

        self._name.say(wording.place(folder))
        self.figure.folder = folder
        self._task = tasks.run(f"Listing {folder.name}", partial(campaign.listing, folder), done, failed)

    def _follow(self) -> None:
        """Bring the tab that is on show up to the chosen runs."""
        chosen, page = self.chosen, self.pages.currentWidget()
        self.again.setEnabled(self.folder is not None)
        self.review.setEnabled(len(self.runs.selected) == 1)
        for button in self._actions:
            button.setEnabled(bool(chosen))
        if self._given.get(page) == chosen or (self.folder and self.listing is None):
            return
        self._given[page] = chosen
        few = chosen if self.runs.selected or len(chosen) <= _MOST_UNASKED else []
        if page is self.repeats:
            self.repeats.show_for(chosen)
        elif page is self.figure:
            self.figure.show_for([entry.path for entry in few])
        elif page is self.correlations:
            measured = [entry.path for entry in few if entry.points]
            self.correlations.show_for(measured, simulated=any(entry.simulated for entry in chosen))

    def _compare(self) -> None:
        if not self.runs.selected:
            self.runs.table.selectAll()
        self._given.pop(self.correlations, None)
        self.pages.setCurrentWidget(self.correlations)

    def _plot(self) -> None:
        if not self.runs.selected:
            self.runs.table.selectAll()
        self.figure.pinned = False
        self._given.pop(self.figure, None)
        self.pages.setCurrentWidget(self.figure)

    def _find(self) -> None:
        self.pages.setCurrentIndex(0)
        self.runs.search.setFocus()

    def _choose(self) -> None:
        choose_file(self, "Choose a folder of runs", "folder", self.folder or Path.home(), "", self.open)

    def _review(self) -> None:
        for entry in self.runs.selected[:1]:
            self.console.run_wanted.emit(entry.path)

    def _tabulate(self, title: str, headings: list[str], rows: list[Cells]) -> None:
        dialog, table = Dialog(self, title, 860), Table(title)
        table.show_rows(headings, rows)
        table.setMinimumHeight(40 + 24 * min(len(rows), 10))
        dialog.present(table, row(SPACE, Button("Close", dialog.reject)))

    def _name_damaged(self) -> None:
        damaged = self.listing.damaged if self.listing else []
        rows: list[Cells] = [
            (Text(path.name, hint=str(path)), why.replace(str(path), "It")) for path, why in damaged
        ]
        self._tabulate("Files that were passed over", ["File", "Why"], rows)

    def _choose_export(self) -> None:
        start = (self.folder or Path.home()) / "points"
        choose_file(self, "Export the points of these runs", "save", start, TABLES, self.export)

    def export(self, out: Path) -> None:
        console, kept = self.console, self.console.preferences
        work = partial(campaign.export, self._paths, kept.units, kept.decimal_comma)
        console.tasks.write(
            "Exporting", work, out, lambda rows: console.told.emit(f"Saved {rows} points in {out}")
        )

    def _choose_report(self) -> None:
        start, write = (
            (self.folder or Path.home()) / "report.html",
            partial(write_report, self, self.console, self._paths),
        )
        choose_file(self, "Save the report", "save", start, "Web page (*.html)", write)

    def _choose_replay(self, what: str, *_: object) -> None:
        mode, title = _REPLAYS[what], f"Replay {counted(len(self.chosen), 'run')} with {what}"
        chosen = partial(self.replay, is_rig="rig" in what)
        choose_file(
            self, title, mode, self.folder or Path.home(), "TOML files (*.toml)" * (mode == "open"), chosen
        )

    def replay(self, path: Path, *, is_rig: bool = False) -> None:
        def outcome(run: "ReplayedRun") -> Text:
            if run.error:
                return Text(f"✕ {run.error}", "bad")
            text = (
                f"{counted(run.changed, 'point')} changed, {run.matters} by more than a standard uncertainty"
            )
            return Text(text if run.changed else "No value changed", "warn" if run.matters else "text")

        def done(replayed: list["ReplayedRun"]) -> None:
            rows: list[Cells] = [(r.source.name, r.path.name if r.path else "", outcome(r)) for r in replayed]
            self._tabulate(f"Replayed with {path.name}", ["Run", "Saved as", "Outcome"], rows)
            self.refresh()

        work = partial(campaign.replay, self._paths, path if is_rig else None, [] if is_rig else [path])
        self.console.tasks.run(f"Replaying {counted(len(self.chosen), 'run')}", work, done)

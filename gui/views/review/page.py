"""Looking back at a run, revising it, and getting its results out."""

import contextlib
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Literal

from PyQt6.QtCore import Qt, QUrl
from PyQt6.QtGui import QDesktopServices, QShowEvent
from PyQt6.QtWidgets import QMenu, QStackedLayout, QWidget

from gui.console import Console
from gui.jobs import runs
from gui.resuming import offer_to_resume
from gui.views.base import Blank, View
from gui.views.importing import choose_log
from gui.views.review.clips import Clips
from gui.views.review.correlations import Correlations
from gui.views.review.points import Points
from gui.views.review.recalibration import Recalibration
from gui.views.review.recording import Recording
from gui.views.review.timeline import Timeline, Transport
from gui.views.start import RUNS
from gui.widgets.basics import Button, Label, Line, column, holder, row, tabs
from gui.widgets.dialogs import ask, choose_file
from rig_control.quantities import wording
from rig_control.quantities.notation import counted

_What = Literal["points", "scans", "events"]
TABLES = "Excel workbook (*.xlsx);;CSV (*.csv)"
_OPENING = "Opening the run…", "A run that was cut short is rebuilt from its journal first."
_NOT_OPEN = "No run is open", "Open one to play it back, revise it, compare it and export it."


def write_report(parent: QWidget, console: Console, paths: list[Path], out: Path) -> None:
    def done(_: None) -> None:
        show = partial(QDesktopServices.openUrl, QUrl.fromLocalFile(str(out)))
        ask(parent, "The report is ready", f"It is saved as {out}.", {"Open it in the browser": show})

    console.tasks.write("Writing the report", partial(runs.report, paths), out, done)


class Review(View):
    title = "Review"
    icon = "M4 4v16h16M7.5 15l4-5 3 3 5-7"

    def __init__(self, console: Console) -> None:
        super().__init__(console)
        recording = self.recording = Recording(console)
        self.timeline = Timeline(recording)
        self.points = Points(recording, self.timeline.films)
        self._left_at: dict[str, str] = {}
        """Where the last console stood. The run is opened only once this page is looked at."""
        self.recalibration, self.correlations = (
            Recalibration(recording),
            Correlations(console, "correlations"),
        )
        self.pages = tabs({
            "Timeline": self.timeline, "Points": self.points, "Recalibrate": self.recalibration,
            "Correlations": self.correlations,
        })  # fmt: skip
        self.clips = Clips(films := self.timeline.films, Transport(recording))
        place = self.pages.insertTab(2, self.clips, "Clips")
        films.listed.connect(lambda: self._offer_clips(place))
        self._name, self._about = Line("", "heading"), Line("", "small", "muted")
        self._origin = Label("SIMULATED", "chip", "warn")
        self._about.elide = Qt.TextElideMode.ElideMiddle
        export, menu = Button("Export…"), QMenu(self)
        kinds: tuple[_What, ...] = ("points", "scans", "events")
        for what in kinds:
            menu.addAction(f"{what.capitalize()}…", partial(self._choose_export, what))
        export.setMenu(menu)
        self._resume = Button(
            "Resume…", lambda: offer_to_resume(self, console, recording.path), hint="Its plan was cut short"
        )
        another, report = Button("Open a run…", self._choose), Button("Report…", self._choose_report)
        log = Button("Import a log…", partial(choose_log, self, console))
        head = row(
            self._origin,
            (column(self._name, self._about, gap=1), 1),
            self._resume,
            another,
            log,
            export,
            report,
        )
        self._origin.setFixedHeight(30)
        self._blank, self._stack = Blank(Button("Open a run…", self._choose, "primary")), QStackedLayout(self)
        self._stack.addWidget(self._blank)
        self._stack.addWidget(holder(column(head, (self.pages, 1), gap=2)))
        recording.opening.connect(self._opening)
        recording.state.opened.connect(self._opened)
        console.run_wanted.connect(self.open)
        console.point_wanted.connect(self.open_point)
        self._opening(False)

    def _offer_clips(self, place: int) -> None:
        films = self.timeline.films
        self.pages.setTabVisible(place, bool(films.listing.entries))
        if films.return_to and films.listing.entries:
            self.pages.setCurrentIndex(place)

    def unsaved(self) -> str:
        return self.clips.unsaved()

    def open(self, path: Path) -> None:
        self._left_at = {}
        self.console.view_wanted.emit(self.title)
        self.recording.open(path)

    def open_point(self, path: Path, point: int, name: str) -> None:
        """Show a point's scans, budget and clip. `name` is the result to look at, if the run has it."""
        self._left_at = {}
        self.console.view_wanted.emit(self.title)
        self.pages.setCurrentWidget(self.points)
        self.recording.open(path, partial(self.points.look_at, point, name))

    def place(self) -> dict[str, str]:
        recording = self.recording
        return (
            {"run": str(recording.path), "time": repr(recording.position)}
            if recording.opened
            else self._left_at
        )

    def return_to(self, place: Mapping[str, str]) -> None:
        self._left_at = {key: place[key] for key in ("run", "time") if key in place}

    def showEvent(self, event: QShowEvent | None) -> None:
        left_at, self._left_at = self._left_at, {}

        def seek() -> None:
            with contextlib.suppress(ValueError, KeyError):
                self.recording.seek(float(left_at["time"]))

        if "run" in left_at:
            self.recording.open(Path(left_at["run"]), seek)

    def _opening(self, under_way: bool) -> None:
        self._blank.say(*(_OPENING if under_way else _NOT_OPEN), waiting=under_way)
        self._stack.setCurrentIndex(int(self.recording.opened is not None and not under_way))

    def _opened(self) -> None:
        opened, state = self.recording.opened, self.recording.state
        if opened and state.outline:
            self.correlations.show_for([self.recording.path], simulated=opened.simulated)
            self._name.say(f"{opened.outline.name}: {self.recording.path.name}")
            points, folder = counted(len(state.points), "point"), self.recording.path.parent
            self._about.say(f"{opened.about} · {points} · {wording.place(folder)}")
            self._origin.setVisible(opened.simulated)
            self._resume.setVisible(opened.resumable)
            self._opening(False)

    def _choose(self) -> None:
        start = [*self.console.preferences.recent("runs"), Path.home()][0]
        choose_file(self, "Open a run", "open", start, RUNS, self.open)

    def _choose_export(self, what: _What, *_: object) -> None:
        start = self.recording.path.with_name(f"{self.recording.path.stem}-{what}")
        choose_file(self, f"Export the {what}", "save", start, TABLES, partial(self.export, what))

    def export(self, what: _What, out: Path) -> None:
        console, kept = self.console, self.console.preferences
        work = partial(runs.export, self.recording.path, what, kept.units, kept.decimal_comma)
        console.tasks.write(
            f"Exporting the {what}", work, out, lambda rows: console.told.emit(f"Saved {rows} rows in {out}")
        )

    def _choose_report(self) -> None:
        start = self.recording.path.with_suffix(".html")
        choose_file(self, "Save the report", "save", start, "Web page (*.html)", self.report)

    def report(self, out: Path) -> None:
        write_report(self, self.console, [self.recording.path], out)

"""The first page: rigs that are running, recent files, and the simulated examples."""

from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QFrame

from gui.console import MAKE_SAFE_HINT, Console
from gui.resuming import name_of
from gui.theme import GAP
from gui.threads import in_thread
from gui.views.base import SPEEDS, View
from gui.views.importing import choose_log
from gui.views.new_rig import NewRigDialog
from gui.widgets.basics import SPACE, Button, Choice, Label, Line, card, column, empty, holder, row, scrolling
from gui.widgets.dialogs import ask, choose_file
from gui.widgets.sketch import Sketch
from rig_control.config.layouts import write_blank_rig
from rig_control.engine.client import running_engines
from rig_control.engine.messages import EngineEntry
from rig_control.errors import InputError
from rig_control.examples import copy_example, examples
from rig_control.home import home
from rig_control.quantities import wording

RUNS = "Runs (*.h5 *.hdf5 *.journal)"
_LOOK_EVERY_MS = 2000


def _entry(title: str, detail: str, *buttons: Button) -> QFrame:
    below = Line(detail, "small", "muted")
    below.elide = Qt.TextElideMode.ElideMiddle
    return holder(row((column(Line(title, "strong"), below, gap=1), 1), *buttons, margin=8), "tile")


def _example(name: str, about: str, *buttons: Button) -> QFrame:
    words = column(
        SPACE, Line(name.capitalize(), "heading"), Label(about, tone="muted", wrap=True), SPACE, gap=3
    )
    return holder(row(Sketch(name), (words, 1), *buttons, gap=12, margin=12), "tile")


class Start(View):
    title = "Start"
    icon = "M4 11l8-7 8 7M6 9.5V20h4.5v-6h3v6H18V9.5"

    def __init__(self, console: Console) -> None:
        super().__init__(console)
        self._running, self._rigs, self._runs = column(gap=6), column(gap=6), column(gap=6)
        self._listed: object = None
        self.speed = Choice("Speed of the simulation").offer(SPEEDS.items(), "10")
        self.examples = {
            name: Button("Run", partial(self.run_example, name), "primary") for name in examples()
        }
        listed = column()
        for name, about in examples().items():
            new = Button(
                "New rig…", partial(self._new_rig, name), hint="Copy its files, to edit into your own rig"
            )
            listed.addWidget(_example(name, about, new, self.examples[name]), 1)
        remark = "No hardware is needed. “Run” starts an example's sweep; “New rig” makes a copy to edit."
        simulated = card(
            "Simulated examples", Label(remark, tone="muted", wrap=True), scrolling(holder(listed)),
            tools=(Label("Speed", tone="muted"), self.speed),
        )  # fmt: skip
        self._live = card("Running on this computer", self._running)
        self._live.hide()
        self.new = Button(
            "New rig…", partial(self._new_rig, ""), "primary", "Set up your own rig, step by step"
        )
        open_rig = Button("Open a rig…", partial(self._open, "rigs", "Rig files (*.toml)"))
        open_run = Button("Open a run…", partial(self._open, "runs", RUNS))
        import_log = Button("Import a log…", partial(choose_log, self, console))
        rigs = card("Recent rigs", scrolling(holder(column(self._rigs, SPACE))), tools=[self.new, open_rig])
        runs = card("Recent runs", scrolling(holder(column(self._runs, SPACE))), tools=[import_log, open_run])
        left, right = column(simulated), column(self._live, (rigs, 1), (runs, 1), gap=GAP)
        self.setLayout(row((left, 11), (right, 9), gap=GAP))
        self._looking = QTimer(self)
        self._looking.timeout.connect(self._look)
        self._looking.start(_LOOK_EVERY_MS)

    def showEvent(self, event: QShowEvent | None) -> None:
        self._look()

    def _look(self) -> None:
        """A recent file may be on a network drive that takes its time, so this is done in a thread."""
        rigs, runs = (self.console.preferences.recent(kind) for kind in ("rigs", "runs"))

        def look() -> tuple[list[EngineEntry], list[tuple[str, Path]], list[tuple[str, Path]]]:
            whole_or_not = (
                run for run in runs if run.exists() or run.with_name(f"{run.name}.journal").exists()
            )
            named = [(name_of(rig), rig) for rig in rigs if rig.exists()]
            return running_engines(), named, [(run.name, run) for run in whole_or_not]

        if self.isVisible():
            in_thread(look, self._list, str)

    def _list(self, found: tuple[list[EngineEntry], list[tuple[str, Path]], list[tuple[str, Path]]]) -> None:
        if found == self._listed or self.console.closed:
            return
        engines, rigs, runs = self._listed = found
        for layout in (self._running, self._rigs, self._runs):
            empty(layout)
        for entry in engines:
            attach = Button("Attach", partial(self._attach, entry), "primary")
            title = entry["name"] + " (simulated)" * entry["simulated"]
            self._running.addWidget(_entry(title, f"Recording to {wording.place(entry['run'])}", attach))
        self._live.setVisible(bool(engines))
        opening = (
            (self._rigs, rigs, self.console.rig_wanted.emit, "“New rig” sets up your own, step by step."),
            (self._runs, runs, self.console.run_wanted.emit, "The runs that you record or open are listed here."),
        )  # fmt: skip
        for layout, files, action, nothing in opening:
            for title, path in files:
                buttons = [Button("Open", partial(action, path))]
                if files is rigs and not path.is_relative_to(home("examples")):
                    buttons.insert(
                        0, Button("Make safe", partial(self._make_safe, title, path), hint=MAKE_SAFE_HINT)
                    )
                layout.addWidget(_entry(title, wording.place(path), *buttons))
            if not files:
                layout.addWidget(Label(nothing, tone="muted", wrap=True))

    def _make_safe(self, name: str, rig: Path) -> None:
        text = "Its instruments are connected, any run is ended, and every output is put in its safe state."
        ask(self, f"Make {name} safe?", text, {"Make safe": partial(self.console.make_rig_safe, rig)})

    def _attach(self, entry: EngineEntry) -> None:
        same = entry["token"] == self.console.entry.get("token")
        self.console.attach(entry) if same else self.leaving_the_rig(partial(self.console.attach, entry))

    def _open(self, kind: str, filters: str) -> None:
        start = [*self.console.preferences.recent(kind), Path.home()][0]
        wanted = self.console.rig_wanted if kind == "rigs" else self.console.run_wanted
        choose_file(self, f"Open a {kind[:-1]}", "open", start, filters, wanted.emit)

    def run_example(self, name: str) -> None:
        """An example runs from a copy in the user's folder, which also takes its runs."""
        folder = home("examples", name)
        if not (folder / "rig.toml").exists():
            copy_example(name, folder)
        if running := running_engines(folder):
            self._attach(running[0])
            return
        options = [str(folder / "plan.toml"), "--simulate", "--ask", "--speed", self.speed.value]
        self.leaving_the_rig(partial(self.console.start, folder / "rig.toml", options))

    def _new_rig(self, name: str) -> None:
        NewRigDialog(self, self.console, name, self.new_rig)

    def new_rig(self, name: str, folder: Path) -> bool:
        """From the example of that name, or without one from a blank."""
        try:
            copy_example(name, folder) if name else write_blank_rig(folder)
        except InputError as error:
            self.console.failed.emit(str(error))
            return False
        self.console.rig_wanted.emit(folder / "rig.toml")
        return True

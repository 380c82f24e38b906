"""Setting a rig up, step by step, and starting it."""

import contextlib
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QTimer
from PyQt6.QtGui import QKeyEvent, QKeySequence, QShowEvent
from PyQt6.QtWidgets import QStackedLayout, QStackedWidget

from gui.console import Console
from gui.forms.document import Document, content_of
from gui.forms.drafts import ChangedOnDiskError, Drafts
from gui.forms.form import form_at
from gui.forms.inputs import is_undo
from gui.forms.problems import MARKS, worst
from gui.forms.tabbing import TabOrder
from gui.forms.text import FileText
from gui.jobs import drafts, plans
from gui.panels.wiring import WiringCheck
from gui.theme import GAP
from gui.views.base import SPEEDS, Blank, View
from gui.views.rig.channels import Channels
from gui.views.rig.entries import Entries, Step
from gui.views.rig.flow_path import FlowPath
from gui.views.rig.outline import LAST, STEPS, step_of
from gui.views.rig.steps import Embedded, Instruments, Keys, Limits
from gui.views.rig.trying import Trying
from gui.views.sequence.editor import Editor
from gui.widgets.basics import SPACE, Button, Choice, Field, Label, Line, card, column, holder, row, sure
from gui.widgets.dialogs import ask
from gui.widgets.table import Table, Text
from rig_control.config.layouts import row_of
from rig_control.config.schema import KeyPath, Spec, value_at
from rig_control.config.text import read_text
from rig_control.engine.client import running_engines
from rig_control.errors import InputError
from rig_control.quantities import wording


class RigSetup(View):
    title = "Rig"
    icon = "M3 12h4M17 12h4M7 7l10 10V7L7 17zM12 12V6M9 5h6"

    def __init__(self, console: Console) -> None:
        super().__init__(console)
        self.drafts = Drafts(console.preferences, "draft of")
        document = self.document = Document(
            console, self.drafts, lambda text: partial(drafts.check, self.document.path, text)
        )
        document.followers = self._plans
        self.plan = Editor(console, self.drafts, self._plan_job)
        self.wiring, self.file_text = WiringCheck(console), FileText(document, "Text of the rig file")
        self._steps, self._tab_order = dict[str, Step](), TabOrder(self)
        self.current, self._was_sound = "Fluid", False
        self._once_checked: Callable[[], object] | None = None
        self.list, self._pages = Table("Steps", headed=False, stretch=0), QStackedWidget()
        self.list.picked = lambda place: self.go_to(list(STEPS)[place])
        self.list.setAlternatingRowColors(False)
        self._name, self._place = Line("", "heading"), Line("", "small", "muted")
        self._title, self._hint = Label("", "heading"), Line("", tone="muted")
        self._waiting = Label("", tone="muted", wrap=True)
        self._pages.addWidget(holder(column(self._waiting, SPACE)))
        self.undo, self.redo = (
            Button("Undo", self.drafts.undo, hint="Ctrl+Z"),
            Button("Redo", self.drafts.redo),
        )
        self.save = Button("Save", self._save, hint="Until then, your changes are kept as a draft. Ctrl+S")
        self.revert = Button("Revert", self._revert, "link", "Go back to the files as they are saved")
        self.next = Button("", self._go_on, "primary")
        self.verdict = Button("", partial(self.go_to, LAST), "link")
        self.operator = Field("Operator", "Operator")
        self.operator.setText(console.preferences.get("operator", ""))
        self.operator.setFixedWidth(130)
        self.speed = Choice("Speed of the simulation").offer(SPEEDS.items())
        hint = "Save, put every output in its safe state, and start a new run file in the folder “runs”"
        self.connect = Button("Connect and record", self._connect, hint=hint)
        self.simulate = Button("Simulate", partial(self._saving, partial(self._start, simulate=True)))
        side = card(
            "", column(self._name, self._place, gap=0), (self.list, 1), row(self.verdict, SPACE, self.revert)
        )
        side.setFixedWidth(176)
        head = row(self._title, (self._hint, 1), self.undo, self.redo, self.save)
        self._starting = holder(row(self.operator, self.speed, self.simulate, self.connect))
        foot = row(self.next, SPACE, self._starting)
        blank = Blank(Button("Choose a rig", lambda: console.view_wanted.emit("Start"), "primary"))
        blank.say("No rig is open", "Open one, or set up a new one.")
        self._stack = QStackedLayout(self)
        self._stack.addWidget(blank)
        self._stack.addWidget(holder(row(side, (card("", head, (self._pages, 1), foot), 1), gap=GAP)))
        for signal in (
            document.changed,
            self.plan.document.changed,
            console.tasks.changed,
            console.preferences.changed,
        ):
            signal.connect(self._refresh)
        self.wiring.readings.connect(self._read)
        console.rig_wanted.connect(self.open)

    def step(self, title: str) -> Step:
        """Each is made when it is first wanted."""
        document = self.document

        def keys(*tables: KeyPath) -> Step:
            def own(table: KeyPath) -> Callable[[str], bool] | None:
                return None if table in STEPS[title].keys else lambda key: step_of((*table, key)) == title

            return Keys(
                document, lambda: {k: v for t in tables for k, v in form_at(document, t, own(t)).items()}
            )

        makers: dict[str, Callable[[], Step]] = {
            "Fluid": partial(keys, ("flow",), ()),
            "Flow path": partial(FlowPath, document),
            "Instruments": partial(Instruments, document, self.wiring.stop),
            "Channels": partial(Channels, document, self._watch),
            "Outputs": partial(Entries, document, "outputs", "New name"),
            "Limits": partial(Limits, document),
            "Wiring": partial(Embedded, document, self.wiring),
            "Loops": partial(Entries, document, "loops", "Add: the value to hold"),
            "Plan": partial(Embedded, document, self.plan),
            "Rehearse": partial(Trying, document, self.plan, self._saving, self.reveal),
            "More": partial(keys, ()),
            "Text": partial(Embedded, document, self.file_text, self.file_text.refresh),
        }
        if title not in self._steps:
            step = self._steps[title] = makers.get(title, partial(keys, *STEPS[title].keys))()
            step.setProperty("manual", STEPS[title].manual)
            self._pages.addWidget(step)
        return self._steps[title]

    def _following(self) -> str:
        titles = list(STEPS)
        return titles[(titles.index(self.current) + 1) % len(titles)]

    def _go_on(self) -> None:
        self.go_to(self._following())
        self._begin()

    def _begin(self) -> None:
        """Put the cursor into the step's first field."""
        if self.document.has_forms and self.isVisible():
            self.step(self.current).reveal(())

    def go_to(self, title: str) -> None:
        if title != self.current:
            self.current = title
            if title == "Wiring" and self.drafts.unsaved:  # it goes by the saved file
                self._save()
            self._refresh()

    def reveal(self, path: KeyPath) -> None:
        self.go_to(step_of(path))
        self.step(self.current).reveal(path)

    def place(self) -> dict[str, str]:
        return {"step": self.current}

    def return_to(self, place: Mapping[str, str]) -> None:
        if place.get("step") in STEPS and place["step"] != "Wiring":
            self.go_to(place["step"])

    def _plan_job(self, text: str) -> Callable[[], plans.PlanFindings]:
        return partial(plans.check_beside, self.document.text, self.document.path, text)

    def _plans(self) -> dict[Path, Spec]:
        """Those in the rig's folder and in the folders inside it, and the one that is open."""
        folder = self.document.path.parent
        for path in (*folder.glob("*.toml"), *folder.glob("*/*.toml")):
            with contextlib.suppress(InputError):
                content = content_of(read_text(path)) or {}
                own = path.parent == folder or not path.with_name("rig.toml").exists()
                if own and content.keys() & {"sweep", "points", "startup"}:
                    self.drafts.open(path)
        others = (
            path
            for path, text in self.drafts.texts.items()
            if path != self.document.path and content_of(text)
        )
        return dict.fromkeys(others, self.plan.document.schema)

    def _trying(self, action: Callable[[], object]) -> bool:
        try:
            action()
        except InputError as error:
            self.console.failed.emit(str(error))
            return False
        return True

    def open(self, path: Path) -> None:
        if path.resolve() == self.document.path or self._trying(partial(self._load, path.resolve())):
            self.console.preferences.remember("rigs", path)
            self.console.view_wanted.emit(self.title)
            self._trying(self.drafts.reload)

    def _load(self, path: Path) -> None:
        def known(schemas: tuple[Spec, Spec]) -> None:
            if path == self.document.path:
                self.document.schema, self.plan.document.schema = schemas
                self._refresh()
                if self.current == "Fluid":
                    self._begin()

        read_text(path)
        self.drafts.forget()
        self._once_checked = None
        self.console.worker.ask(partial(drafts.schemas, path.parent), known, self.console.failed.emit)
        self.current, self._was_sound, self.plan.rig = "Fluid", False, path
        self.document.open(path)
        self.plan.open(path.with_name("plan.toml" if path.name != "plan.toml" else "sweep.toml"))
        self.drafts.reopen(path.parent)
        self.wiring.set_rig(path)
        if self.drafts.unsaved:
            self.console.told.emit(
                "Your unsaved changes are back. Revert goes to the files as they are saved."
            )

    def showEvent(self, event: QShowEvent | None) -> None:
        """Take up what another editor has saved; or, with no file open, the rig that is running."""
        with contextlib.suppress(InputError):
            if self.document.text:
                self.drafts.reload()
            elif self.console.entry["rig"]:
                self._load(Path(self.console.entry["rig"]))
        self._refresh()

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if is_undo(event):
            self.drafts.undo() if sure(event).matches(QKeySequence.StandardKey.Undo) else self.drafts.redo()
        elif sure(event).matches(QKeySequence.StandardKey.Save):
            self._save()
        else:
            super().keyPressEvent(event)

    def _mark(self, title: str) -> Text:
        document, found = self.document, self.document.findings
        problems = [problem for problem in found.problems if step_of(problem.path) == title and problem.path]
        filled = any(value_at(document.content, key) for key in STEPS[title].keys[:1])
        if title == "Plan":
            filled = bool(self.plan.checked)
            problems = list(self.plan.document.findings.problems) if found.sound else []
        mark, tone = worst(problems)
        waits = any(each.group == "channels" for each in found.suggestions) and title == "Channels"
        filled = bool(row_of(document.content)) if title == "Flow path" else filled
        blank = title in ("Fluid", "Flow path") and "channels" not in document.content
        if not mark and (waits or (not filled and (blank or title == "Instruments"))):
            mark, tone = MARKS["lacking"]
        if title == "Plan" and not mark and self.plan.document.findings.suggestions:
            mark, tone = MARKS["caution"]
        if title == "Limits" and not mark:
            filled = bool(found.guards)
            mark, tone = (
                ("△", "warn") if any(not guard.done for guard in found.guards or ()) else (mark, tone)
            )
        return Text(mark, tone) if mark else Text("✓" * filled, "good")

    def _refresh(self) -> None:
        document, found, title, unsaved = (
            self.document,
            self.document.findings,
            self.current,
            self.drafts.unsaved,
        )
        if not document.path.name:
            return
        if document.checked and (waiting := self._once_checked):
            self._once_checked = None
            QTimer.singleShot(0, waiting)
        self._stack.setCurrentIndex(1)
        if document.checked and document.path not in unsaved:
            self._was_sound = found.sound
        self._name.say(str(document.content.get("name") or document.path.stem))
        self._place.say(wording.place(document.path))
        self.list.show_rows(["Step", ">"], [(name, self._mark(name)) for name in STEPS])
        if self.list.selected != list(STEPS).index(title):
            self.list.selectRow(list(STEPS).index(title))
        self._title.say(title)
        self._starting.setVisible(title != "Wiring")  # which has buttons of those names
        self._hint.say(STEPS[title].hint)
        self.next.setText(f"Next: {self._following()}")
        self.next.setVisible(list(STEPS).index(title) < list(STEPS).index(LAST))
        faults = sum(problem.weight != "caution" for problem in found.problems)
        self.verdict.setText(f"{faults} to do" if faults else "Sound" if document.checked else "Checking…")
        self.save.setText("Save" if unsaved else "Saved")
        for button, enabled in (
            (self.undo, self.drafts.can_undo),
            (self.redo, self.drafts.can_redo),
            (self.save, unsaved),
            (self.revert, unsaved),
        ):
            button.setEnabled(bool(enabled))
        for button in (self.connect, self.simulate):
            button.setEnabled(document.checked and found.sound)
        if not (document.has_forms or title == "Text"):
            broken = content_of(document.text) is None
            self._waiting.say(
                "The file's text has a mistake. Correct it in the step Text, or undo."
                if broken
                else "Loading the drivers…"
            )
            self._pages.setCurrentIndex(0)
        elif self.isVisible():
            self._pages.setCurrentWidget(step := self.step(title))
            step.refresh()
        self._tab_order.renew()

    def _revert(self) -> None:
        self._trying(partial(self.drafts.reload, discard=True))

    def _save(self, then: Callable[[], object] = bool) -> None:
        def write(*, overwrite: bool = False) -> None:
            try:
                saved = self.drafts.save(overwrite=overwrite)
            except ChangedOnDiskError as error:
                answers: dict[str, Callable[[], object]] = {
                    "Write over it": partial(write, overwrite=True),
                    "Take the file's": self._revert,
                }
                ask(
                    self,
                    "The file has changed",
                    f"{error} If you take the file's, Undo brings yours back.",
                    answers,
                )
            except InputError as error:
                self.console.failed.emit(str(error))
            else:
                if saved:
                    running = self.console.attached and Path(self.console.entry["rig"]) == self.document.path
                    self.console.told.emit(
                        f"Saved {', '.join(p.name for p in saved)}"
                        + ". It applies from the next run." * running
                    )
                    self.wiring.set_rig(self.document.path)
                then()

        at_stake = self._was_sound and self.document.path in self.drafts.unsaved
        if at_stake and not self.document.checked:
            self._once_checked = partial(self._save, then)
        elif at_stake and not self.document.findings.sound:
            text = (
                "The saved file is sound, and this one is not. Until it is mended, the rig can be neither started "
                "nor made safe from it. Unsaved, your changes are kept too."
            )
            ask(self, "Save an unfinished rig?", text, {"Save anyway": write})
        else:
            write()

    def _saving(self, then: Callable[[], object]) -> None:
        self._save(partial(self.wiring.stop, then))

    def _watch(self) -> None:
        self.wiring.stop() if self.console.wiring else self._save(partial(self.wiring.start, False))

    def _read(self, readings: dict[str, str]) -> None:
        if self.document.has_forms and isinstance(step := self.step("Channels"), Channels):
            step.show_readings(readings)

    def _connect(self) -> None:
        start = partial(self._saving, partial(self._start, simulate=False))
        if bare := [guard.title for guard in self.document.findings.guards or () if guard.changes]:
            answers = {"Connect anyway": start, "Go to Limits": partial(self.go_to, "Limits")}
            ask(self, "The rig is not fully guarded", f"Still unguarded: {'; '.join(bare)}.", answers)
        else:
            start()

    def _start(self, *, simulate: bool) -> None:
        path, operator = self.document.path, self.operator.text().strip()
        self.console.preferences.put("operator", operator)
        options = [f"--operator={operator}"] * bool(operator)
        options += ["--simulate", "--ask", "--speed", self.speed.value] * simulate
        if running := running_engines(path):
            mode = "a simulation" if running[0]["simulated"] else "its real instruments"
            text = f"It runs with {mode}. To start it anew, attach to it and end its run."
            attach = partial(self.console.attach, running[0])
            same = running[0]["token"] == self.console.entry.get("token")
            action = attach if same else partial(self.leaving_the_rig, attach)
            ask(self, "This rig is running", text, {"Attach": action})
        else:
            self.leaving_the_rig(partial(self.console.start, path, options))

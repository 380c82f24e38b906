"""The last step: all that the check has found, a rehearsal of the plan, and tuning."""

from collections.abc import Callable
from functools import partial

from PyQt6.QtWidgets import QWidget

from gui.forms.document import Document
from gui.forms.problems import MARKS, with_place
from gui.jobs import drafts
from gui.tasks import Task
from gui.views.rig.entries import Step
from gui.views.sequence.editor import Editor
from gui.views.sequence.rehearsal import show_rehearsal
from gui.widgets.basics import SPACE, Button, Label, column, empty, holder, row, scrolling
from rig_control.config.findings import Problem
from rig_control.config.schema import KeyPath, table_at
from rig_control.quantities import wording
from rig_control.quantities.notation import counted

_MOST_LISTED = 30


def _task(button: Button, about: str, *more: QWidget) -> QWidget:
    button.setFixedWidth(230)
    return holder(row(button, (Label(about, "small", "muted", wrap=True), 1), *more))


class Trying(Step):
    """`saving` calls a function once the files are saved and the instruments are free. `go_to` shows a key."""

    def __init__(
        self, document: Document, plan: Editor, saving: Callable[[Callable[[], object]], object],
        go_to: Callable[[KeyPath], object],
    ) -> None:  # fmt: skip
        super().__init__(document)
        self._plan, self._go_to, self._running = plan, go_to, Task("")
        self._listed: object = None
        self.rehearsed: drafts.Rehearsed | None = None
        self.verdict, self._lines, self.outcome = Label("", "heading"), column(gap=2), Label(wrap=True)
        self.rehearse = Button("Rehearse the plan", partial(saving, self._rehearse), "primary")
        self.tune = Button("Tune on the simulated plant", partial(saving, self._tune))
        self.summary = Button("Summary…", self._sum_up)
        self.review = Button("Open the run", self._open)
        self._tuning = _task(
            self.tune, "Finds the loops' settings for this plan, and writes them into the rig file. Before a night, "
            "tune on the rig too: connect, and choose Tuning of the loops on the Calibrate page.",
        )  # fmt: skip
        self._planned = Label(wrap=True)
        rehearsing = _task(
            self.rehearse, "Runs it at full speed on a simulated rig. No instrument is touched."
        )
        self.setLayout(
            column(
                self._planned, self._tuning, rehearsing, row((self.outcome, 1), self.summary, self.review),
                self.verdict, (scrolling(holder(column(self._lines, SPACE))), 1),
            )
        )  # fmt: skip

    def _run(self, title: str, work: Callable[[], object], done: Callable[..., object]) -> None:
        self.outcome.say(f"{title}…", "muted")
        self.rehearsed = None
        task = self.document.console.tasks.run(
            title, work, done, lambda why: self.outcome.say(f"✕ {why}", "bad")
        )
        self._running = task
        self.refresh()

    def _rehearse(self) -> None:
        def done(rehearsed: drafts.Rehearsed) -> None:
            self.rehearsed = rehearsed
            self.outcome.say(f"{rehearsed.summary.text}." if rehearsed.summary else rehearsed.message, "text")
            self.refresh()
            self._sum_up()

        self._run(
            "Rehearsing the plan",
            partial(drafts.rehearse, self.document.path, self._plan.document.path),
            done,
        )

    def _tune(self) -> None:
        def done(tuned: tuple[bool, str]) -> None:
            self.outcome.say(f"{'✓' if tuned[0] else '✕'} {tuned[1]}", "good" if tuned[0] else "bad")
            self.document.drafts.reload()

        self._run(
            "Tuning the loops", partial(drafts.tune, self.document.path, self._plan.document.path), done
        )

    def _open(self) -> None:
        if self.rehearsed:
            self.document.console.run_wanted.emit(self.rehearsed.run)

    def _sum_up(self) -> None:
        if self.rehearsed and self.rehearsed.summary:
            show_rehearsal(self, self.rehearsed.summary)

    def _list(self, problems: list[Problem]) -> None:
        if problems == self._listed:
            return
        self._listed = problems
        empty(self._lines)
        for problem in problems[:_MOST_LISTED]:
            mark, tone = MARKS[problem.weight]
            text = problem.text if problem.path == ("limits",) else with_place(problem).text
            link = [Button("Go there", partial(self._go_to, problem.path), "link")] * bool(problem.path)
            self._lines.addLayout(row((Label(f"{mark} {text}", tone=tone, wrap=True), 1), *link))

    def refresh(self) -> None:
        document, found, plan = self.document, self.document.findings, self._plan.checked
        bare = [
            Problem(("limits",), f"Unguarded: {g.title}. {g.why}", "caution")
            for g in found.guards or ()
            if not g.done
        ]
        self._list(
            [
                *(p for p in found.problems if p.weight != "caution"),
                *bare,
                *(p for p in found.problems if p.weight == "caution"),
            ]
        )
        if not found.sound:
            self.verdict.say("✕ The rig is not finished", "bad")
        elif found.problems or bare:
            self.verdict.say("△ The rig is sound, with cautions", "warn")
        else:
            self.verdict.say("✓ The rig is sound", "good")
        name = self._plan.document.path.name
        if plan and not plan.refusals:
            self._planned.say(
                f"✓ {name}: {counted(len(plan.points), 'point')}, about {wording.span(plan.duration[1])}.",
                "good",
            )
        else:
            self._planned.say(
                f"● {name}: {next((p.text for p in self._plan.problems()), 'Checking…')}", "warn"
            )
        idle = self._running not in document.console.tasks.running
        ready = bool(idle and document.checked and found.sound and plan)
        self.tune.setEnabled(ready)
        self.rehearse.setEnabled(ready and bool(plan and not plan.refusals))
        self._tuning.setVisible(bool(table_at(document.content, "loops")))
        self.summary.setVisible(bool(self.rehearsed and self.rehearsed.summary))
        self.review.setVisible(self.rehearsed is not None)

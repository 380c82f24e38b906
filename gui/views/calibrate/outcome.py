"""What a procedure has found, and the decision to accept or reject it."""

from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QWidget

from gui.console import Console
from gui.theme import GAP, Tone
from gui.threads import Signal
from gui.views.calibrate import plots
from gui.views.calibrate.earlier_runs import EarlierRuns
from gui.widgets.basics import SPACE, Button, Field, Label, Line, card, column, holder, row, tabs, tip
from gui.widgets.chart import Chart
from gui.widgets.dialogs import Dialog, ask
from gui.widgets.splitter import Splitter
from gui.widgets.table import Cells, Table, Text
from rig_control.operations.procedures import accept_result
from rig_control.procedures.messages import CalibrationCommands, Saved
from rig_control.procedures.results import Finding, Result, signed
from rig_control.quantities import wording
from rig_control.quantities.notation import counted, written

_VERDICTS: dict[bool | None, tuple[str, str, Tone]] = {
    True: ("✓", "passed", "good"), False: ("✕", "FAILED", "bad"), None: ("?", "undecided", "warn"),
}  # fmt: skip
_MOST_NOTES = 2
_NOTHING = Saved(files=[], in_use=[], message="")


def _change(finding: Finding) -> Text:
    if not finding.change:
        return Text("not comparable" if finding.replaces else "none before", "muted")
    return Text(f"△ DRIFTED {finding.change}", "warn") if finding.drifted else Text(finding.change)


class Outcome(QWidget):
    """`state` is awaiting, accepted or rejected. The records that passed are ticked at first."""

    def __init__(self, console: Console) -> None:
        super().__init__()
        self.accepted: Signal[()] = Signal()
        self.closed: Signal[()] = Signal()
        self._console, self.result, self.state = console, Result("", "", "", "", []), "rejected"
        self._engine: str | None = None
        self._saved = _NOTHING
        self._ticked: set[str] = set()
        self.verdict, self.notes, self.decision = Line("", "heading"), Label(wrap=True), Label(wrap=True)
        self._simulated, self._about = Label("SIMULATED", "chip", "warn"), Line("", "small", "muted")
        self._simulated.setFixedHeight(30)
        self.table = Table("Findings", "There is nothing to judge.")
        self.fit, self.residuals, self.points = Chart(), Chart(), Table("Points", "It has no valid point.")
        self.accept, self.reject = (
            Button("", self._ask_to_accept, "primary"),
            Button("Reject…", self._ask_why),
        )
        self.runs = Button("Which earlier runs change?", self._list_runs, "primary")
        self.restart = Button("Restart the rig…", self._restart, hint="So that it reads by the new records")
        self.close_button = Button("Another procedure", self.closed.emit)
        buttons = self.close_button, self.restart, self.runs, self.reject, self.accept
        head = row(self._simulated, (column(self.verdict, self._about, gap=1), 1), *buttons)
        found = self._found = card("", head, self.decision, self.notes, (self.table, 1))
        self._detail = Line("", "small", "muted")
        pages: dict[str, QWidget] = {
            "Fit and residuals": holder(row((self.fit, 1), (self.residuals, 1), gap=GAP)),
            "Points": self.points,
        }
        self.pages = tabs(pages)
        self.pages.setCornerWidget(self._detail)
        self._below = card("", self.pages)
        parts = Splitter(console.preferences, "outcome", (found, 280), (self._below, 300), stacked=True)
        self.setLayout(column(parts))
        self.table.picked, self.table.ticked = lambda _: self._draw(), self._tick
        console.preferences.changed.connect(self._draw)
        console.live.changed.connect(self._refresh_buttons)

    @property
    def undecided(self) -> bool:
        """Whether the engine waits for the decision."""
        return self.state == "awaiting" and self._in_engine()

    def _in_engine(self) -> bool:
        return self._console.attached and self._console.entry["token"] == self._engine

    def show_result(self, result: Result, state: str, saved: Saved | None, *, engine: str | None) -> None:
        """`engine` is the token of the one that holds it. Without one, the console keeps what is accepted."""
        fresh = result != self.result
        self.result, self._engine = result, engine
        mark, _, tone = _VERDICTS[result.passed]
        self.verdict.say(f"{mark} {result.verdict}", tone)
        self._about.say(f"{result.title} · {result.date} · recorded in {Path(result.source).name}")
        self._simulated.setVisible(result.simulated)
        notes = sorted(result.notes, key=lambda note: result.complete or note != result.notes[-1])
        more = f" (and {len(notes) - _MOST_NOTES} more: point here)" * (len(notes) > _MOST_NOTES)
        self.notes.say(" ".join(f"△ {note}" for note in notes[:_MOST_NOTES]) + more, "warn")
        self.notes.setToolTip(tip("\n".join(notes)))
        self._below.setVisible(bool(result.findings) and (result.procedure != "tune" or bool(result.passed)))
        if fresh:
            self._ticked = {f.name for f in result.findings if f.record and f.passed}
        self._decided(state, saved)
        if fresh and result.findings:
            self.table.selectRow(max(range(len(result.findings)), key=self._interest))
            self._draw()

    def _interest(self, place: int) -> tuple[bool, bool, float]:
        finding = self.result.findings[place]
        return finding.passed is False, finding.drifted, abs(finding.figure or 0) / (finding.limit or 1)

    def _decided(self, state: str, saved: Saved | None = None) -> None:
        self.state, self._saved = state, saved or _NOTHING
        lines = [line for line in self._saved["message"].splitlines() if "rig replay" not in line]
        if state == "accepted":
            self.decision.say(f"✓ Accepted. {' '.join(lines)}", "good")
        else:
            self.decision.say("Rejected. No record was saved, and the rig file is unchanged.", "text")
        self.decision.setVisible(state != "awaiting" and bool(self.result.findings))
        self.notes.setVisible(bool(self.result.notes) and state != "accepted")
        self._found.setMaximumHeight(170 + 24 * len(self.result.findings) if self.result.findings else 10_000)
        self._list()

    def _tick(self, place: int) -> None:
        self._ticked ^= {self.result.findings[place].name}
        self._list()

    def _list(self) -> None:
        result, curves = self.result, self.result.figure.endswith("as found")

        def cells(place: int) -> Cells:
            finding = result.findings[place]
            mark, word, tone = _VERDICTS[finding.passed]
            box = finding.name in self._ticked if finding.record and self.state == "awaiting" else None
            return (
                str(place + 1), Text(finding.name, checked=box), Text(f"{mark} {word}", tone),
                wording.unit_text(finding.unit), signed(finding.figure, "–"),
                *[signed(finding.largest_residual, "–")] * curves,
                f"± {written(finding.limit, 2)}" if finding.limit else "–", _change(finding), finding.remark,
            )  # fmt: skip

        if result.procedure == "tune":
            marks = (_VERDICTS[finding.passed] for finding in result.findings)
            rows: list[Cells] = [
                (f.name, Text(f"{mark} {word}", tone), written(f.figure, 2) if f.figure else "–", f.remark)
                for f, (mark, word, tone) in zip(result.findings, marks, strict=True)
            ]
            self.table.show_rows(["Loop", "Verdict", ">Lag [s]", "Proposed settings"], rows)
            self._refresh_buttons()
            return
        change = "Change since the last check" if result.is_check else "Change since the record in use"
        figure = plots.heading_text(result.figure)
        headings = [
            ">No.",
            "Name",
            "Verdict",
            "Unit",
            f">{figure}",
            *[">Largest residual"] * curves,
            ">Limit",
        ]
        self.table.show_each([*headings, change, "Remark"], len(result.findings), cells)
        self._refresh_buttons()

    def _refresh_buttons(self) -> None:
        awaiting, renewed = self.state == "awaiting", bool(self._saved["in_use"])
        what = "the check" if self.result.is_check else counted(len(self._ticked), "record")
        tuning = self.result.procedure == "tune"
        self.accept.setText("Accept the settings" if tuning else f"Accept {what}")
        self.accept.setEnabled(bool(self._ticked or self.result.is_check or (tuning and self.result.passed)))
        self.accept.setVisible(awaiting)
        self.reject.setVisible(self.undecided)
        self.close_button.setVisible(not self.undecided)
        self.runs.setVisible(self.state == "accepted" and not (self.result.is_check or tuning))
        self.restart.setVisible(renewed and self._in_engine())

    def _draw(self) -> None:
        if not self.result.findings:
            return
        finding = self.result.findings[self.table.selected or 0]
        plots.draw_fit(self.fit, self.result, finding)
        plots.draw_residuals(self.residuals, self.result, finding)
        equation = f": {finding.equation}" if finding.equation else ""
        self._detail.say(finding.name + equation)
        columns = {plots.heading_text(heading): values for heading, values in finding.table.items()}
        if not finding.settings:
            columns[plots.residual_heading(self.result, finding)] = finding.residuals

        def cell(heading: str, value: str | float | None) -> str:
            digits = (
                6 if heading.startswith(("True", "Reading")) else 5 if heading in ("Re", "Time [s]") else 3
            )
            return value if isinstance(value, str) else "–" if value is None else written(value, digits)

        rows = [[*map(cell, columns, values), ""] for values in zip(*columns.values(), strict=True)]
        self.points.show_rows([*(f">{heading}" for heading in columns), ""], rows)

    def _ask_to_accept(self) -> None:
        doubts = []
        if failed := [f.name for f in self.result.findings if f.name in self._ticked and not f.passed]:
            doubts.append(f"{', '.join(failed)} did not pass.")
        if not self.result.complete:
            doubts.append("The procedure was cut short, so it covers less than was planned.")
        if doubts:
            ask(self, "Accept it anyway?", " ".join(doubts), {"Accept anyway": self._accept})
        else:
            self._accept()

    def _accept(self) -> None:
        console, result, names = self._console, self.result, sorted(self._ticked) or None

        def done(saved: Saved) -> None:
            if result == self.result:
                self._decided("accepted", saved)
            self.accepted.emit()

        if self._in_engine():
            console.request(CalibrationCommands.accept_calibration, done, None, names=names)
        else:
            console.worker.ask(partial(accept_result, result, names), done, console.failed.emit)

    def _ask_why(self) -> None:
        dialog = Dialog(self, "Reject the result?")

        def reject() -> None:
            self._console.command(CalibrationCommands.reject_calibration, reason=reason.text().strip())
            dialog.accept()

        reason = Field("Reason", "optional", reject)
        text = Label("No record is saved. The readings and the reason stay in the run.", wrap=True)
        buttons = row(Button("Cancel", dialog.reject), SPACE, Button("Reject", reject, "primary"))
        dialog.present(text, row(Label("Reason"), reason), buttons)

    def _list_runs(self) -> None:
        EarlierRuns(self, self._console, Path(self.result.rig), list(map(Path, self._saved["files"])))

    def _restart(self) -> None:
        then = partial(self._console.rig_wanted.emit, Path(self.result.rig))
        text = "The rig is made safe and its run file is closed. Then start it again from the Rig page."
        ask(self, "Restart the rig?", text, {"Make safe and end": partial(self._console.end_run, then)})

"""What needs the operator, above every view: a lost engine, a trip, an alarm, a question, an error."""

from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QApplication, QFrame, QLineEdit, QPlainTextEdit, QWidget

from gui.console import MAKE_SAFE_HINT, Console
from gui.resuming import offer_to_resume
from gui.theme import GAP, Tone
from gui.widgets.basics import Button, Field, Item, Label, column, empty, row, set_tone, tip
from rig_control.engine.messages import COOLING, WAITING, Control, OpenPrompt, Simulation, Status
from rig_control.quantities import wording

_MOST_LINES, _MOST_LETTERS = 4, 480


class Banner(QFrame):
    def __init__(self, *tools: Item) -> None:
        super().__init__()
        self.setProperty("role", "banner")
        self.heading, self.text = Label("", "heading"), Label(wrap=True)
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        layout = row(self.heading, (self.text, 1), *tools, gap=10)
        layout.setContentsMargins(12, 5, 6, 5)
        self.setLayout(layout)
        self.setMinimumHeight(38)
        self.hide()

    def say(self, heading: str, text: str, tone: Tone) -> None:
        """Without a text it is hidden. A long one is cut short, and whole in the tooltip."""
        shown = "\n".join(text.splitlines()[:_MOST_LINES])[:_MOST_LETTERS]
        self.heading.say(heading, tone)
        self.text.say(shown + " …" * (shown != text.rstrip("\n")))
        self.setToolTip(tip(text))
        set_tone(self, tone)
        self.setVisible(bool(text))


class Question(Banner):
    """The engine's open prompt."""

    def __init__(self, console: Console) -> None:
        self._tools = row(gap=6)
        super().__init__(self._tools)
        self.field: Field | None = None
        self._console, self._refusal = console, ""
        self._shown: tuple[str, int] | None = None

    def show_prompt(self, prompt: OpenPrompt | None) -> None:
        which = (self._console.entry["token"], prompt["number"]) if prompt else None
        fresh = prompt and which != self._shown
        if prompt and fresh:
            empty(self._tools)
            self._shown, self._refusal, self.field = which, "", None
            self._tools.addLayout(row(*self._stand_ins(prompt), *self._ways_to_answer(prompt), gap=6))
            QApplication.alert(self.window())
        self.say("? Your turn", f"{prompt['text']}{self._refusal}" if prompt else "", "accent")
        if fresh and self.field and not isinstance(QApplication.focusWidget(), QLineEdit | QPlainTextEdit):
            self.field.setFocus()

    def _stand_ins(self, prompt: OpenPrompt) -> list[Item]:
        """On a simulated rig there is no gauge to look at."""
        ask = partial(self._console.command, Simulation.stand_in, number=prompt["number"])
        hint = "The simulated operator reads the instrument, and answers"
        offers = {"Answer for me": ask, "Answer all": partial(ask, onward=True)}
        offered = offers if self._console.live.status.get("stand_in") else {}
        return [Button(text, action, "link", hint) for text, action in offered.items()]

    def _ways_to_answer(self, prompt: OpenPrompt) -> list[Item]:
        def refuse(why: str) -> None:
            self._refusal = f"\n✕ {why}"

        def answer(text: str) -> None:
            self._console.request(Control.answer, bool, refuse, text=text, number=prompt["number"])

        def choice(word: str) -> Button:
            return Button(word.capitalize(), lambda: answer(word), "primary" * (word == prompt["choices"][0]))

        def typed() -> None:
            answer(self._console.preferences.typed(field.text()))

        if prompt["choices"]:
            return [choice(word) for word in prompt["choices"]]
        if prompt["unit"] is None:
            return [Button("Done", lambda: answer(""), "primary")]
        field = self.field = Field("Answer", entered=typed)
        field.setFixedWidth(100)
        return [field, Label(wording.unit_text(prompt["unit"])), Button("Enter", typed, "primary")]


def _unsafe(unconfirmed: dict[str, str]) -> str:
    """What to do comes first, and it is never to stop the cooling."""
    failed = {name: why for name, why in unconfirmed.items() if why not in (WAITING, COOLING)}
    causes = " ".join(f"{name}: {why.rstrip('.')}." for name, why in failed.items())
    kept = ", ".join(name for name, why in unconfirmed.items() if why == COOLING)
    cooling = f" Leave {kept} on, for cooling." * bool(kept)
    return causes and f"Switch off {', '.join(failed)} by hand.{cooling} {causes}"


class Banners(QWidget):
    def __init__(self, console: Console) -> None:
        super().__init__()
        self._console, self._error = console, ""
        self._review = Button("Review the run", lambda: console.run_wanted.emit(Path(console.entry["run"])))
        self._resume = Button("Resume…", lambda: offer_to_resume(self, console, Path(console.entry["run"])))
        self.reset = Button("Reset the trip", self._reset, hint="Outputs stay safe until you set them")
        self.acknowledge = Button(
            "Acknowledge", lambda: console.command(Control.acknowledge, key=self._alarm)
        )
        self.make_safe = Button("Make the rig safe", self._make_safe, "primary", MAKE_SAFE_HINT)
        self.engine = Banner(self.make_safe, self._review, self._resume)
        self.unsafe, self.trip = Banner(), Banner(self.reset)
        self.alarm, self.question = Banner(self.acknowledge), Question(console)
        self.error = Banner(Button("Dismiss", lambda: self._fail("")))
        self._all = (self.engine, self.unsafe, self.trip, self.alarm, self.question, self.error)
        self._alarm, self._grave = "", set[str]()
        self._seen: object = None
        layout = column(*self._all, gap=6)
        layout.setContentsMargins(0, 0, 0, GAP)
        self.setLayout(layout)
        console.live.changed.connect(self._refresh)
        console.failed.connect(self._fail)
        console.run_wanted.connect(self._turned_to_a_run)
        self._refresh()

    def _turned_to_a_run(self, _: Path) -> None:
        """That a run has ended need not be said again while runs are reviewed."""
        self._seen = self._console.entry if self._console.contact == "ended" else None
        self._fail("")

    def _make_safe(self) -> None:
        self._console.make_rig_safe(Path(self._console.entry["rig"]))

    def _reset(self) -> None:
        self._fail("")
        self._console.command(Control.reset)

    def _fail(self, why: str) -> None:
        self._error = why
        self._refresh()

    def _engine(self) -> tuple[str, str, Tone]:
        console = self._console
        if console.contact == "silent":
            return (
                "✕ The engine does not answer",
                "All values are stale. If this lasts, switch the rig off by hand.",
                "bad",
            )
        if console.contact == "dead":
            guard = (
                ""
                if console.entry["simulated"]
                else " Its guardian tries to make the outputs safe: check the rig."
            )
            return (
                "✕ The engine has died",
                f"All values are stale.{guard} What was recorded can be reviewed.",
                "bad",
            )
        if console.contact == "ended" and console.entry is not self._seen:
            grave = console.ending.startswith(("Tripped", "Failed"))
            if console.wiring and not (grave or "NOT CONFIRMED SAFE" in console.ending):
                return "", "", "muted"
            return (
                "■ The run has ended",
                console.ending or "The run file is closed.",
                "bad" if grave else "muted",
            )
        return "", "", "muted"

    def _refresh(self) -> None:
        console = self._console
        status: Status = console.live.status if console.state else {}
        self.engine.say(*self._engine())
        self._review.setVisible(not console.attached)
        in_doubt = console.contact != "ended" or "NOT CONFIRMED SAFE" in console.ending
        self.make_safe.setVisible(in_doubt and not console.entry["simulated"])
        progress = console.live.status.get("progress") or {}
        self._resume.setVisible(not console.attached and progress.get("done", 0) < progress.get("total", 0))
        lost = console.contact in ("silent", "dead")
        unconfirmed = (console.live.status if lost else status).get("unconfirmed", {})
        unsafe = _unsafe(unconfirmed)
        self.unsafe.say("✕ NOT confirmed safe" + " when last heard" * lost, unsafe, "bad")
        cause = console.live.in_display_units(status.get("trip") or "")
        then = "The rig is safe, and stays so until the trip is reset."
        if unconfirmed:
            then = f"Not yet safe: {', '.join(unconfirmed)}."
        elif unverified := status.get("unverified"):
            then = f"Set to the safe value, but not confirmed by anything: {', '.join(unverified)}. Check by hand."
        self.trip.say("✕ Tripped", cause and f"{cause.rstrip('.')}. {then}", "bad")
        alarms = [a for a in status.get("alarms", ()) if not (a["acknowledged"] or a["trip"])]
        alarms = [
            a for a in alarms if a["key"].removeprefix("output ") not in unconfirmed
        ]  # those have their banner
        self._alarm = alarms[0]["key"] if alarms else ""
        heading = f"△ Alarm 1 of {len(alarms)}" if len(alarms) > 1 else "△ Alarm"
        self.alarm.say(
            heading,
            console.live.in_display_units(alarms[0]["text"]) + " (over)" * (not alarms[0]["active"])
            if alarms
            else "",
            "warn",
        )
        self.question.show_prompt(status.get("prompt"))
        self.error.say("✕ Not done", self._error, "bad")
        self.setVisible(not all(banner.isHidden() for banner in self._all))
        grave = {
            "lost" * lost,
            "trip" * bool(cause),
            "unsafe" * bool(unsafe),
            *(alarm["key"] for alarm in alarms),
        } - {""}
        if grave - self._grave:  # the operator may be at the rig, or in another program
            QApplication.alert(self.window())
            QApplication.beep()
        self._grave = grave

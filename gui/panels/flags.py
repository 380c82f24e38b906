"""Flags in words, and what an operator can do about a point: reject it, restore it, or measure it again."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QWidget

from gui.console import Console
from gui.state import RigState
from gui.widgets.basics import SPACE, Button, Field, Item, Label, column, holder, row, scrolling, sure
from gui.widgets.dialogs import Dialog, ask
from rig_control.engine.messages import Control
from rig_control.reduction.flags import Flag, explain
from rig_control.reduction.points import Row

_WIDTH, _AROUND = 560, 190


class Reviewer(Protocol):
    """What is behind the buttons: a running engine, or a run file."""

    remark: str
    """What becomes of a point that is rejected."""

    @property
    def ready(self) -> bool: ...
    def mark(self, point: int, reason: str, *, rejected: bool) -> None: ...
    def again(self, parent: QWidget, point: int) -> None: ...


class EngineReviewer:
    remark = "The point stays in the run with your reason, and is left out of comparisons and figures."

    def __init__(self, console: Console) -> None:
        self._console = console

    @property
    def ready(self) -> bool:
        return bool(self._console.state)

    def mark(self, point: int, reason: str, *, rejected: bool) -> None:
        self._console.command(Control.reject if rejected else Control.restore, point=point, reason=reason)

    def again(self, parent: QWidget, point: int) -> None:
        console = self._console

        def told(_: None) -> None:
            console.told.emit(f"Point {point} will be measured again, as a new point.")

        def send() -> None:
            console.request(Control.again, told, None, point=point)

        if console.state in ("running", "paused"):
            send()
            return
        text = (
            "The rig goes to the point's targets and records a new point once it is steady. If it is at rest, it "
            "starts up and shuts down as the last plan did; if you have it running, it stays on."
        )
        ask(parent, f"Measure point {point} again?", text, {"Go to the point": send})


def explained(state: RigState, flags: Sequence[Flag]) -> list[Item]:
    """A box for each kind of flag, with every flag of that kind."""
    boxes: list[Item] = []
    for title, meaning, remedy in dict.fromkeys(flag[1:] for flag in flags):
        texts = (state.in_display_units(flag.text) for flag in flags if flag[1:] == (title, meaning, remedy))
        lines = (
            Label(f"△ {title}", "strong", "warn"), Label("\n".join(texts), "small", "muted", wrap=True),
            Label(meaning, wrap=True), Label(f"What to do: {remedy}", wrap=True),
        )  # fmt: skip
        boxes.append(holder(column(*lines, gap=4, margin=10), "tile"))
    return boxes


def present(dialog: Dialog, body: Sequence[Item], *buttons: Button) -> None:
    """Show a dialog that is as tall as its text, and scrolls where that is too tall for a small screen."""
    content, close = holder(column(*body, SPACE)), Button("Close", dialog.reject)
    area = scrolling(content)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    room = sure(sure(dialog.parentWidget()).window()).height() - _AROUND
    dialog.present(area, row(*buttons, SPACE, close))
    area.setMinimumHeight(min(content.heightForWidth(dialog.minimumWidth() - 36) + 8, room))
    dialog.adjustSize()
    close.setFocus()


def ask_for_reason(parent: QWidget, reviewer: Reviewer, point: Row) -> None:
    number, rejected = int(point["point"].value), not point["excluded"].value
    verb = "Reject" if rejected else "Restore"
    dialog = Dialog(parent, f"{verb} point {number}")

    def go() -> None:
        if text := reason.text().strip():
            dialog.accept()
            reviewer.mark(number, text, rejected=rejected)

    reason, confirm = (
        Field("Reason", "The reason, which is kept with the run", go),
        Button(verb, go, "primary"),
    )
    confirm.setEnabled(False)
    reason.textChanged.connect(lambda text: confirm.setEnabled(bool(text.strip())))
    remark = Label(reviewer.remark if rejected else "It counts again from now on.", tone="muted", wrap=True)
    dialog.present(remark, reason, row(Button("Cancel", dialog.reject), SPACE, confirm))
    reason.setFocus()


def explain_point(parent: QWidget, state: RigState, reviewer: Reviewer, point: Row) -> None:
    number, rejected = int(point["point"].value), point["excluded"].value
    dialog = Dialog(parent, f"Point {number}", _WIDTH)

    def button(text: str, action: Callable[[], object]) -> Button:
        made = Button(text, lambda: (dialog.accept(), action()))  # type: ignore[func-returns-value]
        made.setEnabled(reviewer.ready)
        return made

    flags = explain(str(point["flags"].value))
    if rejected:
        head = Label(f"✕ Rejected: {rejected}", tone="bad", wrap=True)
    elif not point["steady"].value:
        head = Label("It was not steady, so comparisons leave it out.", wrap=True)
    else:
        head = Label(
            "It was steady and counts, with these flags." if flags else "✓ It was steady, and has no flag."
        )
    present(
        dialog, [head, *explained(state, flags)],
        button("Restore…" if rejected else "Reject…", partial(ask_for_reason, parent, reviewer, point)),
        button("Measure again", partial(reviewer.again, parent, number)),
    )  # fmt: skip

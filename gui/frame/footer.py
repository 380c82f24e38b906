"""The bottom bar: what the sequence is doing, the last message, and long work with its progress."""

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QFrame, QProgressBar

from gui.console import Console
from gui.widgets.basics import Button, Label, Line, row
from rig_control.quantities import wording

_MESSAGE_MS = 12_000


class Footer(QFrame):
    def __init__(self, console: Console) -> None:
        super().__init__()
        self._console = console
        self.setProperty("role", "footer")
        self.activity, self.message, self.task = (
            Line("", "small", "muted"),
            Line("", "small", "good"),
            Label("", "small"),
        )
        self._bar, self.cancel = QProgressBar(), Button("Cancel", self._cancel, "link")
        self._bar.setTextVisible(False)
        self._bar.setFixedWidth(140)
        self._fading = QTimer(self)
        self._fading.setSingleShot(True)
        self._fading.timeout.connect(self.message.clear)
        layout = row((self.activity, 1), self.message, self.task, self._bar, self.cancel, gap=10)
        layout.setContentsMargins(12, 1, 12, 0)
        self.setLayout(layout)
        self.setFixedHeight(26)
        console.told.connect(self._tell)
        console.tasks.changed.connect(self._show_task)
        console.live.changed.connect(self._show_activity)
        self._show_task()

    def _tell(self, text: str) -> None:
        self.message.say(text)
        self._fading.start(_MESSAGE_MS)

    def _cancel(self) -> None:
        for task in self._console.tasks.running[:1]:
            if task.cancel:
                task.cancel()
                self._tell(f"Cancelled: {task.title}")

    def _show_task(self) -> None:
        tasks = self._console.tasks.running
        for widget in (self.task, self._bar):
            widget.setVisible(bool(tasks))
        self.cancel.setVisible(bool(tasks and tasks[0].cancel))
        if tasks:
            self.task.say(f"{tasks[0].title}…" + f" ({len(tasks) - 1} more waiting)" * (len(tasks) > 1))
            self._bar.setRange(0, 0 if tasks[0].share is None else 100)
            self._bar.setValue(round(100 * (tasks[0].share or 0)))

    def _show_activity(self) -> None:
        status = self._console.live.status if self._console.state else {}
        left = status.get("progress", {}).get("time_left")
        activity = self._console.live.in_display_units(status.get("activity", ""))
        self.activity.say(f"{activity} · about {wording.span(left)} left" if activity and left else activity)

"""Playing a stored clip. A process of its own reads the frames, one at a time."""

import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QHideEvent, QImage, QShowEvent
from PyQt6.QtWidgets import QSlider, QWidget

from gui import theme
from gui.console import Console
from gui.jobs import clips
from gui.threads import Signal, in_thread
from gui.views.camera.picture import CameraPicture
from gui.widgets.basics import Button, Choice, Label, row, tip
from gui.widgets.picture import decoded
from gui.worker import Worker
from rig_control.image_settings import AnalysisKeys
from rig_control.video.messages import ClipEntry, Preview

_TICK_MS = 30


class PlayedClip(NamedTuple):
    """A clip of a run, or with the `number` 0 any other, and the settings from which its masks are made."""

    run: Path
    number: int
    title: str
    frames: int
    analysis: AnalysisKeys | None


def title_of(entry: ClipEntry) -> str:
    purpose = entry["purpose"].replace("_", " ").replace("operator", "by hand")
    what = f"point {entry['point']}" if entry["point"] and purpose == "point" else purpose
    return f"Clip {entry['clip']} ({what})" if entry["clip"] else f"Point {entry['point']}"


def frame_reader(owner: QWidget) -> Worker:
    """Its process starts with the first frame, and ends with the widget."""
    worker = Worker()
    owner.destroyed.connect(lambda: worker.close())
    return worker


class Player(QWidget):
    """The controls. It reads only while it is on screen, and skips frames rather than fall behind."""

    def __init__(
        self, console: Console, screen: CameraPicture, reader: Worker, *, compact: bool = False
    ) -> None:
        super().__init__()
        self.shown: Signal[Preview] = Signal()
        self.clip: PlayedClip | None = None
        self.last_shown: PlayedClip | None = None
        self.overlay = False
        self._console, self._screen, self._reader = console, screen, reader
        self._asked: object = None
        self._busy, self._began = False, (0.0, 0)
        self.play = Button("Play clip", self._toggle)
        self.play.keep_width("Pause")
        self.back = Button("−1", partial(self._step, -1), hint="One frame back")
        self.forward = Button("+1", partial(self._step, 1), hint="One frame on")
        for button in (self.back, self.forward):
            button.setAutoRepeat(True)
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setAccessibleName("Frame")
        self.slider.setToolTip(tip("Drag, or use the arrow keys"))
        self.slider.valueChanged.connect(lambda: self.refresh())
        self.slider.sliderPressed.connect(self._stop)
        self.speed = Choice("Speed of the clip", self._begin)
        self.speed.offer(((f"{n} frames/s", n) for n in (5, 30, 100, 500)), 30)
        self.place = Label("", "small", "muted")
        self.place.setMinimumWidth(176)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._advance)
        self.setLayout(
            row(self.play, self.back, self.forward, (self.slider, 1), self.place, self.speed, gap=6)
        )
        for extra in (self.place, self.speed):
            extra.setVisible(not compact)
        self._compact = compact
        console.preferences.changed.connect(self._restyle)
        self._restyle()

    def _restyle(self) -> None:
        colours = theme.current()
        self.slider.setStyleSheet(f"""
        QSlider {{ min-height: 18px; }}
        QSlider::groove {{ height: 4px; border-radius: 2px; background: {colours.border}; }}
        QSlider::sub-page {{ border-radius: 2px; background: {colours.accent}; }}
        QSlider::handle {{ width: 14px; margin: -5px 0; border-radius: 7px; background: {colours.accent}; }}
        QSlider::handle:focus {{ background: {colours.text}; }}
        QSlider::handle:disabled {{ background: {colours.border}; }}""")

    def load(self, clip: PlayedClip | None) -> None:
        before, self.clip = self.clip, clip
        self.setEnabled(clip is not None)
        if clip is None:
            self._stop()
            self.place.say("")
            self._asked = None
        elif before is None or before[:2] != clip[:2]:
            if self._screen.image.isNull():
                self._screen.say("Reading the clip…")
            self.slider.blockSignals(True)
            self.slider.setRange(0, clip.frames - 1)
            self.slider.setValue(0)
            self.slider.blockSignals(False)
            self._begin()
        self.refresh()

    def set_overlay(self, overlay: bool) -> None:
        self.overlay = overlay
        self.refresh()

    def again(self) -> None:
        self._asked = None
        self.refresh()

    def refresh(self) -> None:
        clip, wanted = self.clip, (self.clip, self.slider.value(), self.overlay, self._screen.pixels_wanted)
        if clip is None or self._busy or wanted == self._asked or not self.isVisible():
            return
        self._busy, self._asked = True, wanted

        def over() -> bool:
            self._busy = False
            if self._console.closed:
                return False
            self.refresh()
            passed = self.clip and clip.run == self.clip.run and clip.number != self.clip.number
            return clip == self.clip or bool(passed)  # or nothing would show during a quick scrub

        def failed(why: str) -> None:
            if over():
                self._stop()
                self._screen.say(why)

        def read(shot: Preview) -> None:
            in_thread(
                partial(decoded, shot),
                lambda image: self._show(clip, shot, image) if over() else None,
                failed,
            )

        work = partial(clips.frame, clip.run, clip.number, wanted[1], clip.analysis, *wanted[2:])
        self._reader.ask(work, read, failed)

    def _show(self, clip: PlayedClip, shot: Preview, image: QImage) -> None:
        place = f"Frame {shot['index'] + 1} of {shot['frames']}"
        self.place.say(place + (f" · {1e3 * shot['elapsed']:.5g} ms" if "elapsed" in shot else ""))
        self._screen.badge = (clip.title + f" · {place.lower()}" * self._compact, "#e6ebf2")
        self._screen.show_shot(shot, image)
        self.last_shown = clip
        self.shown.emit(shot)

    def _begin(self) -> None:
        self._began = time.monotonic(), self.slider.value()

    def _toggle(self) -> None:
        if self._timer.isActive():
            self._stop()
        else:
            self._begin()
            self._timer.start(_TICK_MS)
            self.play.setText("Pause")

    def _stop(self) -> None:
        self._timer.stop()
        self.play.setText("Play clip")

    def _advance(self) -> None:
        since, first = self._began
        self.slider.setValue(
            (first + int((time.monotonic() - since) * self.speed.value)) % (self.slider.maximum() + 1)
        )

    def _step(self, by: int) -> None:
        self._stop()
        self.slider.setValue(self.slider.value() + by)

    def showEvent(self, event: QShowEvent | None) -> None:
        self.refresh()

    def hideEvent(self, event: QHideEvent | None) -> None:
        self._stop()

"""What the user has shown so far, and what was learnt from it. Learning follows each change by itself."""

from functools import partial
from pathlib import Path

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QWidget

from gui.jobs import teaching
from gui.threads import Signal
from gui.views.camera.player import frame_reader
from gui.worker import Job
from rig_control.image_settings import AnalysisKeys, Rectangle, updated
from rig_control.video.messages import Footage, FootageFacts, MaskLesson, PaintedFrame, PatternLesson, Stroke

_PAUSE_MS = 500  # after a stroke, in which the next may begin
Place = tuple[Path, int]
"""Tells one footage from another, whatever its label."""


def place_of(footage: Footage) -> Place:
    return footage.path, footage.clip


class Lesson:
    """`masks` and `patterns` are the last that were learnt. Each has a `..._problem`, or is `..._pending`."""

    def __init__(self, owner: QWidget) -> None:
        self.changed: Signal[()] = Signal()
        self._learner = frame_reader(owner)
        self._pause = QTimer(owner)
        self._pause.setSingleShot(True)
        self._pause.timeout.connect(self._learn_masks)
        self._job: Job | None = None
        self._edits = self._labellings = 0
        self.clear()

    def clear(self) -> None:
        self.footage: list[Footage] = []
        self.facts: dict[Place, FootageFacts] = {}
        self.strokes: list[tuple[Place, int, Stroke]] = []
        self.undone: list[tuple[Place, int, Stroke]] = []
        self.region: Rectangle | None = None
        self._direction: str | None = None
        self.masks: MaskLesson | None = None
        self.patterns: PatternLesson | None = None
        self.masks_problem = self.patterns_problem = ""
        self.masks_pending = self.patterns_pending = self.unsaved = False
        self._edits, self._labellings = self._edits + 1, self._labellings + 1
        self.changed.emit()

    @property
    def analysis(self) -> AnalysisKeys:
        """The keys that put all that was learnt in force."""
        return updated(self.for_masks, self.patterns.keys if self.patterns else {})

    @property
    def for_masks(self) -> AnalysisKeys:
        return updated(self.masks.keys if self.masks else AnalysisKeys(), self._channel)

    @property
    def _channel(self) -> AnalysisKeys:
        return updated(AnalysisKeys(region=self.region, direction=self._direction))

    def strokes_on(self, footage: Footage, frame: int) -> tuple[Stroke, ...]:
        return tuple(stroke for *where, stroke in self.strokes if where == [place_of(footage), frame])

    def painted(self) -> list[PaintedFrame]:
        return [
            PaintedFrame(footage, frame, self.strokes_on(footage, frame))
            for footage in self.footage
            for frame in sorted(
                {frame for place, frame, _ in self.strokes if place == place_of(footage)}
                | ({0} if footage.mask else set())
            )
        ]

    # Changes

    def add(self, found: list[tuple[Footage, FootageFacts]]) -> None:
        new = [(footage, facts) for footage, facts in found if place_of(footage) not in self.facts]
        if new and not self.footage:
            self.region, self._direction = new[0][1].place.get("region"), new[0][1].place.get("direction")
        self.footage += [footage for footage, _ in new]
        self.facts |= {place_of(footage): facts for footage, facts in new}
        if any(footage.mask for footage, _ in new):
            self._repainted()
        self._learn_patterns()

    def remove(self, footage: Footage) -> None:
        place, was_painted = place_of(footage), any(each.footage == footage for each in self.painted())
        self.footage.remove(footage)
        del self.facts[place]
        self.strokes, self.undone = (
            [s for s in each if s[0] != place] for each in (self.strokes, self.undone)
        )
        if not self.footage:
            self.clear()
        elif was_painted:
            self._repainted()
        self._learn_patterns()

    def paint(self, footage: Footage, frame: int, stroke: Stroke) -> None:
        self.strokes.append((place_of(footage), frame, stroke))
        self.undone.clear()
        self._repainted()

    def undo(self, *, redo: bool = False) -> tuple[Place, int] | None:
        """Take the last stroke back, or put it back, and return where it is."""
        source, target = (self.undone, self.strokes) if redo else (self.strokes, self.undone)
        if not source:
            return None
        target.append(source.pop())
        self._repainted()
        return target[-1][:2]

    def set_region(self, region: Rectangle | None) -> None:
        self.region = region
        self._repainted()
        self._learn_patterns()

    def label(self, footage: Footage, name: str) -> None:
        self.footage[self.footage.index(footage)] = footage._replace(label=" ".join(name.split()).lower())
        self.unsaved = True
        self._learn_patterns()

    # Learning

    def _repainted(self) -> None:
        self._edits += 1
        painted = self.painted()
        brushes = {stroke.brush for each in painted for stroke in each.strokes}
        self.masks_problem, self.unsaved = "", self.unsaved or bool(self.strokes)
        self.masks_pending = {"gas", "liquid"} <= brushes or any(each.footage.mask for each in painted)
        if self.masks_pending:
            self._pause.start(_PAUSE_MS)
        else:
            self.masks = None
        self.changed.emit()

    def _learn_masks(self) -> None:
        """One at a time: what is painted meanwhile is learnt next."""
        if self._job or not self.masks_pending:
            return
        edits = self._edits

        def over(masks: MaskLesson | None, problem: str) -> None:
            self._job = None
            if edits == self._edits:
                self.masks, self.masks_problem, self.masks_pending = masks, problem, False
                if masks and not self.region and (found := masks.keys.get("region")):
                    self.region = found  # patterns must be taught on the channel with which they will be used
                    self._learn_patterns()
            elif self.masks_pending:
                self.masks = masks or self.masks
                self._learn_masks()
            self.changed.emit()

        work = partial(teaching.masks, self.painted(), self._channel)
        self._job = self._learner.ask(work, lambda masks: over(masks, ""), partial(over, None))

    def _learn_patterns(self) -> None:
        self._labellings += 1
        labellings = self._labellings

        def over(patterns: PatternLesson | None, problem: str) -> None:
            if labellings == self._labellings:
                self.patterns, self.patterns_problem, self.patterns_pending = patterns, problem, False
                self.changed.emit()

        self.patterns, self.patterns_problem = None, ""
        self.patterns_pending = len({each.label for each in self.footage if each.label}) > 1
        if self.patterns_pending:
            work = partial(teaching.patterns, list(self.footage), self._channel)
            self._learner.ask(work, lambda patterns: over(patterns, ""), partial(over, None), "patterns")
        self.changed.emit()

    def warm_up(self) -> None:
        self._learner.ask(teaching.warm_up, bool, bool)

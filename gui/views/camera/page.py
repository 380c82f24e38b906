"""The camera of the running rig: its picture, its settings, its clips and what they show."""

import math
import time
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QSizeF, QTimer
from PyQt6.QtGui import QHideEvent, QImage, QShowEvent
from PyQt6.QtWidgets import QStackedWidget

from gui.console import Console
from gui.theme import Tone
from gui.views.base import Blank, LiveView
from gui.views.camera.labels import Labels, same
from gui.views.camera.link import CameraLink, PreviewClient
from gui.views.camera.picture import CameraPicture
from gui.views.camera.player import PlayedClip, Player, frame_reader, title_of
from gui.views.camera.results import Results
from gui.views.camera.schlieren import Schlieren
from gui.views.camera.setup import SetUp
from gui.views.camera.signals import PictureAndCharts, Signals
from gui.widgets.basics import Button, Check, Choice, Label, Line, card, row, scrolling, tabs
from gui.widgets.splitter import Splitter
from rig_control.camera.messages import CameraCommands
from rig_control.quantities.notation import written
from rig_control.video.messages import ClipEntry, ClipRecord, Preview

_TICK_MS = 50
_OVERLAY_EVERY = 0.1
_RETRY_EVERY = 1.0
_SEARCH_EVERY = 3.0
_OVERDUE = 3.0
_LIVE = 0


class Camera(LiveView):
    """`entry` is the clip on the screen, or None for the live picture. The results are then the latest clip's."""

    title = "Camera"
    icon = "M3 7.5h12.5v10H3zM15.5 11l5.5-3v9l-5.5-3M6.5 11h.1"

    def __init__(self, console: Console) -> None:
        super().__init__(console)
        self.link, self.picture = CameraLink(console), CameraPicture()
        self._frames, self._marks = PreviewClient(console), PreviewClient(console)
        self.player = Player(console, self.picture, frame_reader(self))
        self.setup, self.schlieren = SetUp(self.link, self.picture), Schlieren(self.link)
        self.results, self.signals = Results(), Signals(console.preferences)
        self.labels = Labels(
            self._choose, lambda point, seen: console.command(CameraCommands.label, point=point, pattern=seen)
        )
        self.source = Choice("What the picture shows", self._source_chosen, 17)
        self.source.setPlaceholderText("No clip yet")
        self.freeze, self.overlay = Check("Freeze", self._describe), Check("Overlay", self._overlay_chosen)
        self.record = Button(
            "Record a clip", self._record, "primary", "It is analysed, and belongs to no point"
        )
        self.health, self.identity = Label("", "chip", "muted"), Line("", "small", "muted")
        self.facts, self.remark = Line("", "small", "muted"), Line("", "small", "muted")
        self._split = PictureAndCharts(self.picture, self.signals)
        self.pages = tabs({
            "Set-up": self.setup, "Results": scrolling(self.results), "Labels": self.labels,
            "Schlieren": scrolling(self.schlieren),
        })  # fmt: skip
        self._lay_out()
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._tick)
        self.link.changed.connect(self._follow)
        self.player.shown.connect(self._clip_shown)
        self.setup.tool_changed.connect(self._tool_chosen)
        self.setup.settled.connect(self._want_marks)
        self.pages.currentChanged.connect(lambda: self.setup.use(""))
        console.live.opened.connect(self._start_over)
        console.live.changed.connect(self._refresh)
        self._start_over()

    def _lay_out(self) -> None:
        console, self._kinds = self.console, QStackedWidget()
        tools = row(
            self.source, self.freeze, self.overlay, (self.identity, 1), self.health, self.record, gap=10
        )
        side = card("", self.pages)
        side.setMinimumWidth(372)
        main = card("", tools, (self._split, 1), self.player, self.facts, self.remark)
        self.blank = Blank(
            Button("Open the rig file", lambda: console.rig_wanted.emit(Path(console.entry["rig"])))
        )
        self.blank.say(
            "This rig has no camera",
            "Give its rig file a [camera] table, and each point is filmed and analysed.\n"
            "The air-water and slit examples on the Start page have a simulated one.",
        )
        self._kinds.addWidget(Splitter(console.preferences, "camera", (main, 880), (side, 380), fixed=1))
        self._kinds.addWidget(self.blank)
        self.show_when_live(self._kinds)

    def _start_over(self) -> None:
        self.entry: ClipEntry | None = None
        self._newest: ClipEntry | None = None
        self.shot: Preview = {}
        """The last live one."""
        self._reported: object = object()
        self._settings: object = None
        self._trouble = self._problem = ""
        self._due = self._marks_due = self._last_frame_at = 0.0
        self._awaited: int | None = None
        self.link.forget()
        for feed in (self._frames, self._marks):
            feed.close()
        self.player.load(None)
        self.picture.show_marks(None)
        self.picture.say("Waiting for the camera…")
        self.freeze.setChecked(False)
        self.setup.start_over()

    def showEvent(self, event: QShowEvent | None) -> None:
        self._last_frame_at = time.monotonic()
        self._timer.start(_TICK_MS)
        self._refresh()

    def hideEvent(self, event: QHideEvent | None) -> None:
        self._timer.stop()
        self.setup.use("")
        for feed in (self._frames, self._marks):
            feed.close()

    # What is shown

    def _refresh(self) -> None:
        if self.isVisible() and self.console.live.outline:
            status = self.console.live.status
            self._kinds.setCurrentIndex(int(bool(status) and "camera" not in status))
            self.link.refresh()
            self._describe()

    def _follow(self) -> None:
        about = self.link.about
        clips = [entry for entry in about["clips"] if entry["clip"]]
        if (settings := (about["region"], about["analysis"])) != self._settings:
            self._settings = settings
            self._want_marks()
        options = [("Live picture", _LIVE)] * about["streams"] + [
            (title_of(e), e["clip"]) for e in reversed(clips)
        ]
        if options != [
            (self.source.itemText(n), self.source.itemData(n)) for n in range(self.source.count())
        ]:
            self.source.offer(options)
        self.labels.show_entries(about["clips"], about["patterns"])
        self.labels.show_agreement(about["agreement"])
        newest = clips[-1] if clips else None
        if newest and self._awaited is not None and len(clips) > self._awaited:
            self._awaited = None
            self.pages.setCurrentIndex(1)
        follows = not about["streams"] and (self.entry is None or same(self.entry, self._newest))
        entry, self._newest = next((each for each in about["clips"] if same(each, self.entry)), None), newest
        self._choose(newest if follows else entry)

    def _source_chosen(self) -> None:
        self._choose(next((e for e in self.link.about["clips"] if e["clip"] == self.source.value), None))

    def _choose(self, entry: ClipEntry | None) -> None:
        about, console = self.link.about, self.console
        if not same(entry, self.entry):
            self.picture.show_marks(None)
            self.freeze.setChecked(False)
            self.signals.point_at(None)
            if entry is None:
                self.picture.say("Waiting for the camera…")
            self._want_marks()
            if entry and self.setup.tool and about["streams"]:
                self.setup.use("")
        self.entry = entry
        self.source.pick(entry["clip"] if entry else _LIVE)
        reported = entry or next((each for each in reversed(about["clips"]) if each["clip"]), None)
        self.labels.select(reported)
        if not (entry and entry["clip"]):
            self.player.load(None)
        if entry and not entry["clip"]:
            self.picture.say(f"Point {entry['point']} has no clip.")
        elif not (entry or about["streams"]):
            self.picture.say(
                "This camera records to its own memory, so it has no live picture. Record a clip."
            )
        wanted = self._reported = (reported, entry is None, about["analysis"], bool(self.setup.tool))
        if reported and reported["clip"]:
            console.request(
                CameraCommands.clip, partial(self._report, wanted, reported), bool, number=reported["clip"]
            )
        else:
            why = f"{title_of(reported)} has no clip." if reported else "No clip has been recorded."
            self.results.show_clip(why, None)
            self.signals.show_clip(why, None)
        self._describe()

    def _report(self, wanted: object, entry: ClipEntry, record: ClipRecord) -> None:
        if wanted is not self._reported:
            return
        points = self.console.live.points
        point = next((row for row in points if row["point"].value == entry["point"]), None)
        self.results.show_clip(title_of(entry), record, point)
        self.signals.show_clip("Latest: " * (self.entry is None) + title_of(entry), record)
        if self.entry:
            own = None if self.setup.tool else record.get("settings")
            run, analysis = Path(self.console.entry["run"]), own or self.link.about["analysis"]
            self.player.load(PlayedClip(run, record["clip"], title_of(entry), record["frames"], analysis))

    def _health(self) -> tuple[str, Tone, str]:
        """The chip's text and tone, and why the live picture cannot be trusted."""
        status, about = self.link.status, self.link.about
        if self.console.contact != "live":
            return "✕ No engine", "bad", "The engine has ended or is silent. This is its last picture."
        if why := status.get("problem") or self._trouble:
            return "✕ No frames", "bad", why
        if about.get("streams") and self.entry is None and time.monotonic() - self._last_frame_at > _OVERDUE:
            return "△ Overdue", "warn", "The next frame is overdue. This is the last one that came."
        return ("● Recording", "accent", "") if status.get("recording") else ("✓ Ready", "good", "")

    def _describe(self) -> None:
        about, shot, (state, tone, why) = self.link.about, self.shot, self._health()
        live, answering = self.entry is None and about.get("streams", True), self.console.contact == "live"
        self.health.say(state, tone)
        self.identity.say(about.get("identity") or "")
        if live:
            frozen = self.freeze.isChecked()
            self.picture.badge = (
                ("NOT LIVE", "#ff8585") if why else ("FROZEN", "#f2b84b") if frozen else ("● LIVE", "#5fd38d")
            )
            if why:
                self.picture.say(why, stale=True)
        free = answering and bool(about) and tone != "bad" and not self.link.status.get("recording")
        for button in (self.record, *self.schlieren.buttons.values()):
            button.setEnabled(free)
        for widget in (self.setup, self.labels, self.source):
            widget.setEnabled(answering and bool(about))
        self.freeze.setVisible(live and not why)
        self.picture.set_marked(self.overlay.isChecked() or self.pages.currentWidget() is self.setup)
        self.player.setVisible(self.entry is not None)
        self.signals.setVisible(any(entry["clip"] for entry in about.get("clips", ())))
        self.facts.setVisible(live)
        facts = ["{} × {} px".format(*shot["size"])] if shot else []
        facts += [f"{written(rate, 5)} frames/s"] if (rate := about.get("rate")) else []
        facts += [f"exposure {written(1e6 * exposure, 4)} µs"] if (exposure := about.get("exposure")) else []
        facts += [f"clips of {about['duration']:g} s"] if about else []
        poor = bool(shot) and (shot["dropped"] > 0, shot["saturated"] > 0.01)
        if poor:
            facts += [f"{'△ ' * poor[0]}{shot['dropped']} dropped"]
            facts += [f"{'△ ' * poor[1]}{100 * shot['saturated']:.1f} % saturated"]
        self.facts.say("  ·  ".join(facts), "warn" if poor and any(poor) else "muted")
        if problem := (why if not live and answering else "") or (
            self._problem if not self.setup.tool else ""
        ):
            self.remark.say(f"△ {problem}", "warn")
        elif self.setup.tool:
            self.remark.say(self.setup.hint, "accent")
        else:
            self.remark.say("Scroll to zoom, drag to pan, double-click to fit.", "muted")

    # The live picture

    def _tick(self) -> None:
        now, live = time.monotonic(), self.entry is None and self.link.about.get("streams")
        if not (live and self.console.contact == "live"):
            self._last_frame_at = now
            self.player.refresh()
            return
        if now >= self._due and not self._frames.busy:
            overlay = self.overlay.isChecked() and not self.freeze.isChecked()
            self._due = now + _OVERLAY_EVERY * (overlay or self.freeze.isChecked())
            arrived = partial(self._frame_came, overlay)
            self._frames.ask(arrived, self._no_frame, overlay=overlay, pixels=self.picture.pixels_wanted)
        if now >= self._marks_due and not (self._marks.busy or self.link.sending or self.picture.held):
            self._marks_due = now + _SEARCH_EVERY
            self._marks.ask(self._marks_came, bool, marks=True, pixels=1)

    def _frame_came(self, overlay: bool, shot: Preview, image: QImage) -> None:
        picture, first = self.picture, self.picture.image.isNull()
        self.shot, self._trouble, self._last_frame_at = shot, "", time.monotonic()
        if self.entry is None:
            if (
                first
                or picture.stale
                or QSizeF(*shot["size"]) != picture.frame
                or not self.freeze.isChecked()
            ):
                picture.show_shot(shot, image)
                self._split.fit_frame()
            self._problem = shot["problem"] if overlay else self._problem
            if first:
                self.setup.show_marks()
        self._describe()

    def _no_frame(self, why: str) -> None:
        self._trouble, self._due = why, time.monotonic() + _RETRY_EVERY
        self._describe()

    def _want_marks(self) -> None:
        self._marks.close()
        self._marks_due = 0.0
        self.player.again()

    def _marks_came(self, shot: Preview, _: QImage) -> None:
        fixed = shot["marks"] and "region" in self.link.about["analysis"] and not self.overlay.isChecked()
        if self.entry is None and self._show_marks(shot) and fixed:
            self._marks_due = math.inf
        elif self._marks_due:
            self._marks_due = time.monotonic() + _SEARCH_EVERY

    def _show_marks(self, shot: Preview) -> bool:
        """Not over a mark that is being moved."""
        if self.picture.held or self.link.sending:
            return False
        self._problem = shot["problem"]
        self.picture.show_marks(shot["marks"])
        self.setup.show_marks()
        self._describe()
        return True

    def _clip_shown(self, shot: Preview) -> None:
        self._trouble = ""
        self._split.fit_frame()
        self._show_marks(shot)
        self.signals.point_at(shot["index"])

    # What the operator does

    def _overlay_chosen(self) -> None:
        self.freeze.setChecked(False)
        self.player.set_overlay(self.overlay.isChecked())
        self._want_marks()

    def _tool_chosen(self) -> None:
        """Marks are dragged on the live picture, if there is one: a clip may be of another part of the sensor."""
        if about := self.link.about:
            self._choose(None if self.setup.tool and about["streams"] else self.entry)

    def _record(self) -> None:
        count = sum(bool(entry["clip"]) for entry in self.link.about["clips"])
        self.console.request(CameraCommands.film, lambda _: setattr(self, "_awaited", count), None)

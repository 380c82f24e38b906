"""A run's clips, in step with its timeline, and labelling its points."""

from functools import partial
from pathlib import Path

from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QWidget

from gui import theme
from gui.jobs import clips
from gui.threads import Signal
from gui.views.camera.labels import Labels, same
from gui.views.camera.picture import CameraPicture
from gui.views.camera.player import PlayedClip, Player, frame_reader, title_of
from gui.views.camera.results import Results
from gui.views.camera.signals import PictureAndCharts, Signals
from gui.views.review.recording import Recording
from gui.widgets.basics import SPACE, Button, Check, Line, card, column, holder, row, scrolling, tabs
from gui.widgets.splitter import Splitter
from rig_control.quantities.notation import counted
from rig_control.reduction.points import Row
from rig_control.video.messages import ClipEntry, ClipListing, ClipRecord, Preview


class ClipList:
    """The clips of the run under review. `entry` is the one at the timeline's position."""

    def __init__(self, recording: Recording, owner: QWidget) -> None:
        self.recording, self.reader = recording, frame_reader(owner)
        self.listed: Signal[()] = Signal()
        self.changed: Signal[()] = Signal()
        self.listing = ClipListing([], {}, [], {})
        self.entry: ClipEntry | None = None
        self.return_to: tuple[Path, ClipEntry] | None = None
        """Where to go once that run is open."""
        self._starts: list[float] = []
        self._pinned = False
        recording.state.opened.connect(self._opened)
        recording.moved.connect(self._moved)

    def _opened(self) -> None:
        recording, opened = self.recording, self.recording.opened
        self._take(ClipListing([], {}, [], {}))
        if recording.state.outline and any(
            event.kind in ("clip", "camera") for event in recording.state.events
        ):
            self.reader.ask(
                partial(clips.listing, recording.path),
                lambda listing: self._take(listing) if opened is recording.opened else None,
                recording.console.failed.emit,
            )

    def _take(self, listing: ClipListing) -> None:
        self.listing, self.entry = listing, None
        points = {row["point"].value: float(row["start"].value) for row in self.recording.state.points}
        self._starts = [
            points.get(entry["point"] or 0, entry["time"]) if entry["purpose"] == "point" else entry["time"]
            for entry in listing.entries
        ]
        self.listed.emit()
        self.changed.emit()
        if listing.entries and self.return_to and self.return_to[0] == self.recording.path:
            wanted, self.return_to = self.return_to[1], None
            self.go_to(next(entry for entry in listing.entries if same(entry, wanted)))
        else:
            self._moved(self.recording.position)

    def _moved(self, position: float) -> None:
        """A point's clip stands from the start of its readings, and any clip until the next."""
        begun = [(start, place) for place, start in enumerate(self._starts) if start <= position]
        if not self._pinned:
            self._show(self.listing.entries[max(begun)[1]] if begun else None)

    def _show(self, entry: ClipEntry | None) -> None:
        if entry is not self.entry:
            self.entry = entry
            self.changed.emit()

    def go_to(self, entry: ClipEntry) -> None:
        point, self._pinned = self.point_of(entry), True
        self.recording.seek(
            float(point["end"].value) if point and entry["purpose"] == "point" else entry["time"]
        )
        self._pinned = False
        self._show(next(each for each in self.listing.entries if same(each, entry)))

    def point_of(self, entry: ClipEntry) -> Row | None:
        return next(
            (row for row in self.recording.state.points if row["point"].value == entry["point"]), None
        )

    @property
    def record(self) -> ClipRecord | None:
        return self.listing.records.get(self.entry["clip"] or 0) if self.entry else None

    @property
    def title(self) -> str:
        """Of the clip, or why there is none."""
        if self.entry is None:
            return "No clip was recorded up to this time."
        return title_of(self.entry) + " has no clip." * (self.record is None)


class ClipPanel(QWidget):
    """The clip at the timeline's position. It lays itself out only if it is `compact`."""

    def __init__(self, films: ClipList, *, compact: bool) -> None:
        super().__init__()
        self._films, self._compact, self.picture = films, compact, CameraPicture()
        self.player = Player(films.recording.console, self.picture, films.reader, compact=compact)
        self.overlay = Check("Overlay", lambda: self.player.set_overlay(self.overlay.isChecked()))
        self.remark = Line("", "small", "muted")
        self.picture.may_turn = compact
        self.player.shown.connect(self._shown)
        films.changed.connect(self._load)
        if compact:
            self.setLayout(column((self.picture, 1), self.player, row((self.remark, 1), self.overlay), gap=6))

    def _load(self) -> None:
        films, record = self._films, self._films.record
        self.remark.say("")
        self.remark.setVisible(self._compact)
        if record is None:
            self.player.load(None)
            self.picture.say(films.title)
        else:
            path = films.recording.path
            self.player.load(
                PlayedClip(path, record["clip"], films.title, record["frames"], record.get("settings"))
            )

    def _shown(self, shot: Preview) -> None:
        entry = self._films.entry if self._compact else None
        self.remark.setVisible(self._compact or bool(shot["problem"]))
        self.picture.marked = self.overlay.isChecked()
        self.picture.show_marks(shot["marks"])
        names = (
            {"Automatic": entry["pattern"] + " (in doubt)" * ("doubt" in entry), "Label": entry["label"]}
            if entry
            else {}
        )
        said = [f"{who}: {name}" for who, name in names.items() if name]
        self.remark.say(
            *((f"△ {shot['problem']}", "warn") if shot["problem"] else (" · ".join(said), "muted"))
        )


class Clips(ClipPanel):
    """The page. Labels are collected in `pending`, and saved together as a new run."""

    def __init__(self, films: ClipList, transport: QWidget) -> None:
        super().__init__(films, compact=False)
        kept = films.recording.console.preferences
        self._pending: dict[Path, dict[int, str]] = {}
        self._saving = self._stale = False
        self.results, self.signals = Results(), Signals(kept)
        self.labels = Labels(films.go_to, self._label)
        self.save, self.discard = Button("", self._save, "primary"), Button("Discard", self._discard)
        self._split = PictureAndCharts(self.picture, self.signals)
        labelling = holder(column((self.labels, 1), row(self.discard, SPACE, self.save), gap=6))
        self.pages = tabs({"Labels": labelling, "Results": scrolling(self.results)})
        side = card("", self.pages)
        side.setMinimumWidth(372)
        main = card("", (self._split, 1), row((self.player, 1), self.overlay), self.remark)
        left = holder(column((main, 1), transport, gap=theme.GAP))
        self.setLayout(column(Splitter(kept, "clips", (left, 880), (side, 380), fixed=1)))
        films.listed.connect(self._list)
        films.changed.connect(self._report)

    @property
    def pending(self) -> dict[int, str]:
        """Those of a run stay while another is looked at."""
        return self._pending.setdefault(self._films.recording.path, {})

    def unsaved(self) -> str:
        names = [path.name for path, labels in self._pending.items() if labels]
        return f"Labels given to {', '.join(names)} are not saved." if names else ""

    def _shown(self, shot: Preview) -> None:
        super()._shown(shot)
        self._split.fit_frame()
        self.signals.point_at(shot["index"])

    def showEvent(self, event: QShowEvent | None) -> None:
        if self._stale:
            self._report()

    def _report(self) -> None:
        films, self._stale = self._films, not self.isVisible()
        if self.isVisible():
            self.labels.select(films.entry)
            self.results.show_clip(
                films.title, films.record, films.point_of(films.entry) if films.entry else None
            )
            self.signals.show_clip(films.title, films.record)

    def _list(self) -> None:
        films, pending = self._films, self.pending
        entries = [
            entry | {"label": pending.get(entry["point"] or 0, entry["label"])}
            for entry in films.listing.entries
        ]
        self.labels.show_entries(entries, films.listing.patterns)
        self.save.setText(f"Save {counted(len(pending), 'label') if pending else 'labels'} as a new run")
        for button in (self.save, self.discard):
            button.setEnabled(bool(pending) and not self._saving)
        if entries:
            films.reader.ask(partial(clips.tally, entries), self.labels.show_agreement, bool, self)
        else:
            self.labels.show_agreement(None)

    def _label(self, point: int, label: str) -> None:
        self.pending[point] = label
        if any(entry["point"] == point and entry["label"] == label for entry in self._films.listing.entries):
            del self.pending[point]
        self._list()

    def _discard(self) -> None:
        self.pending.clear()
        self._list()

    def _save(self) -> None:
        films, recording, source = self._films, self._films.recording, self._films.recording.path
        labels, entry = dict(self.pending), films.entry

        def done(out: Path, _: object) -> None:
            meanwhile = self._pending.pop(source, {})
            self._pending[out] = {
                point: label for point, label in meanwhile.items() if labels.get(point) != label
            }
            films.return_to = (out, entry) if entry else None
            recording.console.told.emit(f"Saved as {out.name}. {source.name} is unchanged.")
            recording.open(out)

        recording.revise("Saving the labels", done, labels=labels)

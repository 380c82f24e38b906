"""Teaching masks by painting, and flow patterns by naming, on any footage."""

from functools import partial
from itertools import count
from pathlib import Path
from typing import Literal

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QIcon, QImage, QKeySequence, QPixmap, QShortcut, QShowEvent
from PyQt6.QtWidgets import QStackedLayout

from gui.console import Console
from gui.jobs import teaching
from gui.views.base import Blank, View
from gui.views.camera.link import CameraLink
from gui.views.camera.player import PlayedClip, Player, frame_reader
from gui.views.camera.setup import offer_rig_file
from gui.views.teach.canvas import COLOURS, Canvas
from gui.views.teach.lesson import Lesson, place_of
from gui.views.teach.panels import MaskStanding, PatternStanding
from gui.widgets.basics import SPACE, Button, Check, Choice, Label, card, holder, row, scrolling, tabs
from gui.widgets.dialogs import ask, choose_file
from gui.widgets.picture import decoded
from gui.widgets.splitter import Splitter
from gui.widgets.table import Cells, Table, Text
from rig_control.image_settings import updated
from rig_control.video.messages import Footage, FootageFacts, Preview, Stroke

_KINDS = (
    "Clips and runs (*.cine *.cih *.cihx *.avi *.mp4 *.mov *.mkv *.tif *.tiff *.png *.bmp *.jpg *.jpeg *.h5)"
)
_Tool = Literal["gas", "liquid", "erase", "channel"]
_TOOLS: dict[_Tool, str] = {
    "gas": "Paint inside bubbles and over their rims (G)",
    "liquid": "Paint between bubbles and along the walls (L)",
    "erase": "Rub strokes out (E)",
    "channel": "Drag the frame's edges onto the inside of the walls (C)",
}
_HOW = "Scroll to zoom, and drag with the right button to pan."


class Teach(View):
    title = "Teach"
    icon = "M20 4l-9 7.5 2.5 2.5zM10 12.5c-2.5 0-3.5 1.5-3.5 3.5 0 1.3-1 2.2-2.5 2.5 3.5 2 8.5 1 8.5-3.5"

    def __init__(self, console: Console) -> None:
        super().__init__(console)
        self.setProperty("manual", "how-to/teach.md")
        self.link, self.lesson, self.canvas = CameraLink(console), Lesson(self), Canvas()
        self._reader = frame_reader(self)
        self.player = Player(console, self.canvas, self._reader)
        self.player.overlay = True
        self.shot: Preview = {}
        """The frame that is on the screen, of the footage `_seen`."""
        self._seen: Footage | None = None
        self._folder = Path.home()
        self.tools = {
            name: Button(name.capitalize(), partial(self.use, name), hint=_TOOLS[name]) for name in _TOOLS
        }
        self.size_choice = Choice("Width of the brush", self._resized)
        self.size_choice.offer(((f"{n} px", n) for n in (1, 2, 3, 5, 8, 13, 21)), 3)
        self.undo, self.redo = Button("Undo", self._undo), Button("Redo", partial(self._undo, redo=True))
        self.find_channel = Button(
            "Find it", partial(self.lesson.set_region, None), hint="Search for the channel"
        )
        self.overlay = Check("Mask", lambda: self.player.set_overlay(self.overlay.isChecked()))
        self.strokes = Check("Strokes", lambda: self.canvas.set_strokes_shown(self.strokes.isChecked()))
        for check in (self.overlay, self.strokes):
            check.setChecked(True)
        self.next_painted = Button(
            "Next painted", self._next_painted, hint="Go to the next frame with strokes"
        )
        self.remark = Label(_HOW, "small", "muted", wrap=True)
        self.remark.setFixedHeight(48)  # or the picture would move under the brush when a warning comes
        self.table = Table("Footage", stretch=0)
        self.table.setTextElideMode(Qt.TextElideMode.ElideLeft)
        self.masks, self.patterns = MaskStanding(), PatternStanding(self._label)
        self.pages = tabs({"Masks": scrolling(self.masks), "Patterns": scrolling(self.patterns)})
        self.save = Button(
            "Save…", self._choose_out, "primary", "As a settings file, with your strokes beside it"
        )
        self.keep = Button(
            "In a rig file…", self._choose_rig, hint="For that rig's camera, from its next run on"
        )
        self.apply = Button("In the running rig", self._apply, hint="For its camera, from the next clip on")
        self._from_rig = [
            Button(text, self._add_from_rig) for text in ("Rig's clips", "The running rig's clips")
        ]
        self._lay_out()
        self.table.picked = lambda _: self._follow()
        self.canvas.painted = self._painted
        self.canvas.channel.dropped = lambda: self.lesson.set_region(self.canvas.channel.region)
        self.player.shown.connect(self._shown)
        self.lesson.changed.connect(self._follow)
        self.link.changed.connect(self._enable)
        console.live.opened.connect(self.link.forget)
        console.live.changed.connect(self._refresh)
        keys = {name[0]: button for name, button in self.tools.items()}
        for key, button in (
            keys | {"Ctrl+Z": self.undo, "Ctrl+Y": self.redo, "M": self.overlay, "S": self.strokes}
        ).items():
            QShortcut(QKeySequence(key), self).activated.connect(button.click)
        self.use("gas")
        self._follow()

    def _lay_out(self) -> None:
        for name, button in self.tools.items():
            button.setCheckable(True)
            if name in COLOURS:
                swatch = QPixmap(12, 12)
                swatch.fill(QColor(*COLOURS[name]))
                button.setIcon(QIcon(swatch))
        gas, liquid, erase, channel = self.tools.values()
        brushes = row(gas, liquid, erase, self.size_choice, gap=4)
        history, walls = row(self.undo, self.redo, gap=4), row(channel, self.find_channel, gap=4)
        below = row((self.remark, 1), self.overlay, self.strokes, self.next_painted, gap=10)
        main = card(
            "",
            row(brushes, history, walls, SPACE, Button("Start over", self._start_over), gap=10),
            (self.canvas, 1),
            self.player,
            below,
        )
        sources = row(
            Button("Add a file…", partial(self._choose, "open")), Button("Folder…", partial(self._choose, "folder")),
            self._from_rig[0], SPACE, Button("Remove", self._remove), gap=4,
        )  # fmt: skip
        uses = row(Label("Use it"), self.apply, self.keep, SPACE, self.save, gap=4)
        side = card("", sources, (self.table, 4), (self.pages, 5), uses)
        side.setMinimumWidth(400)
        self.blank = Blank(
            Button("Open a clip, a picture or a run…", partial(self._choose, "open"), "primary")
        )
        self.blank.say(
            "Teach the analysis your own footage",
            "Paint a few strokes of gas and of liquid, and the mask follows. "
            "Name the flow pattern of a few clips, and the others are named alike.",
        )
        others = row(
            SPACE, Button("Open a folder…", partial(self._choose, "folder")), self._from_rig[1], SPACE
        )
        self.blank.offer(holder(others))
        self._kinds = QStackedLayout(self)
        self._kinds.addWidget(self.blank)
        self._kinds.addWidget(Splitter(self.console.preferences, "teach", (main, 840), (side, 420), fixed=1))

    def unsaved(self) -> str:
        return "The strokes and labels under Teach are not saved." * self.lesson.unsaved

    def showEvent(self, event: QShowEvent | None) -> None:
        self._refresh()

    # The footage

    @property
    def footage(self) -> Footage | None:
        """The one that is selected."""
        footage = self.lesson.footage
        return footage[min(self.table.selected or 0, len(footage) - 1)] if footage else None

    def _choose(self, mode: Literal["open", "folder"]) -> None:
        choose_file(self, "Footage to teach with", mode, self._folder, _KINDS, self.add)

    def add(self, path: Path) -> None:
        self._folder = path.parent
        self._reader.ask(partial(teaching.footage, path, COLOURS), self._added, self.console.failed.emit)

    def _add_from_rig(self) -> None:
        run, entries = Path(self.console.entry["run"]), self.link.about["clips"]
        work = partial(teaching.footage_of_rig, run, entries, self.link.about["analysis"])
        self._reader.ask(work, self._added, self.console.failed.emit)

    def _added(self, found: list[tuple[Footage, FootageFacts]]) -> None:
        before = len(self.lesson.footage)
        if not found:
            self.console.failed.emit(
                "There is no clip there. A rig records one with 'Record a clip' under Camera."
            )
        self.lesson.warm_up()
        self.lesson.add(found)
        if len(self.lesson.footage) > before:
            self.table.selectRow(before)

    def _remove(self) -> None:
        footage = self.footage
        if footage and any(place == place_of(footage) for place, _, _ in self.lesson.strokes):
            answers = {"Remove it": partial(self.lesson.remove, footage)}
            ask(
                self,
                "Remove the footage",
                f"Your strokes on {footage.name} will be lost. Its file stays.",
                answers,
            )
        elif footage:
            self.lesson.remove(footage)

    def _start_over(self) -> None:
        if self.lesson.unsaved:
            ask(
                self, "Start over", "Your strokes and labels are not saved.", {"Drop them": self.lesson.clear}
            )
        else:
            self.lesson.clear()

    # Showing

    def _refresh(self) -> None:
        if self.isVisible():
            self.link.refresh()
            self._enable()

    def _enable(self) -> None:
        lesson, filming = self.lesson, self.console.contact == "live" and bool(self.link.about)
        ready = bool(lesson.masks or lesson.patterns) and not (
            lesson.masks_pending or lesson.patterns_pending
        )
        enabled = {
            self.undo: lesson.strokes, self.redo: lesson.undone, self.find_channel: lesson.region,
            self.next_painted: lesson.painted(), self.save: ready, self.keep: ready, self.apply: ready and filming,
        }  # fmt: skip
        for button, on in (enabled | dict.fromkeys(self._from_rig, filming)).items():
            button.setEnabled(bool(on))

    def _list(self) -> None:
        lesson = self.lesson
        painted, said = (
            [each.footage for each in lesson.painted()],
            lesson.patterns.said if lesson.patterns else [],
        )
        rows: list[Cells] = []
        for place, each in enumerate(lesson.footage):
            named = said[place] if said else ""
            right = named == each.label.lower()
            verdict = Text(f"{'✓' if right else '≠'} {named}", "good" if right else "warn")
            rows.append(
                [
                    each.name,
                    str(painted.count(each) or ""),
                    each.label,
                    verdict if named and each.label else named,
                ]
            )
        self.table.show_rows(["Footage", ">Painted", "Your label", "Looks like"], rows)

    def _follow(self) -> None:
        lesson, footage = self.lesson, self.footage
        self._kinds.setCurrentIndex(footage is not None)
        self._list()
        self._enable()
        if footage is None:
            self.player.load(None)
            self.canvas.say("")
            self._seen = None
            return
        if self.table.selected is None:
            self.table.selectRow(0)
        self.masks.show_lesson(lesson)
        self.patterns.show_lesson(lesson, footage)
        frames = lesson.facts[place_of(footage)].frames
        self.player.load(PlayedClip(footage.path, footage.clip, footage.name, frames, lesson.for_masks))
        self._show_strokes()

    def _shown(self, shot: Preview) -> None:
        lesson, clip = self.lesson, self.player.last_shown
        self.shot = shot
        self._seen = next((each for each in lesson.footage if clip and place_of(each) == clip[:2]), None)
        if not self.canvas.held:
            self.canvas.show_marks(shot["marks"])
        self._show_strokes()
        self.remark.say(*((f"△ {shot['problem']}", "warn") if shot["problem"] else (_HOW, "muted")))

    def _show_strokes(self) -> None:
        if self._seen and (facts := self.lesson.facts.get(place_of(self._seen))):
            earlier = decoded({"png": facts.painted}, clear=True) if facts.painted else QImage()
            self.canvas.show_strokes(self.lesson.strokes_on(self._seen, self.shot["index"]), earlier)

    # Painting and labelling

    def use(self, tool: _Tool) -> None:
        self.canvas.brush, self.canvas.active = (
            (None, self.canvas.channel) if tool == "channel" else (tool, None)
        )
        for name, button in self.tools.items():
            button.setChecked(name == tool)
        self.canvas.update()

    def _resized(self) -> None:
        self.canvas.brush_width = self.size_choice.value

    def _painted(self, stroke: Stroke) -> None:
        lesson, marks = self.lesson, self.shot.get("marks")
        if not self._seen:
            return
        if marks and not (lesson.region or lesson.strokes or marks["slope"]) and self.shot["frames"] > 1:
            lesson.set_region(
                marks["channel"]
            )  # the whole clip shows it better than the painted frames alone
        self.pages.setCurrentIndex(0)
        if not self.strokes.isChecked():
            self.strokes.click()
        lesson.paint(self._seen, self.shot["index"], stroke)

    def _go_to(self, place: tuple[Path, int], frame: int) -> None:
        self.table.selectRow([place_of(each) for each in self.lesson.footage].index(place))
        self.player.slider.setValue(frame)

    def _undo(self, *, redo: bool = False) -> None:
        if where := self.lesson.undo(redo=redo):
            self._go_to(*where)

    def _next_painted(self) -> None:
        places = [(self.lesson.footage.index(each.footage), each.frame) for each in self.lesson.painted()]
        here = self.table.selected or 0, self.player.slider.value()
        number, frame = next((place for place in places if place > here), places[0])
        self._go_to(place_of(self.lesson.footage[number]), frame)

    def _label(self, name: str) -> None:
        if self.footage:
            self.lesson.label(self.footage, name)

    # Using what was taught

    def _kept(self, text: str) -> None:
        self.lesson.unsaved = False
        self.console.told.emit(text)

    def _choose_out(self) -> None:
        paths = (self._folder / f"taught-{number}.toml" for number in count(1))
        free = next(path for path in paths if not path.exists())
        choose_file(self, "Save the teaching", "save", free, "Settings (*.toml)", self.save_as)

    def save_as(self, out: Path) -> None:
        def done(folder: Path | None) -> None:
            more = f" To go on painting later, add the folder {folder.name}." if folder else ""
            self._kept(f"Saved as {out.name}.{more}")

        work = partial(teaching.save, self.lesson.analysis, self.lesson.painted(), out)
        self._reader.ask(work, done, self.console.failed.emit)

    def _choose_rig(self) -> None:
        start = Path(self.console.entry["rig"]) if self.console.attached else self._folder
        choose_file(
            self, "The rig whose camera is to use it", "open", start, "Rig files (*.toml)", self.keep_in
        )

    def keep_in(self, rig: Path) -> None:
        work = partial(teaching.rewritten, rig, self.lesson.analysis, self.shot["size"])
        offer_rig_file(self, self.console, rig, work, simulated=False)

    def _apply(self) -> None:
        analysis, frame = self.lesson.analysis, self.link.about["region"]
        if frame and (frame["width"], frame["height"]) != tuple(self.shot["size"]):
            analysis = updated(analysis, {"region": None})  # it is that of another picture
        parts = ["masks"] * bool(self.lesson.masks) + ["patterns"] * bool(self.lesson.patterns)
        text = f"The camera now uses the taught {' and '.join(parts)}, for this run. Check its overlay under Camera."
        self.link.set({"analysis": analysis}, lambda: self.console.told.emit(text), self.console.failed.emit)

"""The settings of the camera and of the analysis, typed or dragged on the picture."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Unpack, cast

from PyQt6.QtCore import QPointF
from PyQt6.QtWidgets import QLayout, QWidget

from gui.console import Console
from gui.jobs import clips
from gui.threads import Signal
from gui.views.camera.link import CameraLink
from gui.views.camera.picture import CameraPicture
from gui.widgets.basics import SPACE, Button, Choice, Field, Item, Label, Line, column, holder, row, scrolling
from gui.widgets.dialogs import Dialog
from gui.widgets.marks import Box, Mark, Ruler
from gui.widgets.table import Table
from rig_control.camera.messages import CameraChanges
from rig_control.camera.saved_settings import Rewritten
from rig_control.errors import InputError
from rig_control.image_settings import AnalysisKeys, ProbeKeys
from rig_control.quantities.notation import written
from rig_control.quantities.units import parse_unit

_REGION = ("x", "y", "width", "height")
_FIELDS = {
    "rate": ("Rate [frames/s]", "Hz"), "exposure": ("Exposure [µs]", "us"),
    "x": ("Left [px]", ""), "y": ("Top [px]", ""), "width": ("Width [px]", ""), "height": ("Height [px]", ""),
    "count": ("Number", ""), "length_mm": ("Length [mm]", "mm"), "spacing_mm": ("Spacing [mm]", "mm"),
    "known": ("Known length [mm]", "mm"),
}  # fmt: skip
_HINTS = {
    "crop": "Drag a rectangle over the part of the sensor to keep, then press Apply.",
    "channel": "Drag the edges onto the inside of the channel's walls. The arrow keys move by one pixel.",
    "probes": "Drag the row along the channel, or one of its ends to spread it.",
    "ruler": "Drag the line's ends onto something of known length, type that length, and press Set scale.",
}
_SEGMENTATIONS = {
    "Automatic": "auto", "Back-lit": "backlit", "Dyed liquid": "dyed", "Schlieren": "schlieren",
    "Taught": "taught", "None": "none",
}  # fmt: skip


def save_to_rig_file(parent: QWidget, link: CameraLink) -> None:
    console, outline = link.console, link.console.live.outline
    assert outline and outline.rig
    path = Path(console.entry["rig"])
    work = partial(clips.rewritten, outline.rig, path, link.about, sorted(link.touched))
    offer_rig_file(parent, console, path, work, simulated=console.entry["simulated"])


def offer_rig_file(
    parent: QWidget, console: Console, path: Path, work: Callable[[], Rewritten], *, simulated: bool
) -> None:
    """Show what a job would change in a rig file's [camera], and save it if the user agrees."""

    def save(made: Rewritten) -> None:
        try:
            made.save(path)
        except InputError as error:
            console.failed.emit(str(error))
        else:
            console.told.emit(f"The camera's settings are kept in {path.name}.")

    def offer(made: Rewritten) -> None:
        if not (changes := made.changes):
            console.told.emit(f"{path.name} has these settings already.")
            return
        dialog = Dialog(parent, "Keep the camera's settings", 820)
        table = Table("Changes")
        table.setFixedHeight(40 + 24 * len(changes))

        def confirm() -> None:
            dialog.accept()
            console.worker.ask(work, save, console.failed.emit)  # the file may have been edited meanwhile

        text = f"These keys of {path.name} will change. Its comments and everything else stay."
        caution = Label(
            "△ They were set on a simulated camera, and will not fit a real one.", tone="warn", wrap=True
        )
        buttons = row(Button("Cancel", dialog.reject), SPACE, Button("Save the rig file", confirm, "primary"))
        dialog.present(Label(text, wrap=True), table, *[caution] * simulated, buttons)
        table.show_rows(["Key in [camera]", "In the file", "From now on"], changes)

    console.worker.ask(work, offer, console.failed.emit)


class SetUp(QWidget):
    """`tool` is the name of the mark that can be dragged, or "". A change is in force as soon as it is made."""

    def __init__(self, link: CameraLink, screen: CameraPicture) -> None:
        super().__init__()
        self.tool_changed: Signal[()] = Signal()
        self.settled: Signal[()] = Signal()
        """A change was taken or refused, so the marks on the picture are out of date."""
        self._link, self._screen, self.tool = link, screen, ""
        self.crop, self.ruler = Box("#5fd38d", 4), Ruler()
        screen.marks += [self.crop, self.ruler]
        self._marks: dict[str, Mark] = {
            "crop": self.crop, "channel": screen.channel, "probes": screen.probes, "ruler": self.ruler,
        }  # fmt: skip
        names = {"crop": "Crop", "channel": "Drag", "probes": "Drag", "ruler": "Measure"}
        self.tools = {
            name: Button(text, partial(self._toggle, name), hint=_HINTS[name]) for name, text in names.items()
        }
        for name, button in self.tools.items():
            button.setCheckable(True)
            button.setAccessibleName(_HINTS[name])
        entered: dict[str, Callable[[], object]] = {"known": self._set_scale}
        entered |= dict.fromkeys(("count", "length_mm", "spacing_mm"), self._set_probes)
        self.fields = {key: Field(_FIELDS[key][0], "", entered.get(key, self._set_camera)) for key in _FIELDS}
        self._shown = dict.fromkeys(_FIELDS, "")
        """What each field held before the user touched it."""
        self.direction = Choice(
            "Flow direction", lambda: self._analyse(direction=self.direction.value or None), 6
        )
        self.direction.offer(
            [("Automatic", ""), *((way.capitalize(), way) for way in ("right", "left", "up", "down"))]
        )
        self.segmentation = Choice(
            "Segmentation", lambda: self._analyse(segmentation=self.segmentation.value), 6
        )
        self.segmentation.offer(_SEGMENTATIONS.items())
        self.apply, self.set_scale = Button("Apply", self._set_camera), Button("Set scale", self._set_scale)
        self.apply_probes = Button("Apply", self._set_probes)
        self.find_channel = Button(
            "Find it", partial(self._analyse, region=None), hint="Search for the channel in each clip"
        )
        buttons = [*self.tools.values(), self.apply, self.set_scale, self.apply_probes, self.find_channel]
        for button in buttons:
            button.keep_width(*(other.text() for other in buttons))
        self.notes = {name: Line("", "small", "muted") for name in names}
        self.refusal = Label("", "small", "bad", wrap=True)
        self.undo = Button(
            "Undo", lambda: link.undo(self._taken, self._refused), hint="Take the last change back"
        )
        self.keep = Button(
            "Keep in the rig file…",
            lambda: save_to_rig_file(self, link),
            hint="A change lasts for this run only",
        )
        self._lay_out()
        screen.channel.dropped = lambda: self._analyse(region=screen.channel.region)
        screen.probes.dropped = lambda: self._send(probes=screen.probes.shares | {"spacing_mm": None})
        self.crop.moved = self._cropped
        for field in self.fields.values():
            field.textChanged.connect(lambda: self._enable())
        link.changed.connect(self._show)

    def _lay_out(self) -> None:
        def captioned(thing: str | Choice) -> Item:
            widget = self.fields[thing] if isinstance(thing, str) else thing
            return column(Label(widget.accessibleName(), "small", "muted"), widget, gap=1), 1

        def line(*things: str | Choice, last: Button | None = None) -> QLayout:
            return row(*map(captioned, things), *([column(SPACE, last)] if last else ()), gap=6)

        def section(title: str, tool: str, *lines: QLayout) -> QWidget:
            return holder(
                column(row(Label(title, "heading"), (self.notes[tool], 1), self.tools[tool]), *lines, gap=3)
            )

        self._camera = section("Camera", "crop", line(*_REGION), line("rate", "exposure", last=self.apply))
        sections = column(
            self._camera,
            section("Channel", "channel", line(self.direction, self.segmentation, last=self.find_channel)),
            section("Scale", "ruler", line("known", last=self.set_scale)),
            section("Probes", "probes", line("count", "length_mm", "spacing_mm", last=self.apply_probes)),
            gap=11,
        )
        self.refusal.hide()
        inner = holder(column(holder(sections), SPACE, gap=0))
        self.setLayout(column((scrolling(inner), 1), self.refusal, row(self.undo, SPACE, self.keep), gap=6))

    @property
    def hint(self) -> str:
        return _HINTS.get(self.tool, "")

    def _toggle(self, tool: str) -> None:
        self.use("" if tool == self.tool else tool)

    def use(self, tool: str) -> None:
        screen, self.tool = self._screen, tool
        if self.crop.points:
            self._fill(self._link.about.get("region") or {}, anew=True)
        self.crop.points, self.ruler.points, screen.active = [], [], self._marks.get(tool)
        width, height = screen.frame.width(), screen.frame.height()
        if tool == "crop":
            self.crop.place({"x": 0, "y": 0, "width": int(width), "height": int(height)})
        elif tool == "ruler":
            shares = ((0.5, 0.25), (0.5, 0.75)) if height > width else ((0.25, 0.5), (0.75, 0.5))
            self.ruler.points = [QPointF(x * width, y * height) for x, y in shares]
        for name, button in self.tools.items():
            button.setChecked(name == tool)
        screen.update()
        self._enable()
        self.tool_changed.emit()

    def start_over(self) -> None:
        self._fill(dict.fromkeys(_FIELDS), anew=True)
        self.refusal.hide()
        self.use("")

    # Showing

    def _fill(self, values: Mapping[str, object], *, anew: bool = False) -> None:
        """What the user has typed stays, unless `anew`."""
        for key, value in values.items():
            field, text = self.fields[key], "" if value is None else written(cast(float, value), 6)
            if (anew or field.text() == self._shown[key]) and field.text() != text:
                field.setText(text)
            self._shown[key] = text
        self._enable()

    def _edited(self, *keys: str) -> list[str]:
        return [key for key in keys if self.fields[key].text().strip() != self._shown[key]]

    def _show(self) -> None:
        about = self._link.about
        analysis, probes = about["analysis"], about["analysis"].get("probes", {})
        self._fill(about["region"] or {})
        self._fill({"rate": about["rate"], "exposure": about["exposure"] and 1e6 * about["exposure"]})
        self._fill({"count": probes.get("count", 5), "length_mm": probes.get("length_mm", 2)})
        self._camera.setVisible(about["streams"])
        self.direction.pick(analysis.get("direction", ""))
        self.segmentation.pick(analysis.get("segmentation", "auto"))
        self.notes["crop"].say(f"{about['bit_depth']} bits" if about["bit_depth"] else "")
        region = analysis.get("region")
        self.notes["channel"].say(
            "{width} × {height} px at {x}, {y}".format(**region) if region else "found anew in each clip"
        )
        self.show_marks()

    def show_marks(self) -> None:
        """Follow what the picture knows of the scale and the probes."""
        screen, analysis = self._screen, self._link.about.get("analysis", {})
        scale = self.ruler.scale = analysis.get("scale") or (
            screen.scale if "channel_width_mm" in analysis else None
        )
        self.notes["ruler"].say(
            f"{written(scale, 4)} px/mm" if scale else "△ not set: no velocity or size",
            "muted" if scale else "warn",
        )
        spacing = round(screen.probes.spacing / scale, 2) if scale and screen.probes.points else None
        self._fill({"spacing_mm": analysis.get("probes", {}).get("spacing_mm") or spacing})

    def _enable(self) -> None:
        about, seen = self._link.about, not self._screen.image.isNull()
        for button in self.tools.values():
            button.setEnabled(seen)
        self.apply.setEnabled(bool(self._edited("rate", "exposure", *_REGION)))
        self.apply_probes.setEnabled(bool(self._edited("count", "length_mm", "spacing_mm")))
        self.find_channel.setEnabled("region" in about.get("analysis", {}))
        self.set_scale.setEnabled(self.tool == "ruler")
        self.fields["known"].setEnabled(self.tool == "ruler")
        self.fields["known"].setPlaceholderText(
            "of the yellow line" if self.tool == "ruler" else "Press Measure first"
        )
        self.undo.setEnabled(bool(self._link.undoing))

    def _cropped(self) -> None:
        now, part = self._link.about["region"], self.crop.region
        assert now
        for key, value in (part | {"x": now["x"] + part["x"], "y": now["y"] + part["y"]}).items():
            self.fields[key].setText(str(value))

    # Changing

    def _number(self, key: str) -> float:
        (caption, unit), text = _FIELDS[key], self.fields[key].text()
        name, least = caption.partition(" [")[0], 0 if key in ("x", "y") else 1
        try:
            value = self._link.console.preferences.read(text, parse_unit(unit))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        if not unit and not (value >= least and math.isfinite(value) and value == int(value)):
            raise InputError(f"{name} must be a whole number, at least {least}.")
        if unit and not 0 < value < math.inf:
            raise InputError(f"{name} must be above zero.")
        return round(1e3 * value, 9) if unit == "mm" else value if unit else int(value)

    def _send_typed(
        self, keys: list[str], changes: Callable[[], CameraChanges], then: str | None = None
    ) -> None:
        def taken() -> None:
            for key in keys:
                self.fields[key].setText(self._shown[key])
            if then == self.tool:
                self.use("")
            self._taken()

        try:
            if keys:
                self._link.set(changes(), taken, self._refused)
        except InputError as error:
            self._refused(str(error))

    def _set_camera(self) -> None:
        def changes() -> CameraChanges:
            region = {"region": {key: self._number(key) for key in _REGION}} if self._edited(*_REGION) else {}
            return cast(
                CameraChanges, region | {key: self._number(key) for key in self._edited("rate", "exposure")}
            )

        self._send_typed(self._edited("rate", "exposure", *_REGION), changes, "crop")

    def _set_probes(self) -> None:
        keys = self._edited("count", "length_mm", "spacing_mm")

        def changes() -> CameraChanges:
            typed = {key: self._number(key) if self.fields[key].text().strip() else None for key in keys}
            return {"probes": cast(ProbeKeys, typed)}

        self._send_typed(keys, changes)

    def _set_scale(self) -> None:
        start, end = ((point.x(), point.y()) for point in self.ruler.points)
        self._send_typed(
            ["known"],
            lambda: {"scale_line": {"start": start, "end": end, "length_mm": self._number("known")}},
        )

    def _analyse(self, **analysis: Unpack[AnalysisKeys]) -> None:
        self._send(analysis=analysis)

    def _send(self, **changes: Unpack[CameraChanges]) -> None:
        self._link.set(changes, self._taken, self._refused)

    def _taken(self) -> None:
        self.refusal.hide()
        self.settled.emit()

    def _refused(self, why: str) -> None:
        self.refusal.say(f"✕ Nothing was changed. {why}")
        self.refusal.show()
        self._show()
        self.settled.emit()

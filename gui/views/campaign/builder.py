"""Building a figure by choosing, with a preview that follows each choice."""

import contextlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QWidget

from gui.console import Console
from gui.jobs import figures
from gui.views.campaign.form import FigureForm, as_text, pairs_of, parts_of
from gui.views.campaign.preview import FigurePreview
from gui.widgets.basics import SPACE, Button, Choice, Field, Label, Line, card, column, row, scrolling
from gui.widgets.dialogs import Dialog, choose_file
from gui.widgets.splitter import Splitter
from rig_control.errors import InputError
from rig_control.quantities.notation import counted
from rig_control.review.figures.description import SIGNAL_KINDS, Description, Source
from rig_control.review.inputs import run_of

if TYPE_CHECKING:
    from rig_control.operations.figure import FigureChoices, FigureFiles, PlottedPoint, Preview

_DRAW_AFTER_MS = 150
_FIGURES, _TABLES = "Figures (*.toml)", "Tables (*.csv *.xlsx *.txt *.tsv *.mat *.lvm *.tdms);;All files (*)"
_TABLE_KEYS = {
    "label": ("Its name in the figure", ""), "set": ("The same for all rows", "fluid = R134a; diameter = 1 mm"),
    "use": ("Columns of other names", "htc = alpha [kW/(m2 K)]"), "where": ("Only rows where", "x > 0"),
}  # fmt: skip


def _is_table(source: Source) -> bool:
    return not (source.path and (run_of(Path(source.path)) or not Path(source.path).suffix))


class FigureBuilder(QWidget):
    """A figure that was opened is `pinned` to its own runs. Any other follows the selection."""

    def __init__(self, console: Console) -> None:
        super().__init__()
        self._console, self.description, self.pinned = console, Description(), False
        self.setProperty("manual", "how-to/campaign.md#build-a-figure")
        self.folder, self._file = Path.home(), ""
        self._offered_for: object = None
        self._presets: dict[str, Description] = {}
        self._drawn: Description | None = None
        self.preset = Choice("Ready figures", self._take_preset, 10)
        self.form, self.preview = (
            FigureForm(console.preferences, self.change, self._refuse),
            FigurePreview(self._open),
        )
        self.sources, self.state = Line("", "heading"), Line("", "small", "muted")
        self.caption, self.notes = Line("", "small", "muted"), Line("", "small", "warn")
        self.refusal = Label("", "small", "bad", wrap=True)
        self.remove_tables = Button("Remove the tables", self._remove_tables, "link")
        self._outputs = (
            Button("Save…", partial(self._choose_name, "Save the figure's description", _FIGURES, self.save)),
            Button(
                "Export…", partial(self._choose_name, "Export the figure", "Figure (*.pdf)", self.export), "primary",
                "PDF, SVG and PNG, a CSV of what is plotted, the caption and the description",
            ),
        )  # fmt: skip
        add = Button(
            "Add a table…",
            lambda: choose_file(self, "Add a table", "open", self.folder, _TABLES, self.add_table),
        )
        load = Button(
            "Open…", lambda: choose_file(self, "Open a figure", "open", self.folder, _FIGURES, self.load)
        )
        choices = scrolling(self.form)
        choices.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        left = card("", self.preset, (choices, 1))
        left.setMinimumWidth(300)
        head = row((self.sources, 1), self.remove_tables, add, load, *self._outputs)
        below = column(row((self.caption, 1), self.state), self.notes, gap=2)
        right = card("", head, self.refusal, (self.preview, 1), below)
        self.setLayout(column(Splitter(console.preferences, "figure", (left, 330), (right, 900), fixed=0)))
        self._due = QTimer(self)
        self._due.setSingleShot(True)
        self._due.timeout.connect(self._draw)
        self.show_description(self.description)

    @property
    def kept(self) -> str:
        """The figure as text, for `take_up` in the next console."""
        return self.description.model_dump_json(exclude_defaults=True)

    def take_up(self, kept: str, *, pinned: bool) -> None:
        with contextlib.suppress(ValueError):
            self.show_description(Description.model_validate_json(kept))
            self.pinned = pinned

    def show_for(self, runs: list[Path]) -> None:
        """A pinned figure is only drawn again, as its runs may have been replayed."""
        self._drawn = None
        tables = filter(_is_table, self.description.sources)
        self.change("sources", self.description.sources if self.pinned else [*map(str, runs), *tables])

    def _outdated_by(self, key: str, value: object) -> dict[str, object]:
        """The defaults of the keys that would now be wrong, such as the label of an axis that shows something else."""
        old, names = self.description, list[str]()
        if key not in ("kind", "x", "y") or value == getattr(old, key):
            return {}
        axes = [key]
        if key == "kind":
            axes = [] if {old.kind, str(value)} <= {"scatter", "line"} else ["x", "y"]
            names += [*axes, "rows"] * bool(axes)
        names += [f"{axis}_{part}" for axis in axes for part in ("unit", "label", "range", "log")]
        names += ["title"] * any(old.title == preset.title for preset in self._presets.values())
        return {name: getattr(Description(), name) for name in names}

    def change(self, key: str, value: object) -> None:
        try:
            self.show_description(self.description.but(**self._outdated_by(key, value) | {key: value}))
        except InputError as error:
            self._refuse(str(error))

    def show_description(self, description: Description) -> None:
        self.description, tables = description, sum(map(_is_table, description.sources))
        self.form.show_description(description)
        counts = {"run": len(description.sources) - tables, "table": tables}
        names = " and ".join(counted(count, thing) for thing, count in counts.items() if count)
        self.sources.say(
            f"{self._file}: {names}" if self.pinned and self._file else names or "Nothing to plot"
        )
        self.remove_tables.setVisible(bool(tables))
        self._refuse("")
        self._due.start(_DRAW_AFTER_MS)

    def _refuse(self, why: str) -> None:
        self.refusal.say(why and f"✕ {' '.join(why.split())}")
        self.refusal.setVisible(bool(why))

    def showEvent(self, event: QShowEvent | None) -> None:
        self._drawn = None
        self._due.start(_DRAW_AFTER_MS)

    def _show(self, description: Description, preview: "Preview | None", instead: str = "") -> None:
        if description is self.description:
            self.preview.show_figure(preview, instead)
            self.caption.say(preview.caption if preview else "")
            self.notes.say("\n".join(preview.notes) if preview else "")
            self.state.say("Click a point to open it" if preview and preview.points else "")
            for button in self._outputs:
                button.setEnabled(preview is not None)

    def _draw(self) -> None:
        description, worker = self.description, self._console.tasks.worker
        if not self.isVisible() or description is self._drawn:
            return
        self._drawn = description
        if not description.sources:
            self._show(description, None, "Select runs under Runs and press Plot, or add a table.")
            return
        self.state.say("Drawing…")
        rows = description.rows or "scans" * (description.kind in SIGNAL_KINDS)
        if (wanted := (description.sources, rows)) != self._offered_for:
            self._offered_for = wanted
            worker.ask(partial(figures.choices, *wanted), partial(self._offer, wanted), str, self.form)
        shown = partial(self._show, description)
        worker.ask(partial(figures.preview, description), shown, partial(shown, None), self)

    def _offer(self, wanted: object, choices: "FigureChoices") -> None:
        """Until anything is chosen, the best of the ready figures is shown."""
        if wanted != self._offered_for:
            return
        self._presets = choices.presets
        self.form.offer(choices)
        self.preset.offer(
            [("Start from a ready figure…", ""), *((p.title, n) for n, p in choices.presets.items())], ""
        )
        if choices.presets and self.description == Description(sources=self.description.sources):
            self.show_description(next(iter(choices.presets.values())))

    def _take_preset(self) -> None:
        if preset := self._presets.get(self.preset.value):
            self.show_description(preset)
        self.preset.pick("")

    def _open(self, point: "PlottedPoint") -> None:
        if run_of(point.source) and point.point > 0:
            name = [*self.description.y, "htc"][0]
            self._console.point_wanted.emit(
                point.source, point.point, f"{name}_{point.station}" if point.station > 0 else name
            )
        else:
            self._console.told.emit(f"That is row {point.point} of {point.source}")

    def _remove_tables(self) -> None:
        self.change("sources", [source for source in self.description.sources if not _is_table(source)])

    def add_table(self, path: Path) -> None:
        """One that is there already is read anew, with what is said of it now."""
        old = next(
            (each for each in self.description.sources if each.path == str(path)), Source(path=str(path))
        )
        dialog, refusal = Dialog(self, f"Add {path.name}", 560), Label("", "small", "bad", wrap=True)

        def add() -> None:
            try:
                label, fixed, use, where = (field.text().strip() for field in fields.values())
                keys = {
                    "label": label,
                    "set": pairs_of(fixed),
                    "use": pairs_of(use),
                    "where": parts_of(where),
                }
            except InputError as error:
                refusal.say(f"✕ {error}")
                return
            dialog.accept()
            others = (each for each in self.description.sources if each is not old)
            self.change("sources", [*others, old.model_copy(update=keys)])

        fields = {key: Field(*words, add) for key, words in _TABLE_KEYS.items()}
        for key, field in fields.items():
            field.setText(as_text(getattr(old, key)))
        lines = (column(Label(_TABLE_KEYS[key][0]), field, gap=2) for key, field in fields.items())
        about = Label("Say what the table leaves open. All of this may stay empty.", tone="muted")
        dialog.present(
            about, *lines, refusal, row(Button("Cancel", dialog.reject), SPACE, Button("Add", add, "primary"))
        )

    def _choose_name(self, title: str, kinds: str, chosen: Callable[[Path], object]) -> None:
        choose_file(self, title, "save", self.folder / (Path(self._file).stem or "figure"), kinds, chosen)

    def load(self, path: Path) -> None:
        def done(description: Description) -> None:
            self.pinned, self._file = True, path.name
            self.show_description(description)

        self._console.tasks.run(f"Opening {path.name}", partial(figures.load, path), done)

    def save(self, path: Path) -> None:
        def done(saved: Path) -> None:
            self._file = saved.name
            self._console.told.emit(f"Saved {saved}. Open it here, or draw it with: rig figure {saved.name}")

        self._console.tasks.run("Saving the figure", partial(figures.save, self.description, path), done)

    def export(self, path: Path) -> None:
        def done(written: "FigureFiles") -> None:
            kinds = ", ".join(file.suffix[1:] for file in written.files)
            self._console.told.emit(f"Saved {written.files[0].with_suffix('')} as {kinds}")

        self._console.tasks.run("Exporting the figure", partial(figures.export, self.description, path), done)

"""Importing another program's log: the file as it stands, beside what was understood of it."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PyQt6.QtWidgets import QGridLayout, QPlainTextEdit, QWidget

from gui.console import Console
from gui.jobs import logs
from gui.theme import Tone
from gui.widgets.basics import SPACE, Button, Check, Choice, Field, Label, Line, card, column, row, sure
from gui.widgets.dialogs import Dialog, choose_file
from gui.widgets.table import Table, Text
from rig_control.errors import InputError
from rig_control.operations.loggers import ImportChoices
from rig_control.quantities import wording
from rig_control.tables.model import TIME_UNITS

if TYPE_CHECKING:
    from rig_control.operations.preview import ColumnPreview

LOGS = "Logs and tables (*.csv *.txt *.dat *.log *.asc *.xlsx *.xls *.lvm *.tdms *.mat);;All files (*)"
_AS_FOUND = ("As found", None)
_TITLES = {
    "sheet": "Sheet", "header_row": "Line of names", "last_row": "Last line", "separator": "Separator",
    "decimal": "Decimal mark", "encoding": "Encoding", "time_column": "Time column", "time_unit": "Time unit",
    "date_order": "Date order", "period": "Time step", "channel_column": "Channel column",
    "fault_codes": "Fault codes",
}  # fmt: skip
_OFFERS = {
    "separator": {"Comma": ",", "Semicolon": ";", "Tab": "\t", "Blanks": " ", "Bar": "|"},
    "decimal": {"Point": ".", "Comma": ","},
    "encoding": {
        "UTF-8": "utf-8", "Western": "cp1252", "Polish": "cp1250", "Russian": "cp1251", "Japanese": "cp932",
        "Chinese": "gbk",
    },
    "time_unit": {unit: unit for unit in TIME_UNITS},
    "date_order": {"Day first": "dmy", "Month first": "mdy"},
    "sheet": {}, "time_column": {}, "channel_column": {},
}  # fmt: skip
_HINTS = {
    "header_row": "As found; 0 if none",
    "last_row": "As found",
    "period": "As logged, or 2 s",
    "fault_codes": "Such as -99",
}
_FLAGS = {f"--{key.replace('_', '-')}": title for key, title in _TITLES.items()} | {
    "--fault-code": "Fault codes", "--column-unit": "Unit", "--columns": "Name", "--match": "Channel",
    "--partial": "Do without missing channels",
}  # fmt: skip


def _in_own_words(message: str) -> str:
    """A message that names the fields of this window in place of the command's options."""
    text = re.sub(
        r"--[a-z-]+=?",
        lambda flag: f"“{_FLAGS.get(flag[0].rstrip('='), flag[0])}”" + " " * flag[0].endswith("="),
        message,
    )
    return text[:1].upper() + text[1:]


def choose_log(parent: QWidget, console: Console) -> None:
    start = [*console.preferences.recent("logs"), Path.home()][0]
    choose_file(parent, "Import a log", "open", start, LOGS, partial(ImportDialog, parent, console))


class ImportDialog(Dialog):
    """Every change of a choice reads the file again, in the worker."""

    def __init__(self, parent: QWidget, console: Console, log: Path) -> None:
        super().__init__(parent, "Import a log", 1000)
        self._console, self._log, self._asked = console, log, 0
        self.reading: logs.Reading | None = None
        self._choices = ImportChoices()
        self.raw, self.columns = Table("The file", "Reading…"), Table("Its columns", "Reading…")
        self.columns.picked = lambda _: self._show_column()
        self.choices = {key: Choice(_TITLES[key], self._options_changed, 9) for key in _OFFERS}
        self.fields = {key: Field(_TITLES[key], hint) for key, hint in _HINTS.items()}
        for field in self.fields.values():
            field.editingFinished.connect(self._options_changed)
        grid, editors = QGridLayout(), {**self.choices, **self.fields}
        for place, (key, title) in enumerate(_TITLES.items()):
            grid.addWidget(Label(title, tone="muted"), place // 2, place % 2 * 2)
            grid.addWidget(editors[key], place // 2, place % 2 * 2 + 1)
            grid.setColumnStretch(place % 2 * 2 + 1, 1)
        self.name, self.unit = Field("Name", "Name"), Field("Unit", "Unit")
        self.name.editingFinished.connect(self._renamed)
        self.unit.editingFinished.connect(self._unit_changed)
        self.channel = Choice("Channel", self._matched, 12)
        self.summary, self._rig, self._kept = Label("", wrap=True), Line(), Line("", "small", "muted")
        self.remarks = QPlainTextEdit()
        self.remarks.setReadOnly(True)
        self.remarks.setAccessibleName("Warnings")
        self.remarks.setFixedHeight(76)
        self.partial = Check(
            "Do without missing channels", lambda: self._change(partial=self.partial.isChecked())
        )
        self.go = Button("Import…", self._choose_out, "primary")
        editor = row(
            Label("Name", tone="muted"), (self.name, 2), Label("Unit", tone="muted"), (self.unit, 1),
            Label("Channel", tone="muted"), (self.channel, 2),
        )  # fmt: skip
        left = card("", Line(log.name, "heading"), (self.raw, 1), grid)
        right = card("Understood as", self.summary, (self.columns, 1), editor, self.remarks)
        rig = row(Button("Rig file…", self._choose_rig), (self._rig, 1), self.partial)
        afresh = Button("Start afresh", lambda: self._read(ImportChoices()), hint="Drop all the choices")
        self.present(
            (row((left, 1), (right, 1)), 1),
            column(rig, row(Button("Cancel", self.reject), afresh, (self._kept, 1), SPACE, self.go)),
        )
        window = sure(parent.window())
        self.resize(min(window.width() - 40, 1400), min(window.height() - 120, 860))
        self.move(window.geometry().left() + 20, window.geometry().top() + 80)  # below the emergency stop
        self._read(None)

    def _read(self, choices: ImportChoices | None) -> None:
        self._choices, self._asked = choices or self._choices, self._asked + 1
        self.go.setEnabled(False)
        work = partial(logs.read, self._log, choices)
        self._console.tasks.worker.ask(work, partial(self._show, self._asked), self._failed, key=self)

    def _failed(self, message: str) -> None:
        if self.open_still:
            self.go.setEnabled(False)
            self.remarks.setPlainText(_in_own_words(message))

    def _change(self, **changes: Any) -> None:
        own = {key: changes.pop(key) for key in ("matches", "period", "rig", "partial") if key in changes}
        try:
            choices = replace(self._choices, options=replace(self._choices.options, **changes), **own)
        except InputError as error:
            self._failed(str(error))
            return
        if self.open_still and (choices != self._choices or not self.go.isEnabled()):
            self._read(choices)

    def _options_changed(self) -> None:
        if self.reading is None:
            return
        typed = {key: field.text().strip() for key, field in self.fields.items()}
        try:
            lines = {key: int(typed[key]) if typed[key] else None for key in ("header_row", "last_row")}
            codes = tuple(
                float(code.strip(",").replace(",", "."))
                for code in typed["fault_codes"].replace(";", " ").split()
            )
        except ValueError:
            self._failed("give lines as whole numbers, and fault codes as numbers with blanks between them.")
            return
        picked = {key: choice.value for key, choice in self.choices.items()}
        self._change(**picked, **lines, fault_codes=codes, period=typed["period"] or None)

    def _show(self, asked: int, reading: logs.Reading) -> None:
        if not self.open_still or asked != self._asked:
            return
        self.reading, self._choices, preview = reading, reading.choices, reading.preview
        self._show_choices(reading)
        self._show_raw(reading)
        uses = {"readings": "–" if reading.choices.rig else "channel"}
        rows = [
            [
                Text(each.name, hint=each.label),
                Text(wording.unit_text(each.unit), "text" if each.unit_known else "bad"),
                ", ".join(each.channels) or Text(uses.get(each.use, each.use), "muted"),
                Text(str(each.invalid or ""), "warn"),
                "; ".join(each.first),
            ]
            for each in preview.columns
        ] if preview else []  # fmt: skip
        self.columns.nothing = "The file cannot be read with these choices."
        self.columns.show_rows(["Column", "Unit", "Used as", ">Invalid", "First values"], rows)
        summary = preview.summary.items() if preview else ()
        self.summary.say(_in_own_words("\n".join(f"{topic}: {text}" for topic, text in summary)))
        remarks = [reading.problem] * bool(reading.problem) + (preview.warnings if preview else [])
        self.remarks.setPlainText("\n".join(map(_in_own_words, remarks)) or "Nothing is in doubt.")
        kept = f"The choices made for {reading.recalled_from} were applied."
        self._kept.say(
            kept if reading.recalled_from else "Your choices are kept for this logger's next file."
        )
        self.go.setEnabled(not reading.problem)
        self._show_column()

    def _show_choices(self, reading: logs.Reading) -> None:
        options, preview, rig = reading.choices.options, reading.preview, reading.choices.rig
        names = {each.name: each.name for each in preview.columns} if preview else {}
        sheets = {sheet: sheet for sheet in preview.sheets} if preview else {}
        found = {"sheet": sheets, "time_column": names, "channel_column": {"None": "none"} | names}
        for key, choice in self.choices.items():
            offers, value = found.get(key) or _OFFERS[key], getattr(options, key)
            own = [(value, value)] if value not in (None, *offers.values()) else []
            choice.offer([_AS_FOUND, *offers.items(), *own]).pick(value)
        codes = " ".join(f"{code:.12g}" for code in options.fault_codes)
        for key, value in zip(
            _HINTS, (options.header_row, options.last_row, reading.choices.period, codes), strict=True
        ):
            if not self.fields[key].hasFocus():
                self.fields[key].setText("" if value is None else str(value))
        self._rig.say(
            wording.place(rig) if rig else "None: each column becomes a channel, and no points are sought."
        )
        self.partial.setChecked(reading.choices.partial)
        self.partial.setVisible(rig is not None)

    def _show_raw(self, reading: logs.Reading) -> None:
        uses: dict[int, tuple[str, Tone]] = {}
        if preview := reading.preview:
            uses = dict.fromkeys(preview.skipped_lines, ("skipped", "muted"))
            uses |= dict.fromkeys(preview.heading_lines, ("heading", "accent"))

        def cells(index: int) -> list[Text]:
            use, tone = uses.get(index + 1, ("", "text"))
            return [
                Text(str(index + 1), "muted"),
                Text(use, tone),
                Text(reading.raw[index][:500].replace("\t", "  ⇥ "), tone),
            ]

        self.raw.nothing = "This file is not text."
        self.raw.show_each([">Line", "Taken as", "The file"], len(reading.raw), cells)

    def _selected(self) -> "ColumnPreview | None":
        preview, place = self.reading and self.reading.preview, self.columns.selected
        return (
            preview.columns[place] if preview and place is not None and place < len(preview.columns) else None
        )

    def _show_column(self) -> None:
        picked, preview = self._selected(), self.reading and self.reading.preview
        channels = preview.channels if preview and picked and picked.use == "readings" else []
        self.name.setText(picked.name if picked else "")
        self.name.setPlaceholderText("Click a column to correct it")
        self.unit.setText(picked.unit if picked else "")
        self.channel.offer(
            [("None", ""), *((name, name) for name in channels)],
            "".join(picked.channels[:1]) if picked else "",
        )
        for editor in (self.name, self.unit):
            editor.setEnabled(picked is not None)
        self.channel.setEnabled(bool(channels))

    def _as_in_the_file(self, name: str) -> str:
        return next((old for old, new in self._choices.options.names.items() if new == name), name)

    def _renamed(self) -> None:
        picked, name, choices = self._selected(), self.name.text().strip(), self._choices
        if picked and name and name != picked.name:
            time = choices.options.time_column
            self._change(
                names={**choices.options.names, self._as_in_the_file(picked.name): name},
                matches={
                    channel: name if own == picked.name else own for channel, own in choices.matches.items()
                },
                time_column=name if time == picked.name else time,
            )

    def _unit_changed(self) -> None:
        if (picked := self._selected()) and (unit := self.unit.text().strip()) != picked.unit:
            self._change(units={**self._choices.options.units, self._as_in_the_file(picked.name): unit})

    def _matched(self) -> None:
        if picked := self._selected():
            chosen = {self.channel.value: picked.name} if self.channel.value else {}
            self._change(matches=self._choices.matches | dict.fromkeys(picked.channels, "") | chosen)

    def _choose_rig(self) -> None:
        start = [*self._console.preferences.recent("rigs"), self._log][0]
        choose_file(self, "Choose the rig file", "open", start, "Rig files (*.toml)", self.use_rig)

    def use_rig(self, rig: Path) -> None:
        self._change(rig=rig, matches={})

    def _choose_out(self) -> None:
        choose_file(self, "Save the run", "save", self._log.with_suffix(".h5"), "Runs (*.h5)", self.save)

    def save(self, out: Path) -> None:
        console, log = self._console, self._log

        def done(warnings: list[str]) -> None:
            if self.open_still:
                self.accept()
            console.preferences.remember("logs", log)
            console.run_wanted.emit(out)
            console.told.emit(_in_own_words(" ".join([f"Imported {log.name}.", *warnings])))

        if self.reading:
            console.tasks.write("Importing the log", partial(logs.import_log, log, self.reading), out, done)

"""Each sensor's record and due date, and the history of the one that is selected."""

from collections import Counter
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QWidget

from calibration import Record
from gui.console import Console
from gui.jobs.calibrations import Inventory
from gui.theme import Tone
from gui.threads import Signal
from gui.views.calibrate import plots
from gui.views.calibrate.earlier_runs import EarlierRuns
from gui.widgets.basics import SPACE, Button, Label, Line, card, column, holder, row, tabs
from gui.widgets.chart import Chart
from gui.widgets.dialogs import ask, choose_file
from gui.widgets.splitter import Splitter
from gui.widgets.table import Cells, Table, Text
from rig_control.operations.calibration import RecordFile, Sensor, use_calibrations
from rig_control.procedures.results import signed
from rig_control.quantities import wording
from rig_control.quantities.notation import written

_STATES: dict[str, tuple[str, Tone]] = {
    "overdue": ("✕ OVERDUE", "bad"), "due soon": ("△ due soon", "warn"), "valid": ("✓ valid", "good"),
    "none": ("no record", "muted"),
}  # fmt: skip


def _sensor_cells(sensor: Sensor) -> Cells:
    facts, (state, tone) = sensor.facts, _STATES[sensor.facts["state"]]
    serial = facts["serial_number"] or next(
        (filed.record.serial_number for filed in sensor.history if filed.path == sensor.in_use), ""
    )
    if sensor.outdated:
        state, tone = (state, tone) if tone == "bad" else ("△ needs restart", "warn")
    made_by = "SIMULATED" if facts["simulated"] else facts["procedure"] or "certificate"
    record = Text(made_by, hint=str(sensor.in_use)) if sensor.in_use else Text("–")
    return (
        Text(facts["name"], hint=facts["sensor"]), Text(state, tone), serial or "–", facts["date"] or "–",
        Text(facts["due"] or "–", "bad" if tone == "bad" else "text"), record,
    )  # fmt: skip


def _record_cells(sensor: Sensor, filed: RecordFile) -> Cells:
    record, drift, change = filed.record, filed.drift, Text("–")
    if drift:
        unit = plots.change_unit(record)
        text = f"{signed(drift['shift'])} ± {written(drift['uncertainty'], 2)} {unit}"
        hint = f"At a reading of {written(drift['at'], 4)} {wording.unit_text(record.x_unit)}"
        hint += f"; {signed(drift['per_year'])} {unit} a year" if drift["days"] >= 30 else ""
        change = Text(f"△ {text}", "warn", hint) if drift["significant"] else Text(text, hint=hint)
    use = Text("● in use", "accent") if filed.path == sensor.in_use else ""
    origin = ("SIMULATED" * record.simulated, record.procedure, record.operator)
    return Text(str(record.date), hint=str(filed.path)), use, change, ", ".join(filter(None, origin))


class Sensors(QWidget):
    def __init__(self, console: Console) -> None:
        super().__init__()
        self.changed: Signal[()] = Signal()
        """The rig file names another record."""
        self.calibrate: Signal[str] = Signal()
        self._console, self._listed = console, list[Sensor]()
        self._inventory: Inventory | None = None
        self.summary, self._name, self.about = Label("", "heading"), Line("", "heading"), Label(wrap=True)
        self.table = Table("Sensors", "The rig has no measured channel.")
        self.records = Table("Records", "It has no record, and is read by its standard curve alone.")
        self.curves, self.drift = Chart(), Chart()
        self.start = Button(
            "Calibrate it…", lambda: self.calibrate.emit(self._sensor().facts["name"]), "primary"
        )
        self.use = Button("Use this record…", self._ask_to_use)
        self.runs = Button("Which runs change?", self._list_runs, hint="Earlier runs under this record")
        other = Button(
            "Use a certificate…", self._choose, hint="A record that was typed in or fitted elsewhere"
        )
        self._note = Label("", "small", "warn", wrap=True)
        listed = card("", row(self.summary, SPACE, other, self.start), self._note, (self.table, 1))
        self.records.setFixedHeight(104)
        self._plots = tabs({"Drift": self.drift, "Curves": self.curves})
        head = row((self._name, 1), self.use, self.runs)
        history = card("", head, self.records, self.about, (holder(column(self._plots)), 1))
        self.setLayout(column(Splitter(console.preferences, "sensors", (listed, 680), (history, 580))))
        self.table.picked = lambda _: self._show_history()
        self.records.picked = lambda _: self._show_record()
        console.preferences.changed.connect(self._show_record)

    def _sensor(self) -> Sensor:
        return self._listed[self.table.selected or 0]

    def _filed(self) -> RecordFile:
        """The selected record. They are listed with the latest first."""
        return self._sensor().history[-1 - (self.records.selected or 0)]

    def show_rig(self, inventory: Inventory) -> None:
        names = [sensor.facts["name"] for sensor in self._listed]
        chosen = names[self.table.selected or 0] if names else ""
        order, self._inventory = ("overdue", "due soon"), inventory
        listed = self._listed = sorted(
            inventory.sensors, key=lambda sensor: [sensor.facts["state"] != state for state in order]
        )
        self.table.show_rows(
            ["Sensor", "Status", "Serial no.", "Calibrated", "Due", "Record"],
            list(map(_sensor_cells, listed)),
        )
        counts = Counter(sensor.facts["state"] for sensor in listed)
        worst = next((state for state in _STATES if counts[state]), "none")
        texts = [f"{counts[state]} {state}" for state in (*order, "valid") if counts[state]]
        texts += [f"{counts['none']} without a record"] * bool(counts["none"])
        mark = _STATES[worst][0][:2] * (worst != "none")
        self.summary.say(mark + ", ".join(texts[:2]).replace("overdue", "OVERDUE"), _STATES[worst][1])
        restart = (
            "The running engine keeps the records that it started with. End the run and start the rig again."
        )
        notes = [restart] * any(sensor.outdated for sensor in listed)
        notes += [f"The earlier records cannot be listed. {inventory.problem}"] * bool(inventory.problem)
        self._note.say("\n".join(notes))
        self._note.setVisible(bool(notes))
        self.start.setEnabled(bool(listed))
        self.table.selectRow(
            next((i for i, sensor in enumerate(listed) if sensor.facts["name"] == chosen), 0)
        )
        self._show_history()

    def _show_history(self) -> None:
        history = self._sensor().history[::-1] if self._listed else []
        self._name.say(f"History of {self._sensor().facts['name']}" if self._listed else "History")
        rows = [_record_cells(self._sensor(), filed) for filed in history]
        self.records.show_rows(["Date", "", ">Drift since the one before", "Made by"], rows)
        self.records.selectRow(next((i for i, f in enumerate(history) if f.path == self._sensor().in_use), 0))
        self._show_record()

    def _show_record(self) -> None:
        history = self._sensor().history if self._listed else []
        for part in (self._plots, self.about, self.use, self.runs):
            part.setVisible(bool(history))
        if not history:
            return
        path, record, _ = self._filed()
        self.use.setEnabled(path != self._sensor().in_use)
        ends = [written(x, 4) for x in record.valid_range or ()]
        facts = (
            ends and f"Valid for readings of {' to '.join(ends)} {wording.unit_text(record.x_unit)}.",
            record.reference and f"Reference: {record.reference}.", record.notes[:200],
        )  # fmt: skip
        self.about.say(" ".join(fact for fact in facts if fact), "muted")
        sensor = record.serial_number, record.simulated
        same = [f.record for f in history if (f.record.serial_number, f.record.simulated) == sensor]
        others = [(str(other.date), other) for other in reversed(same) if other is not record]
        plots.draw_records(self.curves, (str(record.date), record), others)
        plots.draw_drift(self.drift, same)
        self._plots.setTabEnabled(0, len(same) > 1)

    def _choose(self) -> None:
        assert self._inventory
        kinds = "Calibration records (*.toml)"
        choose_file(self, "Choose a calibration record", "open", self._inventory.path, kinds, self.use_record)

    def _ask_to_use(self) -> None:
        path, record, _ = self._filed()
        text = (
            f"{record.channel} is read by its record of {record.date} in every run that starts from here on."
        )
        ask(self, "Use this record?", text, {"Use it": partial(self.use_record, path)})

    def use_record(self, path: Path) -> None:
        def done(used: dict[Path, Record]) -> None:
            for file, record in used.items():
                self._console.told.emit(
                    f"{record.channel} uses {file.name} in every run that starts from here on."
                )
            self.changed.emit()

        assert self._inventory
        work = partial(use_calibrations, self._inventory.path, [path], copy=True)
        self._console.worker.ask(work, done, self._console.failed.emit)

    def _list_runs(self) -> None:
        assert self._inventory
        EarlierRuns(self, self._console, self._inventory.path, [self._filed().path])

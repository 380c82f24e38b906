"""Adding a numbered series of like sensors, such as TC1 to TC20 on the ports 101 to 120."""

from PyQt6.QtWidgets import QFormLayout, QWidget

from gui.forms.document import Document
from gui.forms.inputs import Offers
from gui.widgets.basics import SPACE, Button, Choice, Field, Label, row
from gui.widgets.dialogs import Dialog
from rig_control.config import channel_grid
from rig_control.config.channel_grid import Row
from rig_control.config.schema import table_at
from rig_control.errors import InputError


class SeriesDialog(Dialog):
    def __init__(self, parent: QWidget, document: Document) -> None:
        super().__init__(parent, "Add a series", 620)
        self._document = document
        self.first, self.last = Field("First name", "TC1"), Field("Last name", "TC20")
        self.instrument = Choice("Instrument", self._preview)
        instruments = table_at(document.content, "instruments")
        numbered = [
            name
            for name in instruments
            if not any(p.startswith(f"{name}/") for p in document.findings.inputs)
        ]
        self.instrument.offer(((name, name) for name in instruments), next(iter(numbered), None))
        self.port, self.accuracy = (
            Field("First port", "101"),
            Field("Accuracy", "As the data sheet has it, such as ±0.5 K"),
        )
        channel = document.schema.key("channels").item
        assert channel
        sensors = list(map(str, channel.key("sensor").choices))
        self.sensor = Offers("Sensor", lambda: {name: name for name in sensors}, lambda _: self._preview())
        self.sensor.line.setText(sensors[0])
        self.positions = Field("Positions", "For wall sensors, in mm: 5 to 40, or 5; 12; 30")
        self.outcome, self.add = Label(wrap=True), Button("Add", self._add, "primary")
        self.outcome.setMinimumHeight(54)
        form = QFormLayout()
        form.addRow(Label("Names"), row(self.first, Label("to"), self.last))
        form.addRow(Label("Instrument"), row(self.instrument, Label("from port"), self.port))
        for title, field in (
            ("Sensor", self.sensor),
            ("Accuracy", self.accuracy),
            ("Positions", self.positions),
        ):
            form.addRow(Label(title), field)
        for line in (self.first, self.last, self.port, self.sensor.line, self.accuracy, self.positions):
            line.textEdited.connect(self._preview)
            line.returnPressed.connect(self.add.click)
        self.present(form, self.outcome, row(Button("Cancel", self.reject), SPACE, self.add))
        self._preview()

    def _rows(self) -> list[Row]:
        if not self.instrument.value:
            raise InputError("Add the instrument first, in the step Instruments.")
        first = {
            "name": self.first.text().strip(),
            "instrument": self.instrument.value,
            "port": self.port.text().strip(),
        }
        first |= {"sensor": self.sensor.line.text().strip()}
        first |= {"accuracy": accuracy} if (accuracy := self.accuracy.text().strip()) else {}
        channel_grid.read_accuracy(accuracy)
        typed = self._document.console.preferences.typed
        return channel_grid.series(first, self.last.text().strip(), self.positions.text(), typed)

    def _preview(self) -> None:
        try:
            rows = self._rows()
        except InputError as error:
            self.outcome.say(str(error), "muted")
            self.add.setEnabled(False)
            return
        ends = (
            f"{each['name']} on {each['instrument']}/{each['port']}"
            + f" at {each.get('position')}" * ("position" in each)
            for each in (rows[0], rows[-1])
        )
        there = sum(each["name"] in table_at(self._document.content, "channels") for each in rows)
        self.outcome.say(
            f"{len(rows)} channels: {' … '.join(ends)}." + f" {there} exist, and are changed." * bool(there),
            "text",
        )
        self.add.setEnabled(True)

    def _add(self) -> None:
        typed = self._document.console.preferences.typed
        if self._document.change(lambda text: channel_grid.with_rows(text, self._rows(), typed)):
            self.accept()

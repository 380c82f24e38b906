"""All that is known of one part of the schematic at this moment: its flags, its outputs and its values."""

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QWidget

from gui.outline import Part
from gui.panels.flags import explained, present
from gui.state import RigState
from gui.theme import Tone
from gui.widgets.basics import Label
from gui.widgets.dialogs import Dialog
from gui.widgets.table import Cells, Table, Text
from rig_control.quantities import wording
from rig_control.quantities.notation import clock_time
from rig_control.reduction.flags import Flag, explain

_INVALID = (
    "No valid reading",
    "What needs this channel has no value.",
    "Check the sensor, its wires and its instrument.",
)
_UNSAFE = (
    "Not yet safe",
    "It should be in its safe state, and is not known to be. The cooling waits until the heat is confirmed off.",
    "If this lasts, switch the heaters off by hand, and only then the rest.",
)
_LIMIT = (
    "A limit is crossed",
    "A trip makes the rig safe, and an alarm only warns.",
    "Remove the cause. Then reset a trip.",
)


def output_mark(state: RigState, name: str) -> tuple[str, Tone, str]:
    """Whether an output is confirmed to be as it was set: a sign, its tone, and the same in words."""
    status = state.status.get("read_back", {}).get(name)
    if state.stale or status is None:
        return "?", "bad", "not known now"
    if why := state.status.get("unconfirmed", {}).get(name):
        return "△", "warn", f"not confirmed safe: {why}"
    if status["problem"]:
        asked, unit = status["commanded"], state.unit(name)
        told = "" if asked is None else f"set to {wording.bare(asked, unit)} {wording.unit_text(unit)}, but "
        return "△", "warn", told + status["problem"]
    if status["age"] is None:
        return "·", "text", "set by hand"
    return "✓", "good", "confirmed by its instrument"


def flags_at(state: RigState, part: Part) -> list[Flag]:
    """What is amiss at a part now."""
    if state.stale:
        return []
    found = [flag for doubt in state.doubts if part.name in doubt.parts for flag in explain(doubt.flag)]
    for name in part.outputs:
        status, deviates = state.status.get("read_back", {}).get(name), output_mark(state, name)[2]
        if name in state.status.get("unconfirmed", {}):
            found.append(Flag(f"{name} is {deviates}", *_UNSAFE))
        elif status and status["problem"] and status["problem"] != "cannot be read back":
            unknown = status["problem"].startswith("unknown") or status["commanded"] is None
            found += explain(
                f"{name} could not be read back: {deviates}" if unknown else f"{name} is {deviates}"
            )
    found += [
        Flag(f"{name}: {why}", *_INVALID) for name, why in state.invalid().items() if name in part.everything
    ]
    alarms = (alarm["text"] for alarm in state.status.get("alarms", ()) if alarm["active"] or alarm["trip"])
    return found + [Flag(text, *_LIMIT) for text in alarms if text.partition(" ")[0] in part.everything]


def show_details(parent: QWidget, state: RigState, part: Part) -> None:
    dialog, outline = Dialog(parent, part.title, 560), state.outline
    table, names = Table("Values", "Nothing is measured or computed here."), [*part.outputs, *part.everything]

    def cells(place: int) -> Cells:
        name = names[place]
        if outline is None or state.outline is not outline:
            return name, "", ""
        reading, about = state.reading(name), Text(outline.descriptions.get(name, ""), "muted")
        if name in part.outputs:
            mark, tone, words = output_mark(state, name)
            about = Text(f"{mark} {words}", tone)
        return name, Text(str(reading), "bad" if reading.problem else "text"), about

    def refresh(*, fit: bool = False) -> None:
        table.show_each(["Name", ">Now", ""], len(names), cells, fit=fit)

    refresh(fit=True)
    table.setMinimumHeight(34 + 24 * max(len(names), 1))
    timer = QTimer(dialog)
    timer.timeout.connect(refresh)
    timer.start(500)
    flags = explained(state, flags_at(state, part))
    when = Label(f"Flagged at {clock_time(state.status.get('time', 0))}:", "small", "muted")
    present(dialog, [*[when] * bool(flags), *flags, table])

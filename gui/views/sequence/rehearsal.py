"""The summary of a plan that was followed on the simulated rig."""

from collections.abc import Reversible

from pydantic import TypeAdapter
from PyQt6.QtWidgets import QWidget

from gui.widgets.basics import SPACE, Button, Label, row
from gui.widgets.dialogs import Dialog
from gui.widgets.table import Table, Text
from rig_control.simulation.summary import Rehearsal
from rig_control.storage.layout import Event

_MOST_FINDINGS = 8


def last_rehearsal(events: Reversible[Event]) -> Event | None:
    """That of the latest plan, if it has ended."""
    found = next((event for event in reversed(events) if event.kind in ("plan", "rehearsal")), None)
    return found if found and found.kind == "rehearsal" else None


def show_rehearsal(parent: QWidget, event: Event) -> Dialog:
    rehearsal = TypeAdapter(Rehearsal).validate_python(event.data["rehearsal"])
    dialog, findings = Dialog(parent, "Rehearsal", 1100), rehearsal.findings()
    if len(findings) > _MOST_FINDINGS:  # the limits come last, and the table lists every point
        findings[_MOST_FINDINGS // 2 : -_MOST_FINDINGS // 2] = [("…", False)]
    lines = [Label(wrap=True) for _ in findings]
    for line, (text, warning) in zip(lines, findings, strict=True):
        line.say(f"{'△ ' * warning}{text}", "warn" if warning else "text")
    points, assumed = Table("Points", "The plan has no points."), Table("Assumptions", "Nothing was assumed.")
    points.setMinimumHeight(210)
    assumed.setMinimumHeight(130)
    dialog.present(
        Label(f"{rehearsal.headline}."), *lines, Label("Results, with their standard uncertainties", "small", "muted"),
        (points, 3), Label("What the plant assumes. Correct it under Rig › More › Simulation.", "small", "muted"),
        (assumed, 2), row(SPACE, Button("Close", dialog.accept, "primary")),
    )  # fmt: skip
    # Only now have the tables the font by which their columns are fitted.
    headings, rows = rehearsal.table()
    points.show_rows(
        [*(heading.replace(" [", "\n[") for heading in headings), "Why"],
        [
            [*(Text(cell, "text" if point.state == "steady" else "warn") for cell in cells), point.why]
            for point, cells in zip(rehearsal.points, rows, strict=True)
        ],
    )
    assumed.show_rows(
        ["Key", "Value", "Meaning"], [(a.key, a.value, a.meaning) for a in rehearsal.assumptions]
    )
    return dialog

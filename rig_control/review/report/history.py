"""What happened in a run: its values over time, its events, and its replays."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from rig_control.quantities.notation import clock_time, counted
from rig_control.review.figures.presets import history_preset
from rig_control.review.report.blocks import Block, Entry, Facts, Level, Mark, Table, Text, folded
from rig_control.review.report.campaign import CampaignRun
from rig_control.review.report.plots import plotted
from rig_control.review.shifts import Shift, shifts_between
from rig_control.review.wording import NOTHING, headed, listed, number
from rig_control.status import reason
from rig_control.storage.layout import Event
from rig_control.storage.run import Run

_MOST_EVENTS, _MOST_NOTABLE = 2000, 60
_ROUTINE = {"setpoint", "step", "point", "safe", "prompt", "answer", "clip", "camera", "finished"}
_LEVELS: dict[str, Level] = {
    **dict.fromkeys(("trip", "failed", "result", "chf", "unsafe"), "bad"),
    **dict.fromkeys(("alarm", "warning", "skipped", "aborted", "recovery"), "warn"),
}


def history_plot(member: CampaignRun) -> list[Block]:
    if not (found := history_preset(member.origin)):
        return []
    description, omitted = found
    name, title = "-".join(filter(None, ("history", member.tag))), f"{member.title} over time"
    return [
        plotted(
            name,
            description.but(title=title),
            [member.origin],
            f"Not drawn: {listed(omitted)}." * bool(omitted),
        )
    ]


def reading_table(run: Run) -> list[Block]:
    rows: list[Sequence[Entry]] = []
    labels = run.setup.get("import", {}).get("labels", {})
    for name in run.rig.measured if run.rig else [name for name in run.scans if name != "time"]:
        if name in run.scans:
            values = run.scans[name]
            valid, codes = (
                values[np.isfinite(values)],
                Counter(run.scans.status(name)[np.isnan(values)].tolist()),
            )
            figures = [number(f(valid)) if valid.size else NOTHING for f in (np.min, np.mean, np.max)]
            faults = ", ".join(f"{count} {reason(code)}" for code, count in codes.most_common())
            title = f"{name} ({labels[name]})" if name in labels else name
            rows.append([headed(title, run.scans.units[name]), *figures, str(valid.size), faults])
    headings = ["Channel", "Least", "Mean", "Greatest", "Valid scans", "Invalid scans"]
    return [Table("Readings over the whole run", headings, rows, "tnnnnt")] if rows else []


def _event_table(title: str, events: Sequence[Event], most: int) -> Table:
    note = ""
    if len(events) > most:
        grave = sorted(
            range(len(events)), key=lambda i: (_LEVELS.get(events[i].kind) != "bad", events[i].kind != "note")
        )
        note = f"{len(events) - most} more are not shown. “rig export --events” gives them all."
        events = [events[i] for i in sorted(grave[:most])]
    rows = [
        (clock_time(max(e.time, 0)), Mark(e.kind, _LEVELS[e.kind]) if e.kind in _LEVELS else e.kind, e.text)
        for e in events
    ]
    return Table(title, ["Time", "Kind", "Event"], rows, "t", note)


def event_tables(run: Run) -> list[Block]:
    notable = [event for event in run.events if event.kind not in _ROUTINE]
    blocks: list[Block] = [_event_table("Events", notable, _MOST_NOTABLE)] if notable else []
    if len(run.events) > min(len(notable), _MOST_NOTABLE):
        blocks.append(folded(f"All {len(run.events)} events", _event_table("", run.events, _MOST_EVENTS)))
    return blocks


def origins(run: Run) -> list[dict[str, str]]:
    """Where a replayed run came from, the recording first."""
    return [
        origin for _, origin in sorted(run.setup.get("origin", {}).items(), key=lambda item: int(item[0]))
    ]


def shifts_of(run: Run) -> list[Shift]:
    """The values of a replayed run that differ from those of the recording."""
    earlier = run.earlier_points(1)
    return [shift for shift in shifts_between(earlier, run.point_rows()) if shift.changed] if earlier else []


def replay_blocks(member: CampaignRun) -> list[Block]:
    run, blocks = member.run, list[Block]()
    for origin in origins(run):
        done = [e.text for e in run.events if e.kind == "review" and e.data.get("utc") == origin["utc"]]
        when = origin["utc"].replace("T", " ").replace("+00:00", " UTC")
        facts: dict[str, Entry] = {"Replayed from": origin["file"], "Its SHA-256": origin["sha256"]}
        blocks.append(
            Facts(facts | {"When, by whom": f"{when}, {origin['reviewer']}", "Done": "\n".join(done)})
        )
    if not (blocks and run.points.rows):
        return blocks
    by_name: dict[str, list[Shift]] = {}
    for shift in shifts_of(run):
        by_name.setdefault(shift.name, []).append(shift)
    if not by_name:
        return [*blocks, Text("No value of any point differs from the recording.")]
    rows: list[Sequence[Entry]] = []
    for worst in sorted(
        (max(s, key=lambda s: abs(s.ratio)) for s in by_name.values()), key=lambda s: -abs(s.ratio)
    ):
        shifts = by_name[worst.name]
        mattering = sum(shift.matters for shift in shifts)
        count = f"{mattering} of {len(shifts)}"
        rows.append([
            headed(worst.name, worst.unit), Mark(count) if mattering else count,
            member.point(worst.point), number(worst.old, worst.uncertainty), number(worst.new),
            number(worst.shift, digits=2), number(worst.ratio, digits=2),
        ])  # fmt: skip
    headings = ["Value", "Shifts above u", "Largest at point", "Recorded", "Replayed", "Shift", "Shift / u"]
    note = "u is the standard uncertainty as recorded. “rig replay --table” lists every shift."
    shown = max(sum(any(abs(s.ratio) > 0.1 for s in shifts) for shifts in by_name.values()), 3)
    blocks.append(Table("What shifted since the recording", headings, rows[:shown], "ttn", note))
    if rows[shown:]:
        title = f"{counted(len(rows) - shown, 'value')} that shifted by less than u / 10"
        blocks.append(folded(title, Table("", headings, rows[shown:], "ttn")))
    return blocks

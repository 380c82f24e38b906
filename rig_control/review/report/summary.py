"""The head of a report: what was measured, and what a reader must know before trusting a number."""

import datetime
from collections import Counter
from collections.abc import Iterator

import numpy as np

from rig_control.config.cautions import input_cautions
from rig_control.quantities.notation import clock_time, counted
from rig_control.review.figures.symbols import long_name
from rig_control.review.report.apparatus import last_day, stated_error
from rig_control.review.report.blocks import Entry, Facts, Head, Mark, Table
from rig_control.review.report.campaign import Campaign, CampaignRun, Case
from rig_control.review.report.history import origins, shifts_of
from rig_control.review.wording import listed, span
from rig_control.storage.run import Run

_OUTCOMES = {
    "tripped": "ended in a trip", "failed": "failed", "aborted": "was stopped before its end",
    "crashed": "was cut short by a crash, and rebuilt from its journal",
    "running": "is still being recorded; this is a snapshot",
}  # fmt: skip
_MOST_OF_A_KIND = 4


def _start(run: Run) -> str:
    if run.start:
        return f"{run.start.astimezone(datetime.UTC):%Y-%m-%d %H:%M} UTC"
    return str(run.setup.get("import", {}).get("start", ""))[:16].replace("T", " ")


def _duration(run: Run) -> str:
    return clock_time(run.scans.times[-1] - run.scans.times[0]) if run.scans.rows else ""


def _outcome(run: Run) -> Entry:
    grave = run.outcome in ("tripped", "failed", "crashed")
    return Mark(run.outcome, "bad" if grave else "warn") if run.outcome in _OUTCOMES else run.outcome


def run_facts(member: CampaignRun) -> Facts:
    run, log = member.run, member.run.setup.get("import", {})
    software = ", ".join(f"{name} {version}" for name, version in run.setup.get("software", {}).items())
    return Facts({
        "File": member.file, "Outcome": _outcome(run), "Start": _start(run),
        "Length": ", ".join(filter(None, (_duration(run), counted(run.scans.rows, "scan")))),
        "Imported by" if log else "Operator": run.setup.get("operator", ""),
        "Imported from": f"{log['file']}, SHA-256 {log['sha256']}" if log else "", "Software": software,
    })  # fmt: skip


def run_table(campaign: Campaign) -> Table:
    rows = []
    for member in campaign.members:
        run = member.run
        name = Mark("simulated", "sim", member.name) if run.simulated else member.name
        rows.append(
            (member.tag, member.file, name, _start(run), _duration(run), str(run.points.rows), _outcome(run))
        )
    headings = ["Run", "File", "Rig", "Start", "Length", "Points", "Outcome"]
    return Table("Runs", headings, rows, "ntttnnt", "Point 2/5 is the fifth point of run 2.")


def subtitle(campaign: Campaign) -> str:
    runs = [member.run for member in campaign.members]
    if len(runs) > 1:
        days = sorted({_start(run)[:10] for run in runs} - {""})
        when = " to ".join(dict.fromkeys(days[:1] + days[-1:]))
        return " · ".join(filter(None, (counted(len(runs), "run"), when)))
    described = runs[0].rig.description if runs[0].rig else ""
    return " · ".join(filter(None, (described, campaign.members[0].file, _start(runs[0]))))


def key_figures(campaign: Campaign) -> dict[str, str]:
    """The count of points and, for one test section, the range that its steady points cover."""
    total, sound = sum(map(len, campaign.cases)), sum(int(case.sound.sum()) for case in campaign.cases)
    if not total:
        runs = [member.run for member in campaign.members]
        scans = {"Scans": str(sum(run.scans.rows for run in runs))}
        return scans | ({"Length": _duration(runs[0])} if len(runs) == 1 and runs[0].scans.rows else {})
    figures = {"Steady points": f"{sound} of {total}"}
    if len(campaign.cases) == 1 and "chf_time" in (case := campaign.cases[0]):
        figures["Critical heat flux"] = span(case["chf"], case.unit("chf"), 4)
    if len(campaign.cases) == 1 and sound:
        (case,) = campaign.cases
        groups = {
            name: [name] for name in case.headlines if name != "closure" and not name.startswith("htc_")
        }
        if groups.pop("x_in", None) and groups.pop("x_out", None):
            groups["x"] = ["x_in", "x_out"]
        groups |= {"htc": [f"htc_{i}" for i in case.stations]} if case.stations else {}
        for title, names in list(groups.items())[:7]:
            values = np.concatenate([case[name][case.sound] for name in names])
            figures[long_name(title)] = span(values, case.unit(names[0]))
    return figures


def _of_run(member: CampaignRun) -> Iterator[Mark]:
    run, title = member.run, member.title
    trips = [event for event in run.events if event.kind == "trip"]
    if run.outcome in _OUTCOMES and not (trips and run.outcome == "tripped"):
        why = [event.text for event in run.events if event.kind == run.outcome][-1:]
        yield Mark(run.outcome, "warn" if run.outcome in ("aborted", "running") else "bad",
                   ": ".join([f"{title} {_OUTCOMES[run.outcome]}", *why]).rstrip(".") + ".")  # fmt: skip
    for event in trips:
        yield Mark("trip", "bad", f"{title} tripped at {clock_time(event.time)}: {event.text.rstrip('.')}.")
    kinds = [event.kind for event in run.events]
    words = {"alarm": "alarm", "warning": "warning", "skipped": "skipped step"}
    if counts := [counted(kinds.count(kind), word) for kind, word in words.items() if kind in kinds]:
        yield Mark("events", "warn", f"{title} had {', '.join(counts)}: see its events.")
    day, channels = last_day(run), run.rig.channels if run.rig else {}
    records = {name: channel.calibration for name, channel in channels.items() if channel.calibration}
    if late := [
        f"{name} (due {record.due})" for name, record in records.items() if day and record.overdue(day)
    ]:
        yield Mark("overdue", "bad", f"{title} used calibrations past their date: {listed(late)}.")
    if lineage := origins(run):
        shifts = shifts_of(run)
        changed, mattering = {s.point for s in shifts}, {s.point for s in shifts if s.matters}
        source = lineage[-1]["file"].replace("\\", "/").rpartition("/")[2]
        moved = (
            f"{counted(len(changed), 'point')} shifted, {len(mattering)} by more than a standard uncertainty"
        )
        yield Mark("replayed", "warn" if mattering else "",
                   f"{title} was recomputed from {source}: {moved if changed else 'no value shifted'}.")  # fmt: skip
    if "import" in run.setup:
        bare = " without a rig file, so nothing is reduced" * (run.rig is None)
        yield Mark("imported", "", f"{title} was made from the log {run.setup['import']['file']}{bare}.")
    if not run.points.rows:
        yield Mark("no points", "", f"{title} has no steady points. Its readings and events are shown.")


def _of_points(case: Case) -> Iterator[Mark]:
    def named(rows: np.ndarray) -> str:
        return f"Point{'s' * (int(rows.sum()) > 1)} {listed([case.ids[row] for row in np.flatnonzero(rows)])}"

    unused = "marked in the figures, and left out of rankings and ranges"
    if (rows := case.unsteady & ~case.excluded & np.isnan(case["chf_time"])).any():
        yield Mark("not steady", "warn", f"{named(rows)}: {unused}.")
    if case.excluded.any():
        yield Mark("excluded", "bad", f"{named(case.excluded)}: {unused}.")
    if (rows := case.sound & (case.text("flags") != "")).any():
        yield Mark("flagged", "warn", f"{named(rows)}: used, but see the remarks on the points.")
    if (rows := case.sound & (np.abs(case["closure"]) > np.fmax(3 * case.uncertainty("closure"), 5))).any():
        detail = f"{named(rows)}: the energy balance is off by over 5 % and three uncertainties."
        yield Mark("imbalance", "warn", detail)
    if case.rig:
        rig = case.rig
        yield from (Mark("properties", "warn", caution) for caution in input_cautions(rig))
        used = {source for name in case.headlines if name in rig.units for source in rig.sources_of(name)}
        if silent := [n for n in rig.measured if n in used and not stated_error(rig, rig.channels[n])]:
            detail = f"No error is stated for {listed(silent)}, so only their scatter counts."
            yield Mark("uncertainty", "warn", detail)


def cautions(campaign: Campaign) -> tuple[list[Mark], list[Mark]]:
    """The first few of each kind, the gravest first; and the rest."""
    found = [mark for member in campaign.members for mark in _of_run(member)]
    found += [mark for case in campaign.cases for mark in _of_points(case)]
    for file, later in campaign.superseded.items():
        found.append(Mark("left out", "warn", f"{file} holds the same recording as {later}, which is used."))
    found.sort(key=lambda mark: ("bad", "warn", "").index(mark.level))
    simulated = [member.tag for member in campaign.members if member.run.simulated]
    if simulated:
        everything = len(simulated) == len(campaign.members)
        which = "All data here come" if everything else f"Run {listed(simulated)}: the data come"
        found.insert(0, Mark("simulated", "sim", f"{which} from a simulated rig, and are not measurements."))
    first: list[Mark] = []
    rest: list[Mark] = []
    for mark in dict.fromkeys(found):
        (first if sum(each.text == mark.text for each in first) < _MOST_OF_A_KIND else rest).append(mark)
    for kind, count in Counter(mark.text for mark in rest).items():
        last = max(place for place, mark in enumerate(first) if mark.text == kind)
        first.insert(last + 1, first[last]._replace(detail=f"And {count} more of this kind."))
    return first, rest


def head(campaign: Campaign) -> Head:
    names = list(dict.fromkeys(member.name for member in campaign.members))
    title = names[0] if len(names) == 1 else f"Campaign on {len(names)} rigs"
    return Head(title, subtitle(campaign), campaign.simulated, key_figures(campaign), cautions(campaign))

"""The rig as its file describes it: instruments, channels, calibrations and limits."""

import datetime
from collections.abc import Sequence

from rig_control.config.channels import Channel, Uncertainty
from rig_control.config.control import Limit
from rig_control.config.rig import Rig
from rig_control.quantities.units import Unit
from rig_control.review.report.blocks import Block, Entry, Facts, Mark, Table, Text, folded
from rig_control.review.report.campaign import CampaignRun, section_of
from rig_control.review.wording import NOTHING, headed, listed, number, typeset
from rig_control.storage.run import Run


def last_day(run: Run) -> datetime.date | None:
    return run.day_at(float(run.scans.times[-1]) if run.scans.rows else 0.0)


def _stated(uncertainty: Uncertainty | None, unit: Unit) -> str:
    if uncertainty is None:
        return ""
    if uncertainty.relative:
        return f"{100 * uncertainty.relative:g} % of reading"
    return typeset(unit.difference().show(uncertainty.absolute))


def stated_error(rig: Rig, channel: Channel) -> str:
    """What the rig file says of a channel's error; empty if nothing."""
    parts = [_stated(channel.uncertainty, channel.unit)]
    if limits := channel.accuracy:
        terms = {
            f"class {limits.accuracy_class:g}": limits.accuracy_class,
            f"{limits.of_reading:g} % of reading": limits.of_reading,
            f"{limits.of_span:g} % of span": limits.of_span,
            typeset(channel.unit.difference().show(limits.absolute)): limits.absolute,
        }
        parts.append("limit of error " + " + ".join(text for text, size in terms.items() if size))
    parts.append("the meter's class" * bool(rig.manual_limit_of(channel.name)))
    parts.append("its calibration" * bool(channel.calibration))
    return "; ".join(filter(None, parts))


def _calibrations(rig: Rig, members: Sequence[CampaignRun]) -> Block:
    days = {member: last_day(member.run) for member in members}
    flags = {flag for m in members for cell in m.run.points.get("flags", ()) for flag in cell.split("; ")}
    rows: list[Sequence[Entry]] = []
    for name, channel in rig.channels.items():
        if not (record := channel.calibration):
            continue
        late = [member.tag for member, day in days.items() if day and record.overdue(day)]
        state: Entry = Mark("in date", "good") if record.due else "no due date"
        if late:
            state = Mark("overdue", "bad", f"run {listed(late)}:" if late[0] else "")
        elif record.due and None in days.values():
            state = Mark("date of run unknown")
        ends = record.valid_range
        covered = f"{number(ends[0])} to {number(ends[1])} {typeset(record.x_unit)}" if ends else NOTHING
        beyond = f"{name} outside its calibrated range" in flags
        rows.append([
            Mark("simulated", "sim", name) if record.simulated else name,
            state, str(record.date), str(record.due or NOTHING),
            Mark("exceeded", "warn", covered) if beyond else covered,
            f"{number(record.fit.residual_sd, digits=2)} {typeset(record.y_unit)}",
            "; ".join(filter(None, (record.reference, record.serial_number and f"serial {record.serial_number}"))),
        ])  # fmt: skip
    if not rows:
        return Text("No channel has a calibration record: all rest on standard curves and stated ranges.")
    headings = ["Channel", "Status", "Made", "Due", "Range", "Residual", "Reference"]
    note = (
        "The status is that on the day of the run. Other channels rest on standard curves and stated ranges."
    )
    return Table("Calibrations", headings, rows, "t", note)


def _channels(rig: Rig) -> Table:
    """Channels that differ only in name and source share a row."""
    alike: dict[tuple[str, ...], list[str]] = {}
    limits = {rig.manual_limit_of(name) for name in rig.channels}
    for name, channel in ((name, channel) for name, channel in rig.channels.items() if name not in limits):
        source = f"= {channel.formula.text}" if channel.formula else channel.instrument or "column of the log"
        error = stated_error(rig, channel) or "propagated" * bool(channel.formula)
        key = (typeset(channel.unit.text), source, channel.sensor or "", error, channel.description)
        alike.setdefault(key, []).append(name)
    rows = [
        (", ".join(names) + f": {text}" * bool(text), unit, source, sensor, error or Mark("none stated"))
        for (unit, source, sensor, error, text), names in alike.items()
    ]
    return Table("Channels", ["Channel", "Unit", "From", "Sensor", "Standard uncertainty"], rows)


def _limit(limit: Limit, unit: Unit) -> tuple[str, ...]:
    ends = (("above", limit.above), ("below", limit.below))
    tests = [f"{word} {unit.show(value)}" for word, value in ends if value is not None]
    tests += [f"rising by over {unit.difference().show(limit.rise)}/s"] if limit.rise else []
    when = f", when {limit.when.text}" if limit.when else ""
    return limit.value, limit.action, typeset(" or ".join(tests)) + when, limit.description


def rig_blocks(members: Sequence[CampaignRun]) -> list[Block]:
    """The rig of runs that all have the same rig file and calibrations."""
    run, rig = members[0].run, members[0].run.rig
    assert rig
    facts: dict[str, Entry] = {"Description": rig.description, "Test section": section_of(rig)}
    if rig.flow:
        shown = [part for part in rig.flow.parts if part.symbol not in ("state", "tap", "gas")]
        names = ("test section" if part.name == "section" else part.name for part in shown)
        facts["Flow path"] = " → ".join(
            f"{name} ({part.summary})" for name, part in zip(names, shown, strict=True)
        )
        for section in rig.flow.sections:
            places = ", ".join(number(1e3 * place) for place in section.stations)
            title = "Stations" if section is rig.section else f"Stations of {section.name}"
            facts[title] = f"{places} mm from the inlet" if places else ""
    if camera := rig.camera:
        rate = f"{camera.options['rate']:g} frames/s" if camera.options.get("rate") else ""
        shooting = camera.shooting
        parts = shooting.description, shooting.driver, rate, f"clips of {shooting.duration:g} s"
        facts["Camera"] = ", ".join(filter(None, parts))
    facts["Constants"] = "; ".join(
        " ± ".join(filter(None, (f"{name} = {typeset(rig.all_units[name].show(c.value))}",
                                 _stated(c.uncertainty, rig.all_units[name]))))
        for name, c in rig.constants.items()
    )  # fmt: skip
    blocks: list[Block] = [Facts(facts), _calibrations(rig, members), _channels(rig)]
    if rig.instruments and "import" not in run.setup:
        rows = []
        for name, instrument in rig.instruments.items():
            identities = dict.fromkeys(m.run.setup.get("instruments", {}).get(name, "") for m in members)
            rows.append((name, instrument.driver, "\n".join(filter(None, identities))))
        blocks.append(Table("Instruments", ["Instrument", "Driver", "It answered"], rows))
    if rig.limits:
        limits = [_limit(limit, rig.all_units[limit.value]) for limit in rig.limits]
        safe = [
            (
                headed(name, o.unit.text),
                *(v if isinstance(v, str) else number(o.unit.from_si(v)) for v in (o.min, o.max, o.safe)),
            )
            for name, o in rig.outputs.items()
        ]
        tables = [Table("", ["Value", "Action", "Limit", "Meaning"], limits)]
        tables += [Table("", ["Output", "Least", "Greatest", "Safe"], safe, "tn")] if safe else []
        blocks.append(folded("Limits and safe states", *tables))
    return [*blocks, folded("The rig file", Text(rig.text, verbatim=True))]

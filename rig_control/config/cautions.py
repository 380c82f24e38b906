"""What does not keep a rig from running, but should be known first: what is unguarded, and keys with no effect."""

import datetime
from collections.abc import Iterator

from pydantic import BaseModel

from rig_control.config.control import FEWEST_READINGS, Steady
from rig_control.config.daq_cautions import daq_cautions
from rig_control.config.fields import is_condition
from rig_control.config.polling import slowest_reading
from rig_control.config.rig import Rig
from rig_control.config.text import parse_toml
from rig_control.quantities.spelling import as_recorded


def cautions(rig: Rig, day: datetime.date, steady: Steady | None = None) -> list[str]:
    """`steady` is a plan's criteria, where they differ from the rig's."""
    parts = (
        _unguarded(rig),
        _slow_readings(rig, steady or rig.steady),
        _calibrations(rig, day),
        input_cautions(rig),
        _idle_keys(rig),
        daq_cautions(rig),
    )
    return [caution for part in parts for caution in part]


def unverifiable(rig: Rig) -> list[str]:
    """The outputs of which neither their instrument nor a channel can tell what they do."""
    return [
        name
        for name, output in rig.outputs.items()
        if not (rig.is_manual(name) or output.confirm)
        and not rig.instruments[output.instrument].model.can_read_back(output.port)
    ]


def _unguarded(rig: Rig) -> Iterator[str]:
    heaters = [output for output in rig.outputs.values() if output.heats]
    for output in heaters:
        instrument = rig.instruments[output.instrument]
        if instrument.manual or instrument.model.watchdog is None:
            yield (
                f"The output '{output.name}' heats and has no hardware watchdog: it stays on if the computer fails. "
                f"Set `watchdog` on {instrument.name} if it has one, and fit a thermal cut-out."
            )
    if heaters and not any(limit.action == "trip" for limit in rig.limits):
        yield 'No limit trips the heaters. Give a wall channel one: trip = { above = "90 degC" }.'
    for name in unverifiable(rig):
        yield (
            f"The output '{name}' cannot be read back, and no channel confirms it, so it is never confirmed safe. "
            'Measure what it does, and give it a key like confirm = "current < 0.1 [A]".'
        )
    for name, output in rig.outputs.items():
        if output.waits_for_heat and output.safe != "hold" and any(output.rank < h.rank for h in heaters):
            yield (
                f"The output '{name}' is ordered before a heater, but waits until the heat is confirmed off. "
                "If it has no part in the cooling, give it cools = false."
            )
        if output.confirm and not any(
            rig.sources_of(used) for used in output.confirm.names if used in rig.units
        ):
            yield f"outputs.{name}.confirm names no measured channel, so it confirms nothing. Name one."
    for name, loop in rig.loops.items():
        if loop.needs_tuning or (loop.tolerance and not loop.band and not rig.is_manual(loop.output)):
            then = (
                "No plan can use it" if loop.needs_tuning else "Its feedforward alone may miss the tolerance"
            )
            yield f"The loop {name} has no gains, and needs tuning. {then} until you run: rig tune RIG PLAN --accept"
        for other in sorted(
            other for other in loop.coupling if other not in rig.loops or rig.loops[other].tuned_at is None
        ):
            yield f"loops.{name}.coupling.{other} has no effect, as that is no loop with a tuned_at. Tune again."
        if rig.outputs[loop.output].heats and loop.loop_break == float("inf"):
            yield f"The loop {name} has loop_break off: a sensor that falls off lets it heat at full power."
    if names := [name for name, loop in rig.loops.items() if "simulated" in loop.tuned]:
        yield f"Tuned only on the simulated plant: {', '.join(names)}. Before a night on the real rig, tune on that."
    guarded = {
        source for limit in rig.limits if limit.action == "trip" for source in rig.sources_of(limit.value)
    }
    for name in sorted(
        {rig.channels[source].instrument or "" for source in guarded} & rig.instruments.keys()
    ):
        instrument = rig.instruments[name]
        if instrument.stale_after < (needed := instrument.period + instrument.recovery) - 1e-9:
            yield (
                f"One missed reply of {name} would trip the rig. "
                f"Give it a stale_after of {needed:.1f} s or more, or a shorter timeout."
            )


def least_window(rig: Rig, steady: Steady) -> tuple[float, str]:
    """The time that holds enough readings of all that is judged for steadiness, and the slowest instrument."""
    judged = [*steady.watch, *(name for name, loop in rig.loops.items() if loop.tolerance)]
    sources = {source for name in judged for source in rig.sources_of(name)}
    interval, slowest = max((rig.scan_period, "the rig"), slowest_reading(rig, sources))
    return (FEWEST_READINGS - 1) * interval, slowest


def _slow_readings(rig: Rig, steady: Steady) -> Iterator[str]:
    needed, slowest = least_window(rig, steady)
    if needed > steady.window and rig.instruments:
        yield (
            f"The steady window of {steady.window:g} s holds fewer than {FEWEST_READINGS} readings of {slowest}, so "
            f"it is lengthened to about {needed:.0f} s. To save that time, read it more often."
        )
    for name, instrument in rig.instruments.items():
        if (
            not instrument.manual
            and instrument.requests
            and 2 * instrument.period > max(steady.window, needed)
        ):
            yield (
                f"{name} is read less than twice in a steady window, so its scatter is unknown and points are "
                "flagged. Shorten its period."
            )
    lag, name = max(((loop.lag or 0.0, name) for name, loop in rig.loops.items()), default=(0.0, ""))
    if lag > 2 * max(steady.window, needed):
        yield (
            f"The steady window of {steady.window:g} s is short beside the lag of {name}, {lag:.0f} s, so a point "
            "that still creeps may pass as steady. Make the window about as long as the lag."
        )


def input_cautions(rig: Rig) -> Iterator[str]:
    """What is unverified about the properties of the rig's fluids, and about its units."""
    for unit in rig.ambiguous_units:
        yield f"The run's '{unit}' was taken as {as_recorded(unit)}. If that is wrong, replay it with --rig."
    yield from dict.fromkeys(caution for fluid in rig.fluids for caution in fluid.cautions)


def _calibrations(rig: Rig, day: datetime.date) -> Iterator[str]:
    for name, channel in rig.channels.items():
        if channel.calibration and channel.calibration.overdue(day):
            yield f"The calibration of {name} is overdue since {channel.calibration.due}. Renew it."
    if names := [name for name, c in rig.channels.items() if c.calibration and c.calibration.simulated]:
        yield f"The calibration of {', '.join(names)} is simulated. The real rig will not run with it."


def _idle_keys(rig: Rig) -> Iterator[str]:
    """Keys that are valid in their table, and have no effect as the table stands."""
    document = parse_toml(rig.text, rig.source)

    def idle(where: str, table: BaseModel | None, keys: str, applies: object, why: str) -> Iterator[str]:
        given = table.model_fields_set if table else _keys_at(document, where)
        for key in () if applies else filter(given.__contains__, keys.split()):
            yield f"{where}.{key} has no effect, as {why}. Remove it."

    for name, instrument in rig.instruments.items():
        keys = "address period stale_after serial_number"
        yield from idle(f"instruments.{name}", None, keys, not instrument.manual, "a person reads it")
    for group in ("channels", "outputs", "loops", "limits"):
        for name in document.get(group, ()):
            yield from idle(f"{group}.{name}", None, "name", False, "the heading is its name")
    for name, channel in rig.channels.items():
        where, sensor = f"channels.{name}", channel.sensor
        yield from idle(where, channel, "column column_unit", not channel.formula, "it is computed")
        yield from idle(
            where, channel, "shunt square_root signal_unit coefficients table", sensor, "it has no sensor"
        )
        yield from idle(where, channel, "range", sensor or channel.accuracy, "it has no sensor or accuracy")
        stated = channel.uncertainty or channel.accuracy
        yield from idle(where, channel, "shares_error", stated, "it states no uncertainty or accuracy")
    for name, output in rig.outputs.items():
        where, by_hand = f"outputs.{name}", rig.is_manual(name)
        yield from idle(where, output, "order safe_delay", output.safe != "hold", "its safe state is to hold")
        yield from idle(where, output, "ramp", not by_hand, "a person sets it")
        by_value = output.confirm and not is_condition(output.confirm.text)
        yield from idle(where, output, "tolerance", by_value, "no `confirm` formula gives its value")
    for name, loop in rig.loops.items():
        where = f"loops.{name}"
        yield from idle(where, loop, "integral_time reverse loop_break", loop.band, "it has no band")
        yield from idle(where, loop, "loop_break", rig.outputs[loop.output].heats, "its output does not heat")
    for limit in rig.limits:
        own = limit.name in document.get("limits", ()) and limit.value != limit.name
        where = f"limits.{limit.name}" if own or limit.name not in rig.channels else ""
        where = where or f"channels.{limit.name}.{limit.action}"
        yield from idle(where, None, "over", limit.rise is not None or limit.result, "it has no `rise`")
        yield from idle(where, None, "result", limit.action == "trip", "only a trip records one")
    for key, why in rig.flow.idle if rig.flow else ():
        yield f"{key} has no effect, as {why}. Remove it."
    notify = rig.notify
    hook = notify.webhook or notify.webhook_variable
    yield from idle("notify", notify, "on", hook or notify.email, "there is no webhook or e-mail")
    yield from idle("notify", notify, "webhook_variable", not notify.webhook, "`webhook` is given")
    if notify.email:
        yield from idle(
            "notify.email", notify.email, "password_variable", notify.email.user, "it has no user"
        )


def _keys_at(document: object, where: str) -> set[str]:
    for key in where.split("."):
        document = document.get(key) if isinstance(document, dict) else None
    return set(document) if isinstance(document, dict) else set()

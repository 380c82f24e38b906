"""What the page says of a rig, worded here so that the browser only places text and draws lines."""

import math
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal, NamedTuple, TypedDict

import numpy as np

from rig_control.config.rig import Rig, headlines
from rig_control.engine.messages import COOLING, WAITING, Status, unsafe_text
from rig_control.quantities import wording
from rig_control.quantities.notation import clock_time, counted, with_uncertainty
from rig_control.quantities.units import TEMPERATURE, Unit, parse_unit
from rig_control.reduction.points import Cell, Row
from rig_control.status import reason
from rig_control.web.watch import Contact, Watch

Tone = Literal["", "good", "warn", "bad"]
MOST_PLOTS, _PLOT_STRETCHES, _MOST_POINTS = 8, 240, 500
_STATES: dict[str, tuple[str, Tone]] = {
    "running": ("RUNNING", "good"), "paused": ("PAUSED", "warn"), "tripped": ("TRIPPED", "bad"),
    "stopping": ("STOPPING", "warn"), "stopped": ("ENDED", ""), "ended": ("ENDED", ""),
    "silent": ("NO ANSWER", "bad"), "dead": ("ENGINE DEAD", "bad"),
}  # fmt: skip


class Line(NamedTuple):
    """The cells of a row, or a banner's heading and text."""

    cells: Sequence[str]
    tone: Tone = ""


class Plot(NamedTuple):
    name: str
    heading: str
    times: list[float]
    values: list[float | None]


class Content(TypedDict, total=False):
    """`age` is the seconds since the engine last answered."""

    name: str
    origin: str
    contact: Contact
    age: float
    state: tuple[str, Tone]
    banners: list[Line]
    activity: str
    progress: str
    share: float | None
    outputs: list[Line]
    readings: list[Line]
    names: list[str]
    plots: list[Plot]
    headings: list[str]
    points: list[Line]
    events: list[Line]
    frame: tuple[str, str] | None


def _state(contact: Contact, status: Status) -> tuple[str, Tone]:
    state = status.get("state", "") if contact == "live" else contact
    if contact == "live" and set(status["unconfirmed"].values()) - {WAITING, COOLING}:
        return "NOT SAFE", "bad"
    if state == "ended" and status.get("outcome") in ("tripped", "failed"):
        return str(status["outcome"]).upper(), "bad"
    if state == "idle":
        return (
            ("IDLE, SAFE", "")
            if status["safe"]
            else ("MAKING SAFE" if status["unconfirmed"] else "MANUAL", "warn")
        )
    return _STATES.get(state, (state.upper(), ""))


def _banners(watch: Watch, contact: Contact) -> Iterator[Line]:
    status, old = watch.status, f"Everything below is {wording.span(time.monotonic() - watch.heard)} old."
    if contact == "silent":
        cause = watch.remark or "The heaters may be on: go to the rig."
        yield Line(("STALE: the engine does not answer", f"{old} {cause}"), "bad")
    elif contact == "dead":
        guardian = watch.remark or "Nothing has confirmed that the heaters are off: go to the rig."
        yield Line(("STALE: the engine has died", f"{old} {guardian}"), "bad")
    elif contact == "ended":
        grave = status.get("outcome") in ("tripped", "failed") or "NOT CONFIRMED SAFE" in watch.remark
        yield Line(("The run has ended", f"{watch.remark.rstrip('.')}. {old}"), "bad" if grave else "")
    elif watch.remark:
        yield Line(("No readings", watch.remark), "warn")
    if contact != "live":
        return
    if set(status["unconfirmed"].values()) - {WAITING, COOLING}:
        yield Line(("Go to the rig", unsafe_text(status["unconfirmed"])), "bad")
    if trip := status["trip"]:
        doubtful = ", ".join([*status["unconfirmed"], *status["unverified"]])
        then = "The outputs are confirmed safe." if status["safe"] else f"Not confirmed safe: {doubtful}."
        yield Line(("Tripped", f"{trip.rstrip('.')}. {then}"), "bad")
    for alarm in status["alarms"]:
        if not alarm["trip"]:
            yield Line(("Alarm", alarm["text"] + " (over)" * (not alarm["active"])), "warn")
    if prompt := status["prompt"]:
        yield Line(("Waiting for the operator", prompt["text"]), "warn")
    if "camera" in status and (problem := status["camera"]["problem"]):
        yield Line(("Camera", problem), "warn")


def _progress(status: Status) -> tuple[str, float | None]:
    progress = status.get("progress", {})
    facts = [f"Run time {clock_time(status.get('time', 0))}"]
    if not (total := progress.get("total")):
        return " · ".join([counted(status.get("points", 0), "point"), *facts]), None
    left = progress.get("time_left") if status["state"] == "running" else None
    facts += [f"about {wording.span(left)} left"] if left else []
    return " · ".join([f"{progress['done']} of {total} points", *facts]), progress["done"] / total


def _unit(rig: Rig, name: str) -> Unit:
    own = rig.units[name]
    if name in rig.channels and rig.channels[name].pressure == "gauge":
        return wording.marked_gauge(own)
    handier = "%" if name == "closure" else wording.HANDIER.get(own.text)
    return parse_unit(handier) if handier and name in rig.result_names else own


def _quantity(si: float | None, unit: Unit) -> str:
    if si is None:
        return "unknown"
    return f"{wording.number(unit.from_si(si), unit)} {wording.unit_text(unit)}".strip()


def _outputs(rig: Rig, status: Status) -> Iterator[Line]:
    for name, output in status.get("read_back", {}).items():
        unit, by_hand = rig.units[name], rig.is_manual(name)
        unread = not by_hand and (name in status["unverified"] or output["age"] is None)
        problem = output["problem"] or status["unconfirmed"].get(name) or "nothing reads it back" * unread
        confirmed = "by hand" if by_hand else _quantity(None if unread else output["confirmed"], unit)
        wanted = "–" if output["commanded"] is None else _quantity(output["commanded"], unit)
        yield Line((name, confirmed, wanted, problem), "bad" if problem or confirmed == "unknown" else "")


def _readings(rig: Rig, watch: Watch) -> Iterator[Line]:
    values = dict(zip(rig.units, watch.values.tolist(), strict=False))
    codes = dict(zip(rig.measured, watch.codes.tolist(), strict=False))
    for name in dict.fromkeys([*headlines(rig), *rig.measured]) if values else ():
        if not math.isfinite(values[name]):
            yield Line((wording.title(name), reason(codes[name]) if codes.get(name) else "no value"), "warn")
        elif _is_ratio(rig, name) and abs(values[name]) > wording.WILDEST_RATIO:
            yield Line((wording.title(name), "off scale"), "warn")
        else:
            yield Line((wording.title(name), _quantity(values[name], _unit(rig, name))))


def _is_ratio(rig: Rig, name: str) -> bool:
    return name in rig.result_names and rig.units[name].text == "-"


def _usual_plots(rig: Rig) -> list[str]:
    """The last temperature that a limit guards, which is nearest to dry-out, and the main results."""
    guarded = [limit.value for limit in rig.limits if limit.value in rig.units]
    return [*[name for name in guarded if rig.units[name].dimension == TEMPERATURE][-1:], *headlines(rig)][:4]


def _plots(rig: Rig, watch: Watch, wanted: Sequence[str], span: float) -> Iterator[Plot]:
    """Thinned to the least and greatest value of each stretch, so that no spike is lost."""
    places = {name: place for place, name in enumerate(rig.units)}
    names = [name for name in dict.fromkeys(wanted or _usual_plots(rig)) if name in places][:MOST_PLOTS]
    if watch.history is None or not watch.history.count or not names:
        return
    times, values = watch.history.rows([places[name] for name in names])
    times, values = (array[times >= times[-1] - span] for array in (times, values))
    if len(times) > 2 * _PLOT_STRETCHES:
        edges = np.unique(np.searchsorted(times, np.linspace(times[0], times[-1], _PLOT_STRETCHES, False)))
        ends = [extreme.reduceat(values, edges) for extreme in (np.fmin, np.fmax)]
        values = np.stack(ends, axis=1).reshape(-1, len(names))
        times = np.column_stack([times[edges], np.maximum.reduceat(times, edges)]).ravel()
    for name, column in zip(names, values.T, strict=True):
        unit, most = _unit(rig, name), wording.WILDEST_RATIO if _is_ratio(rig, name) else math.inf
        shown = [float(f"{unit.from_si(si):.6g}") if abs(si) < most else None for si in column.tolist()]
        yield Plot(name, wording.headed(wording.title(name), unit), times.round(2).tolist(), shown)


def _point(rig: Rig, names: Sequence[str], row: Row) -> Line:
    def text(name: str) -> str:
        return value if isinstance(value := row.get(name, Cell("")).value, str) else ""

    def number(name: str) -> float:
        return math.nan if isinstance(value := row.get(name, Cell("")).value, str) else value

    def result(name: str) -> str:
        own, unit = rig.units[name], _unit(rig, name)
        value, size = unit.from_si(own.to_si(number(name))), number(f"u_{name}") * own.scale / unit.scale
        if not 1e-6 * abs(value) < size < math.inf:
            return wording.number(value, unit)
        return with_uncertainty(value, size) + "*" * bool(text(f"unstated_{name}"))

    steady, flags, excluded = bool(number("steady")), text("flags"), text("excluded")
    state = "rejected" if excluded else "not steady" if not steady else "flagged" if flags else "steady"
    remarks = "; ".join(filter(None, (text("pattern"), text("label"), text("result"), excluded, flags)))
    tone: Tone = "bad" if excluded else "" if state == "steady" else "warn"
    return Line((f"{number('point'):g}", state, *map(result, names), remarks), tone)


def _frame(watch: Watch) -> tuple[str, str] | None:
    """A name that changes with the frame, and its caption."""
    if (frame := watch.frame) is None:
        return None
    source = "From the camera" if frame.clip is None else f"The end of clip {frame.clip}"
    return f"{frame.taken:.3f}", f"{source}, {wording.span(time.monotonic() - frame.taken)} ago"


def content_of(watch: Watch, plotted: Sequence[str] = (), span: float = math.inf) -> Content:
    """`span` is how many seconds the plots reach back."""
    with watch.lock:
        watch.looked_at = time.monotonic()
        contact, status, rig, entry = watch.contact, watch.status, watch.rig, watch.entry
        progress, share = _progress(status)
        unsteady = "; ".join(status.get("unsteady", {}).values()) if status.get("state") == "running" else ""
        content: Content = {
            "name": entry["name"], "origin": "SIMULATED · " * entry["simulated"] + Path(entry["run"]).name,
            "contact": contact, "age": time.monotonic() - watch.heard, "state": _state(contact, status),
            "banners": list(_banners(watch, contact)), "progress": progress, "share": share,
            "activity": status.get("activity", "") + f". Not steady: {unsteady}" * bool(unsteady),
            "events": [Line((clock_time(event.time), event.text)) for event in reversed(watch.events)],
            "frame": _frame(watch),
        }  # fmt: skip
        if rig is None:
            return content
        names = headlines(rig)
        return content | {
            "outputs": list(_outputs(rig, status)), "readings": list(_readings(rig, watch)),
            "names": list(rig.units), "plots": list(_plots(rig, watch, plotted, span)),
            "headings": ["No.", "State", *(wording.headed(wording.title(n), _unit(rig, n)) for n in names), "Remarks"],
            "points": [_point(rig, names, row) for row in reversed(watch.points[-_MOST_POINTS:])],
        }  # fmt: skip

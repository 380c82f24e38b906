"""The stream that a console shows: scans, events and points, from a live engine or a run played back."""

import base64
import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from rig_control.arrays import Codes, Floats
from rig_control.engine.client import Client
from rig_control.engine.extension import Extension, in_callers_thread
from rig_control.engine.history import History
from rig_control.engine.messages import Control, Poll, Polling, Status
from rig_control.reduction.points import Cell, Row
from rig_control.storage.layout import Event

_EVENTS = 2000


@dataclass(frozen=True)
class Update:
    """What is new since the last poll. With `afresh`, the scans replace all earlier ones.

    `values` is in SI, with a column for each entry of the rig's `units`. `codes` says, for each measured
    channel, why its latest value is missing.
    """

    status: Status
    times: Floats
    values: Floats
    codes: Codes
    events: list[Event]
    points: list[Row]
    afresh: bool


def mark_rejections(points: list[Row], events: Sequence[Event]) -> int:
    """A point is sent once, so what is rejected or restored later comes as an event. Return how many did."""
    reviews = [event.data for event in events if event.kind == "review" and "excluded" in event.data]
    for review in reviews:
        for place, row in enumerate(points):
            if row["point"].value == review["point"]:
                points[place] = {**row, "excluded": Cell(review["excluded"])}
    return len(reviews)


class Stream(Protocol):
    def poll(self) -> Update: ...


def _pack(array: np.ndarray) -> str:
    return base64.b64encode(array.tobytes()).decode()


class Feed(Extension, Polling):
    """The engine's side: a listener that any thread may poll."""

    def __init__(self, columns: int, flush: Callable[[], None] = lambda: None) -> None:
        self._flush = flush
        self._lock, self._history = threading.Lock(), History(columns, recent=2048, stretches=1024)
        self._codes = b""
        self._events: deque[Event] = deque(maxlen=_EVENTS)
        self._event_count = 0
        self._points: list[Row] = []

    def on_scan(self, time: float, values: Floats, status: Codes) -> None:
        with self._lock:
            self._history.append(time, values)
            self._codes = status.tobytes()

    def on_event(self, event: Event) -> None:
        if event.kind in (
            "clip",
            "camera",
        ):  # their series and taught data are large, and are asked for singly
            event = event._replace(
                data={key: event.data[key] for key in event.data.keys() - {"analysis", "settings"}}
            )
        with self._lock:
            self._events.append(event)
            self._event_count += 1

    def on_point(self, row: Row) -> None:
        with self._lock:
            self._points.append(row)

    @in_callers_thread
    def poll(self, cursor: list[int] | None = None) -> Poll:
        scans, events, points = cursor or (0, 0, 0)
        with self._lock:
            fresh = self._history.since(scans) if cursor else None
            times, values = fresh or self._history.rows()
            rows = self._points[points : points + 50]  # in batches, so that the engine is not held up
            cursor, codes = [self._history.count, self._event_count, points + len(rows)], list(self._codes)
            unseen = list(self._events)[max(len(self._events) - self._event_count + events, 0) :]
        self._flush()  # nobody is shown what a crash could still lose
        return {
            "cursor": cursor, "events": unseen, "codes": codes, "times": _pack(times), "values": _pack(values),
            "columns": values.shape[1], "points": rows, "afresh": fresh is None,
        }  # fmt: skip


class LiveStream:
    """The console's side. The first poll brings the history."""

    def __init__(self, client: Client) -> None:
        self.client = client
        self._cursor: list[int] | None = None

    def poll(self) -> Update:
        status, reply = self.client.call(Control.status), self.client.call(Polling.poll, cursor=self._cursor)
        self._cursor = reply["cursor"]
        times, values = (np.frombuffer(base64.b64decode(text)) for text in (reply["times"], reply["values"]))
        return Update(
            status, times, values.reshape(len(times), reply["columns"]), np.array(reply["codes"], np.uint8),
            [Event(*event) for event in reply["events"]],
            [{name: Cell(*cell) for name, cell in row.items()} for row in reply["points"]], reply["afresh"],
        )  # fmt: skip

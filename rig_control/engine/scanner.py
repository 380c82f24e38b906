"""The present value of everything: readings come in at their own pace, and scans go out on one clock."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from drivers import Reading, Status
from rig_control.arrays import Codes, Floats, any_set
from rig_control.config import polling
from rig_control.config.rig import Rig
from rig_control.reduction.signals import Converter
from rig_control.reduction.values import reduce
from rig_control.status import STALE
from rig_control.storage.layout import READ_BACK, SCANS, SETPOINTS
from rig_control.storage.recorder import Recorder

_NO_STATUS = np.zeros(0, np.uint8)
_NO_REPLY = (Status.TIMEOUT, Status.GARBLED, Status.DISCONNECTED)


def places(indices: list[int]) -> slice | np.ndarray:
    """An index for these places; a slice, which is quicker, where they are adjacent."""
    if indices and indices == list(range(indices[0], indices[-1] + 1)):
        return slice(indices[0], indices[-1] + 1)
    return np.array(indices, dtype=int)


@dataclass
class Feed:
    """One instrument's part in the scan. `ports` has each channel's place in a reading.

    `raw` and `raw_status` hold the latest reading of each port. After `stale_after` with no poll at all, it hangs.
    """

    path: str
    convert: Converter
    places: slice | np.ndarray
    ports: list[int]
    stale_after: float
    reads_again: bool
    time: float = math.nan
    raw: Floats | None = None
    raw_status: Codes | int = Status.NO_DATA


class Scanner:
    """Holds `values` (SI, a place per entry of `rig.units`) and `status` (a place per measured channel).

    `read_at` has the time at which each measured channel was last measured. An output's value is the confirmed one.
    """

    def __init__(self, rig: Rig, recorder: Recorder | None) -> None:
        self.rig, self._recorder = rig, recorder
        self.columns = {name: i for i, name in enumerate(rig.units)}
        self.values: Floats = np.full(len(self.columns), np.nan)
        self.status: Codes = np.full(len(rig.measured), Status.NO_DATA, np.uint8)
        self.read_at: Floats = np.full(len(rig.measured), np.nan)
        self._valid_at, self._faults = np.full(len(rig.measured), -np.inf), np.zeros(len(rig.measured), int)
        self._arrived, self._stale_after = self.read_at.copy(), np.full(len(rig.measured), np.inf)
        self._commanded, self._confirmed_at = np.full((2, len(rig.outputs)), np.nan)
        self._retrying: set[str] = set()
        self.time = self._fresh_until = -math.inf
        self.feeds: dict[str, Feed] = {}
        for name, instrument in rig.instruments.items():
            channels = [channel for channel in rig.channels.values() if channel.instrument == name]
            ports = [instrument.ports.index(channel.port) for channel in channels]
            where = places([self.columns[channel.name] for channel in channels])
            ages = polling.stale_ages(rig, instrument)
            self._stale_after[where] = [ages[channel.port] for channel in channels]
            self.feeds[name] = Feed(
                f"raw/{name}", Converter(channels, ports, instrument.units), where, ports,
                min(ages.values(), default=instrument.stale_after),
                reads_again=not (instrument.counts or polling.schedule(rig, instrument)),
            )  # fmt: skip
        self._inputs = len(rig.measured) + len(rig.outputs)
        self._commands_changed, self._confirmations_changed = True, bool(rig.outputs)
        self._unlogged = {name: constant.value for name, constant in rig.constants.items()}
        self._compute()

    def __getitem__(self, name: str) -> float:
        """The present value of anything that a formula may name."""
        return float(self.values[self.columns[name]]) if name in self.columns else self._unlogged[name]

    def pick(self, names: set[str]) -> dict[str, float]:
        return {name: self[name] for name in names}

    def take(self, instrument: str, time: float, reading: Reading) -> bool:
        """Record a reading and calibrate it. Return whether a sensor has just failed, and is worth a second look."""
        feed, where = self.feeds[instrument], self.feeds[instrument].places
        # A reading that missed a scan is timed after it, so that a replay of the raw data misses it too.
        feed.time = time if time > self.time else math.nextafter(self.time, math.inf)
        if self._recorder:
            self._recorder.reading(instrument, feed.time, reading)
        times = feed.time if reading.ages is None else feed.time - reading.ages[feed.ports]
        if any_set(reading.status) and (unread := reading.status == Status.NOT_READ).any():
            # The other ports stand in for the conversion, as one of them may be a cold junction.
            feed.raw = np.where(unread, np.nan if feed.raw is None else feed.raw, reading.values)
            feed.raw_status = np.where(unread, feed.raw_status, reading.status).astype(np.uint8)
            read = ~unread[feed.ports]
            values, status = (column[read] for column in feed.convert(feed.raw, feed.raw_status))
            where, times = np.arange(len(self.status))[where][read], np.broadcast_to(times, read.shape)[read]
        else:
            feed.raw, feed.raw_status = reading.values, reading.status
            values, status = feed.convert(reading.values, reading.status)
        failed = False
        if any_set(status):
            was_valid, faulty = self.status[where] == 0, (status != 0) & ~np.isin(status, _NO_REPLY)
            self._valid_at[where] = np.where(was_valid, self._arrived[where], self._valid_at[where])
            self._faults[where] = np.where(was_valid, 0, self._faults[where]) + faulty
            failed = bool((faulty & (self._faults[where] == 1)).any())
        self.values[where], self.status[where], self.read_at[where] = values, status, times
        self._arrived[where] = feed.time
        return failed and feed.reads_again

    def is_asking_again(self, name: str, time: float) -> bool:
        """Whether a value may be missing for a mere glitch: a reply lost, or one bad reading, and not yet stale."""
        if self._retrying and (name in self._retrying or name in self.rig.results):
            return True
        for channel in self.rig.sources[name]:
            i = self.columns[channel]
            if (
                self.status[i] not in (0, STALE)
                and self._faults[i] < 2
                and time - self._valid_at[i] <= self._stale_after[i]
            ):
                return math.isfinite(self._valid_at[i])
        return False

    def is_lost(self, name: str) -> bool:
        """Whether a value is missing because an instrument does not answer, as against a sensor that has failed."""
        codes = {int(self.status[self.columns[channel]]) for channel in self.rig.sources[name]}
        return bool(codes & {*_NO_REPLY, STALE}) or name in self.rig.outputs

    def command(self, name: str, value: float) -> None:
        self._commanded[self.columns[name] - len(self.status)] = value
        self._commands_changed = True

    def confirm(self, name: str, value: float, time: float, *, retrying: bool = False) -> None:
        """Take what an output was found to give at a time. With `retrying` it is unknown, but maybe not for long."""
        self.values[self.columns[name]], self._confirmed_at[self.columns[name] - len(self.status)] = (
            value,
            time,
        )
        (self._retrying.add if retrying else self._retrying.discard)(name)
        self._confirmations_changed = True

    def scan(self, time: float, computed: Callable[[], None] = lambda: None) -> None:
        """Drop what is stale, compute the results and record it all. `computed` may still confirm outputs."""
        self.time = time
        if time > self._fresh_until:
            self._drop_stale(time)
        self._compute()
        computed()
        if not self._recorder:
            return
        if self._commands_changed:
            self._recorder.row(SETPOINTS, time, self._commanded, _NO_STATUS)
        if self._confirmations_changed:
            ages = np.where(np.isfinite(self._confirmed_at), time - self._confirmed_at, np.nan)
            confirmed = np.concatenate([self.values[len(self.status) : self._inputs], ages])
            self._recorder.row(READ_BACK, time, confirmed, _NO_STATUS)
        self._commands_changed = self._confirmations_changed = False
        self._recorder.row(SCANS, time, self.values, self.status)

    def _drop_stale(self, time: float) -> None:
        if any_set(stale := time - self._arrived > self._stale_after):
            self.values[: len(stale)][stale], self.status[stale] = np.nan, STALE
        # Readings only get newer, so nothing can be stale before then. NaN, for one yet to come, means now.
        soonest = float((self._arrived + self._stale_after).min(initial=math.inf))
        self._fresh_until = -math.inf if math.isnan(soonest) else soonest - 1e-6

    def _compute(self) -> None:
        if self.rig.results:
            readings = dict(zip(self.columns, self.values[: self._inputs, None], strict=False))
            results = reduce(self.rig, readings)
            self.values[self._inputs :] = np.concatenate([results[name] for name in self.rig.results])
            self._unlogged |= {
                name: float(results[name][0]) for name in self.rig.result_names - self.columns.keys()
            }

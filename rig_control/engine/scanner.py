"""The present value of everything: readings come in at their own pace, and scans go out on one clock."""

import math
from dataclasses import dataclass

import numpy as np

from drivers import Reading, Status
from rig_control.arrays import Codes, Floats
from rig_control.config.rig import Rig
from rig_control.reduction.signals import Converter
from rig_control.reduction.values import reduce
from rig_control.status import STALE
from rig_control.storage.layout import SCANS, SETPOINTS
from rig_control.storage.recorder import Recorder

_NO_STATUS = np.zeros(0, np.uint8)


def places(indices: list[int]) -> slice | np.ndarray:
    """An index for these places; a slice, which is quicker, where they are adjacent."""
    if indices and indices == list(range(indices[0], indices[-1] + 1)):
        return slice(indices[0], indices[-1] + 1)
    return np.array(indices, dtype=int)


@dataclass
class Feed:
    """One instrument's part in the scan."""

    path: str
    convert: Converter
    places: slice | np.ndarray
    stale_after: float
    time: float = math.nan
    raw: Floats | None = None


class Scanner:
    """Holds `values` (SI, a place per entry of `rig.units`) and `status` (a place per measured channel)."""

    def __init__(self, rig: Rig, recorder: Recorder) -> None:
        self.rig, self._recorder = rig, recorder
        self.columns = {name: i for i, name in enumerate(rig.units)}
        self.values: Floats = np.full(len(self.columns), np.nan)
        self.status: Codes = np.full(len(rig.measured), Status.NO_DATA, np.uint8)
        self.time = -math.inf
        self.feeds: dict[str, Feed] = {}
        for name, instrument in rig.instruments.items():
            channels = [channel for channel in rig.channels.values() if channel.instrument == name]
            convert = Converter(
                channels, [instrument.ports.index(c.port) for c in channels], instrument.units
            )
            where = places([self.columns[channel.name] for channel in channels])
            self.feeds[name] = Feed(f"raw/{name}", convert, where, instrument.stale_after)
        self._inputs = len(rig.measured) + len(rig.outputs)
        self._setpoints_changed = True
        self._unlogged = {name: constant.value for name, constant in rig.constants.items()}
        self._compute()

    def __getitem__(self, name: str) -> float:
        """The present value of anything that a formula may name."""
        return float(self.values[self.columns[name]]) if name in self.columns else self._unlogged[name]

    def pick(self, names: set[str]) -> dict[str, float]:
        return {name: self[name] for name in names}

    def take(self, instrument: str, time: float, reading: Reading) -> None:
        """Record a reading and calibrate it."""
        feed = self.feeds[instrument]
        # A reading that missed a scan is timed after it, so that a replay of the raw data misses it too.
        feed.time = time if time > self.time else math.nextafter(self.time, math.inf)
        feed.raw = reading.values
        self._recorder.row(feed.path, feed.time, reading.values, reading.status)
        if reading.block is not None:
            self._recorder.block(instrument, feed.time, reading.block)
        self.values[feed.places], self.status[feed.places] = feed.convert(reading.values, reading.status)

    def set_output(self, name: str, value: float) -> None:
        self.values[self.columns[name]] = value
        self._setpoints_changed = True

    def scan(self, time: float) -> None:
        """Drop what is stale, compute the results and record it all."""
        self.time = time
        for feed in self.feeds.values():
            if time - feed.time > feed.stale_after:
                self.values[feed.places], self.status[feed.places] = np.nan, STALE
        if self._setpoints_changed:
            self._setpoints_changed = False
            self._recorder.row(SETPOINTS, time, self.values[len(self.status) : self._inputs], _NO_STATUS)
        self._compute()
        self._recorder.row(SCANS, time, self.values, self.status)

    def _compute(self) -> None:
        if self.rig.results:
            readings = dict(zip(self.columns, self.values[: self._inputs, None], strict=False))
            results = reduce(self.rig, readings)
            self.values[self._inputs :] = np.concatenate([results[name] for name in self.rig.results])
            self._unlogged |= {
                name: float(results[name][0]) for name in self.rig.result_names - self.columns.keys()
            }

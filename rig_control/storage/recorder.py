"""What the engine writes to while a rig runs."""

import contextlib
import struct
import uuid
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from drivers import Block, Reading, Status
from rig_control.arrays import Codes, Floats
from rig_control.config import polling
from rig_control.config.rig import Rig
from rig_control.errors import RigError
from rig_control.home import home
from rig_control.reduction.points import Row
from rig_control.storage import recovery
from rig_control.storage.follower_link import FollowerLink
from rig_control.storage.journal import JournalWriter, journal_path
from rig_control.storage.layout import (
    AGES,
    SETPOINTS,
    Event,
    Stream,
    read_back_stream,
    scan_stream,
    stale_key,
    stream_of,
)
from rig_control.storage.writer import refuse_existing
from rig_control.system.files import discard, is_held

_TIME = struct.Struct("<d")
_LONGEST_STALL, _LARGEST_BACKLOG = 600.0, 500_000_000
_CLOSING_PATIENCE = 30.0


def _streams(rig: Rig) -> list[Stream]:
    streams = [scan_stream(rig), stream_of(rig, SETPOINTS, list(rig.outputs), 0)]
    for name, instrument in rig.instruments.items():
        ports, units = instrument.ports, [unit.text for unit in instrument.units]
        attributes = {"stale_after": instrument.stale_after}
        ages = polling.stale_ages(rig, instrument).items()
        attributes |= {stale_key(port): age for port, age in ages if age != instrument.stale_after}
        streams.append(Stream(f"raw/{name}", ports, units, len(ports), attributes=attributes))
        streams.append(Stream(f"raw/{name}/fast", ports, units, len(ports)))
        if polling.scanner_of(instrument):
            streams.append(Stream(f"raw/{name}/{AGES}", ports, ["s"] * len(ports), 0))
    return streams + [read_back_stream(rig)] * bool(rig.outputs)


class Recorder:
    """Journals a run, and at `close` turns the journal into the run file.

    No method but `close` raises: look at `error`. `continues` names the last part of a run to be resumed.
    """

    def __init__(
        self, path: Path, rig: Rig, setup: dict[str, Any], *, simulated: bool, continues: str = ""
    ) -> None:
        self.path, self._continues = path, continues
        streams = _streams(rig)
        self._numbers = {stream.path: number for number, stream in enumerate(streams, 1)}
        self._rows = {stream.path: stream.row for stream in streams}
        self._block_starts: dict[str, float] = {}
        header = {"id": uuid.uuid4().hex, "continues": continues, "simulated": simulated, "setup": setup}
        path.parent.mkdir(parents=True, exist_ok=True)
        with contextlib.ExitStack() as stack:
            stack.enter_context(recovery.claim(path))
            if not continues:
                refuse_existing(path)
            self._journal = JournalWriter(
                journal_path(path), header | {"streams": list(map(asdict, streams))}
            )
            stack.callback(self._journal.close)
            if self._journal.error:
                self._journal.close()
                discard(self._journal.path)
                raise self._journal.error
            self._held = stack.pop_all()
        self._follower = FollowerLink(path)

    @property
    def error(self) -> OSError | None:
        """Why the run cannot go on. While the disk only stalls, the records wait in memory."""
        journal = self._journal
        if journal.backlog > _LARGEST_BACKLOG or journal.stalled_for > _LONGEST_STALL:
            return TimeoutError(f"it has not answered for {self.stalled_for:.0f} s")
        return journal.error

    @property
    def stalled_for(self) -> float:
        return self._journal.stalled_for

    def flush(self) -> None:
        """Wait, but not on a stalled disk, until what was recorded would survive a kill. Not in the engine's thread."""
        self._journal.flush(max(0.5 - self.stalled_for, 0.0))

    def row(self, stream: str, time: float, values: Floats, status: Codes) -> None:
        self._journal.append(_TIME.pack(time) + values.tobytes() + status.tobytes(), self._numbers[stream])

    def reading(self, instrument: str, time: float, reading: Reading) -> None:
        self.row(path := f"raw/{instrument}", time, reading.values, reading.status)
        if reading.ages is not None and reading.ages.any() and f"{path}/{AGES}" in self._numbers:
            self.row(f"{path}/{AGES}", time, reading.ages, np.zeros(0, np.uint8))
        if reading.block is not None:
            self.block(instrument, time, reading.block)

    def block(self, instrument: str, time: float, block: Block) -> None:
        """Store hardware-timed samples. Their times count from the first block, which ended at its `time`."""
        path, count = f"raw/{instrument}/fast", len(block.samples)
        start = self._block_starts.setdefault(instrument, time - (block.first_index + count) * block.interval)
        rows = np.empty(count, self._rows[path])
        rows["time"] = start + (block.first_index + np.arange(count)) * block.interval
        rows["values"] = block.samples
        rows["status"] = (
            np.isnan(block.samples) * np.uint8(Status.FAULT) if block.status is None else block.status
        )
        if count:
            self._journal.append(rows.tobytes(), self._numbers[path])

    def event(self, event: Event) -> None:
        self._journal.append_json({"event": event})

    def point(self, row: Row) -> None:
        self._journal.append_json({"point": row})

    def amend(self, point: int, cells: Row) -> None:
        """Add to a point that is already recorded."""
        self._journal.append_json({"amend": point, "cells": cells})

    def setup(self, content: dict[str, Any]) -> None:
        self._journal.append_json({"setup": content})

    def close(self, outcome: str) -> None:
        """Leave the run file, or raise a RigError that says where what was written is kept."""
        self._journal.append_json({"outcome": outcome})
        if not self._journal.finish(_CLOSING_PATIENCE):
            self._follower.abandon()
            raise self._rescue_backlog()
        with self._held:
            self._follower.close(self._journal.size)
            if not self._journal.path.exists():
                raise self._rescue()
            self._journal.close()
            try:
                recovery.conclude(self.path, unfinished=outcome)
            except (OSError, RuntimeError) as error:
                remedy = "Close it wherever it is open" if is_held(error) else "Make room on the disk"
                raise RigError(
                    f"{self.path} could not be written ({getattr(error, 'strerror', None) or error}). The readings "
                    f'are safe in {self._journal.path}. {remedy}, then: rig recover "{self.path}"'
                ) from error

    def _rescued_path(self) -> Path:
        return home("rescued") / f"{self.path.stem}-{uuid.uuid4().hex[:8]}.h5"

    def _rescue_backlog(self) -> RigError:
        """Nothing here may touch the stalled disk, so the claim on the run lasts as long as this process."""
        text = f'The disk of {self.path} does not answer. When it does: rig recover "{self.path}"'
        if not self._journal.backlog:
            return RigError(text)
        self._journal.save_backlog(journal_path(run := self._rescued_path()))
        recovery.conclude(run, unfinished="failed")
        return RigError(f"{text}\nThe readings since it stalled were saved as {run}.")

    def _rescue(self) -> RigError:
        run = self._rescued_path()
        try:
            self._journal.copy_to(journal_path(run))
        except OSError:
            return RigError(
                f'The disk of {self.path} is gone. Connect it again, then: rig recover "{self.path}"'
            )
        if self._continues:
            return RigError(
                f"The folder of {self.path} is gone. The resumed part was saved as {journal_path(run)}. Put it "
                f"beside the run under the name {self._journal.path.name}, then use `rig recover`."
            )
        recovery.conclude(run, unfinished="failed")
        return RigError(f"The folder of {self.path} is gone. The readings were saved as {run}.")

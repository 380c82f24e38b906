"""A camera that records to its own memory: its files are picked up from a folder and copied into clips."""

import contextlib
from pathlib import Path

import numpy as np

from drivers import Clock, DriverError
from drivers.cameras import FolderPickup, PickupOptions
from rig_control.config.camera import DriverOptions
from rig_control.errors import RigError
from rig_control.imaging import ClipFile, open_clip
from rig_control.imaging.clip import PIECE_PIXELS
from rig_control.imaging.survey import timing_of
from rig_control.storage.clip_files import ClipWriter
from rig_control.video.messages import CameraMode, Cancellable, ClipRecord


def _is_whole(path: Path) -> bool:
    try:
        with open_clip(path) as clip:
            clip[len(clip) - 1]
    except (RigError, OSError):
        return False
    return True


class Pickup(Cancellable):
    """The frames are copied because the camera's software may save the next recording over this one."""

    def __init__(self, options: DriverOptions, clock: Clock | None = None) -> None:
        super().__init__()
        self._options, self._awaiting = options, False
        own = {key: options.get(key) for key in PickupOptions.model_fields}
        self._folder = FolderPickup(own, clock=clock, is_whole=_is_whole)

    def state(self) -> CameraMode:
        folder, options = self._folder.options.folder, self._options
        if not folder.is_dir():
            raise RigError(f"The watched folder {folder} does not exist. Create it, or connect its drive.")
        return {
            "region": options["region"], "rate": options["rate"], "exposure": options["exposure"],
            "bit_depth": options["bit_depth"], "identity": f"The folder {folder}", "options": options,
        }  # fmt: skip

    def arm(self) -> bool:
        """Return whether a recording that was awaited earlier is still missing, and could pass for the next."""
        overdue = self._awaiting
        if overdue:
            with contextlib.suppress(DriverError):
                if not (late := self._folder.poll()):
                    self._folder.clock.sleep(1.01 * self._folder.options.settle)
                    late = self._folder.poll()
                overdue = late is None
        self._folder.arm()
        self._awaiting = True
        return overdue

    def fetch(self, path: Path, time: float, purpose: str) -> ClipRecord:
        """Wait for the recording that was triggered at a time of the run, and write it as a clip."""
        source = self._folder.wait(lambda: self.is_cancelled(path))
        if source is None:
            raise RigError("The recording was cancelled.")
        self._awaiting = False
        with open_clip(source) as clip:
            return self._copy(clip, path, time, purpose)

    def _copy(self, clip: ClipFile, path: Path, time: float, purpose: str) -> ClipRecord:
        timing, count = timing_of(clip, None), len(clip)
        rate = timing.fps or self._options["rate"]
        times = clip.times if timing.fps and clip.times is not None else timing.ticks / (rate or np.nan)
        facts: ClipRecord = {
            "time": time,
            "dropped": timing.dropped,
            "purpose": purpose,
            "source": str(clip.path),
        }
        step = max(1, PIECE_PIXELS // (clip.shape[0] * clip.shape[1]))
        with ClipWriter(path, count, clip.shape, clip.bit_depth) as writer:
            for start in range(0, count, step):
                if self.is_cancelled(path):
                    raise RigError("The recording was cancelled.")
                writer.add(clip.read(start, start + step))
            exposure = clip.exposure or self._options["exposure"]
            writer.commit(time + times - times[0], {**facts, "rate": rate, "exposure": exposure})
        return facts | {"frames": count, "bytes": writer.size, "notes": [*clip.time_warnings, *clip.warnings]}

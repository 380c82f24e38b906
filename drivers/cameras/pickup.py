"""Pick up the file that a record-to-memory camera's own software saves after a trigger."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from pydantic import Field

from drivers.cameras.base import CameraOptions
from drivers.clock import Clock, SystemClock
from drivers.errors import CommunicationError, ConfigError, DriverError, Status
from drivers.options import Seconds, Table, validate

_RECORDINGS = {".cine", ".mraw", ".avi", ".mp4", ".mov", ".mkv", ".tif", ".tiff"}
_PICTURES = {".bmp", ".png", ".jpg", ".jpeg"}
_HEADERS = (".cih", ".cihx")
_POLL_SECONDS = 0.25

_State: TypeAlias = tuple[tuple[str, int, int], ...]


class PickupOptions(Table):
    folder: Path = Field(description="Where the camera's software saves each recording")
    settle: Seconds = Field(
        3.0, gt=0, description="A recording is finished once unchanged for this long, in s"
    )
    timeout: Seconds = Field(600.0, gt=0, description="Longest wait while nothing is being written, in s")


class MemoryOptions(PickupOptions, CameraOptions):
    """The camera's keys say how it was set in its own software. The rate times files that hold no times."""


class FolderPickup:
    """Call `arm`, trigger the camera or prompt the operator, then `wait` or `poll`.

    A recording is a file, or a subfolder of frames, that is new or was saved over since `arm`. Nothing in
    the folder is ever changed.
    """

    def __init__(
        self,
        options: Mapping[str, Any],
        *,
        clock: Clock | None = None,
        is_whole: Callable[[Path], bool] = lambda path: True,
    ) -> None:
        """`is_whole` can hold back a recording whose writer merely paused, by trying to open it."""
        checked, problems = validate(PickupOptions, options)
        if checked is None or problems:
            raise ConfigError(problems)
        self.options, self.clock, self._is_whole = checked, clock or SystemClock(), is_whole
        self._old: dict[Path, _State] | None = None
        self._new: dict[Path, _State] = {}
        self._changed = 0.0

    def _scan(self) -> dict[Path, _State]:
        """Return the state of each recording. A subfolder that is already known is not looked into."""
        states = {}
        for entry in self.options.folder.iterdir():
            if entry.name.startswith("."):
                continue
            try:
                if entry.is_dir():
                    parts = [entry] if self._old is None or entry in self._old else sorted(entry.rglob("*"))
                    if parts != [entry] and not any(
                        p.suffix.lower() in _RECORDINGS | _PICTURES for p in parts
                    ):
                        continue
                elif entry.suffix.lower() == ".mraw":
                    parts = [entry, *(p for p in map(entry.with_suffix, _HEADERS) if p.exists())]
                elif entry.suffix.lower() in _RECORDINGS:
                    parts = [entry]
                else:
                    continue
                states[entry] = tuple((p.name, (stat := p.stat()).st_size, stat.st_mtime_ns) for p in parts)
            except FileNotFoundError:
                continue  # renamed while we looked
        return states

    def _look(self) -> dict[Path, _State]:
        try:
            return self._scan()
        except OSError as error:
            raise CommunicationError(
                f"The watched folder {self.options.folder} cannot be read: {error.strerror}. Check that it "
                "exists and that its drive is connected.",
                Status.DISCONNECTED,
            ) from error

    def arm(self) -> None:
        """Note what is there already, so that it is never tied to the coming point."""
        self._old = None
        self._old, self._new, self._changed = self._look(), {}, self.clock.now()

    def poll(self) -> Path | None:
        """Return the new recording if it is finished, without waiting."""
        if self._old is None:
            raise DriverError("The watched folder is not armed. Call arm() before the trigger.")
        new = {path: state for path, state in self._look().items() if self._old.get(path) != state}
        if new != self._new:
            self._new, self._changed = new, self.clock.now()
        if not new or self.clock.now() - self._changed < self.options.settle:
            return None
        if len(new) > 1:
            raise DriverError(
                f"{len(new)} new recordings appeared in {self.options.folder}, so none can be tied to the "
                "point. Save one recording per trigger, with single frames in a subfolder."
            )
        ((path, state),) = new.items()
        headerless = path.suffix.lower() == ".mraw" and len(state) < 2
        if (
            headerless
            or not any(size for _, size, _ in state)
            or not _readable(path)
            or not self._is_whole(path)
        ):
            return None
        self._old = None
        return path

    def wait(self, cancelled: Callable[[], bool] = lambda: False) -> Path | None:
        """Return the finished recording, or None once `cancelled` says so."""
        while not cancelled():
            if path := self.poll():
                return path
            if self.clock.now() - self._changed > max(self.options.timeout, self.options.settle):
                seen = f"{next(iter(self._new)).name} stayed unfinished" if self._new else "nothing new came"
                raise CommunicationError(
                    f"In {self.options.folder}, {seen} for {self.options.timeout:g} s. Check that the "
                    "camera is armed and saves each recording there: one file, or one subfolder of frames.",
                    Status.TIMEOUT,
                )
            self.clock.sleep(_POLL_SECONDS)
        return None


def _readable(path: Path) -> bool:
    """Windows refuses to open a file that its writer still holds."""
    try:
        if path.is_file():
            path.open("rb").close()
    except OSError:
        return False
    return True

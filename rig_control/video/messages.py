"""What crosses between the camera's processes, the engine and a console. OpenCV is not imported here."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple, NotRequired, TypeAlias, TypedDict

from rig_control.config.camera import DriverOptions
from rig_control.image_settings import AnalysisKeys, Rectangle

if TYPE_CHECKING:
    from rig_control.imaging.results import Summary


class CameraMode(TypedDict, total=False):
    """The settings as the camera reports them, and the `options` that ask for them. Empty until it answers."""

    identity: str | None
    region: Rectangle | None
    rate: float | None
    exposure: float | None
    bit_depth: int | None
    options: DriverOptions


class ModeChanges(TypedDict, total=False):
    region: Rectangle | None
    rate: float | str | None
    exposure: float | str | None


class ClipRecord(TypedDict, total=False):
    """The data of a clip's event. A `problem` is the clip's own, and a `failure` that of its analysis."""

    clip: int
    time: float
    end: float
    purpose: str
    source: str
    frames: int
    dropped: int
    bytes: int
    notes: list[str]
    problem: str
    settings: AnalysisKeys
    analysis: "Summary"
    failure: str | None


class ClipEntry(TypedDict):
    """A line in the list of a run's clips. A point without a clip has one too."""

    clip: int | None
    point: int | None
    purpose: str
    time: float
    pattern: str
    label: str
    doubt: NotRequired[str]
    """The warning on its pattern."""


class ClipListing(NamedTuple):
    """`patterns` are the names that an operator may choose from. `records` and `rates` go by the clip's number."""

    entries: list[ClipEntry]
    records: dict[int, ClipRecord]
    patterns: list[str]
    rates: dict[int, float | None]
    simulated: bool = False


class AgreementTable(TypedDict):
    """The fields of an `imaging.Agreement`."""

    patterns: list[str]
    counts: list[list[int]]
    fraction: float | None


class Marks(TypedDict):
    """Where the analysis finds the channel. The `probes` are their middles, in pixels along it."""

    channel: Rectangle
    vertical: bool
    slope: float
    scale: float | None
    probes: list[float]
    probe_length: int


class Preview(TypedDict, total=False):
    """A frame as a `png` in base64, perhaps shrunk from its `size`. A `problem` is what ails its mask or probes.

    A live one has `time` and `dropped`, and a stored one `index`, `frames` and `elapsed`.
    """

    png: str
    size: tuple[int, ...]
    saturated: float
    time: float
    dropped: int
    index: int
    frames: int
    elapsed: float
    marks: Marks | None
    problem: str
    colours: dict[str, tuple[int, int, int]]
    gas_area_fraction: float


class Footage(NamedTuple):
    """Something to teach with: a file or a folder, or the `clip` of a run. `label` names its pattern."""

    path: Path
    clip: int
    name: str
    label: str = ""
    mask: Path | None = None


class FootageFacts(NamedTuple):
    """`painted` shows an earlier mask, as a PNG file in base64. `place` tells where the channel is, if known."""

    frames: int
    painted: str
    place: AnalysisKeys


Brush: TypeAlias = Literal["gas", "liquid", "erase"]


class Stroke(NamedTuple):
    """In the frame's pixels."""

    brush: Brush
    width: float
    points: tuple[tuple[float, float], ...]


class PaintedFrame(NamedTuple):
    footage: Footage
    frame: int
    strokes: tuple[Stroke, ...]


class MaskLesson(NamedTuple):
    """The `keys` of an analysis that put it in force, and its cross-validated overlap."""

    keys: AnalysisKeys
    score: float | None
    warnings: list[str]


class PatternLesson(NamedTuple):
    """`said` is what each clip is called without its own label, with a question mark if that is in doubt."""

    keys: AnalysisKeys
    score: float | None
    said: list[str]
    warnings: list[str]


class Cancellable:
    """Work on clip files, which another thread may call off."""

    def __init__(self) -> None:
        self._cancelled: set[Path | None] = set()

    def cancel(self, path: Path) -> None:
        self._cancelled.add(path)

    def close(self) -> None:
        self._cancelled.add(None)

    def is_cancelled(self, path: Path) -> bool:
        return not self._cancelled.isdisjoint((path, None))


def problem_of(record: ClipRecord) -> str:
    return record.get("problem") or record.get("failure") or ""


def results_of(record: ClipRecord | None) -> "Summary":
    """Empty if there are none, or if they cannot be trusted."""
    return record.get("analysis", {}) if record and not problem_of(record) else {}

"""What writing and reading a run file agree on. docs/reference/run-file.md describes the format."""

import datetime
import getpass
import itertools
import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import unquote

import numpy as np

from rig_control.storage.clip_files import files_of
from rig_control.storage.journal import journal_path

if TYPE_CHECKING:
    from rig_control.config.rig import Rig

FORMAT_VERSION = 1
SCANS = "scans"
SETPOINTS = "raw/setpoints"
READ_BACK = "raw/setpoints/read-back"
EARLIER_POINTS = "earlier_points"
AGES = "age"
"""Under a scanner's raw readings: how long before its row each was measured."""


class Event(NamedTuple):
    time: float
    kind: str
    text: str
    data: dict[str, Any]


@dataclass(frozen=True)
class Stream:
    """A group of 1-D datasets on one time axis. The first `with_status` columns have a status each.

    Rows are given in SI if there are `scales`, and stored as (value - offset) / scale.
    """

    path: str
    names: Sequence[str]
    units: Sequence[str]
    with_status: int
    scales: Sequence[float] = ()
    offsets: Sequence[float] = ()
    attributes: dict[str, float] = field(default_factory=dict)

    @property
    def status_path(self) -> str:
        return status_path(self.path)

    @property
    def row(self) -> np.dtype[Any]:
        """The layout of a row in the journal."""
        return np.dtype(
            [("time", "<f8"), ("values", "<f8", (len(self.names),)), ("status", "u1", (self.with_status,))]
        )


def stale_key(port: str) -> str:
    """The attribute of a raw stream for a port whose `stale_after` is not the instrument's."""
    return f"stale_after {port}"


def status_path(path: str) -> str:
    return "scan_status" if path == SCANS else f"{path}/status"


def stream_of(rig: "Rig", path: str, names: Sequence[str], with_status: int) -> Stream:
    """A stream of a rig's values, given in SI and stored in their own units."""
    units = [rig.units[name] for name in names]
    texts, scales, offsets = [u.text for u in units], [u.scale for u in units], [u.offset for u in units]
    return Stream(path, list(names), texts, with_status, scales, offsets)


def scan_stream(rig: "Rig") -> Stream:
    return stream_of(rig, SCANS, list(rig.units), len(rig.measured))


def read_back_stream(rig: "Rig") -> Stream:
    """Each output's confirmed value, then the age of each."""
    values, ones = stream_of(rig, READ_BACK, list(rig.outputs), 0), len(rig.outputs)
    names, units = [*values.names, *(f"{name} age" for name in values.names)], [*values.units, *["s"] * ones]
    return Stream(
        READ_BACK, names, units, 0, [*values.scales, *[1.0] * ones], [*values.offsets, *[0.0] * ones]
    )


def escape(name: str) -> str:
    """A name that HDF5 accepts and that is none of the layout's own."""
    name = name.replace("%", "%25").replace("/", "%2F").replace("\0", "%00")
    return f"%{ord(name[0]):02X}{name[1:]}" if name in ("time", "status", "fast", ".") else name


unescape = unquote


def storable(text: str) -> str:
    return text.replace("\0", "\ufffd").encode("utf-8", errors="replace").decode("utf-8")


def point_columns(
    rows: Sequence[Mapping[str, tuple[float | str, str]]],
) -> dict[str, tuple[np.ndarray, str | None]]:
    """Each column of the points, with its unit; text has none. A row that lacks a column has NaN or no text there."""
    columns: dict[str, tuple[np.ndarray, str | None]] = {}
    for name, (example, unit) in {name: cell for row in rows for name, cell in row.items()}.items():
        if isinstance(example, str):
            texts = [storable(str(row[name][0])) if name in row else "" for row in rows]
            columns[name] = np.array(texts, dtype=object), None
        else:
            columns[name] = (
                np.array([row[name][0] if name in row else np.nan for row in rows], dtype=float),
                unit,
            )
    return columns


def new_setup(
    rig: "Rig | None", *, plan: str = "", operator: str | None = None, start: datetime.datetime | None = None
) -> dict[str, Any]:
    """The content of /setup: nested tables of text."""
    if operator is None:
        try:
            operator = getpass.getuser()
        except (OSError, KeyError, ImportError):
            operator = ""
    packages = ("rig-control", "CoolProp", "numpy", "scipy", "h5py")
    return {
        "name": rig.name if rig else "",
        "rig": rig.text if rig else "",
        "plan": plan,
        "calibrations": dict(rig.files) if rig else {},
        "instruments": {},
        "operator": operator,
        "software": {
            "Python": platform.python_version(),
            **{name: metadata.version(name) for name in packages},
        },
        "start_utc": (start or datetime.datetime.now(datetime.UTC)).isoformat(timespec="milliseconds"),
    }


def unused_path(path: Path) -> Path:
    """The path, or the first of name-2, name-3, ... that neither a file nor a run's journal or clips have taken."""
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    return next(
        p
        for p in itertools.chain([path], numbered)
        if not (p.exists() or journal_path(p).exists() or files_of(p))
    )


def revised_path(run: Path) -> Path:
    """A name for a replay of a run, beside it."""
    return unused_path(run.with_stem(f"{run.stem.partition('-revised')[0]}-revised"))


def fresh_run_path(rig_file: Path) -> Path:
    """A name for a new run, by the date and time, in the folder `runs` beside the rig file."""
    return unused_path(rig_file.parent / "runs" / f"{datetime.datetime.now():%Y-%m-%d_%H%M%S}.h5")

"""Records on disk: a folder that only grows, and the drift it shows."""

import codecs
import itertools
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from calibration.base import CalibrationError
from calibration.records import Record, parse_record, parse_toml

_MAX_BYTES = 10_000_000


def _read_text(path: Path) -> str:
    if path.stat().st_size > _MAX_BYTES:
        raise CalibrationError(f"{path} is over 10 MB, too large for a calibration record. Check the path.")
    data = path.read_bytes()
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    # Notepad's "ANSI" is the code page of the computer, which only Windows can name.
    for encoding in ("utf-16",) if utf16 else ("utf-8-sig", "mbcs"):
        try:
            return data.decode(encoding)
        except (UnicodeDecodeError, LookupError):
            continue
    if not utf16 and set(data) - set(range(128)) <= {0xB0, 0xB1, 0xB5, 0xB7}:
        return data.decode("cp1252")  # the signs ° ± µ · are the same in Western, Polish and Russian Windows
    raise CalibrationError(f"{path} is in an unknown encoding. In Notepad, use Save As and choose UTF-8.")


def load_record(path: str | os.PathLike[str]) -> Record:
    """Read a record from a file in any of the encodings that Notepad saves."""
    return parse_record(_read_text(Path(path)), str(path))


def save_record(record: Record, folder: str | os.PathLike[str]) -> Path:
    """Write the record as a new file, CHANNEL_DATE.toml or CHANNEL_DATE_2.toml and so on, and return it."""
    data = record.to_toml().encode("utf-8")
    Path(folder).mkdir(parents=True, exist_ok=True)
    stem = re.sub(r"[^\w-]+", "_", record.channel)[:60] + f"_{record.date}"
    for number in itertools.count(1):
        path = Path(folder, f"{stem}.toml" if number == 1 else f"{stem}_{number}.toml")
        try:
            file = path.open("xb")
        except FileExistsError:
            continue
        try:
            with file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
        except OSError:
            path.unlink()
            raise
        break
    return path


def load_history(folder: str | os.PathLike[str], channel: str | None = None) -> dict[Path, Record]:
    """Return the records in a folder by file, oldest first; of one day, in the order they were saved.

    Other TOML files, such as a rig file, are passed over. A broken record is an error, since leaving
    it out could put an older one in force.
    """
    found = []
    for path in Path(folder).iterdir():
        if path.suffix.lower() == ".toml" and path.is_file() and not path.name.startswith("."):
            text = _read_text(path)
            if {"fit", "channel"} & parse_toml(text, str(path)).keys():
                record = parse_record(text, str(path))
                if channel in (None, record.channel):
                    found.append((path, record))
    return dict(sorted(found, key=lambda item: (item[1].date, len(item[0].name), item[0].name)))


def predecessor(records: Sequence[Record], new: Record) -> Record | None:
    """Return the latest earlier record of the same sensor: one with another serial number has no drift."""
    sensor = new.channel, new.serial_number, new.simulated
    same = [r for r in records if (r.channel, r.serial_number, r.simulated) == sensor]
    return next((record for record in reversed(same) if record.date <= new.date), None)


@dataclass(frozen=True)
class Drift:
    """The largest change of y between two records, at the reading `at`, with its standard uncertainty."""

    shift: float
    at: float
    uncertainty: float
    days: int

    @property
    def significant(self) -> bool:
        """Whether the shift exceeds twice its uncertainty."""
        return abs(self.shift) > 2 * self.uncertainty

    @property
    def per_year(self) -> float:
        """The shift scaled to a year; NaN for two records of one day."""
        return self.shift * 365.25 / self.days if self.days else float("nan")


def drift(old: Record, new: Record) -> Drift:
    """Compare two records, new minus old, over the readings that both cover.

    The error of a reference that both name cancels, so it is left out of the uncertainty.
    """
    if (old.x_unit, old.y_unit) != (new.x_unit, new.y_unit):
        raise CalibrationError(
            f"The records cannot be compared: one turns {old.x_unit} into {old.y_unit}, "
            f"the other {new.x_unit} into {new.y_unit}."
        )
    ranges = [record.valid_range for record in (old, new) if record.valid_range]
    ranges = ranges or [(float(r.x[0]), float(r.x[0])) for r in (new, old) if r.x.size][:1]
    if not ranges or (low := max(r[0] for r in ranges)) > (high := min(r[1] for r in ranges)):
        raise CalibrationError("The records cannot be compared: they have no valid range in common.")
    x = np.linspace(low, high, 201)
    shifts = new.apply(x) - old.apply(x)
    if old.reference and old.reference == new.reference:
        uncertainty = np.hypot(old.fit.uncertainty(x), new.fit.uncertainty(x))
    else:
        uncertainty = np.hypot(old.uncertainty(x), new.uncertainty(x))
    # Of equal shifts, as with a pure offset, take the one that is known best.
    largest = np.flatnonzero(np.abs(shifts) >= np.abs(shifts).max() * (1 - 1e-9))
    i = largest[uncertainty[largest].argmin()]
    return Drift(float(shifts[i]), float(x[i]), float(uncertainty[i]), (new.date - old.date).days)

"""Numbers that are no readings: loggers' fault codes, and values that cannot be."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from calibration import Fault
from drivers import Status
from rig_control.arrays import Floats
from rig_control.quantities.spelling import PRESSURE_MARK
from rig_control.tables.model import Column, Table

_REPEATED = [
    float(f"{digit * whole}.{digit * decimals}")
    for digit, fewest in (("9", 3), ("8", 3), ("7", 4))
    for whole in range(fewest, 13)
    for decimals in range(5)
]
_FULL_SCALE = [count / 10**shift for count in (32767, 32768, 65535) for shift in range(3)]
_CODES = np.unique(
    [*_REPEATED, *_FULL_SCALE, 6999, 7999, 2**31 - 1, 2**31, 2**32 - 1, 1e9, 1e10, 9.9e9, 9.99999e9]
)
_ABSURD = 1e20
_UNPLUGGED = {"degC": -127.0, "degF": -196.6, None: -127.0}
"""What a one-wire thermometer gives, which reads no lower than -55 degC."""
_TEMPERATURES = {"degC": (-273.15, 4000.0), "degF": (-459.67, 7232.0), "K": (-273.15, 4273.15)}
"""In K a column may hold differences, which can be negative."""
_VACUUM = {"Pa": 1.1e5, "hPa": 1100, "mbar": 1100, "kPa": 110, "MPa": 0.11, "bar": 1.1, "psi": 16}
_DECLARED = re.compile(
    r"(?:over(?:load|range|flow)?|under(?:range)?|burn ?out|error|missing|no[ _]?data|invalid|fill|nan|fault)"
    r"(?:[ _]?(?:value|code|data))?[\s:=]{1,9}([+-]?\d{2,12}(?:\.\d+)?(?:e[+-]?\d\d?)?)(?![\w.:/])",
    re.IGNORECASE,
)


def _impossible(values: Floats, unit: str | None) -> np.ndarray:
    low, high = _TEMPERATURES.get(unit or "", (-_ABSURD, _ABSURD) if unit else (-np.inf, np.inf))
    if marked := PRESSURE_MARK.fullmatch(unit or ""):
        low = -_VACUUM.get(marked[1], _ABSURD) if marked[2] == "g" else np.nextafter(0, -1)
    return np.asarray((values <= low) | (values >= high))


def _suspects(values: Floats, unit: str | None) -> np.ndarray:
    """Which values are among the codes, in single precision at times."""
    suspect = np.asarray(values == _UNPLUGGED.get(unit, np.nan))
    large = np.flatnonzero(np.abs(values) > _CODES[0] - 1)
    sizes = np.abs(values[large])
    nearest = _CODES[np.searchsorted(_CODES, sizes * (1 - 1e-7)).clip(max=len(_CODES) - 1)]
    suspect[large] = (sizes == nearest) | (sizes == nearest.astype(np.float32))
    return suspect


def _judge(code: float, others: Floats) -> bool | None:
    """True for a fault, False for a reading, None if in doubt. 9999 Pa among pressures near it is a reading."""
    if not others.size:
        return True if code <= -999 or code >= 999_999 else None if code >= 9999 or code == -127 else False
    low, high = float(others.min()), float(others.max())
    gap = max(low - code, code - high)
    if abs(code) > 5 * max(-low, high) or (
        code < 0 and low > code / 3 and (code <= -999 or gap > high - low)
    ):
        return True
    return None if gap > max(3 * (high - low), 0.3 * abs(code)) else False


def _count(column: Column, which: np.ndarray) -> str:
    first = int(which.argmax())
    shown = f"{column.values[first]:.12g} {column.unit or ''}".strip()
    return f"{which.sum()} of {len(which)} rows, first in data row {first + 1}: {shown}"


def without_faults(column: Column, declared: Sequence[float], notes: list[str]) -> Column:
    """Return the column with its fault codes and impossible values invalid, and note how many there are."""
    values = column.values
    impossible, suspect = _impossible(values, column.unit), _suspects(values, column.unit)
    coded = np.isin(values, declared)
    if suspect.any() and not column.name.startswith("dof_"):  # our own exports write 9999 for infinitely many
        others = values[np.isfinite(values) & ~(suspect | impossible | coded)]
        for code in np.unique(values[suspect & ~coded]).tolist():
            which = values == code
            verdict = impossible[which.argmax()] or _judge(code, others)
            if verdict:
                coded |= which
            elif verdict is None:
                notes.append(
                    f"Column '{column.name}' may hold a fault code in {_count(column, which)}. It was kept as a "
                    f"reading; if it is none, give --fault-code={code:.12g}."
                )
    impossible &= ~coded
    if not (coded.any() or impossible.any()):
        return column
    for which, why in ((coded, "is a fault code"), (impossible, "is physically impossible")):
        if which.any():
            notes.append(f"Column '{column.name}' is invalid in {_count(column, which)} {why}.")
    status = np.select(
        [coded & (values > 0), coded, impossible],
        [Status.OVERLOAD, Status.FAULT, Fault.OUT_OF_RANGE],
        column.status,
    )
    return replace(
        column, values=np.where(coded | impossible, np.nan, values), status=status.astype(np.uint8)
    )


def remove_faults(table: Table, given: Sequence[float] = ()) -> None:
    """Make invalid the usual codes, those `given`, and those that the file's header declares."""
    stated = [float(number) for number in _DECLARED.findall("\n".join(table.understanding.remarks))]
    declared = [*given, *(code for code in stated if code <= -99 or re.match(r"(\d)\1{2}", f"{code:f}"))]
    channels = set(table.channels)
    table.columns = [without_faults(c, declared, table.notes) if c in channels else c for c in table.columns]

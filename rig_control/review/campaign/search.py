"""Searching and sorting the entries of an index."""

import re
from collections.abc import Callable, Sequence

from rig_control.errors import InputError, suggest
from rig_control.review.campaign.entry import RunEntry

SORT_KEYS: dict[str, Callable[[RunEntry], object]] = {
    "date": lambda entry: entry.date,
    "file": lambda entry: re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(entry.path).casefold()),
    "rig": lambda entry: entry.rig.casefold(),
    "fluid": lambda entry: entry.fluid.casefold(),
    "points": lambda entry: entry.points,
    "repeated": lambda entry: entry.repeated,
    "ranges": lambda entry: [(name, ends.low, ends.high) for name, ends in entry.ranges.items()],
    "operator": lambda entry: entry.operator.casefold(),
    "outcome": lambda entry: entry.outcome,
    "calibration": lambda entry: entry.calibration,
    "notes": lambda entry: " ".join(entry.notes).casefold(),
}
_BOUND = re.compile(r"\s*(\w+)\s*([<>])=?\s*(.+)")


def _text(entry: RunEntry) -> str:
    facts = (
        entry.date, entry.path.parent.name, entry.path.name, entry.rig, entry.fluid, entry.operator, entry.plan,
        *entry.notes, entry.outcome, entry.calibration, "simulated" if entry.simulated else "real",
        "flagged" * bool(entry.flagged), "rejected" * bool(entry.rejected), "repeated" * bool(entry.repeated),
        "replayed" * bool(entry.replays),
    )  # fmt: skip
    return "\n".join(facts).casefold()


def _reaching(
    entries: Sequence[RunEntry], known: set[str], name: str, sign: str, bound: str
) -> list[RunEntry]:
    from rig_control.quantities.units import parse_unit, to_si

    if name not in known:
        raise InputError(f"No run has a range of '{name}'. {suggest(name, sorted(known))}")

    def reaches(entry: RunEntry) -> bool:
        low, high, text = entry.ranges[name]
        unit = parse_unit(text)
        limit = to_si(bound.strip(), unit)
        return bool(unit.to_si(high) >= limit if sign == ">" else unit.to_si(low) <= limit)

    return [entry for entry in entries if name in entry.ranges and reaches(entry)]


def matching(entries: Sequence[RunEntry], search: str) -> list[RunEntry]:
    """Those that hold every word. After a semicolon may come a bound, as in "R134a; mass_flux > 300 kg/(m2 s)"."""
    found, known = list(entries), {name for entry in entries for name in entry.ranges}
    for term in search.split(";"):
        if bound := _BOUND.fullmatch(term):
            found = _reaching(found, known, *bound.groups())
        elif words := term.casefold().split():
            found = [entry for entry in found if all(map(_text(entry).__contains__, words))]
    return found


def in_order_of(entries: Sequence[RunEntry], key: str, *, descending: bool = False) -> list[RunEntry]:
    if key not in SORT_KEYS:
        raise InputError(f"Runs cannot be sorted by '{key}'. {suggest(key, SORT_KEYS)}")
    return sorted(entries, key=SORT_KEYS[key], reverse=descending)  # type: ignore[arg-type]

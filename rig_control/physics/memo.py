"""Reusing the properties of a long array that is evaluated again and again.

Propagating uncertainty repeats a reduction once for each error, and most errors leave most states as they are.
"""

import contextlib
from collections.abc import Callable, Hashable, Iterator
from contextvars import ContextVar
from typing import NamedTuple

import numpy as np

from rig_control.arrays import Floats

_SHORTEST = 500
_KEPT = 12


class _Entry(NamedTuple):
    key: Hashable
    arguments: tuple[Floats, ...]
    result: Floats


_entries: ContextVar[list[_Entry] | None] = ContextVar("entries", default=None)


@contextlib.contextmanager
def remembering() -> Iterator[None]:
    """Within this block, and on this thread, `recalled` keeps its latest results."""
    token = _entries.set([])
    try:
        yield
    finally:
        _entries.reset(token)


def _same(a: Floats, b: Floats) -> bool:
    return np.array_equal(a.view(np.int64), b.view(np.int64))  # bit for bit, so NaN equals NaN


def recalled(key: Hashable, function: Callable[..., Floats], *arguments: Floats) -> Floats:
    """Return function(*arguments), which must not be changed. `key` says which function it is."""
    entries = _entries.get()
    if entries is None or arguments[0].size < _SHORTEST:
        return function(*arguments)
    for index, entry in enumerate(entries):
        if entry.key == key and all(map(_same, entry.arguments, arguments)):
            del entries[index]
            break
    else:
        entry = _Entry(key, tuple(argument.copy() for argument in arguments), function(*arguments))
        entry.result.flags.writeable = False
    entries[:] = [entry, *entries[: _KEPT - 1]]
    return entry.result

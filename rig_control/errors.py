"""Errors, named for what the caller can do about them. Every message names the cause and the remedy."""

import difflib
from collections.abc import Iterable


class RigError(Exception):
    """The job could not be done although the request was sound. The `rig` command exits with 1."""


class InputError(RigError, ValueError):
    """A file, option or value must be corrected first. The `rig` command exits with 2."""


def _likeness(word: str, name: str) -> tuple[float, int]:
    matcher = difflib.SequenceMatcher(None, name, word)
    return matcher.ratio(), matcher.find_longest_match().size


def suggest(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the known name nearest to `word`, or else lists the choices."""
    names = list(known)
    folded = {name.casefold(): name for name in names}
    close = difflib.get_close_matches(word.casefold(), folded, n=8)
    if close:  # of those that are equally near, one that begins alike: R134a for R134b, not R142b
        best = max(close, key=lambda name: _likeness(word.casefold(), name))
        return f"Did you mean '{folded[best]}'?"
    if not names:
        return "None is defined."
    return f"Choose from: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."

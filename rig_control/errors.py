"""Errors, named for what the caller can do about them. Every message names the cause and the remedy."""

import difflib
from collections.abc import Iterable


class RigError(Exception):
    """The job could not be done although the request was sound. The `rig` command exits with 1."""


class InputError(RigError, ValueError):
    """A file, option or value must be corrected first. The `rig` command exits with 2."""


def suggest(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the known name nearest to `word`, or else lists the choices."""
    names = list(known)
    folded = {name.casefold(): name for name in names}
    close = difflib.get_close_matches(word.casefold(), folded, n=1)
    if close:
        return f"Did you mean '{folded[close[0]]}'?"
    if not names:
        return "None is defined."
    return f"Choose from: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."

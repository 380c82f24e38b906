"""The order and the frame numbers that the names of pictures give."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

_NUMBER = re.compile(r"(-?)(\d{1,15})")


class Numbering(NamedTuple):
    files: list[Path]
    numbers: list[int] | None = None
    guessed: bool = False
    """Every number has a dash before it, which was taken for a minus sign on the strength of the name alone."""


def numbered(files: Sequence[Path], negative: bool | None = None) -> Numbering:
    """Order pictures by the one number in which their names differ. Other names stay in the order given.

    A dash before that number is a minus sign if `negative`. By default it is one if only some names have it, if
    it follows another separator, or in the names that Phantom's software gives to frames before the trigger.
    """
    parts = [_NUMBER.split(file.stem) for file in files]  # text, dash, digits, text, ...
    if len({tuple(each[::3]) for each in parts}) != 1:
        return Numbering(list(files))
    varying = [place for place in range(2, len(parts[0]), 3) if len({each[place] for each in parts}) > 1]
    if len(varying) != 1:
        return Numbering(list(files))
    (place,) = varying
    dashes, sizes = [bool(each[place - 1]) for each in parts], [int(each[place]) for each in parts]
    before, guessed = parts[0][place - 2], False
    if negative is None:
        guessed = all(dashes) and before.endswith("Img") and 0 not in sizes
        apart = before[-1] in "_-" if before else place == 2
        negative = guessed or not all(dashes) or (apart and 0 not in sizes)
    numbers = [-size if dash and negative else size for dash, size in zip(dashes, sizes, strict=True)]
    if len(set(numbers)) < len(numbers):
        return Numbering(list(files))
    return Numbering([file for _, file in sorted(zip(numbers, files, strict=True))], sorted(numbers), guessed)

"""Reading the text files that people edit, however their editor saved them."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from rig_control.errors import InputError
from rig_control.limits import TOML_BYTES, TOML_DEPTH

_QUOTED = re.compile(
    r'''"""[\s\S]*?(?:"""|\Z)|\'\'\'[\s\S]*?(?:\'\'\'|\Z)|"(?:[^"\\\n]|\\.)*"?|'[^'\n]*'?|#.*'''
)
_ODD_BLANKS = str.maketrans(dict.fromkeys("\xa0\u2002\u2003\u2007\u2009\u202f\u3000\u200b\ufeff", " "))


class MissingFileError(InputError):
    """There is no such file."""


def read_text(path: Path) -> str:
    """Return the text of a rig or plan file saved as UTF-8 or UTF-16, with or without a byte-order mark."""
    try:
        with path.open("rb") as file:
            data = file.read(TOML_BYTES.most + 1)
    except OSError as error:
        kind = MissingFileError if isinstance(error, FileNotFoundError) else InputError
        raise kind(f"{path} cannot be read: {error.strerror}. Check the path of the file.") from None
    if data.startswith(b"\x89HDF"):
        raise InputError(f"{path} is a run file. Give a rig or plan file (.toml) here.")
    TOML_BYTES.check(len(data), path)
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        text = _decode_ansi(data, path, error)
    return _plain_blanks(text.replace("\r\n", "\n").replace("\r", "\n"))


def _plain_blanks(text: str) -> str:
    """Text pasted from a web page or from Word has no-break spaces. Outside quotes they are just blanks."""
    if text.translate(_ODD_BLANKS) == text:
        return text
    return re.sub(
        rf"({_QUOTED.pattern})|[^\"'#]+", lambda part: part[1] or part[0].translate(_ODD_BLANKS), text
    )


def comments(text: str) -> list[str]:
    return [found for found in _QUOTED.findall(text) if found.startswith("#")]


def _decode_ansi(data: bytes, path: Path, error: UnicodeDecodeError) -> str:
    """Accept Notepad's "ANSI" as long as the choice of code page cannot change a value."""
    same_on_every_page = b"\xa0\xb0\xb1\xb5\xb7"  # the no-break space, ° ± µ ·
    for number, line in enumerate(data.splitlines(), 1):
        if not line.split(b"#")[0].translate(None, same_on_every_page).isascii():
            raise InputError(
                f"{path}, line {number}: the text is in a Windows code page, which does not say what its "
                "accented letters are. Save the file again with the encoding UTF-8."
            ) from error
    return data.decode("cp1252", errors="replace")


def parse_toml(text: str, source: str) -> dict[str, Any]:
    """Parse TOML, or say where and how to mend it. `source` names the file in messages."""
    TOML_BYTES.check(len(text), source)
    too_deep = TOML_DEPTH.refusal(source)
    # tomllib takes time with the square of the parts of a dotted key.
    if re.search(rf"(?:\.[ \t]*[\w-]+[ \t]*){{{TOML_DEPTH.most + 1}}}", _QUOTED.sub("q", text)):
        raise too_deep
    try:
        document = tomllib.loads(_plain_blanks(text))
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(
            f"{source} is not valid TOML: {error}. Put text and values with units in straight quotes, as in "
            "length = \"2 mm\"; write decimals with a point, and Windows paths in 'single quotes'."
        ) from None
    level: list[Any] = [document]
    for _ in range(TOML_DEPTH.most):
        nested = (item.values() if isinstance(item, dict) else item for item in level)
        level = [child for children in nested for child in children if isinstance(child, dict | list)]
    if level:
        raise too_deep
    return document

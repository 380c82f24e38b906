"""Changing a rig file's text, with its comments and layout kept."""

from collections.abc import Mapping
from typing import Any

import tomlkit


def with_calibrations(text: str, records: Mapping[str, str]) -> str:
    """The rig file with these channels pointed at these calibration records."""
    document: Any = tomlkit.parse(text)
    for channel, path in records.items():
        document["channels"][channel]["calibration"] = path
    return tomlkit.dumps(document)

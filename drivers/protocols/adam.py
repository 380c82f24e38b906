"""The ASCII protocol of ADAM-4000 modules."""

import re

from drivers.errors import Status


def signed(text: str) -> str:
    """Append the checksum."""
    return f"{text}{sum(text.encode()) % 256:02X}"


def verified(text: str) -> str:
    """Check and remove the checksum."""
    if signed(text[:-2]) != text:
        raise ValueError("wrong checksum")
    return text[:-2]


def reading(text: str) -> float | Status:
    """Parse a reply in engineering units. The sentinels are compared as text: -0000 is not 0 degC."""
    if sentinel := re.fullmatch(r">(?:(\+9{4,6})|-0{4}|-9{4,6})", text):
        return Status.OVERLOAD if sentinel[1] else Status.UNDER_RANGE
    if text == ">+888888":
        return Status.OPEN_SENSOR
    if len(text) != 8 or not re.fullmatch(r">[-+][0-9]+\.[0-9]+", text):
        raise ValueError("not a sign and five digits")
    return float(text[1:])

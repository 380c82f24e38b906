"""Why a value is missing. The codes are stored in run files: never change one."""

from calibration import Fault
from drivers import Status

UNREADABLE = 48
STALE = 49

REASONS: dict[int, str] = {
    **{int(code): code.name.lower().replace("_", " ") for codes in (Status, Fault) for code in codes},
    UNREADABLE: "blank or unreadable",
    STALE: "stale",
}


def reason(code: int) -> str:
    return REASONS.get(int(code), f"status {code}")

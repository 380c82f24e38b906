"""The command parser and error queue of an emulated SCPI instrument."""

import math
import re
from abc import abstractmethod

from drivers.emulators.base import Emulator


class ScpiError(Exception):
    """An entry for the error queue."""


def reading(value: float) -> str:
    """Format a measurement, with SCPI's sentinel in place of anything that is not finite."""
    return f"{value if math.isfinite(value) else -9.9e37 if value < 0 else 9.9e37:+.8E}"


class ScpiEmulator(Emulator):
    """Understands the short form of each header."""

    identity: str

    def power_cycle(self) -> None:
        self.errors: list[str] = []
        self.reset()

    @abstractmethod
    def reset(self) -> None:
        """Act on *RST."""

    @abstractmethod
    def command(self, header: str, arguments: str) -> str | None:
        """Act on one command. Raise KeyError for an unknown header and ValueError for a bad argument."""

    def answer(self, request: bytes) -> bytes:
        replies = []
        for part in request.decode("ascii").split(";"):
            header, _, arguments = part.strip().lstrip(":").partition(" ")
            try:
                reply = self._common(header.upper(), arguments.strip())
            except KeyError:
                self.errors.append('-113,"Undefined header"')
            except ValueError:
                self.errors.append('-222,"Data out of range"')
            except ScpiError as error:
                self.errors.append(str(error))
            else:
                replies += [reply] if reply else []
        return (";".join(replies) + "\r\n").encode("ascii") if replies else b""

    def _common(self, header: str, arguments: str) -> str | None:
        match header:
            case "*IDN?":
                return self.identity
            case "*OPC?":
                return "1"
            case "SYST:ERR?":
                return self.errors.pop(0) if self.errors else '+0,"No error"'
            case "*RST":
                self.reset()
            case "*CLS":
                self.errors.clear()
            case "ABOR" | "":
                pass
            case _:
                return self.command(re.sub(r"^(SENS|SOUR):", "", header), arguments)
        return None

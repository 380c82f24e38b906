"""An emulated ADAM-4017+ or 4018+."""

import math
import re

from drivers.emulators.base import Emulator
from drivers.instruments.adam import RANGES, Adam
from drivers.protocols import adam

_DECIMALS = {"08": 3, "09": 4, "0A": 4, "0B": 2, "0C": 2, "07": 3, "0D": 3, "0F": 1, "11": 1}
_LOWEST = {"0E": 0.0, "0F": 0.0, "10": -100.0, "11": 0.0}  # of the thermocouple ranges, in degC


class AdamEmulator(Emulator):
    """A wrong address, syntax or checksum gets silence. `codes` holds each channel's range."""

    driver: Adam
    terminator = b"\r"

    def power_cycle(self) -> None:
        common = RANGES[self.driver.options.range or "10 V"].code
        self.codes = dict.fromkeys("01234567", common)
        self.codes |= {request.port: self.driver.range_of(request).code for request in self.driver.requests}

    def _reading(self, port: str) -> str:
        value, code = self.sense(port), self.codes[port]
        decimals = _DECIMALS.get(code, 2)
        if code in _LOWEST and (math.isinf(value) or value < _LOWEST[code]):
            return "+9999" if value > 0 else "-0000"
        if math.isnan(value):
            value = 23.4 if code in _LOWEST else math.inf  # an open thermocouple shows only in $AAB
        most = 10 ** (5 - decimals) - 10**-decimals
        return f"{min(max(value, -most), most):+07.{decimals}f}"

    def answer(self, request: bytes) -> bytes:
        address, checksum = self.driver.options.unit_id, self.driver.options.checksum
        match = re.search(rb"[#$]%b[0-9A-Z]*(?=\r)" % address.encode(), request)
        if not match:
            return b""
        text = adam.verified(match[0].decode()) if checksum else match[0].decode()
        command = text[0] + text[3:]
        if command[0] == "#" and command[1:] in self.codes:
            reply = ">" + self._reading(command[1])
        elif command == "$M":
            reply = f"!{address}{'4018P' if _LOWEST.keys() & self.codes.values() else '4017P'}"
        elif command == "$2":
            reply = f"!{address}{self.codes['0']}06{0x40 * checksum:02X}"
        elif command == "$B":
            reply = f"!{address}{sum(math.isnan(self.sense(port)) << int(port) for port in self.codes):02X}"
        elif command[:3] == "$8C" and command[3:] in self.codes:
            reply = f"!{address}C{command[3]}R{self.codes[command[3]]}"
        else:
            reply = f"?{address}"
        return f"{adam.signed(reply) if checksum else reply}\r".encode()

"""An emulated Keller Series 30 transmitter."""

import math
import struct

from drivers.emulators.base import Emulator
from drivers.instruments.keller import ANY_ADDRESS, CHANNELS, Keller
from drivers.protocols import keller

_PORTS = {channel: port for port, channel in CHANNELS.items()}


class KellerEmulator(Emulator):
    """Refuses everything after a power cycle until it is initialised."""

    driver: Keller

    def power_cycle(self) -> None:
        self.initialised = False

    def framing(self, data: bytes) -> int | None:
        lengths = {keller.INITIALISE: 4, keller.SERIAL: 4, keller.COEFFICIENT: 5, keller.READ: 5}
        return None if len(data) < 2 else lengths.get(data[1], len(data))

    def answer(self, request: bytes) -> bytes:
        address, function, data = keller.unframe(request)
        if address not in (self.driver.options.unit_id, ANY_ADDRESS):
            return b""
        if function == keller.INITIALISE:
            reply, self.initialised = bytes([5, 20, 12, 28, 13, self.initialised]), True
        elif not self.initialised:
            function, reply = function | 0x80, bytes([keller.NOT_INITIALISED])
        elif function == keller.SERIAL:
            reply = (123456).to_bytes(4)
        elif function == keller.COEFFICIENT:
            reply = struct.pack(">f", 30.0 if data[0] == 81 else 0.0)
        elif function == keller.READ and data[0] in _PORTS:
            value = self.sense(_PORTS[data[0]])
            reply = struct.pack(">fB", value, 0 if math.isfinite(value) else 1 << data[0])
        else:
            function, reply = function | 0x80, b"\x02"
        return keller.frame(address, function, reply)

"""An emulated Keysight N6900 supply."""

import re

from drivers.emulators.scpi import ScpiEmulator, reading
from drivers.instruments.supply import ScpiSupply

_PORTS = {"VOLT": "voltage", "CURR": "current"}
_LOAD = 10.0  # ohm, where the world does not say


class SupplyEmulator(ScpiEmulator):
    """Any traffic feeds the watchdog. A trip latches, and clearing it restores the programmed output."""

    driver: ScpiSupply
    identity = "Keysight Technologies,N6952A,MY00000001,B.02.03"

    def reset(self) -> None:
        self.settings = {"voltage": 0.0, "current": 0.0}
        self.on = not self.driver.outputs  # a supply that is only read has been switched on by hand
        self.protection = 0
        self.guarded, self.delay, self.fed = False, 60.0, self.clock.now()
        self._drive()

    def tick(self) -> None:
        if self.guarded and self.clock.now() - self.fed > self.delay:
            self.protection |= 2048
        self._drive()

    def _drive(self) -> None:
        for port, value in self.settings.items():
            self.actuate(port, value if self.on and not self.protection else 0.0)

    def answer(self, request: bytes) -> bytes:
        self.fed = self.clock.now()
        reply = super().answer(request)
        self._drive()
        return reply

    def _meter(self, port: str) -> float:
        if self.protection or not self.on:
            return 0.0
        if port in self.units:
            return self.sense(port)
        if "power" in self.units and (port == "current" or "current" in self.units):
            other = self._meter("voltage" if port == "current" else "current")
            return self.sense("power") / other if other else 0.0
        volts = self.settings["voltage"] if self.driver.outputs else 1.0
        return volts if port == "voltage" else volts / _LOAD

    def command(self, header: str, arguments: str) -> str | None:
        arguments = re.sub(r",?\(@[0-9]\)$", "", arguments)
        match header:
            case "VOLT" | "CURR":
                if not float(arguments) >= 0:
                    raise ValueError(arguments)
                self.settings[_PORTS[header]] = float(arguments)
            case "VOLT?" | "CURR?":
                return reading(self.settings[_PORTS[header[:4]]])
            case "MEAS:VOLT?" | "MEAS:CURR?":
                return reading(self._meter(_PORTS[header[5:9]]))
            case "OUTP":
                self.on = arguments in ("ON", "1")
            case "OUTP?":
                return str(int(self.on))
            case "STAT:QUES:COND?":
                return f"{self.protection:+d}"
            case "OUTP:PROT:CLE":
                self.protection = 0
            case "OUTP:PROT:WDOG":
                self.guarded = arguments in ("ON", "1")
            case "OUTP:PROT:WDOG:DEL":
                self.delay = float(arguments)
            case _:
                raise KeyError(header)
        return None

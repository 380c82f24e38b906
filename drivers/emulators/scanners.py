"""Emulated Keysight and Keithley scanners, with the traps of the real ones."""

import math

from drivers.emulators.scpi import ScpiEmulator, ScpiError, reading
from drivers.instruments._scpi import Scanner
from drivers.protocols.scpi import channels_in


class _ScannerEmulator(ScpiEmulator):
    driver: Scanner

    def power_cycle(self) -> None:
        self.cards = list(self.driver.options.cards)
        super().power_cycle()

    def reset(self) -> None:
        self.scan_list: list[int] = []
        self.thermocouples: set[int] = set()
        self.checked: set[int] = set()
        self.show_channel = False

    def channels(self, arguments: str) -> list[int]:
        channels = channels_in(arguments[arguments.index("(") :])
        for channel in channels:
            card = self.driver.known_cards.get(dict(enumerate(self.cards, 1)).get(channel // 100, ""))
            if card is None or not (1 <= channel % 100 <= card.channels or channel % 100 in card.current):
                raise ScpiError('+112,"Channel list: channel number out of range"')
        return channels

    def value(self, channel: int) -> str:
        value = self.sense(str(channel))
        if math.isnan(value) and channel in self.thermocouples and channel not in self.checked:
            value = 23.4  # an open thermocouple looks plausible unless the scanner is told to check it
        return reading(value)

    def sweep(self) -> str:
        if not self.scan_list:
            raise ScpiError('+113,"Channel list: empty scan list"')
        if self.show_channel:
            return ",".join([f"{self.value(channel)},{channel}" for channel in self.scan_list])
        return ",".join(map(self.value, self.scan_list))


class KeysightEmulator(_ScannerEmulator):
    """A 34970A."""

    identity = "HEWLETT-PACKARD,34970A,0,13-2-2"

    def command(self, header: str, arguments: str) -> str | None:
        match header:
            case "READ?":
                return self.sweep()
            case "SYST:CTYP?":
                card = dict(enumerate(self.cards, 1)).get(int(arguments) // 100, "")
                return f"HEWLETT-PACKARD,{card},0,2.3" if card else "HEWLETT-PACKARD,0,0,0"
            case "ROUT:SCAN?":
                text = f"(@{','.join(map(str, self.scan_list))})"
                return f"#{len(str(len(text)))}{len(text)}{text}"
            case "CONF:TEMP" | "CONF:VOLT:DC" | "CONF:CURR:DC" | "CONF:RES" | "CONF:FRES":
                self.scan_list, self.show_channel = sorted(self.channels(arguments)), False
                self.checked -= set(self.scan_list)
                self.thermocouples -= set(self.scan_list)
                self.thermocouples |= set(self.scan_list if arguments.startswith("TC") else ())
            case "TEMP:TRAN:TC:CHECK":
                self.checked |= set(self.channels(arguments) if arguments.startswith("ON") else ())
            case "ROUT:SCAN":
                self.scan_list = sorted(self.channels(arguments))
            case "FORM:READ:CHAN":
                self.show_channel = arguments == "ON"
            case "UNIT:TEMP" | "TEMP:TRAN:TC:RJUN:TYPE" | "TEMP:TRAN:FRTD:RES" | "TEMP:TRAN:RTD:RES":
                self.channels(arguments)
            case _ if header.endswith(":NPLC"):
                self.channels(arguments)
            case _ if header not in ("TRIG:SOUR", "TRIG:COUN"):
                raise KeyError(header)
        return None


class _KeithleyEmulator(_ScannerEmulator):
    def command(self, header: str, arguments: str) -> str | None:
        if header == "TEMP:TC:TYPE":
            self.thermocouples |= set(self.channels(arguments))
        elif header in ("FUNC", "TEMP:TRAN", "TEMP:TC:RJUN:RSEL", "VOLT:RANG") or header.endswith(":NPLC"):
            self.channels(arguments)
        else:
            raise KeyError(header)
        return None


class Keithley2700Emulator(_KeithleyEmulator):
    """A 2700, which wraps each reading in units and counters until told not to."""

    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2700,1234567,B09  /A02"

    def command(self, header: str, arguments: str) -> str | None:
        match header:
            case "READ?":
                wordy = "+1.23456789E-03VDC, +11.664SECS, +236RDNG, 000, 0000LIMITS"
                return self.sweep() if self.show_channel else wordy
            case "FORM:ELEM":
                self.show_channel = arguments == "READ,CHAN"
            case "TEMP:TC:ODET":
                self.checked = set(range(1000) if arguments == "ON" else ())
            case "ROUT:SCAN":
                if len(self.channels(arguments)) < 2:
                    raise ScpiError('-221,"Settings conflict"')
                self.scan_list = self.channels(arguments)
            case "UNIT:TEMP" | "TRAC:CLE" | "INIT:CONT" | "TRIG:COUN" | "SAMP:COUN":
                pass
            case "ROUT:SCAN:TSO" | "ROUT:SCAN:LSEL" | "TEMP:FRTD:TYPE":
                pass
            case _:
                return super().command(header, arguments)
        return None


class Daq6510Emulator(_KeithleyEmulator):
    """A DAQ6510, which scans into a buffer."""

    identity = "KEITHLEY INSTRUMENTS,MODEL DAQ6510,04412345,1.7.12b"
    language = "SCPI"
    buffer = ""

    def reset(self) -> None:
        super().reset()
        self.show_channel, self.buffer = True, ""

    def command(self, header: str, arguments: str) -> str | None:
        match header:
            case "*LANG?":
                return self.language
            case "TRAC:ACT?":
                return str((self.buffer.count(",") + 1) // 2)
            case "TRAC:DATA?":
                return self.buffer
            case "INIT":
                self.buffer = self.sweep()
            case "TRAC:CLE":
                self.buffer = ""
            case "TEMP:ODET":
                self.checked |= set(self.channels(arguments))
            case "ROUT:SCAN:CRE":
                self.scan_list = self.channels(arguments)
            case _ if header not in ("ROUT:SCAN:COUN:SCAN", "TEMP:RTD:FOUR"):
                return super().command(header, arguments)
        return None

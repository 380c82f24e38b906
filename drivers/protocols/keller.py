"""The Keller bus: Modbus's checksum, but high byte first."""

from drivers.protocols.modbus import crc

COEFFICIENT, INITIALISE, SERIAL, READ = 30, 48, 69, 73
NOT_INITIALISED = 32
_REPLY_LENGTHS = {COEFFICIENT: 8, INITIALISE: 10, SERIAL: 8, READ: 9}


def frame(address: int, function: int, data: bytes = b"") -> bytes:
    body = bytes([address, function]) + data
    return body + crc(body).to_bytes(2)


def unframe(data: bytes) -> tuple[int, int, bytes]:
    """Return the address, the function and the data."""
    if len(data) < 4 or crc(data[:-2]) != int.from_bytes(data[-2:]):
        raise ValueError("wrong checksum")
    return data[0], data[1], data[2:-2]


def reply_length(data: bytes) -> int | None:
    return None if len(data) < 2 else _REPLY_LENGTHS.get(data[1], 5)

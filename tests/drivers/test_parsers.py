"""Our parsers on arbitrary and on damaged bytes: a result or ValueError, and nothing else."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers import DriverError
from drivers.protocols import adam, alicat, keller, legato, modbus, new_era, propar, scpi, template, text
from drivers.transport.wirelog import printable
from tests.drivers.bench import CASES, Bench, link_to


def on_text(parse):
    return lambda data: parse(text.text_of(data))


PARSERS = {  # each with a valid input, to damage
    "number": (on_text(text.measured), b"+2.61400000E+01"),
    "identity": (on_text(scpi.identity), b"HEWLETT-PACKARD,34970A,0,13-2-2"),
    "error": (on_text(scpi.error), b'-113,"Undefined header"'),
    "scan": (on_text(lambda line: scpi.scan(line, [101, 102])), b"+2.614E+01,101,-1.0E-03,102"),
    "channels": (on_text(scpi.channels_in), b"#214(@101,102:103)"),
    "rtu": (modbus.from_rtu, modbus.rtu(1, b"\x03\x02ab")),
    "tcp": (modbus.from_tcp, modbus.tcp(1, 1, b"\x03\x02ab")),
    "register": (lambda data: modbus.decode(data, "float32", "BADC"), b"abcd"),
    "propar-ascii": (propar.unframe, b":0803026841459CFFAE\r\n"),
    "propar-binary": (propar.unframe, bytes.fromhex("1002038005010121101010101003")),
    "propar-body": (propar.values, bytes.fromhex("02F1EC004D36006D025553 01AE1CD84F3F800000")),
    "alicat-frame": (on_text(lambda line: alicat.frame(line, 2)), b"+014.62 0116.3 N2 HLD"),
    "alicat-columns": (alicat.columns, b"A D00 NAME\rA D01 002 Abs Press s decimal 7/2 010 02 PSIA\r"),
    "keller": (keller.unframe, keller.frame(1, 73, b"abcde")),
    "adam": (on_text(lambda line: adam.reading(adam.verified(line))), b">+3.56719D"),
    "new-era": (new_era.reply, b"\x0200S1.500MM\x03"),
    "new-era-safe": (new_era.reply, new_era.safe_packet(b"00S1.500MM")),
    "legato": (lambda data: legato.rate(legato.reply(data).text), b"\n199.49 ul/min\r\n:\x11"),
    "template": (on_text(lambda line: template.numbers("*,T={a} *", line)), b"OK,T=-3.5 C"),
}
FRAMINGS = [
    *(text.until(b"\n"), modbus.rtu_reply_length, modbus.tcp_length, propar.length),
    *(keller.reply_length, new_era.reply_length, legato.reply_length),
]
damages = st.tuples(
    st.integers(0, 400), st.integers(0, 3), st.binary(max_size=3) | st.sampled_from([b"9", b",", b" "])
)


def damaged(data, damage):
    position, dropped, inserted = damage
    position %= len(data) + 1
    return data[:position] + inserted + data[position + dropped :]


@pytest.mark.parametrize("name", PARSERS)
@given(st.binary(max_size=80), st.lists(damages, min_size=5, max_size=5))
def test_a_parser_returns_or_raises_value_error(name, noise, harms):
    parse, valid = PARSERS[name]
    assert parse(valid) is not None
    for data in (noise, *(damaged(valid, harm) for harm in harms)):
        with contextlib.suppress(ValueError):
            parse(data)


@given(st.binary(max_size=80))
def test_a_framing_always_advances_and_the_wire_log_stays_on_one_line(data):
    assert all(framing(data) is None or framing(data) > 0 for framing in FRAMINGS)
    assert printable(data).isprintable()


@pytest.mark.parametrize("name", ["rtu", "keller", "adam", "new-era-safe"])
def test_a_checksum_catches_every_flipped_bit(name):
    parse, valid = PARSERS[name]
    for bit in range(8 * len(valid)):
        with pytest.raises(ValueError):
            parse((int.from_bytes(valid) ^ 1 << bit).to_bytes(len(valid)))


@pytest.mark.parametrize("name", CASES)
def test_damaged_traffic_crashes_neither_driver_nor_emulator(name):
    """Every reply of a session in turn is cut short, lengthened, or has a byte replaced."""
    for damage in [(3, 1, b""), (5, 0, b"9"), (9, 1, b","), (14, 1, b"\xff")]:
        bench = Bench(name, connect=False)
        heard = set()

        def answer(request, bench=bench, heard=heard, damage=damage):
            with contextlib.suppress(ValueError):
                if request not in heard and len(heard) < 40:
                    heard.add(request)
                    return damaged(bench.emulator.answer(request), damage)
                return bench.emulator.answer(request)

        with contextlib.suppress(DriverError):
            bench.driver.connect(link_to(answer, bench.driver.line))
        for _ in range(45):
            bench.read()
            assert type(bench.driver.last_error) is not DriverError
            if bench.driver.last_error is None:
                break
        for request in heard:
            bench.link.send(damaged(request, damage))


@given(st.floats(width=32, allow_nan=False), st.sampled_from(["ABCD", "CDAB", "BADC", "DCBA"]))
def test_registers_round_trip(value, order):
    assert modbus.decode(modbus.encode(value, "float32", order), "float32", order) == value


@pytest.mark.parametrize("order", ["ABCD", "CDAB", "BADC", "DCBA"])
def test_a_byte_order_is_what_its_letters_say(order):
    assert modbus.encode(int.from_bytes(b"ABCD"), "uint32", order) == order.encode()


@given(st.integers(0, 255), st.binary(min_size=1, max_size=40), st.none() | st.integers(0, 255))
def test_propar_frames_round_trip(node, body, sequence):
    frame = propar.frame(message := propar.Message(node, body, sequence))
    assert (propar.length(frame), propar.unframe(frame)) == (len(frame), message)


@given(st.floats(2e-5, 100))
def test_a_pump_rate_keeps_four_digits(rate):
    number, unit = new_era.rate(rate)
    assert sum(map(str.isdigit, number)) <= 4
    assert float(number) * new_era.RATE_UNITS[unit] == pytest.approx(rate, rel=5e-4)


@pytest.mark.parametrize("word", ["nan", "inf", "1_0", "", "1e", "1.2.3", "1,5", "0x10", "٣"])
def test_what_python_takes_for_a_number_is_not_one(word):
    with pytest.raises(ValueError, match="not a number"):
        text.number(word)


@pytest.mark.parametrize(
    ("pattern", "reply", "value"),
    [
        ("*{value}", "CH1 -12.5", "-12.5"),
        ("{value}*", "1.5E-03VDC", "1.5E-03"),
        ("*,{value},*", "1,22,333", "22"),
        ("T = {value} C", "T  =   21.5 C", "21.5"),
        ("(a+b){value}", "(a+b)7", "7"),
    ],
)
def test_a_reply_pattern_takes_the_whole_number(pattern, reply, value):
    assert template.numbers(pattern, reply) == {"value": value}

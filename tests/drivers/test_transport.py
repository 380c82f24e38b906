"""Real ports on loopback, and several instruments on one line."""

import contextlib
import io
import os
import select
import socket
import subprocess
import sys
import threading
from unittest import mock

import pytest

import drivers
from drivers import CommunicationError, ConfigError, FixedWorld, Line, Status, SystemClock, open_link
from drivers.clock import SteppedClock
from tests.drivers.bench import CASES, Bench, Case, by_port, link_to


def test_importing_the_package_loads_no_library():
    code = "import sys, drivers; print({'numpy', 'pydantic', 'pyvisa', 'serial'} & set(sys.modules))"
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "set()"
    )


@pytest.mark.parametrize("address", ["socket://host", "socket://host:99999", "10.0.0.5:5025", "", "http://x"])
def test_a_malformed_address_is_refused_without_io(address):
    with pytest.raises(ConfigError, match=r"^address: "):
        open_link(address, Line(), SystemClock())


@pytest.mark.parametrize("form", ["TCPIP0::127.0.0.1::{}::SOCKET", "ASRLsocket://127.0.0.1:{}::INSTR"])
@pytest.mark.parametrize("name", ["keysight", "promass"])
def test_text_and_binary_pass_through_pyvisa(form, name):
    bench = Bench(name, connect=False, timeout=5)
    with drivers.serve([bench.emulator]) as server:
        address = form.format(server.address.rpartition(":")[2])
        with contextlib.closing(open_link(address, bench.driver.line, SystemClock())) as link:
            bench.driver.connect(link)
            assert bench.read() == bench.world.signals


def test_pyvisa_reconnects_after_a_hang_up_that_looks_like_a_timeout():
    bench = Bench("keller", connect=False)
    with drivers.serve([bench.emulator]) as server:
        address = f"TCPIP0::127.0.0.1::{server.address.rpartition(':')[2]}::SOCKET"
        with contextlib.closing(open_link(address, bench.driver.line, SystemClock())) as link:
            bench.driver.connect(link)
            bench.emulator.fault = "unplugged"
            assert set(bench.read().values()) <= {"TIMEOUT", "DISCONNECTED"}
            bench.emulator.fault = None
            assert bench.read() == bench.world.signals


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
@pytest.mark.parametrize("form", ["{}", "ASRL{}::INSTR"])
def test_a_serial_port(form):
    bench = Bench("keller", connect=False, timeout=5)
    master, slave = os.openpty()
    done = threading.Event()

    def instrument():
        while not done.is_set():
            if select.select([master], [], [], 0.02)[0]:
                os.write(master, bench.emulator.answer(os.read(master, 100)))

    thread = threading.Thread(target=instrument)
    thread.start()
    try:
        with contextlib.closing(
            open_link(form.format(os.ttyname(slave)), bench.driver.line, SystemClock())
        ) as link:
            bench.driver.connect(link)
            assert bench.read() == bench.world.signals
    finally:
        done.set()
        thread.join()
        os.close(master)
        os.close(slave)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("julabo", (4800, 7, "E", 1, False, True)),
        ("promass", (19200, 8, "E", 1, False, False)),
        ("keysight", (57600, 8, "N", 1, True, False)),
        ("bronkhorst", (38400, 8, "N", 1, False, False)),
        ("legato", (115200, 8, "N", 1, False, False)),
    ],
)
def test_factory_line_settings_reach_pyserial(name, expected):
    with mock.patch("serial.serial_for_url") as opened:
        open_link("COM3", CASES[name].build().line, SystemClock()).send(b"")
    keys = ("baudrate", "bytesize", "parity", "stopbits", "xonxoff", "rtscts")
    assert tuple(opened.call_args.kwargs[key] for key in keys) == expected


def test_line_settings_reach_pyvisa():
    from pyvisa import constants

    with mock.patch("pyvisa.ResourceManager") as manager:
        open_link("ASRL3::INSTR", CASES["julabo"].build().line, SystemClock()).send(b"")
    resource = manager().open_resource()
    assert (resource.baud_rate, resource.data_bits, resource.parity) == (4800, 7, constants.Parity.even)
    assert resource.flow_control == constants.ControlFlow.rts_cts
    manager().list_resources.assert_not_called()


def test_a_gpib_instrument_is_never_asked_to_talk_unprompted_and_is_cleared_after_a_timeout():
    import pyvisa

    bench, replies = Bench("keysight", connect=False), []
    with mock.patch("pyvisa.ResourceManager") as manager:
        resource = manager().open_resource()
        resource.write_raw.side_effect = lambda data: replies.extend(
            filter(None, [bench.emulator.answer(data)])
        )
        resource.read_raw.side_effect = replies.pop
        bench.driver.connect(open_link("GPIB0::9::INSTR", bench.driver.line, SystemClock()))
        assert bench.read() == bench.world.signals
        resource.read_raw.side_effect = pyvisa.VisaIOError(pyvisa.constants.StatusCode.error_timeout)
        assert set(bench.read().values()) == {"TIMEOUT"}
    resource.clear.assert_called_once()


def test_a_closed_port_or_a_missing_one_is_disconnected(tmp_path):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        port = unused.getsockname()[1]
        for address in (f"socket://127.0.0.1:{port}", str(tmp_path / "tty"), "NONSENSE::1"):
            with pytest.raises(CommunicationError) as caught:
                CASES["keller"].build().connect(open_link(address, Line(), SystemClock()))
            assert caught.value.status is Status.DISCONNECTED


def test_a_device_that_never_stops_talking_does_not_hang_the_link():
    clock = SteppedClock()
    port = mock.Mock(read=lambda timeout: clock.sleep(0.01) or b"@ +014.62 +021.89\r")
    with pytest.raises(CommunicationError):
        CASES["alicat"].build().connect(drivers.Link("COM1", Line(), clock, lambda: port))
    assert clock.now() < 1


def line_of(*cases, **options):
    clock = SteppedClock()
    units = [case.build(**options) for case in cases]
    emulators = [
        drivers.emulator_for(d, FixedWorld(c.signals), clock) for d, c in zip(units, cases, strict=True)
    ]
    link = drivers.emulated_link(emulators, units[0].line, clock)
    for unit in units:
        unit.connect(link)
    return units, emulators


REGISTER = {"x": {"address": 0, "unit": "-"}}
PAIRS = {
    "adam": [
        Case("adam-4000", {"range": "10 V", "unit_id": f"0{n}"}, {"0": n, "1": n + 0.5}) for n in (1, 2)
    ],
    "keller": [Case("keller", {"unit_id": n}, {"pressure": n, "temperature": n + 20}) for n in (1, 2)],
    "modbus": [Case("modbus", {"unit_id": n, "registers": REGISTER}, {"x": n}) for n in (1, 2)],
    "alicat": [Case("alicat", {"unit_id": u, "unit": "g/s"}, {"flow": n}) for n, u in ((1, "A"), (2, "B"))],
    "bronkhorst": [Case("bronkhorst", {"node": n, "unit": "g/s"}, {"flow": n}) for n in (3, 4)],
    "mixed": [CASES["keller"], Case("modbus", {"unit_id": 2, "registers": REGISTER}, {"x": 2})],
}


@pytest.mark.parametrize("echo", [False, True])
@pytest.mark.parametrize("name", PAIRS)
def test_a_dead_instrument_does_not_disturb_its_neighbour(name, echo):
    (first, second), (emulator, _) = line_of(*PAIRS[name], echo=echo)
    for fault in (None, "silent", "unplugged", "garbled", "cut", None):
        emulator.fault = fault
        assert (by_port(first) == PAIRS[name][0].signals) == (fault is None)
        assert by_port(second) == PAIRS[name][1].signals


@pytest.mark.parametrize("name", PAIRS)
def test_a_neighbours_late_reply_is_never_taken_for_ours(name):
    ours, theirs = PAIRS[name]
    emulators = line_of(ours, theirs)[1]
    stray, driver = [], ours.build()
    other = theirs.build()
    other.connect(
        link_to(lambda request: stray.append(emulators[1].answer(request)) or stray[-1], other.line)
    )
    stray.clear()
    other.read()
    pending = []
    driver.connect(
        link_to(
            lambda request: b"".join(pending[:1] and [pending.pop()]) + emulators[0].answer(request),
            driver.line,
        )
    )
    pending.append(stray[0])  # arrives just after our request has gone out
    found = by_port(driver)
    assert found == ours.signals or (name == "mixed" and all(isinstance(v, str) for v in found.values()))
    assert by_port(driver) == ours.signals


def test_the_wire_log_shows_text_as_text_and_frames_as_hex():
    stream = io.StringIO()
    log = drivers.WireLog(stream, SteppedClock(), "COM3")
    log("tx", b"*IDN?\n")
    log("rx", bytes.fromhex("F70304000041485C5A"))
    assert [line.split(maxsplit=1)[1] for line in stream.getvalue().splitlines()] == [
        "COM3 tx *IDN?\\n",
        "COM3 rx F7 03 04 00 00 41 48 5C 5A",
    ]


def test_a_failing_wire_log_does_not_stop_the_safe_state():
    bench = Bench("supply")
    bench.driver.write("voltage", 5)
    bench.link._wire_log = mock.Mock(side_effect=OSError("No space left on device"))
    bench.driver.make_safe("voltage", 0)
    assert bench.output == 0

"""`rig drivers` and `rig probe`."""

import socket

import pytest

import drivers
from drivers.registry import BUILT_IN
from tests.drivers.bench import CASES, Bench


def test_drivers_are_listed_with_their_options(rig):
    assert {entry["name"] for entry in rig("drivers", "--json").json} >= set(BUILT_IN)
    assert "promass" in rig("drivers").out
    options = {option["name"]: option for option in rig("drivers", "julabo", "--json").json["options"]}
    assert options["baud"]["default"] == 4800
    assert all(
        option["description"] for entry in rig("drivers", "--json").json for option in entry["options"]
    )
    assert "required" in rig("drivers", "scpi-supply").out
    assert (result := rig("drivers", "julab")).status == 2
    assert "'julabo'" in result.err


@pytest.mark.parametrize(
    ("name", "arguments", "port", "value", "unit"),
    [
        ("keysight", ["-r", "101=thermocouple K"], "101", 26.14, "degC"),
        ("keithley-2700", [], "101", 26.14, "V"),
        ("promass", [], "mass_flow", 12.5, "kg/h"),
        ("bronkhorst", [], "flow", 12.5, "kg/h"),
        ("alicat", [], "flow", 78.95, "ml/min @ 25 degC, 1 atm"),
        ("supply", [], "current", 12.5, "A"),
        ("julabo", [], "temperature", -5.5, "degC"),
        ("keller", ["-o", "unit_id=7"], "pressure", 9.5, "bar"),
        ("adam", ["-o", "unit_id=01"], "5", 1.456, "V"),
        ("new-era", [], "rate", 2.5, "ml/min"),
        ("legato", [], "rate", 2.5, "ml/min"),
    ],
)
def test_a_probe_needs_no_rig_file_and_changes_no_output(rig, name, arguments, port, value, unit):
    bench = Bench(name)
    bench.emulator.flow_unit = "SCCM"
    if bench.case.output:
        bench.driver.write(bench.case.output, 2.5)
    with drivers.serve([bench.emulator]) as server:
        result = rig("probe", bench.case.driver, server.address, *arguments, "--json")
    assert result.status == 0, result.out
    assert {"port": port, "value": value, "unit": unit, "status": "ok"} in result.json["readings"]
    assert set(bench.world.outputs.values()) <= {2.5}


def test_a_probe_takes_a_table_from_the_rig_file_and_logs_the_wire(rig, tmp_path):
    with drivers.serve([Bench("scpi").emulator]) as server:
        table = f'driver = "scpi"\naddress = "{server.address}"\nperiod = "1 s"\ndescription = "Zawór"\n'
        table += 'ports.p = {query = "PRES?", unit = "bar"}'
        (path := tmp_path / "rig.toml").write_text(f"[instruments.gauge]\n{table}", encoding="utf-16")
        result = rig("probe", "gauge", "--rig", path, "--wire-log")
    assert (result.status, "7.75" in result.out, "tx PRES?\\n" in result.err) == (0, True, True)
    assert "'gauge'" in rig("probe", "gage", "--rig", path).err
    path.write_text('[instruments.gauge]\ndriver = "manual"')
    assert "nothing to probe" in rig("probe", "gauge", "--rig", path).err


def suspects(rig, name, answer, *options):
    bench = Bench(name, connect=False)
    bench.emulator.answer = answer or bench.emulator.answer
    with drivers.serve([bench.emulator]) as server:
        result = rig("probe", CASES[name].driver, server.address, "-o", "timeout=300 ms", *options, "--json")
    assert result.status == 1
    return [suspect["what"] for suspect in result.json["suspects"]]


def test_a_failed_probe_says_what_to_suspect(rig):
    assert suspects(rig, "keller", None, "-o", "unit_id=8") == ["address", "baud rate", "port"]
    assert suspects(rig, "julabo", lambda _: b"") == ["baud rate", "terminator", "port"]
    assert suspects(rig, "julabo", lambda _: b"\xf8\x80\x00\xfe")[0] == "baud rate"
    assert suspects(rig, "keithley-2700", lambda _: b"KEITHLEY INSTRUMENTS INC.,MODEL 2700,1,B09\r") == [
        "terminator"
    ]
    assert suspects(rig, "keysight", lambda _: b"ERR_3\r\n") == ["driver"]
    assert suspects(rig, "keller", lambda request: request) == ["echo"]


def test_a_probe_of_a_missing_port(rig, tmp_path):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        for address in (f"socket://127.0.0.1:{unused.getsockname()[1]}", tmp_path / "COM99"):
            result = rig("probe", "julabo", address)
            assert (result.status, "Suspect the port" in result.err) == (1, True)


@pytest.mark.parametrize(
    "arguments",
    [
        ["julabo"],
        ["julabo", "x", "-o", "baud"],
        ["julabo", "x", "-o", "bawd=1"],
        ["julabo", "x", "-r", "nil"],
        ["modbus", "x"],
    ],
)
def test_bad_input_is_refused_before_the_port_is_opened(rig, arguments):
    assert rig("probe", *arguments).status == 2

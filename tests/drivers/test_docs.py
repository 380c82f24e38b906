"""The pages on instruments work as printed, and so do drivers from other packages."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import drivers
from drivers.clock import SteppedClock
from drivers.profiles.profile import shipped_names
from drivers.registry import BUILT_IN, ENTRY_POINT_GROUP
from rig_control.config.rig_file import parse_rig
from tests.drivers.bench import by_port

ROOT = Path(__file__).resolve().parents[2]


def code_blocks(page, language):
    text = next((ROOT / "docs").rglob(page)).read_text(encoding="utf-8")
    return re.findall(rf"```(?:{language})\n(.*?)```", text, re.DOTALL)


SNIPPETS = {
    "+".join(table["driver"] for table in tomllib.loads(text)["instruments"].values()): text
    for page in ("instruments.md", "scanners.md")
    for text in code_blocks(page, "toml")
}


def test_every_driver_has_a_snippet():
    assert set("+".join(SNIPPETS).split("+")) >= {*BUILT_IN, "manual"}


def test_every_profile_is_said_to_be_tested_against_something():
    table = (
        (ROOT / "docs/reference/instruments.md")
        .read_text(encoding="utf-8")
        .partition("| Profile | Source |")[2]
    )
    assert [name for name in shipped_names() if f"`{name}`" not in table] == []


@pytest.mark.parametrize("name", SNIPPETS)
def test_a_snippet_loads_and_works_its_emulator(name):
    rig = parse_rig(SNIPPETS[name])
    assert set(rig.channels) >= set(tomllib.loads(SNIPPETS[name])["channels"])
    for instrument in rig.instruments.values():
        if instrument.manual:
            continue
        driver, clock = instrument.build(), SteppedClock()
        world = drivers.FixedWorld(dict.fromkeys(instrument.ports, 0.01))
        emulator = drivers.emulator_for(driver, world, clock)
        driver.connect(drivers.emulated_link([emulator], driver.line, clock))
        for port in driver.outputs:
            driver.write(port, 6)
            assert world.outputs[port] == pytest.approx(6)
        clock.sleep(1)
        assert all(isinstance(value, float) for value in by_port(driver).values())


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Leave in a folder on the import path what pip would leave for these entry points."""

    def call(entries):
        (info := tmp_path / "other-0.1.dist-info").mkdir()
        (info / "METADATA").write_text("Metadata-Version: 2.1\nName: other\nVersion: 0.1\n")
        lines = [f"[{ENTRY_POINT_GROUP}]", *(f"{name} = {target}" for name, target in entries.items())]
        (info / "entry_points.txt").write_text("\n".join(lines))
        monkeypatch.syspath_prepend(tmp_path)

    yield call
    sys.modules.pop("lauda", None)


def test_the_tutorial_ends_in_a_tested_and_registered_driver(tmp_path, install, rig):
    for text in code_blocks("writing-a-driver.md", "python|toml"):
        (tmp_path / text.split()[1]).write_text(text, encoding="utf-8")
    tests = subprocess.run(
        [sys.executable, "-m", "pytest", "-q"],
        cwd=tmp_path,
        env={**os.environ, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert "6 passed" in tests.stdout, tests.stdout

    project = tomllib.loads((tmp_path / "pyproject.toml").read_text())["project"]
    install(project["entry-points"][ENTRY_POINT_GROUP])
    assert rig("drivers", "lauda", "--json").json["options"][0]["name"] == "max_temperature"
    text = '[instruments.bath]\ndriver = "lauda"\naddress = "COM3"\n'
    text += '[channels.T]\nsource = "bath/temperature"\nunit = "degC"'
    driver, world = parse_rig(text).instruments["bath"].build(), drivers.FixedWorld({"temperature": 21.5})
    with drivers.serve([drivers.emulator_for(driver, world, drivers.SystemClock())]) as server:
        found = rig("probe", "lauda", server.address, "--json").json
    assert (found["identity"], found["readings"][0]["value"]) == ("Lauda ECO", 21.5)


def test_a_broken_package_hides_no_driver_and_replaces_none(install, rig):
    install({"broken": "no_such_module:Driver", "odd": "math:pi", "julabo": "math:pi"})
    listed = rig("drivers", "--json")
    assert {entry["name"] for entry in listed.json} >= set(BUILT_IN)
    assert "'broken' failed to load" in listed.err
    assert "'odd' is not a subclass" in listed.err
    assert drivers.driver_class("julabo").name == "julabo"

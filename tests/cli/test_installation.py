"""`rig doctor` and `rig install`."""

import os
import re
import socket
import subprocess
import sys
import tomllib
import venv
import zipfile
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from serial.tools.list_ports_common import ListPortInfo

from rig_control.operations import extras
from rig_control.system import installation

ROOT = Path(__file__).parents[2]


def findings(report):
    return {finding["name"]: finding for part in report.values() for finding in part}


def test_the_doctor_lists_what_is_there_and_opens_nothing(rig, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    port = ListPortInfo("COM7", skip_link_detection=True)
    port.description = "USB Serial Port"
    monkeypatch.setitem(sys.modules, "serial.tools.list_ports", mock.Mock(comports=lambda: [port]))
    with (
        mock.patch("rig_control.operations.doctor.under_wine", return_value=False),
        mock.patch("pyvisa.ctwrapper.IVIVisaLibrary.get_library_paths", return_value=["visa64.dll"]),
        mock.patch("ctypes.util.find_library", return_value=None),
        mock.patch("serial.Serial.open") as serial,
        mock.patch("pyvisa.ResourceManager") as visa,
        mock.patch.object(socket, "socket") as network,
    ):
        done = rig("doctor")
    assert not (serial.called or visa.called or network.called or list(tmp_path.iterdir()))
    for line in (rf"numpy +{np.__version__}", "COM7 +USB Serial Port", "VISA +visa64.dll"):
        assert re.search(line, done.out), line
    assert re.search("NI-DAQmx +not found\n +-> .*install NI-DAQmx", done.out)
    assert f"{tmp_path}, can be written" in done.out


def test_the_doctor_names_each_problem_with_its_remedy(rig, monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("RIG_CONTROL_HOME", str(tmp_path / "file" / "home"))
    declared = ["numpy<1", "no-such-library", "no-such-driver; extra == 'ni'"]
    monkeypatch.setattr(installation.metadata, "requires", lambda _: declared)
    done = rig("doctor", "--json")
    found = findings(done.json)
    assert done.status == 1
    assert all(found[name]["state"] == "problem" for name in ("State", "numpy", "no-such-library"))
    assert "RIG_CONTROL_HOME" in found["State"]["remedy"] and "<1 is needed" in found["numpy"]["found"]
    assert found["ni"]["state"] == "absent" and found["ni"]["remedy"].endswith("rig install ni")


@pytest.fixture
def environment(tmp_path, monkeypatch):
    """An empty Python with pip, in which the extra `ni` is one small library. Its wheel is in `wheels`."""
    venv.create(tmp_path / "env", symlinks=os.name != "nt")
    python = tmp_path / "env" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    pip = [sys.executable, "-m", "pip", "--python", python, "install"]
    monkeypatch.setattr(extras, "_installer", lambda: pip)
    monkeypatch.setattr(installation.metadata, "requires", lambda _: ["numpy", "tiny-daq>=1; extra == 'ni'"])
    (tmp_path / "wheels").mkdir()
    with zipfile.ZipFile(tmp_path / "wheels/tiny_daq-1-py3-none-any.whl", "w") as wheel:
        wheel.writestr("tiny_daq.py", "")
        wheel.writestr("tiny_daq-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: tiny-daq\nVersion: 1\n")
        wheel.writestr("tiny_daq-1.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        wheel.writestr("tiny_daq-1.dist-info/RECORD", "")
    return python


def test_an_extra_is_installed_from_a_folder(rig, environment, tmp_path):
    assert rig("install", "ni", "--from", tmp_path / "wheels").status == 0
    assert subprocess.call([environment, "-c", "import tiny_daq"]) == 0


def test_a_failed_installation_says_what_to_do_with_no_network(rig, environment, monkeypatch):
    failed = mock.Mock(return_value=subprocess.CompletedProcess([], 1, "ERROR: no route"))
    monkeypatch.setattr(extras, "_run", failed)
    done = rig("install", "ni")
    assert done.status == 1 and "no route" in done.err and "rig install ni --from FOLDER" in done.err
    assert failed.call_args.args[0][-1] == "tiny-daq>=1"


def test_bad_requests_are_refused(rig, tmp_path):
    assert "Did you mean 'basler'?" in rig("install", "baslr").err
    assert rig("install", "ni", "--from", tmp_path).status == 2


def test_every_extra_for_users_is_offered(rig):
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["optional-dependencies"]
    offered = {extra["name"] for extra in rig("install", "--json").json}
    assert offered == declared.keys() - {"test", "benchmarks", "lint", "zip"}


def test_nobody_is_sent_to_an_index_for_our_name():
    sources = [
        path
        for top in ("rig_control", "drivers", "gui", "calibration")
        for path in (ROOT / top).rglob("*.py")
    ]
    for path in [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *sources]:
        assert not re.search(r"pip install\W+(-\S+\s+)*rig.control|rig-control\[", path.read_text("utf-8")), (
            path
        )

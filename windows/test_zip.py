"""The portable zip as a user meets it, and then a part of the test suite on its Python."""

import json
import re
import subprocess
import sys
from urllib.parse import unquote

import numpy as np
import pytest

from rig_control import open_run
from windows import portable
from windows.wine import windows_path

pytestmark = pytest.mark.timeout(900)

SUITE = [
    "tests/system",
    "tests/storage/test_held_files.py",
    "tests/storage/test_live_file.py",
    "tests/storage/test_first_formats.py",
    "tests/drivers/test_ni_daqmx.py",
    "tests/engine/test_processes.py",
]
"""Processes, signals, files, and the transport through a library. test_rig.py has the other transports."""
LEFT_OUT = (
    "not (killed_and_resumed or its_token or rig_simulate or process_tree or kill-died or from_another_terminal "
    "or (a_signal and restart))"
)
"""Tests that are slow under Wine, and that either another test repeats or Windows makes no difference to."""


def test_the_demo_gives_the_same_numbers_as_on_linux(wine, tmp_path, record_property):
    here = [sys.executable, "-m", "rig_control.cli", "demo", "--out", tmp_path / "linux"]
    with subprocess.Popen(here, stdout=subprocess.DEVNULL):
        status, said = wine.run(wine.rig, "demo", "--out", "próba nr 1", cwd=tmp_path, patience=800)
    assert status == 0, said
    assert (tmp_path / "próba nr 1/report.html").stat().st_size > 10_000
    worst = 0.0
    with open_run(tmp_path / "linux/run.h5") as linux, open_run(tmp_path / "próba nr 1/run.h5") as windows:
        assert linux.points.rows >= 12 and list(windows.points) == list(linux.points)
        for name, wanted in linux.points.items():
            if wanted.dtype.kind == "f":
                scale = np.abs(np.nan_to_num(wanted)).max() or 1.0
                np.testing.assert_allclose(windows.points[name], wanted, 0, 1e-6 * scale, err_msg=name)
                worst = max(worst, np.nan_to_num(np.abs(windows.points[name] - wanted)).max() / scale)
            elif "utc" not in name:
                assert list(windows.points[name]) == list(wanted), name
    record_property("Largest difference from Linux, as a share of its column's largest value", f"{worst:.1e}")
    record_property("Size of the zip", f"{wine.zip_size / 1e6:.0f} MB")


def test_it_holds_the_licences_and_a_manual_whose_links_work(unpacked):
    for name in ("rig-control", "python (conda-forge)", "PyQt6", "numpy", "nidaqmx"):
        assert any((unpacked.program / "licences" / name).iterdir()), name
    pages = list((unpacked.program / "manual").rglob("*.html"))
    assert len(pages) == len(list(portable.ROOT.glob("docs/**/*.md")))
    for page in pages:
        for name, anchor in re.findall(
            r'(?:href|src)="(?!https?:)([^"#]*)#?([^"]*)"', page.read_text("utf-8")
        ):
            if not name or name.endswith((".html", ".png")):
                content = (page.parent / name if name else page).read_bytes()
                assert not anchor or f'id="{unquote(anchor)}"'.encode() in content, f"{page.name}: {anchor}"


def test_the_terminal_has_rig_and_ignores_another_python(wine, tmp_path):
    (tmp_path / "typer.py").write_text("raise SystemExit('another Python')")
    other = {"PYTHONPATH": windows_path(tmp_path), "PYTHONHOME": r"C:\Python27"}
    assert wine.run(wine.rig, "--version", variables=other)[1].startswith("rig-control ")
    line = ("cmd", "/c", "terminal.cmd")
    with wine.start(*line, cwd=wine.program, variables=other, stdin=subprocess.PIPE) as terminal:
        assert (
            f"rig-control {portable.PROJECT['version']}"
            in terminal.communicate("rig --version\nexit\n", 60)[0]
        )


def test_an_extra_is_installed_with_no_network_and_the_doctor_sees_it(wine, tmp_path):
    def doctor():
        status, said = wine.run(wine.rig, "doctor", "--json", cwd=tmp_path, stderr=subprocess.DEVNULL)
        assert status == 0, said
        return {finding["name"]: finding for part in json.loads(said).values() for finding in part}

    assert doctor()["ni"]["remedy"].endswith("rig install ni")
    status, said = wine.run(wine.rig, "install", "ni", variables={"PIP_NO_INDEX": "1"})
    assert status == 0, said
    found = doctor()
    assert "portable zip" in found["rig-control"]["found"]
    assert [found[name]["state"] for name in ("ni", "Qt", "Long paths")] == ["ok"] * 3


WAIT_FOR_WINDOW = """
import ctypes, subprocess, sys, time
user32, deadline = ctypes.windll.user32, time.monotonic() + 100
user32.GetDesktopWindow()
console = subprocess.Popen(sys.argv[2:], creationflags=subprocess.DETACHED_PROCESS)
while not (window := user32.FindWindowW(None, sys.argv[1])) or not user32.IsWindowVisible(window):
    assert console.poll() is None and time.monotonic() < deadline
    time.sleep(0.1)
user32.PostMessageW(window, 0x10, 0, 0)  # WM_CLOSE
print("ended with", console.wait(60))
"""


def open_and_close(wine, title):
    console = windows_path(wine.program / "rig-gui.exe")
    native = {"WINEQT_QPA_PLATFORM": "windows"}
    return wine.run(wine.python, "-c", WAIT_FOR_WINDOW, title, console, variables=native)[1]


def test_the_console_opens_and_closes(wine):
    assert "ended with 0" in open_and_close(wine, "rig-control")


def test_without_qt_the_console_gives_a_message_and_a_log(wine):
    library = wine.program / portable.SITE / "PyQt6/Qt6/bin/Qt6Widgets.dll"
    aside = library.rename(library.with_suffix(".quarantined"))
    try:
        assert "ended with 1" in open_and_close(wine, "rig-control cannot start")
    finally:
        aside.rename(library)
    log = next(wine.prefix.glob("drive_c/users/*/AppData/Local/rig-control/console/startup.log"))
    assert "DLL load failed" in log.read_text("utf-8")


def test_a_part_of_the_suite_passes_on_windows(wine, with_test_tools, record_property):
    assert wine.run(wine.rig, "install", "ni")[0] == 0
    options = ["-q", "-k", LEFT_OUT, "-p", "no:cacheprovider", "-W", "ignore::pytest.PytestConfigWarning"]
    status, said = wine.run(
        wine.python,
        "-m",
        "pytest",
        *options,
        *SUITE,
        cwd=portable.ROOT,
        variables=with_test_tools,
        patience=800,
    )
    assert status == 0 and " passed" in said, said  # a program that Wine ends also gives 0
    record_property("The suite's part under Wine", said.strip().splitlines()[-1])

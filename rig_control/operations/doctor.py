"""What this computer has of all that a rig needs. It opens no port and no instrument, and searches no network."""

import contextlib
import ctypes.util
import importlib
import itertools
import locale
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Literal, NamedTuple

from rig_control.home import home
from rig_control.operations.extras import list_extras
from rig_control.system.files import discard
from rig_control.system.independent import start_independent
from rig_control.system.installation import carried_wheels, checkout, is_met, requirements, version_of
from rig_control.system.wine import under_wine

_COMPILED = {"numpy": "numpy", "h5py": "h5py", "coolprop": "CoolProp", "opencv-python-headless": "cv2"}
_LITTLE_ROOM = 1e9
_PORTS_KEY = r"HARDWARE\DEVICEMAP\SERIALCOMM"


class Finding(NamedTuple):
    """Something `absent` is needed only by some rigs. A `problem` stands in the way of any."""

    name: str
    found: str
    state: Literal["ok", "absent", "problem"] = "ok"
    remedy: str = ""


def examine() -> dict[str, list[Finding]]:
    """The findings under their headings. A check that fails is itself a finding."""
    checks: dict[str, list[Callable[[], Iterator[Finding]]]] = {
        "Program": [_program, _guardian],
        "Libraries": [_libraries, _qt],
        "Extras": [_extras],
        "Instrument libraries": [_visa, _ni, _gentl],
        "Serial ports": [_serial_ports],
        "Folders": [_folders, _long_paths],
    }
    report: dict[str, list[Finding]] = {heading: [] for heading in checks}
    for heading, findings in report.items():
        for check in checks[heading]:
            try:
                findings.extend(check())
            except Exception as error:
                name = check.__name__.strip("_").replace("_", " ")
                findings.append(Finding(name, f"cannot be checked: {error!r}", "problem", _reinstall()))
    return report


def _reinstall() -> str:
    if carried_wheels():
        return "Unpack the whole zip again, into a new folder. A virus scanner may have removed a file."
    if checkout():
        return f"Remove the folder {sys.prefix}, if bootstrap.py made it, and run: python bootstrap.py doctor"
    return "Install the program again from its folder or its git address, in a new environment."


def _program() -> Iterator[Finding]:
    way = "the portable zip" if carried_wheels() else "a checkout" if checkout() else "an installed package"
    yield Finding("rig-control", f"{version_of('rig-control')}, from {way}")
    yield Finding(
        "Python", f"{platform.python_version()}, {64 if sys.maxsize > 2**32 else 32} bits, {sys.executable}"
    )
    yield Finding("System", platform.platform() + " (Wine)" * under_wine())
    yield Finding("Text encoding", locale.getencoding())


def _guardian() -> Iterator[Finding]:
    trial = start_independent("site")  # any module that ends at once
    with trial.stdin, trial.stdout:
        if trial.tie:
            remedy = "Start runs from an ordinary terminal, or from the console."
            yield Finding("Guardian", f"would end with the engine, because {trial.tie}", "absent", remedy)
        else:
            yield Finding("Guardian", "can outlive the engine")


def _libraries() -> Iterator[Finding]:
    for needed in sorted(requirements(), key=lambda each: each.name.casefold()):
        version, fault = version_of(needed.name), ""
        if not is_met(needed):
            fault = f"{version}, but {needed.specifier} is needed" if version else "not installed"
        elif needed.name.lower() in _COMPILED:
            try:
                importlib.import_module(_COMPILED[needed.name.lower()])
            except Exception as error:
                fault = f"{version}, but it cannot be loaded: {error}"
        yield (
            Finding(needed.name, fault, "problem", _reinstall())
            if fault
            else Finding(needed.name, str(version))
        )


def _qt() -> Iterator[Finding]:
    """In a process of its own, since Qt may abort."""
    code = "from PyQt6 import QtCore, QtWidgets; print(QtCore.qVersion())"
    with tempfile.TemporaryFile("w+", encoding="locale", errors="replace") as said:
        status = subprocess.call(
            [sys.executable, "-P", "-c", code],
            stdin=subprocess.DEVNULL,
            stdout=said,
            stderr=said,
            timeout=120,
        )
        said.seek(0)
        last = (said.read().strip() or f"exit status {status}").splitlines()[-1]
    if status == 0:
        yield Finding("Qt", last)
    elif sys.platform == "win32":
        remedy = f"The console needs Windows 10 (1809) or later. If this is one: {_reinstall()}"
        yield Finding("Qt", f"cannot be loaded: {last}", "problem", remedy)
    else:
        remedy = "For the console, install the system libraries that docs/how-to/operating.md lists."
        yield Finding("Qt", f"cannot be loaded: {last}", "absent", remedy)


def _extras() -> Iterator[Finding]:
    for name, purpose, installed in list_extras():
        if installed:
            yield Finding(
                name, ", ".join(f"{each.name} {version_of(each.name)}" for each in requirements(name))
            )
        else:
            yield Finding(name, "not installed", "absent", f"For {purpose}: rig install {name}")


def _visa() -> Iterator[Finding]:
    from pyvisa.ctwrapper.highlevel import IVIVisaLibrary

    if paths := IVIVisaLibrary.get_library_paths():
        yield Finding("VISA", ", ".join(map(str, paths)))
    else:
        yield Finding(
            "VISA", "no maker's library, so pyvisa-py is used", "absent",
            "Serial and network instruments need no more. For GPIB or USB, install 64-bit NI-VISA or Keysight IO "
            "Libraries.",
        )  # fmt: skip


def _ni() -> Iterator[Finding]:
    for name, on_windows, elsewhere, purpose in (
        ("NI-DAQmx", "nicaiu", "nidaqmx", "NI's acquisition devices"),
        ("NI-488.2", "ni4882", "ni4882", "NI's GPIB adapters"),
    ):
        if path := ctypes.util.find_library(on_windows if sys.platform == "win32" else elsewhere):
            yield Finding(name, path)
        else:
            yield Finding(name, "not found", "absent", f"For {purpose}, install {name} from NI.")


def _gentl() -> Iterator[Finding]:
    folders = filter(None, os.environ.get("GENICAM_GENTL64_PATH", "").split(os.pathsep))
    if files := [str(file) for folder in folders for file in sorted(Path(folder).glob("*.cti"))]:
        yield Finding("GenTL", ", ".join(files))
    else:
        yield Finding(
            "GenTL", "no .cti file found", "absent", "For a GenICam camera, install its maker's software."
        )


def _registered_ports() -> dict[str, str]:
    """Windows' own list, which also has the virtual ports of device servers."""
    ports: dict[str, str] = {}
    if sys.platform == "win32":
        import winreg

        with contextlib.suppress(OSError), winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, _PORTS_KEY) as key:
            for number in itertools.count():
                device, port, _ = winreg.EnumValue(key, number)
                ports[port] = device
    return ports


def _serial_ports() -> Iterator[Finding]:
    ports = _registered_ports()
    if not under_wine():  # it lacks what pyserial calls
        from serial.tools.list_ports import comports

        for port in comports():
            ports[port.device] = ", ".join(
                part for part in (port.description, port.hwid) if part not in ("", "n/a")
            )
    if not ports:
        remedy = "For a serial instrument, plug in its adapter and install the adapter's driver."
        yield Finding("Ports", "none found", "absent", remedy)
    for name in sorted(ports, key=lambda name: (len(name), name)):
        if sys.platform == "win32" or os.access(name, os.R_OK | os.W_OK):
            yield Finding(name, ports[name] or "present")
        else:
            remedy = "Join the group that owns it (often dialout), and log in again."
            yield Finding(name, f"{ports[name] or 'present'}, but you may not use it", "absent", remedy)


def _folders() -> Iterator[Finding]:
    yield _folder("Working", Path.cwd, "Go to a folder of your own, or name one with --out.")
    yield _folder(
        "State", home, "Set the variable RIG_CONTROL_HOME to a folder on this computer that you can write."
    )
    yield _folder(
        "Temporary", lambda: Path(tempfile.gettempdir()), "Set the variable TEMP to another folder."
    )
    program = _folder(
        "Program", lambda: Path(sys.prefix), "`rig install` needs a copy in a folder of your own."
    )
    yield program._replace(state="absent") if program.remedy else program


def _folder(name: str, place: Callable[[], Path], remedy: str) -> Finding:
    """Permissions do not tell what a network drive or a virus scanner allows, so a file is really written."""
    folder = None
    try:
        folder = place()
        trial = folder / f".rig-doctor-{os.getpid()}"
        trial.write_bytes(b"?")
        discard(trial)
        free = shutil.disk_usage(folder).free
    except OSError as error:
        found = f"{folder or error.filename or 'It'} cannot be written: {error.strerror or error}"
        return Finding(name, found, "problem", remedy)
    found = f"{folder}, can be written, {free / 1e9:.1f} GB free"
    return (
        Finding(name, found, "absent", "Make room on this disk.")
        if free < _LITTLE_ROOM
        else Finding(name, found)
    )


def _long_paths() -> Iterator[Finding]:
    if os.name == "nt":
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            try:
                Path(scratch, "a" * 150, "b" * 150).mkdir(parents=True)
            except OSError:
                remedy = "Keep paths under 200 characters, or have an administrator enable Win32 long paths."
                yield Finding("Long paths", "do not work", "absent", remedy)
            else:
                yield Finding("Long paths", "work")

"""Build the portable zip for 64-bit Windows, on Linux or on Windows: python bootstrap.py zip [--out FILE]

Python comes from conda-forge, and the libraries from PyPI as pyproject.toml and constraints.txt name them.
"""

import argparse
import asyncio
import io
import shutil
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from collections.abc import Collection
from pathlib import Path

import rattler
import rattler.exceptions
import uv

from rig_control.manual.pages import write_html
from rig_control.system.installation import CARRIED_WHEELS, EXTRAS
from windows import licences

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
PYTHON = "3.11"
"""constraints.txt is made for it, and later ones call functions that Wine 8 lacks."""
SITE = Path("python", "Lib", "site-packages")
LONGEST_NAME = 150
"""Characters of a path in the zip. Explorer unpacks up to 259, and the rest is for the user's folder."""

# uv judges a dependency's conditions as Windows would. pip judges them by the machine that it runs on.
_FOR_WINDOWS = ["--python-version", PYTHON, "--python-platform", "x86_64-pc-windows-msvc"]
_CONDA_ERRORS = (
    rattler.exceptions.GatewayError,
    rattler.exceptions.InstallerError,
    rattler.exceptions.SolverError,
)
_UNUSED_IN_PYTHON = (
    "Library", "Scripts", "Tools", "bin", "conda-meta", "etc", "include", "libs", "share", "*.pdb", "DLLs/*.pdb",
    "DLLs/_tkinter.pyd", "DLLs/_test*", "Lib/idlelib", "Lib/test", "Lib/tkinter", "Lib/turtledemo",
    "Lib/site-packages/*", "CACHEDIR.TAG",
)  # fmt: skip
_UNUSED_IN_LIBRARIES = (
    "bin", ".lock", "*.dist-info/direct_url.json", "*.dist-info/uv_*.json", "*.dist-info/sboms", "**/tests",
    "PyQt6/bindings", "PyQt6/Qt6/qml", "PyQt6/Qt6/qsci", "PyQt6/Qt6/translations", "PyQt6/Qt6/bin/Qt6Quick*",
    "PyQt6/Qt6/bin/Qt6Qml*", "PyQt6/QtQuick*", "PyQt6/QtQml*",
)  # fmt: skip

_LAUNCHER = """\
import os, sys
# Another Python's settings and libraries must reach neither this one nor its children.
for name in ("PYTHONHOME", "PYTHONPATH"):
    os.environ.pop(name, None)
os.environ["PYTHONNOUSERSITE"] = "1"
from {module} import {function}
sys.exit({function}())
"""
_TERMINAL = r"""@echo off
rem Opens a terminal in which `rig` and `python` are the ones in this folder.
set "PATH=%~dp0;%~dp0python;%PATH%"
set PYTHONHOME=
set PYTHONPATH=
set PYTHONNOUSERSITE=1
title rig-control
if /i "%CD%\"=="%~dp0" cd /d "%USERPROFILE%"
echo Try:  rig demo     rig doctor     rig --help
"%ComSpec%" /k
"""
_READ_ME = """\
rig-control {version} for 64-bit Windows 10 and 11

Unpack the whole zip into any folder. It needs no administrator and no network.

  rig-gui.exe         opens the console
  terminal.cmd        opens a terminal in which you can type `rig`. Begin with: rig demo
  manual\\index.html   the manual. Read "Safety" and "Windows" before you connect a heater.
  licences            the terms of everything in this folder

If something does not work, `rig doctor` says what is missing.
Keep your rig files and runs outside this folder: to upgrade, you replace it.
"""


def run_uv(*arguments: str | Path) -> str:
    command = [uv.find_uv_bin(), "--quiet", "--system-certs", "pip", *arguments, "--python", sys.executable]
    pinned = [*command, *_FOR_WINDOWS, "--constraint", "constraints.txt"]
    return subprocess.run(pinned, cwd=ROOT, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout


def add_libraries(site: Path, *requirements: str) -> None:
    run_uv("install", "--link-mode", "copy", "--target", site, *requirements)


def add_conda_packages(prefix: Path, *specifications: str) -> list[rattler.PrefixRecord]:
    async def fetch() -> None:
        windows = [
            rattler.GenericVirtualPackage(
                rattler.PackageName("__win"), rattler.Version("10"), rattler.BuildString("0")
            )
        ]
        records = await rattler.solve(
            ["conda-forge"], specifications, platforms=["win-64", "noarch"], virtual_packages=windows
        )
        await rattler.install(
            records, prefix, prefix.with_name("conda-cache"), platform=rattler.Subdir("win-64"),
            execute_link_scripts=False, show_progress=False,
        )  # fmt: skip

    asyncio.run(fetch())
    return [rattler.PrefixRecord.from_path(path) for path in sorted(prefix.glob("conda-meta/*.json"))]


def _prune(folder: Path, *patterns: str) -> None:
    for pattern in patterns:
        for path in sorted(folder.glob(pattern), reverse=True):
            shutil.rmtree(path) if path.is_dir() else path.unlink()


def _add_python(top: Path, scratch: Path) -> list[licences.Component]:
    prefix = scratch / "python"
    records = add_conda_packages(prefix, f"python={PYTHON}")
    for library in prefix.glob("Library/bin/*.dll"):  # beside the modules that load them, no PATH is needed
        if not (library.name.startswith(("tcl", "tk")) or (prefix / library.name).exists()):
            library.replace(prefix / "DLLs" / library.name)
    _prune(prefix, *_UNUSED_IN_PYTHON, "**/__pycache__")
    prefix.rename(top / "python")
    return [licences.of_conda_package(record) for record in records]


def _add_extras(top: Path, extras: Collection[str]) -> None:
    """Carry the wheels of the extras, so that `rig install` needs no network."""

    def pins(*extras: str) -> set[str]:
        chosen = [f"--extra={name}" for name in extras]
        return set(run_uv("compile", "pyproject.toml", "--no-header", "--no-annotate", *chosen).split())

    (folder := top / "python" / CARRIED_WHEELS).mkdir()
    if not extras:
        return
    subprocess.run(
        [sys.executable, "-m", "pip", "download", "-qq", "--disable-pip-version-check", "--no-deps",
         "--only-binary=:all:", "--platform=win_amd64", f"--python-version={PYTHON}",
         "--dest", folder, *sorted(pins(*extras) - pins())],
        check=True,
    )  # fmt: skip


def _add_launchers(top: Path) -> None:
    """Each is pip's own launcher, then the way to Python from its folder, then a zip that holds the script."""
    for table, stub, python in (("scripts", "t64.exe", "python"), ("gui-scripts", "w64.exe", "pythonw")):
        for name, target in PROJECT[table].items():
            module, function = target.split(":")
            with zipfile.ZipFile(script := io.BytesIO(), "w") as archive:
                archive.writestr("__main__.py", _LAUNCHER.format(module=module, function=function))
            (top / f"{name}.exe").write_bytes(
                (top / SITE / "pip/_vendor/distlib" / stub).read_bytes()
                + f"#!<launcher_dir>\\python\\{python}.exe -I\r\n".encode()
                + script.getvalue()
            )
    (top / "terminal.cmd").write_text(_TERMINAL, "ascii", newline="\r\n")
    (top / "README.txt").write_text(_READ_ME.format(version=PROJECT["version"]), "ascii", newline="\r\n")


def _pack(top: Path, out: Path) -> None:
    files = {
        path.relative_to(top.parent).as_posix(): path for path in sorted(top.rglob("*")) if path.is_file()
    }
    if len(longest := max(files, key=len)) > LONGEST_NAME:
        sys.exit(f"{longest} is too long to be unpacked everywhere. Leave it out, in {Path(__file__).name}.")
    partial = out.with_name(out.name + ".partial")
    with zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for name, path in files.items():
            archive.write(path, name, zipfile.ZIP_STORED if path.suffix == ".whl" else None)
    partial.replace(out)


def build(out: Path, without: Collection[str] = ()) -> None:
    out.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="rig-zip-", ignore_cleanup_errors=True) as folder:
        scratch = Path(folder)
        (top := scratch / "rig-control").mkdir()
        print("Fetching Python for Windows", flush=True)
        components = _add_python(top, scratch)
        print("Fetching the libraries and the extras", flush=True)
        add_libraries(top / SITE, ".", "pip", f"--refresh-package={PROJECT['name']}")
        _add_extras(top, EXTRAS.keys() - without)
        components += licences.of_libraries(top / SITE, top / "python" / CARRIED_WHEELS)
        licences.write(components, top / "licences")
        _prune(top / SITE, *_UNUSED_IN_LIBRARIES, "*.dist-info/licenses/*/")
        _add_launchers(top)
        write_html(top / "manual")
        print("Packing", flush=True)
        _pack(top, out)
    print(f"{out}: {out.stat().st_size / 1e6:.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser("python bootstrap.py zip", description="Build the zip for Windows.")
    default = ROOT / "dist" / f"rig-control-{PROJECT['version']}-win64.zip"
    parser.add_argument("--out", type=Path, default=default, metavar="FILE", help=f"By default {default}")
    parser.add_argument("--without", nargs="+", default=(), choices=EXTRAS, help="Extras not to carry.")
    options = parser.parse_args()
    out = options.out.absolute()
    if out.is_dir():
        out /= default.name
    try:
        build(out, options.without)
    except (subprocess.CalledProcessError, OSError, *_CONDA_ERRORS) as error:
        why = "see the message above" if isinstance(error, subprocess.CalledProcessError) else error
        sys.exit(f"The zip was not built: {why}. Building needs PyPI and conda-forge, and 2 GB of disk.")


if __name__ == "__main__":
    main()

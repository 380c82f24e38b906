"""Set up rig-control in the folder .venv beside this file, and run it. Needs only a 64-bit Python 3.11 to 3.14.

python bootstrap.py demo     sweep a simulated rig (so does any other `rig` command, with its options)
python bootstrap.py gui      open the console
python bootstrap.py test     run the tests
python bootstrap.py zip      build the portable zip for Windows
python bootstrap.py wine     build that zip, and test it under Wine (Linux only)
"""

# This file must get as far as its message on any Python 3.6 or later, so newer annotations are in quotes.

import ctypes
import hashlib
import os
import platform
import shutil
import subprocess
import sys
import sysconfig
import venv
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parent
OLDEST, NEWEST = (3, 11), (3, 14)
"""The Pythons for which every library is known to have a wheel."""
LONGEST_ROOT = 90
"""The libraries add some 150 characters to the path of this folder, and Windows allows 259."""


def environment_for(root: Path, system: str) -> Path:
    """Beside this file, unless its files would lie too deep for Windows there."""
    if system == "win32" and len(str(root)) > LONGEST_ROOT:
        name = hashlib.sha256(os.fsencode(root)).hexdigest()[:8]
        return Path(os.environ.get("LOCALAPPDATA") or Path.home(), "rig-control", f"venv-{name}")
    return root / ".venv"


ENVIRONMENT = environment_for(ROOT, sys.platform)
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
# Independent instrument simulators for the tests. Their own dependencies are heavy and not needed.
SIMULATORS = ["labmcp", "labmcp-julabo", "labmcp-new-era", "labmcp-bench-psu"]
SIMULATORS += ["labmcp-lakeshore", "labmcp-mettler-toledo", "labmcp-sartorius"]
SIMULATORS += ["huber", "instro", "koradctl", "omega-controller"]
QT_LIBRARIES = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1 fonts-dejavu-core",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-shape.so.0": "libxcb-shape0",
}
WINE_PROGRAMS = {"wine": "wine wine64", "ld": "binutils", "objdump": "binutils"}
WINE_FONTS = {"/usr/share/fonts/truetype/liberation": "fonts-liberation"}
GET_PYTHON = (
    "Get a 64-bit Python {}.{} from python.org, and run this file with it. ".format(*NEWEST)
    + "On Windows the portable zip needs no Python at all: see docs/how-to/windows.md."
)


def unfit(version: "tuple[int, ...]", bits: int, build: str) -> str:
    """Why a Python cannot work, if that is certain. `build` is its platform, such as win-amd64."""
    if version < OLDEST:
        return "Python {}.{} is too old: rig-control needs {}.{} or later.".format(*version[:2], *OLDEST)
    if bits < 64:
        return f"This Python has {bits} bits. h5py, SciPy and Qt are made only for 64 bits."
    if build == "win-arm64":
        return (
            "This Python is built for ARM, and not all libraries are. Windows on ARM can run the one for x64."
        )
    return ""


def why_not_installed(version: "tuple[int, ...]", said: str) -> str:
    """The cause of pip's failure, from what it said."""
    if "No space left" in said or "not enough space" in said:
        return f"The disk of {ENVIRONMENT} is full. Make 2 GB of room, then try again."
    if version[:2] > NEWEST:
        return (
            "Python {}.{} is too new: some libraries, such as h5py, are not made for it yet. ".format(
                *version
            )
            + GET_PYTHON
        )
    if any(sign in said for sign in ("Retrying (", "ConnectionError", "ProxyError", "SSLError", "timed out")):
        return (
            "The package index cannot be reached. Check the network, then try again. "
            "For a Windows computer with no network there is a portable zip: see docs/how-to/windows.md."
        )
    return "pip's message above has the cause."


def pip_install(*arguments: str) -> "tuple[bool, str]":
    """Whether it succeeded, and what pip said. Compiling these libraries would take long, and then fail."""
    pip = [str(PROGRAMS / "python"), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    wheels = "--only-binary=CoolProp,h5py,numpy,opencv-python-headless,orjson,pydantic-core,PyQt6,scipy"
    done = subprocess.run([*pip, wheels, *arguments], cwd=ROOT, stderr=subprocess.PIPE, errors="replace")
    return done.returncode == 0, done.stderr


def install(name: str, *arguments: str) -> None:
    """Install with pip, unless that was done for the present requirements."""
    state = hashlib.sha256(
        b"".join((ROOT / file).read_bytes() for file in ("pyproject.toml", "constraints.txt"))
    )
    stamp = ENVIRONMENT / f"installed-{name}-{state.hexdigest()[:12]}"
    if stamp.exists():
        return
    print(
        f"Installing ({name}) into {ENVIRONMENT}. This takes a minute or two, once.",
        file=sys.stderr,
        flush=True,
    )
    if sys.version_info[:2] > NEWEST:
        print(
            "Python {}.{} may be too new for the libraries. Trying.".format(*sys.version_info),
            file=sys.stderr,
        )
    # An environment that another Python made, perhaps one that could not work, is of no use to this one.
    made_by = ENVIRONMENT / "made-by"
    python = f"{sys.version_info[:2]} {sysconfig.get_platform()}"
    failed_before = (
        made_by.exists() and made_by.read_text() != python and not any(ENVIRONMENT.glob("installed-*"))
    )
    if failed_before or not shutil.which("pip", path=PROGRAMS):
        venv.create(ENVIRONMENT, clear=failed_before, with_pip=True, symlinks=os.name != "nt")
        made_by.write_text(python)
    done, said = pip_install("--constraint", "constraints.txt", *arguments)
    if not done:  # the tested versions may not exist for a newer Python
        print("Trying again with the newest versions of the libraries.", file=sys.stderr, flush=True)
        done, said = pip_install(*arguments)
    if not done:
        sys.exit(f"{said}\nThe installation failed. {why_not_installed(sys.version_info[:2], said)}")
    # pip compiles the libraries but not this folder, which every start would then do where Python may not write.
    packages = ("rig_control", "drivers", "calibration", "gui")
    subprocess.call([str(PROGRAMS / "python"), "-m", "compileall", "-qq", *packages], cwd=ROOT)
    stamp.touch()


def can_load(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def provide(purpose: str, missing: "Callable[[], list[str]]") -> bool:
    """Install Debian's packages if we may, or else say how. Return whether nothing is missing now."""
    if missing() and os.geteuid() == 0 and shutil.which("apt-get"):
        print(f"Installing what {purpose} needs: {' '.join(missing())}", file=sys.stderr, flush=True)
        for command in (["update"], ["install", "-y", "--no-install-recommends", *missing()]):
            quiet = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
            subprocess.call(["apt-get", "-qq", *command], stdout=subprocess.DEVNULL, env=quiet)
    if missing():
        print(f"For {purpose}, run: sudo apt-get install {' '.join(missing())}", file=sys.stderr)
    return not missing()


def provide_qt_libraries() -> bool:
    wanted = QT_LIBRARIES.items() if sys.platform == "linux" else ()
    return provide(
        "the console",
        lambda: [name for library, names in wanted if not can_load(library) for name in names.split()],
    )


def provide_browser() -> None:
    """Without it, the tests of the web page in a browser skip."""
    found = sys.platform != "linux" or any(
        map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    )
    if not found:
        provide("testing the web page", lambda: [] if shutil.which("chromium") else ["chromium"])


def why_no_wine() -> str:
    """Install Wine if need be. Return why this machine cannot have it, if it cannot."""

    def missing() -> "list[str]":
        packages = [names for program, names in WINE_PROGRAMS.items() if not shutil.which(program)]
        packages += [name for folder, name in WINE_FONTS.items() if not Path(folder).is_dir()]
        return sorted(set(" ".join(packages).split()))

    if (sys.platform, platform.machine()) != ("linux", "x86_64"):
        return f"they need Linux on x86-64, and this is {sys.platform} on {platform.machine()}"
    return "" if provide("testing under Wine", missing) else "Wine is missing, and could not be installed"


def call(*command: "str | Path", folder: "Path | None" = None) -> int:
    """Run a program and wait for it, even after Ctrl-C: it may be making a rig safe."""
    if os.name != "nt":
        os.chdir(folder or ".")
        os.execv(command[0], command)
    with subprocess.Popen(command, cwd=folder) as process:
        while True:
            try:
                return process.wait()
            except KeyboardInterrupt:
                continue


def main(arguments: "list[str]") -> int:
    cause = unfit(sys.version_info[:2], 64 if sys.maxsize > 2**32 else 32, sysconfig.get_platform())
    if cause:
        sys.exit(f"{cause} {GET_PYTHON}")
    if not arguments:
        sys.exit(__doc__)
    if arguments[0] == "test":
        install("tests", "--editable", ".[test,lint]")
        install("simulators", "--no-deps", *SIMULATORS)
        provide_browser()
        without_qt = [] if provide_qt_libraries() else ["-p", "no:pytest-qt", "--ignore", "tests/gui"]
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin, and the cores are all in use
        workers = min((os.cpu_count() or 1) + 1, 12)  # one to spare, as tests in real time mostly wait
        options = ["-q", "-n", str(workers), "--dist", "worksteal", *without_qt, *arguments[1:]]
        return call(PROGRAMS / "python", "-m", "pytest", *options, folder=ROOT)
    if arguments[0] == "zip":
        install("zip", "--editable", ".[zip]")
        return call(PROGRAMS / "python", "-P", "-m", "windows.portable", *arguments[1:])
    if arguments[0] == "wine":
        cause = why_no_wine()
        if cause:
            print(f"THE TESTS UNDER WINE WERE NOT RUN: {cause}.")
            return 0
        install("tests", "--editable", ".[test,lint]")
        return call(PROGRAMS / "python", "-m", "pytest", "-v", "windows", *arguments[1:], folder=ROOT)
    install("rig-control", "--editable", ".")
    if arguments[0] == "gui":
        provide_qt_libraries()
        return call(PROGRAMS / "rig-gui", *arguments[1:])
    return call(PROGRAMS / "rig", *arguments)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

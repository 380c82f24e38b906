"""The package as pip installs it, away from the checkout. Only its dependencies come from this environment."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def call(*command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def contents(site):
    packages = ("rig_control", "drivers", "calibration", "gui")
    files = (path for name in packages for path in (site / name).rglob("*") if path.is_file())
    return {path.relative_to(site): path.read_bytes() for path in files if "__pycache__" not in path.parts}


@pytest.mark.skipif(not (shutil.which("git") and (ROOT / ".git").exists()), reason="needs a git checkout")
def test_a_git_url_installs_every_committed_file(tmp_path):
    call(
        *PIP, "install", *OFFLINE, "--no-compile", "--target", "site", f"git+{ROOT.as_uri()}", folder=tmp_path
    )
    listed = call(
        "git",
        "ls-tree",
        "-r",
        "--name-only",
        "HEAD",
        "rig_control",
        "drivers",
        "calibration",
        "gui",
        folder=ROOT,
    )
    installed, manual = set(contents(tmp_path / "site")), Path("rig_control/manual")
    pages = {path.relative_to(manual) for path in installed if path.is_relative_to(manual / "docs")}
    assert installed - {manual / page for page in pages} == set(map(Path, listed.splitlines()))
    docs = map(Path, call("git", "ls-tree", "-r", "--name-only", "HEAD", "docs", folder=ROOT).splitlines())
    assert pages == {path for path in docs if path.suffix != ".py"}


def test_the_demo_runs_from_a_wheel(tmp_path):
    call(*PIP, "wheel", *OFFLINE, ROOT, folder=tmp_path)
    home = tmp_path / "środowisko"
    venv.create(home, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", {"base": home, "platbase": home})
    python = shutil.which("python", path=paths["scripts"])
    call(*PIP, "--python", python, "install", *OFFLINE, next(tmp_path.glob("*.whl")), folder=tmp_path)
    Path(paths["purelib"], "dependencies.pth").write_text(sysconfig.get_path("purelib"), "locale")
    (tmp_path / "drivers.py").write_text("raise SystemExit('the working folder is on the import path')")

    where = call(
        python, "-P", "-c", "import rig_control; print(ascii(rig_control.__file__))", folder=tmp_path
    )
    assert "rodowisko" in where and shutil.which("rig-gui", path=paths["scripts"])
    page = json.loads(call(shutil.which("rig", path=paths["scripts"]), "manual", "--json", folder=tmp_path))
    assert "tutorials/first-run.html" in Path(page["path"]).read_text("utf-8")
    result = json.loads(call(shutil.which("rig", path=paths["scripts"]), "demo", "--json", folder=tmp_path))
    assert result["outcome"] == "finished" and result["points"] >= 12
    assert {path.name for path in (tmp_path / "demo-condensation").iterdir()} == {
        "run.h5",
        "points.csv",
        "report.html",
    }

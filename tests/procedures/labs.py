"""Folders with a rig file to calibrate."""

from pathlib import Path

import calibration
from rig_control.config.rig_file import load_rig
from rig_control.examples import copy_example

BENCH = (Path(__file__).parent / "bench.toml").read_text("utf-8")


def bench(folder, *sensors):
    """The bench rig, with lines for [simulation.channels] that say how its sensors err."""
    path = folder / "rig.toml"
    path.write_text(BENCH + "".join(f"{line}\n" for line in sensors), "utf-8")
    return path


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new), "utf-8")


def example(name, folder, simulation=""):
    """An example rig with exact sensors, and more lines for its [simulation]."""
    copy_example(name, folder)
    path = folder / "rig.toml"
    edit(path, "[simulation]\n", f"[simulation]\nsensor_errors = 0\n{simulation}\n")
    return path


def findings(result):
    return {finding["name"]: finding for finding in result["findings"]}


def proposed(result, name):
    return calibration.parse_record(findings(result)[name]["record"])


def in_force(path, name):
    return load_rig(path).channels[name].calibration


def certificate(folder, channel, coefficients, x_unit, y_unit, more="", date="2025-01-10", fit=""):
    path = folder / f"{channel}-{date}.toml"
    path.write_text(
        f'format_version = 1\nchannel = "{channel}"\ndate = {date}\nx_unit = "{x_unit}"\ny_unit = "{y_unit}"\n'
        f"{more}\n[fit]\ncoefficients = {coefficients}\n{fit}\n",
        "utf-8",
    )
    return path

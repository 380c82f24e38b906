"""Properties from kept tables against CoolProp's own calls, and what becomes of a cache that cannot be trusted."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from pytest import approx
from scipy.interpolate import CubicSpline, PchipInterpolator

from rig_control.cache import Cache
from rig_control.config.kept_properties import kept_properties
from rig_control.examples import copy_example
from rig_control.physics.cubic import monotone, spline
from rig_control.physics.fluids import library_fluid, tables_in
from rig_control.physics.fluids.coolprop import Evaluated
from rig_control.physics.tiles import Rule, Tiles

KEYS = {"enthalpy": "H", "density": "D", "heat_capacity": "C", "viscosity": "V", "conductivity": "L"}


def tabled(name):
    with kept_properties():
        return library_fluid(name)


@pytest.fixture
def asked(monkeypatch):
    """How many states CoolProp was asked for."""
    counts, evaluate = [], Evaluated._evaluate
    monkeypatch.setattr(
        Evaluated, "_evaluate", lambda *given: counts.append(len(given[2])) or evaluate(*given)
    )
    return counts


@pytest.mark.parametrize(("name", "low", "high"), [("R134a", 1e5, 20e5), ("Water", 0.2e5, 30e5)])
@pytest.mark.parametrize(("phase", "sign"), [("liquid", -1), ("vapour", 1)])
def test_values_and_slopes_are_within_the_stated_errors(name, low, high, phase, sign, asked):
    fluid, random = tabled(name), np.random.default_rng(1)
    p = np.exp(random.uniform(np.log(low), np.log(high), 150))
    kelvin = PropsSI("T", "P", p, "Q", 0, name) + sign * random.uniform(0.05, 50, 150)
    asked.clear()
    for what, key in KEYS.items():
        ours, theirs = (
            np.array([source(p * a, kelvin + b) for a, b in ((1, 0), (1, sign * 0.01), (1 - sign * 1e-3, 0))])
            for source in (
                lambda p, t, what=what: fluid.of_phase(what, phase, p, t),
                lambda p, t, key=key: PropsSI(key, "P", p, "T", t, name),
            )
        )
        error = (ours - theirs) / (1e6 if key == "H" else theirs)
        value, slope = (1e-6, 1e-3) if key in "VL" else (1e-8, 1e-4)
        assert np.abs(error).max() < value
        assert np.abs((error[1] - error[0]) * kelvin / 0.01).max() < slope
        assert np.abs((error[2] - error[0]) / 1e-3).max() < slope
        assert not asked or key == "L"  # water's conductivity has a kink
    assert fluid.temperature(p, PropsSI("H", "P", p, "T", kelvin, name)) == approx(kelvin, abs=1e-4)


def test_coolprop_takes_over_near_the_critical_point_and_beyond_the_tables():
    fluid = tabled("R134a")
    p, kelvin = np.array([40.7e5, 41e5, 45e5, 300e5, 5e5]), np.array([374.3, 374.6, 390, 300, 1100])
    enthalpy = PropsSI("H", "P", p, "T", kelvin, "R134a")
    assert fluid.enthalpy(p, kelvin) == approx(enthalpy, abs=0.01)
    assert fluid.temperature(p, enthalpy) == approx(kelvin, abs=1e-4)
    assert np.isnan(fluid.of_phase("density", "liquid", [1e5, -1, np.nan], [-5, 300, 300])).all()
    assert fluid.surface_tension([250.0, 374.0]) == approx(
        PropsSI("I", "T", [250, 374], "Q", 0, "R134a"), 1e-6
    )


def test_a_tile_is_refused_where_the_function_has_a_kink_a_ripple_or_a_hole():
    def exact(a, b):
        ripple = 2e-9 * np.sin(3e6 * a) * (b > 0.8)  # within the error, but too steep
        return np.where(np.hypot(a - 0.7, b - 0.5) < 0.05, np.nan, np.abs(a - 0.31) + np.exp(b) + ripple)

    rule, (a, b) = Rule(7, 1e-8, 1e-7, 16), np.random.default_rng(0).uniform(-0.1, 1.1, (2, 20_000))
    grown = Tiles(exact, (0, 1), (0, 1), rule)(a, b)
    tiled = np.isfinite(grown)
    assert np.abs(grown - exact(a, b))[tiled].max() < 1e-8
    assert not tiled[(np.abs(a - 0.31) < 1e-3) | (b > 0.82) | (a < 0) | (a > 1)].any()
    assert tiled[(a > 0) & (a < 0.25) & (b > 0) & (b < 0.7)].all()
    again = Tiles(None, (0, 1), (0, 1), rule, packed=Tiles(exact, (0, 1), (0, 1), rule).packed())
    np.testing.assert_array_equal(again(a, b), grown)


def test_the_same_numbers_whatever_became_of_the_cache(tmp_path, monkeypatch, asked):
    def enthalpies(stamp="one"):
        asked.clear()
        with tables_in(Cache(stamp)):
            brine = library_fluid("propylene glycol 35 %")
            return brine.enthalpy([2e5, 2e5, 250e5], [280, 333, 300]).tolist(), bool(asked)

    monkeypatch.setenv("RIG_CONTROL_CACHE", str(folder := tmp_path / "cache"))
    first, _ = enthalpies()
    assert first == approx(
        PropsSI("H", "P", [2e5, 2e5, 250e5], "T", [280, 333, 300], "INCOMP::MPG-35%"), abs=0.01
    )
    assert enthalpies() == (first, False)
    for spoil in (
        lambda data: data[:-9] + bytes([data[-9] ^ 1]) + data[-8:],
        lambda data: data[:99],
        lambda _: b"",
    ):
        for file in folder.iterdir():
            file.write_bytes(spoil(file.read_bytes()))
        assert [enthalpies(), enthalpies()] == [(first, True), (first, False)]
    assert enthalpies("another CoolProp") == (first, True)
    shutil.rmtree(folder)
    folder.write_text("nothing can be kept in a file")
    assert enthalpies() == (first, True)


def test_a_full_disk_and_a_second_builder_leave_a_whole_entry_or_none(tmp_path, monkeypatch):
    monkeypatch.setenv("RIG_CONTROL_CACHE", str(tmp_path))
    cache, arrays = Cache("stamp"), {"a": np.arange(3.0)}

    def overtaken():
        code = "import numpy, rig_control.cache as c; c.Cache('stamp').keep('k', lambda: {'a': numpy.arange(3.0)})"
        subprocess.run([sys.executable, "-c", code], check=True)
        assert cache.load("k")["a"].tolist() == [0, 1, 2]
        return arrays

    def full(path, data):
        path.write_text("the start")
        raise OSError(28, "No space left on device")

    cache.keep("k", overtaken)
    monkeypatch.setattr(Path, "write_bytes", full)
    cache.keep("other", lambda: arrays)
    assert (cache.load("k")["a"].tolist(), cache.load("other")) == ([0, 1, 2], None)
    assert len(list(tmp_path.iterdir())) == 1


def test_the_quick_commands_load_nothing_slow_for_a_fluid_met_before(tmp_path, demo, rig, monkeypatch):
    copy_example("condensation", tmp_path)
    monkeypatch.chdir(tmp_path)
    assert rig("check", "rig.toml").status == 0
    run = demo("condensation") / "run.h5"
    assert rig("export", run, "--scans", "--out", "scans.csv").status == 0
    lines = Path("scans.csv").read_bytes().splitlines(keepends=True)
    Path("unseen.csv").write_bytes(b"".join([lines[0], *lines[300::100]]))
    commands = [["check", "rig.toml", "plan.toml"], ["reduce", "rig.toml", "unseen.csv", "--out", "x.csv"]]
    code = (
        "import sys; from rig_control.cli.main import main\n"
        f"assert not any(map(main, {[*commands, ['budget', str(run)]]}))\n"
        "print(sorted({'CoolProp', 'pint', 'scipy'} & sys.modules.keys()))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[-1] == "[]"


@pytest.mark.parametrize("count", [2, 3, 4, 30])
def test_cubic_curves_beside_scipys(count):
    random = np.random.default_rng(count)
    for _ in range(10):
        x, y = random.uniform(0.1, 1, count).cumsum(), random.normal(size=(2, count)).round(1)
        at = np.r_[np.linspace(x[0] - 1, x[-1] + 1, 2500), x, np.nan]
        pairs = [(monotone(x, y[0]), PchipInterpolator(x, y[0], extrapolate=False))]
        if count > 3:
            pairs.append((spline(x, y), CubicSpline(x, y, axis=1, extrapolate=False)))
            pairs.append(
                (spline(x, y[0]).integral(), CubicSpline(x, y[0], extrapolate=False).antiderivative())
            )
        for ours, theirs in pairs:
            np.testing.assert_allclose(ours(at), theirs(at), atol=1e-10)


def test_a_quick_command_that_needs_coolprop_ends_without_a_word_of_leaks():
    code = (
        "from rig_control.cli.main import _hurry; _hurry(); import CoolProp\n"
        "cycle = [CoolProp.AbstractState('HEOS', 'Water')]; cycle.append(cycle)"
    )
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stderr == ""
    )

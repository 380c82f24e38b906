"""Traces, distributions and correlograms, against clips that are drawn here with known numbers."""

import numpy as np
import pytest
import tifffile
from pytest import approx
from scipy import stats

from rig_control.imaging import ArrayClip, Settings, analyse
from rig_control.tables import read_table

FPS, SCALE, COUNT, SHAPE = 400, 10, 160, (60, 300)
ROWS, COLUMNS = np.mgrid[: SHAPE[0], : SHAPE[1]]
WHOLE = {"x": 0, "y": 0, "width": SHAPE[1], "height": SHAPE[0]}


def inside(x, y, long, short):
    return np.hypot((COLUMNS - x) / long, (ROWS - y) / short) <= 1


def saved(path, frames):
    noise = np.random.default_rng(1).normal(0, 1.5, np.shape(frames))
    tifffile.imwrite(path, np.rint(frames + noise).astype(np.uint8), photometric="minisblack")
    return path


def table(path):
    return {column.heading: column.values for column in read_table(path).columns}


def two_sizes(count=COUNT):
    """Dark discs at 6.4 px per frame: of every four, three are 1.65 mm across and one 3.25 mm."""
    starts = 290 - np.cumsum(np.random.default_rng(2).uniform(45, 75, 24))
    radii = np.tile([8.25, 8.25, 16.25, 8.25], 6)
    frames = np.full((count, *SHAPE), 200.0)
    for index, frame in enumerate(frames):
        for x, radius in zip(starts + 6.4 * index, radii, strict=True):
            if -20 < x < 320:
                frame[inside(x, 30.3, radius, radius)] = 60
    return frames


def test_traces_pdfs_correlograms_and_sizes_of_bubbles(rig, tmp_path):
    clip = saved(tmp_path / "discs.tif", two_sizes())
    found = rig(
        "video",
        clip,
        "--fps",
        FPS,
        "--scale",
        SCALE,
        "--region",
        "0,0,300,60",
        "--tables",
        tmp_path,
        "--json",
    ).json
    trace = tifffile.imread(clip)[:, :, 140:160].mean(axis=(1, 2))  # 2 mm in the middle
    frames = table(tmp_path / "frames.csv")
    assert frames["probe_3"] == approx(trace, abs=0.01)
    assert frames["time [s]"][-1] == approx((COUNT - 1) / FPS)
    expected = {
        "mean": trace.mean(), "std": trace.std(ddof=1), "variance": trace.var(ddof=1), "range": np.ptp(trace),
        "median": np.median(trace), "skewness": stats.skew(trace, bias=False),
        "kurtosis": stats.kurtosis(trace, bias=False),
    }  # fmt: skip
    assert {name: found[f"grey_{name}"] for name in expected} == approx(expected, rel=1e-3)
    assert table(tmp_path / "probes.csv")["grey_std"][2] == approx(expected["std"], rel=1e-3)
    pdf = table(tmp_path / "pdf.csv")
    assert pdf["probe_3"] == approx(np.histogram(trace, 51, (0, 255))[0] / COUNT, abs=1 / COUNT)

    velocity = 6.4 * FPS / SCALE / 1000
    assert [found[f"probe_velocity_{pair}"] for pair in (1, 2, 3, 4)] == approx([velocity] * 4, rel=0.02)
    assert found["probe_velocity_spread"] < 0.02
    pairs, correlograms = table(tmp_path / "probe_velocities.csv"), table(tmp_path / "correlograms.csv")
    assert pairs["distance [m]"] == approx(0.7 * 0.03 / 4, rel=0.02)
    assert pairs["delay [s]"] == approx(0.00525 / velocity, rel=0.03)
    assert correlograms["lag [s]"][correlograms["probes_2_3"].argmax()] == approx(8 / FPS)

    sizes = table(tmp_path / "bubble_diameters.csv")
    filled = sizes["count"] > 0
    assert sizes["diameter [m]"][filled] == approx([1.7e-3, 3.3e-3])  # bins of 0.2 mm
    assert sizes["relative_frequency"][filled] == approx([0.75, 0.25], abs=0.04)
    assert sizes["count"].sum() == found["bubble_count"] == approx(21, abs=1)
    assert sizes["density [1/m]"] @ sizes["bin_width [m]"] == approx(1)
    assert found["bubble_area"] == approx(np.pi * (0.75 * 0.825**2 + 0.25 * 1.625**2) * 1e-6, rel=0.06)
    assert found["series"]["bubble_diameters"]["count"] == sizes["count"].tolist()
    assert found["doubts"] == {} and found["drop_count"] is None  # light from behind hides drops


def test_films_and_drops_in_a_slit(rig, tmp_path):
    """A dry third, a lower and an upper film, and drops of 2.4 by 1.6 mm every 25 frames at 4 px per frame."""
    walls = np.select([COLUMNS < 100, COLUMNS < 160], [150.0, 105.0], 205.0)
    frames = np.repeat(walls[None], COUNT, axis=0)
    for index, frame in enumerate(frames):
        for x in range(4 * index % 100 - 100, 400, 100):
            frame[inside(x, 30, 12.2, 8.1)] = 55
    (tmp_path / "slit.toml").write_text(
        'segmentation = "schlieren"\nregion = { x = 0, y = 0, width = 300, height = 60 }\n[schlieren]\n'
        "levels = { dry = 1, liquid = 0.367, lower_film = 0.7, upper_film = 1.367 }\nlight = [[150.0]]\n"
    )
    options = (saved(tmp_path / "slit.tif", frames), "--settings", tmp_path / "slit.toml", "--fps", FPS)
    fluids = ("--gas-superficial", 20, "--gas-density", 1.145, "--surface-tension", 0.072)
    found = rig("video", *options, "--scale", SCALE, *fluids, "--tables", tmp_path, "--json").json
    free = 1 - np.pi * 12.2 * 8.1 / (100 * 60)
    assert found["lower_film_area"] == approx(6e-3 * 6e-3 * free, rel=0.03)
    assert found["upper_film_area"] == approx(14e-3 * 6e-3 * free, rel=0.03)
    assert found["film_fraction"] == approx(2 / 3 * free, abs=0.01)
    diameter = np.sqrt(2.44e-3 * 1.62e-3)
    expected = {
        "frequency": FPS / 25, "velocity": 0.16, "diameter": diameter, "deformation": 1.506,
        "weber": 1.145 * diameter * 20**2 / 0.072,
    }  # fmt: skip
    assert {name: found[f"drop_{name}"] for name in expected} == approx(expected, rel=0.04)
    assert np.nanmedian(table(tmp_path / "drops.csv")["weber"]) == approx(expected["weber"], rel=0.04)
    assert "Give all three" in rig("video", *options, *fluids[2:]).err


def test_drops_of_dye_in_a_gas_core_under_uneven_light():
    frames = np.full((100, *SHAPE), 70.0)
    for index, frame in enumerate(frames):
        frame[np.abs(ROWS - 29.5) < 22 + 3 * np.sin((COLUMNS - 5 * index) / 11)] = 170
        for x in range(5 * index % 80 - 80, 400, 80):
            frame[inside(x + 0.3, 26.4, 9.6, 8)] = 70
    clip = ArrayClip((frames * np.linspace(0.6, 1.3, SHAPE[1])).astype(np.uint8))
    row = analyse(clip, Settings(region=WHOLE, segmentation="dyed", fps=FPS, scale=SCALE)).row()
    assert (row["drop_frequency"], row["drop_deformation"]) == approx((FPS / 16, 1.2), rel=0.04)


def test_without_rate_and_scale_tables_stay_in_pixels_and_no_number_pretends_to_metres():
    result = analyse(ArrayClip(two_sizes(40).astype(np.uint8)), Settings(region=WHOLE))
    row, series = result.row(), result.series()
    assert (row["bubble_area"], row["probe_velocity_1"], row["bubble_diameter_std"]) == (None, None, None)
    assert series["probe_velocities"]["velocity [px/frame]"] == approx(6.4, rel=0.04)
    assert "diameter [px]" in series["bubble_diameters"] and "time [s]" not in series["frames"]


@pytest.mark.parametrize(("gaps", "doubted"), [((60,) * 9, False), ((30, 150, 35, 28, 170, 30, 120), True)])
def test_a_few_bubbles_give_a_sound_frequency_only_if_they_are_even(gaps, doubted):
    frames = np.full((45, *SHAPE), 200, np.uint8)
    for index, frame in enumerate(frames):
        for x in 300 - np.cumsum(gaps) + 6 * index:
            frame[inside(x, 30, 9, 9)] = 60
    assert ("frequency" in analyse(ArrayClip(frames), Settings(region=WHOLE, fps=FPS)).doubts) == doubted


def test_the_time_of_a_trace_counts_dropped_frames():
    kept = np.delete(np.arange(40), [10, 11, 25])
    result = analyse(
        ArrayClip(two_sizes(40)[kept].astype(np.uint8), times=kept / FPS), Settings(region=WHOLE)
    )
    assert result.series()["frames"]["time [s]"] == approx(kept / FPS)


@pytest.mark.parametrize(("rules", "doubted"), [("general", True), ("air-water", False)])
def test_a_pattern_shares_the_doubt_of_what_its_rules_look_at(rules, doubted):
    result = analyse(ArrayClip(two_sizes(40).astype(np.uint8)), Settings(region=WHOLE, rules=rules))
    result.doubt("The mask is hollow.", "gas_area_fraction", "bubble_")
    assert result.doubts["bubble_deformation"] == "The mask is hollow."
    assert ("pattern" in result.doubts) == doubted
    assert result.doubts.keys().isdisjoint({"grey_mean", "bubble_diameter"})  # the latter has no value

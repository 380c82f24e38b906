"""What each kind of figure holds, against values worked out by hand or printed by others."""

import numpy as np
import pytest
from pytest import approx

from rig_control import InputError, open_run

WATER = {"rho_l": "1000 kg/m3", "mu_l": "1 mPa s", "x": "0"}


def only(chart, layer):
    (series,) = chart.layer(layer)
    return series


def keys(chart):
    return [key.label.text for group in chart.keys.values() for key in group]


def test_tables_with_other_headings_and_units_are_pooled_with_their_uncertainties(table, chart):
    ours = table(
        "ours.csv", "x [-],htc [W/(m2 K)],u_htc [W/(m2 K)],diameter [mm]", "0.2,4000,100,2", "0.4,5000,150,2"
    )
    theirs = table("theirs.csv", "jakość [%];alfa [kW/(m2 K)];błąd [%];D [m]", "30;6,5;10;0,001")
    use = {"x": "jakość", "htc": "alfa", "u_htc": "błąd"}
    found = chart(ours, {"path": theirs, "use": use}, x="x", y="htc", colour="diameter", error_bars=95)
    narrow, wide = found.layer("points")
    assert keys(found) == ["1", "2"] and found.panels[0].y.unit == "kW/(m2 K)"
    assert (*narrow.x, *narrow.y, *narrow.u_y) == approx((0.3, 6.5, 1.3))
    assert (*wide.y, *wide.u_y) == approx((4, 5, 0.2, 0.3)) and wide.trail.point.tolist() == [1, 2]


def test_near_values_make_one_level_but_near_diameters_do_not(table, chart):
    rows = [
        f"{g},{d},{t},1"
        for g, d, t in [(196, 1.55, 29.4), (200, 1.55, 30), (205, 1.6, 30.9), (301, 1.6, 40), (297, 1.6, 40)]
    ]
    path = table("t.csv", "G [kg/(m2 s)],diameter [mm],T_sat [degC],v [-]", *rows)
    found = chart(path, x="v", y="v", colour="mass_flux", marker="diameter", panel="T_sat")
    assert keys(found) == ["200", "299", "1.55", "1.6"]
    assert [panel.title.text for panel in found.panels] == ["T_sat = 30 °C", "T_sat = 40 °C"]
    looks = {(s.style["marker"], s.style["fillstyle"]) for s in found.layer("points")}
    assert len(looks) == 3  # they differ in grey too
    assert chart(path, x="v", y="v", where="mass_flux = 0.2 g/(mm2 s)").counts == {
        "drawn": 3,
        "left out: not chosen": 2,
    }
    assert len(keys(chart(path, x="v", y="v", colour="mass_flux", levels={"mass_flux": "0.5 %"}))) == 5


def test_doubtful_points_are_marked_or_left_out_and_counted_and_enter_no_fit(table, chart):
    rows = [
        "1,3,1,,",
        "2,5,1,,",
        "3,7,1,drifting,",
        "4,9,1,,",
        "5,90,0,,",
        "6,90,1,,leak",
        "7,,1,,",
        "-8,-15,1,,",
    ]
    path = table("t.csv", "a [s],b [m],steady,flags,excluded", *rows)
    found = chart(path, x="a", y="b", fit="line", x_log=True)
    assert found.counts == {
        "drawn": 5, "flagged": 1, "not steady": 1, "left out: without b": 1, "left out: excluded": 1,
        "left out: not above zero on a logarithmic axis": 1,
    }  # fmt: skip
    assert (
        only(found, "fit").name == "y = 2 x + 1"
        and "5 points drawn (1 flagged, 1 not steady)" in found.caption
    )
    found = chart(path, x="a", y="b", flagged="omit", rejected="mark")
    assert {series.state: series.x.tolist() for series in found.layer("points")} == {
        "": [1, 2, 4, -8],
        "excluded": [6],
    }


def test_a_fit_has_the_errors_of_the_gum_example(shared, chart):
    """JCGM 100, H.3: the slope is 0.00218 ± 0.00067, and the correction at 20 °C is -0.1712 ± 0.0029."""
    path = shared / "data/calibration/gum_h3_thermometer.csv"
    found = chart(path, x="reading_C - 20", y="correction_C", fit="line", confidence=True)
    assert only(found, "fit").name == "y = (0.00218 ± 0.00067) x + (−0.1712 ± 0.0029)"
    band = only(found, "band")  # at the mean of the readings u is 0.0011, and t for 9 degrees of freedom 2.26
    assert (band.y[:49:-1] - band.y[:50]).min() / 2 == approx(2.26 * 0.00106, rel=0.02)


def test_a_formula_carries_the_uncertainties_of_its_terms(table, chart):
    path = table("t.csv", "wall [degC],u_wall [K],bulk [degC],u_bulk [K],n [-]", "50,0.3,40,0.4,1")
    found = chart(path, x="n", y="wall - bulk")
    series = only(found, "points")
    assert (found.panels[0].y.unit, *series.y, *series.u_y) == ("K", approx(10), approx(0.5))
    assert only(chart(path, x="n", y="wall", y_unit="degF"), "points").u_y == approx([0.54])


def test_a_model_is_drawn_in_whatever_follows_from_it_and_is_pale_outside_its_range(table, chart):
    rows = [
        f"{g},{d},{32e-3 * g / 1e3 / (d / 1e3) ** 2}" for d in (1, 2) for g in (100, 700, 2000)
    ]  # Poiseuille
    source = {"path": table("t.csv", "G [kg/(m2 s)],diameter [mm],dp_dz [Pa/m]", *rows), "set": WATER}
    found = chart(source, x="Re", y="friction_factor", colour="diameter", models="Laminar")
    for series in found.layer("points", "model"):
        assert (series.x * series.y)[np.isfinite(series.y)] == approx(64, rel=1e-3)
    outside = [s.x[np.isfinite(s.y)] for s in found.layer("model") if s.state == "out of range"]
    assert len(outside) == 1 and 2000 <= outside[0].min() < 2500 and "outside its range" in found.caption
    grid = {"set": WATER | {"diameter": "1 mm"}, "grid": {"mass_flux": "100, 500 kg/(m2 s)"}}
    curve = only(chart(grid, x="mass_flux", y="dp_dz", models="Laminar"), "model")
    assert curve.y == approx(0.032 * curve.x, rel=1e-3) and curve.x[[0, -1]] == approx([100, 500])


def test_a_curve_follows_an_input_that_is_measured_along_it(table, chart):
    """Lottes and Flinn's multiplier is 1 / (1 - void)²."""
    rows = [f"{void},{void}" for void in (0.05, 0.1, 0.2, 0.3)]
    fixed = {"fluid": "air-water", "diameter": "25 mm", "j_liquid": "1 m/s"}
    source = {"path": table("t.csv", "j_gas [m/s],void_fraction [-]", *rows), "set": fixed}
    found = chart(source, x="void_fraction", y="phi_lo_squared", models="Lottes-Flinn")
    x, y = (np.concatenate([getattr(s, key) for s in found.layer("model")]) for key in "xy")
    assert np.ptp(x) == approx(0.25) and y[np.isfinite(y)] == approx(
        1 / (1 - x[np.isfinite(y)]) ** 2, rel=0.03
    )


def test_parity_and_errors_by_group(table, chart):
    rows = [
        f"{g},{d},{factor * 32e-3 * g / 1e3 / (d / 1e3) ** 2}"
        for d, factor in ((1, 1.25), (2, 0.5))
        for g in (100, 200)
    ]
    source = {"path": table("t.csv", "G [kg/(m2 s)],diameter [mm],dp_dz [Pa/m]", *rows), "set": WATER}
    for measure, expected in (("mape", [20, 100]), ("bias", [-20, 100]), ("within_30", [100, 0])):
        found = chart(source, kind="errors", x="diameter", y=measure, models="Laminar")
        assert [bar.y[0] for bar in found.layer("bars")] == approx(expected, abs=0.01)
    found = chart(source, kind="parity", models="Laminar", band=25)
    assert only(found, "points").y / only(found, "points").x == approx([0.8, 0.8, 2, 2], rel=1e-3)
    assert "mean absolute error 60.0 %, bias +40.0 %, 50 % of 4 within ±25 %" in found.caption
    assert sorted(guide.y[1] / guide.x[1] for guide in found.layer("guide")) == approx([0.75, 1, 1.25])


def test_boundaries_from_the_points_lie_between_their_patterns(table, chart):
    flows = [(gas, liquid) for gas in (0.1, 0.4, 1.6, 6.4, 25.6) for liquid in (0.05, 0.1, 0.2, 0.4, 0.8)]
    path = table(
        "t.csv",
        "j_gas [m/s],j_liquid [m/s],pattern",
        *(f"{g},{w},{'slug' if g < 3 else 'annular'}" for g, w in flows),
    )
    found = chart(path, kind="map", boundaries=True)
    line = only(found, "boundary")
    assert line.x == approx(3.2, rel=0.03) and line.y.min() <= 0.05 and line.y.max() >= 0.8
    assert "25 of 25 points lie on their own side" in found.caption


def test_a_map_is_drawn_over_any_groups_and_for_each_size(chart):
    """Akbar's surface-tension region ends at We_g = 1 above We_l = 3."""
    source = {"set": {"fluid": "air-water"}, "grid": {"diameter": "0.5, 1 mm"}}
    found = chart(
        source,
        kind="map",
        x="We_g",
        y="We_l",
        models="Akbar",
        colour="diameter",
        x_range=(0.1, 5),
        y_range=(5, 50),
    )
    assert {series.groups["diameter [mm]"] for series in found.layer("boundary")} == {"0.5", "1"}
    for series in found.layer("boundary"):
        assert series.x[series.y > 4] == approx(1, rel=0.01)


def test_a_maps_constant_is_refitted_to_lie_between_ronshins_patterns(shared, chart):
    """His Table 10 is stratified up to 0.0346 m/s, and annular from 0.0692."""
    fixed = {"fluid": "air-water", "height": "0.1 mm", "width": "20 mm"}
    found = chart(
        {"path": str(shared / "methods/tables/ronshin-table10-upper-film.csv"), "set": fixed},
        kind="map",
        refit="Ronshin: constant",
    )
    assert np.nanmedian(next(found.layer("boundary")).y) == approx((0.0346 * 0.0692) ** 0.5, rel=0.03)
    assert "14 of 14 points agree" in found.caption


def test_histogram_and_density(table, chart):
    path = table("t.csv", "d [mm],n [-]", *(f"{d},{d}" for d in (1, 1, 1, 2, 4, 5)))
    assert only(chart(path, kind="histogram", x="d", bins=2), "bars").y.tolist() == [4, 2]
    assert only(chart(path, kind="pdf", x="d", bins=2), "bars").y == approx([4 / 12, 2 / 12])
    assert only(chart(path, kind="histogram", x="d"), "bars").y.tolist() == [3, 1, 0, 1, 1]
    assert only(chart(path, kind="histogram", x="d", y="n"), "bars").y.tolist() == [3, 2, 4, 5]


def test_trace_spectrum_and_correlogram_of_known_signals(table, chart):
    times, noise = np.arange(2000) / 100, np.random.default_rng(1).normal(size=2007)
    columns = np.column_stack([times, 3 * np.sin(2 * np.pi * 12 * times), noise[7:], noise[:-7]])
    path = table("t.csv", "time [s],p [kPa],up [V],down [V]", *(",".join(map(str, row)) for row in columns))
    spectrum = only(chart(path, kind="spectrum", y="p"), "signal")
    assert spectrum.x[spectrum.y.argmax()] == approx(12) and spectrum.y.sum() * spectrum.x[0] == approx(
        4.5, rel=0.02
    )
    found = only(chart(path, kind="correlogram", y=["up", "down"]), "signal")
    assert (found.x[found.y.argmax()], found.y.max()) == approx((0.07, 1), abs=0.005)
    trace = chart(path, kind="trace", y=["p", "up", "down"])
    assert [len(panel.series) for panel in trace.panels] == [1, 2] and trace.panels[1].series[
        0
    ].y.max() == noise[7:].max()


def test_the_stations_of_a_run_are_a_profile_and_its_groups_have_uncertainties(first_format, chart):
    found = chart(first_format, kind="profile", y="T_wall")
    assert len(list(found.layer("points"))) == 2 and found.stamp == "SIMULATED"
    assert next(found.layer("points")).x.tolist() == approx([40, 120, 200, 280, 360])
    flux, reynolds = (
        only(chart(first_format, x="point", y=name), "points") for name in ("mass_flux", "Re_lo")
    )
    assert reynolds.u_y / reynolds.y == approx(flux.u_y / flux.y, rel=1e-3)
    assert len(only(chart(first_format, kind="boiling-curve"), "points").x) == 2
    trace = only(chart(first_format, kind="trace", y="T_wall_1 - T_sat"), "signal")
    with open_run(first_format) as run:
        assert trace.y == approx(run.scans["T_wall_1"] - run.scans["T_sat"], nan_ok=True)
    assert chart(first_format, kind="pdf", rows="scans", x="dp", where="point = 2").counts["drawn"] > 10


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"x": "a", "y": "dp_dx"}, "Did you mean 'dp_dz'"),
        ({"x": "a", "y": "name"}, "holds text"),
        ({"x": "a", "y": "Re_l"}, "--set"),
        ({"x": "a", "y": "a + dp_dz"}, "meets"),
        ({"x": "a", "y": "a", "y_unit": "kg"}, "cannot be shown in kg"),
        ({"x": "a", "y": "a", "where": "a > 1"}, "a length is needed"),
        ({"x": "a", "y": "a", "where": "a > 5 m"}, "Nothing is left to draw: 2 not chosen"),
        ({"x": "a", "y": "a", "where": "name = three"}, "No row has"),
        ({"x": "a", "y": "dp_dz", "models": "Cooper"}, "Cooper predicts htc"),
        ({"x": "a", "y": "dp_dz", "models": "Friedel"}, "Friedel needs"),
        ({"kind": "pie"}, "not a kind"),
        ({"kind": "histogram", "x": "a", "fit": "line"}, "has no fit"),
        ({"x": "a", "y": "a", "width": "3 km"}, "from 50 to 500 mm"),
        ({"colur": "a"}, "Did you mean 'colour'"),
    ],
)
def test_a_bad_choice_names_its_remedy(table, chart, given, message):
    with pytest.raises(InputError, match=message):
        chart(table("t.csv", "a [m],dp_dz [Pa/m],name", "1,2,one", "2,3,two"), **given)


def test_a_name_that_means_two_things_is_refused(table, chart):
    paths = table("a.csv", "n [-],p [bar]", "1,2"), table("b.csv", "n [-],p", "1,2")
    with pytest.raises(InputError, match=r"p is a pressure \(bar\) in a.csv, but a plain number"):
        chart(*paths, x="n", y="p")


def test_a_result_that_its_images_put_in_doubt_is_not_held_against_models(rig, table, chart):
    rows = ["0.2,0.4,slug,,", '0.4,0.5,slug,"void_fraction, pattern",', "0.8,0.6,slug,pattern,slug"]
    path = table("t.csv", "j_gas [m/s],void_fraction [-],pattern,doubtful,operator_pattern", *rows)
    fixed = {"fluid": "air-water", "diameter": "3 mm", "j_liquid": "0.3 m/s"}
    options = [word for pair in fixed.items() for word in ("--set", "=".join(pair))]
    counted = rig("compare", path, *options, "--model", "Ali", "--model", "Barnea", "--json").json[
        "quantities"
    ]
    assert [(each["n"], each["left_out"]) for each in counted.values()] == [(2, {"in doubt": 1})] * 2
    assert (
        rig("compare", path, *options, "--model", "Ali", "--all-points", "--json").json["models"][0]["n"] == 3
    )
    assert chart({"path": path, "set": fixed}, kind="parity", models="Ali").counts["drawn"] == 2

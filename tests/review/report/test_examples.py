"""The reports of the examples, and what their figures hold."""

import json

import numpy as np
import pytest
from pytest import approx

from rig_control import open_run
from tests.review.report.support import Page, altered, plots_of

THERMAL = ["Results", "Points", "Against published models", "Energy balance", "Uncertainty"]
FILMED = ["Flow patterns", "Results", "Points", "Against published models", "Uncertainty"]


def marked(plot, marker, **style):
    """The places of the markers of one kind."""
    wanted = {"marker": marker, **style}.items()
    found = [series for series in plot.chart.layer("points") if wanted <= series.style.items()]
    return np.concatenate([np.column_stack([series.x, series.y]) for series in found])


def key_of(plot):
    groups = sorted(plot.chart.keys.items(), key=lambda item: not item[0].text)
    return [key.label.text for _, keys in groups for key in keys]


@pytest.mark.parametrize("example", ["condensation", "multiport", "boiling", "air-water", "slit"])
def test_a_demo_ends_in_a_whole_report_that_needs_no_other_file(demo, example):
    page, filmed = Page(demo(example) / "report.html"), example in ("air-water", "slit")
    assert page.headings == [*(FILMED if filmed else THERMAL), "The run", "Rig and calibrations"]
    assert "simulated" in page.notices and all(b"SIMULATED" in svg for svg in page.images("svg"))
    links = [
        value for _, attributes in page.tags for key, value in attributes.items() if key in ("src", "href")
    ]
    assert all(link.startswith(("data:", "#")) for link in links) and "url(" not in page.text
    assert not {"script", "link"} & {tag for tag, _ in page.tags}
    assert ("Boiling curve" in page.text) == (example == "boiling")
    assert "nan" not in page.text.split()
    with open_run(demo(example) / "run.h5") as run:
        assert len(page.images("jpeg")) >= run.points.rows if filmed else not page.images("jpeg")


def test_the_figures_show_the_truth_of_the_plant_and_mark_odd_points(demo, tmp_path):
    truths = list(json.loads((demo("boiling") / "truth.json").read_text()).values())
    path = altered(demo("boiling") / "run.h5", tmp_path / "run.h5", steady={4: 0}, excluded={8: "leak"})
    plots = plots_of(path, models=["Tran"])
    gradient, htc, boiling = plots["pressure-gradient"], plots["htc"], plots["boiling-curve"]
    assert key_of(gradient) == ["300", "450", "600", "not steady", "excluded"]
    middles = [(truth["x_in"] + truth["x_out"]) / 2 for truth in truths]
    assert marked(gradient, "o")[:, 0] == approx(middles[:4], abs=0.01)
    assert marked(gradient, "s", markerfacecolor="white")[:, 0] == approx([middles[4]], abs=0.01)
    assert marked(gradient, "x")[:, 0] == approx([middles[8]], abs=0.01)
    assert len(marked(gradient, "^")) == 3
    assert marked(htc, "o")[::4, 0] == approx([truths[0][f"x_{i}"] for i in range(1, 6)], abs=0.01)
    assert marked(boiling, "o")[:, 1] == approx([15, 25, 35, 45], rel=0.02)
    with open_run(path) as run:
        value, size = run.points["htc_1"][0] / 1e3, run.points["u_htc_1"][0] / 1e3
        superheats = run.points["heat_flux_5"][:4] / run.points["htc_5"][:4]
    assert marked(boiling, "o")[:, 0] == approx(superheats, rel=2e-4)  # htc is a mean of ratios
    first = next(htc.chart.layer("points"))
    assert (first.y[0], first.u_y[0]) == approx((value, size))
    parity = plots["parity-friction"]  # Tran's tubes were 2.4 to 2.92 mm wide
    assert len(marked(parity, "o", markerfacecolor="white")) == 10 and "% of 10 within" in parity.caption
    assert parity.chart.panels[0].title.text.startswith("Tran")
    assert "outside its range of diameter 2.4 to 2.92 mm" in parity.caption


def test_the_flow_map_has_each_picture_at_its_point_and_the_operators_labels(demo, rig, tmp_path):
    source = demo("air-water") / "run.h5"
    with open_run(source) as run:
        count, places = run.points.rows, np.column_stack([run.points["j_gas"], run.points["j_liquid"]])
    labels = {"pattern": dict.fromkeys(range(count), "slug") | {1: "unsure", 2: "unsure"}}
    labels["operator_pattern"] = dict.fromkeys(range(count), "") | {0: "annular", 1: "slug", 3: "slug"}
    path = altered(source, tmp_path / "run.h5", **labels)
    plots = plots_of(path, models=["Taitel-Barnea"])
    (panel,) = plots["flow-map-pictures"].chart.panels
    across, up = np.array([np.reshape(photo.extent, (2, 2)).mean(axis=1) for photo in panel.photos]).T
    found = np.column_stack([panel.x.at(across), panel.y.at(up)])
    assert np.sort(found, axis=0) == approx(np.sort(places, axis=0))
    on_map = plots["flow-map-Taitel-Barnea-Dukler"]
    assert key_of(on_map)[:3] == ["annular", "slug", "no pattern"] and marked(on_map, "o") == approx(
        places[:1]
    )
    # Taitel's annular line: 3.1 (sigma g delta_rho)^0.25 / sqrt(rho_g) is 14.6 m/s for air at 1 atm.
    upright = [np.nanmax(series.x) for series in on_map.chart.layer("boundary")]
    assert max(upright) == approx(14.6, rel=0.06)

    (tmp_path / "map.csv").write_text(
        "left,right,j_gas [m/s],j_liquid [m/s]\nslug,annular,50,0.01\nslug,annular,50,9\n"
    )
    assert rig("report", path, "--out", tmp_path / "r.html", "--map", tmp_path / "map.csv").status == 0
    page = Page(tmp_path / "r.html")
    assert page.row("Operator") == ["Operator", "annular", "slug", "unsure"]
    assert (page.row("annular"), page.row("slug")) == (["annular", "0", "1", "0"], ["slug", "0", "1", "1"])
    assert "agree on 1 of 3 labelled points" in page.text
    assert f"{count - 2} of {count - 1} points agree" in page.text


@pytest.mark.parametrize("example", ["boiling", "air-water", "slit"])
def test_an_exported_table_compares_as_its_run_does(demo, rig, example):
    folder = demo(example)
    of_run = rig("compare", folder / "run.h5", "--json").json
    of_table = rig("compare", folder / "points.csv", "--rig", folder / "rig.toml", "--json").json
    assert of_run["simulated"] and of_table["simulated"] and of_run["notes"] == []
    assert set(of_run["quantities"]) >= {
        "friction",
        *(["boiling"] if example == "boiling" else ["void", "map"]),
    }
    for kind, figure in (("models", "mape"), ("maps", "agreement")):
        scores = [{(m["quantity"], m["name"]): m[figure] for m in r[kind]} for r in (of_run, of_table)]
        assert scores[1] == approx(scores[0], abs=1e-3)

"""`rig figure`, `rig tables` and `rig report` on tables: what they write, and what they leave alone."""

import hashlib
import io
import itertools
import re
import shutil
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from pytest import approx

from rig_control import InputError, open_run
from rig_control.operations.figure import figure_choices, load_figure, preview_figure, save_figure
from rig_control.review.figures.description import Description, Source
from rig_control.review.figures.render import figure_of, journal_style
from tests.review.report.support import Page

NASTY = "=1+1 $\\nope$ <b> 50% & _x"
HEAD = "fluid,diameter [mm],T_sat [degC],mass_flux [kg/(m2 s)],x [-],dp_dz_friction [kPa/m]"


def test_a_figure_is_saved_and_drawn_again_after_a_replay_and_with_more_runs(
    rig, here, first_format, rows_in
):
    done = rig("figure", "run.h5", "--x", "x", "--y", "htc", "--out", "paper/htc", "--json").json
    assert [Path(file).suffix for file in done["files"]] == [".svg", ".pdf", ".png", ".csv", ".txt", ".toml"]
    with open_run(first_format) as run:
        row = next(r for r in rows_in("paper/htc.csv") if (r["point"], r["station"]) == ("2", "3"))
        assert float(row["htc [kW/(m2 K)]"]) == approx(run.points["htc_3"][1] / 1e3)
        assert float(row["u_htc [kW/(m2 K)]"]) == approx(run.points["u_htc_3"][1] / 1e3)
    assert hashlib.sha256(first_format.read_bytes()).hexdigest() in Path("paper/htc.txt").read_text("utf-8")
    assert float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", Path("paper/htc.pdf").read_bytes())[1]) == approx(
        255.118
    )

    Path("paper/htc.toml").write_text(text := "# mine\n" + Path("paper/htc.toml").read_text())
    rig("replay", "run.h5", "--exclude", 1, "--reason", "leak", "--out", "later/checked.h5")
    again = rig("figure", "paper/htc.toml", "--json")
    assert again.json["counts"] == {"drawn": 5, "left out: excluded": 5} and "latest replay" in again.err
    assert {row["source"] for row in rows_in("paper/htc.csv")} == {"checked.h5"}
    assert Path("paper/htc.toml").read_text() == text
    saved = load_figure("paper/htc.toml")
    assert preview_figure(saved.but(replays="named"), 30).counts == {"drawn": 10}
    Path("damaged.h5").write_bytes(b"\x89HDF and no more")
    whole = preview_figure(saved.but(sources=["."]), 30)
    assert whole.counts["drawn"] == 5 and any("damaged.h5" in note for note in whole.notes)


def test_a_description_survives_its_file_and_a_move(here, table):
    source = Source(
        path=str(here / "a/t.csv"), use={"htc": NASTY}, set={"fluid": "R134a"}, reading={"header_row": 2}
    )
    given = Description(
        sources=[source], x="x", y=["htc"], x_range=(0, 1), y_log=False, levels={"T_sat": "1 K"}, title=NASTY
    )
    assert load_figure(save_figure(given, here / "a/f")) == given
    save_figure(given, "a/f")
    assert not Path("a/f.old").exists()
    Path("a/f.toml").write_text(mine := "# mine\n" + Path("a/f.toml").read_text())
    save_figure(given, "a/f")
    assert Path("a/f.old").read_text() == mine
    shutil.move("a", "b")
    assert load_figure(here / "b/f.toml").sources[0].path == str(here / "b/t.csv")
    with pytest.raises(InputError, match="Upgrade"):
        load_figure(table("new.toml", "format_version = 2", "lasso = true"))


def test_each_point_of_a_preview_is_where_its_marker_is(table):
    path = table("t.csv", "a [m],b [V],side", "1,10,left", "10,300,left", "100,40,right")
    found = preview_figure(Description().but(sources=path, x="a", y="b", panel="side", x_log=True))
    picture = np.asarray(Image.open(io.BytesIO(found.png)).convert("RGB"))
    assert picture.shape[:2] == (found.height, found.width)
    assert [(p.source.name, p.point, p.y) for p in found.points] == [
        ("t.csv", 1, 10),
        ("t.csv", 2, 300),
        ("t.csv", 3, 40),
    ]
    assert all(tuple(picture[int(p.down), int(p.across)]) == (0x12, 0x35, 0x5B) for p in found.points)


def test_the_choices_of_a_run_and_its_presets(first_format, chart):
    found = figure_choices([first_format])
    topics = {choice.name: choice.topic for choice in found.quantities}
    assert [topics[name] for name in ("htc", "T_inner", "dp", "diameter", "X_tt", "rig")] == [
        "Results", "Stations", "Channels", "Geometry and fluid", "Dimensionless groups", "Origin",
    ]  # fmt: skip
    assert "u_htc_1" not in topics and "Cooper" in found.models["boiling"]
    assert chart(first_format, **found.presets["htc"].model_dump(exclude={"sources"})).counts["drawn"] == 10


@pytest.mark.parametrize("ends", [(-0.1592, -0.1438), (0.10001, 0.10018), (100000, 900000)])
def test_users_text_is_text_and_nothing_overlaps_or_leaves_the_page(table, chart, ends):
    path = table(
        "t.csv", f"a [m],{NASTY} [V],who", f"{ends[0]},{ends[0]},{NASTY}", f"{ends[1]},{ends[1]},{'W' * 70}"
    )
    with journal_style():
        figure = figure_of(chart(path, x="a", y=NASTY, colour="who", x_label="$a^$ " + "long words " * 12))
        figure.draw_without_rendering()
        boxes = [label.get_window_extent() for label in figure.axes[0].get_xticklabels()]
        written = [text.get_window_extent() for text in figure.texts]
    assert all(left.x1 < right.x0 for left, right in itertools.pairwise(boxes))
    assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in written)
    assert not any(one.overlaps(other) for one, other in itertools.combinations(written, 2))
    assert NASTY in [text.get_text() for text in figure.texts] and not any(
        t.get_parse_math() for t in figure.texts
    )


@pytest.mark.parametrize(
    ("name", "out"), [("t.csv", "t"), ("rig.toml", "rig"), ("notes.txt", "notes.pdf"), ("other.csv", "other")]
)
def test_nothing_but_an_earlier_figure_is_overwritten(rig, here, table, name, out):
    table(name, 'name = "mine"')
    table("t.csv", "a [m],b [V]", "1,2")
    before = {path: path.read_bytes() for path in here.iterdir()}
    done = rig("figure", "t.csv", "--x", "a", "--y", "b", "--out", out)
    assert done.status == 2 and "not overwritten" in done.err
    assert {path: path.read_bytes() for path in here.iterdir()} == before


def test_a_report_on_a_table_of_one_row(rig, table, rows_in):
    done = rig(
        "report",
        table("points.csv", HEAD, "R134a,0.2,30,300,0.5,150"),
        "--out",
        "r.html",
        "--figures",
        "f",
        "--json",
    )
    assert done.status == 0 and all(Path(file).stat().st_size for file in done.json["figures"])
    assert Page(Path("r.html")).headings == ["Results", "Against published models", "Conditions", "Sources"]
    (row,) = rows_in(next(file for file in done.json["figures"] if file.endswith("gradient.csv")))
    assert (row["x [-]"], row["dp_dz_friction [kPa/m]"], row["source"]) == ("0.5", "150", "points.csv")


def test_a_report_reads_a_table_as_compare_does_and_its_figures_can_be_drawn_again(rig, table, rows_in):
    rows = [
        f"{name};{g};{gas};{size}"
        for name, g, gas, size in [
            ("a", "0,2", "0,3", "0,45"),
            ("a", "0,5", "0,9", "0,55"),
            ("b", "1", "1", "0,9"),
        ]
    ]
    options = [
        "--use",
        "j_liquid=woda",
        "--use",
        "j_gas=gaz",
        "--use",
        "void_fraction=udział",
        "--si",
        "--where",
        "seria=a",
    ]
    options += ["--set", "fluid=air-water", "--set", "diameter=3 mm", "--model", "Ali"]
    assert (
        rig("report", table("t.csv", "seria;woda;gaz;udział", *rows), *options, "--figures", "f").status == 0
    )
    (parity,) = Path("f").glob("*parity-void.csv")
    drawn = [
        (float(row["measured [-]"]), float(row["predicted [-]"]))
        for row in rows_in(parity)
        if row["layer"] == "points"
    ]
    assert drawn == [
        approx((0.45, 0.8 * 0.3 / 0.5)),
        approx((0.55, 0.8 * 0.9 / 1.4)),
    ]  # Ali: 0.8 of the homogeneous void
    before = parity.read_bytes()
    assert rig("figure", parity.with_suffix(".toml")).status == 0 and parity.read_bytes() == before


def test_keniar_and_sikora_in_one_figure_by_diameter_with_two_models(shared, chart):
    sources = (
        shared / "data/minichannel_pressure_drop/keniar_garimella_2021.csv",
        shared / "methods/tables/sikora-local-gradient.csv",
    )
    found = chart(*sources, x="x", y="dp_dz", colour="diameter", models=["Friedel", "Kim-Mudawar"])
    assert {s.groups["diameter [mm]"]: len(s.x) for s in found.layer("points")} == {
        "1.55": 95,
        "1.6": 48,
        "1.94": 21,
    }
    assert len({(s.name, s.groups["diameter [mm]"]) for s in found.layer("model")}) == 6
    errors = chart(*sources, kind="errors", x="diameter", models=["Friedel", "Kim-Mudawar"])
    narrowest = {s.name: s.y[0] for s in errors.layer("bars") if s.groups["diameter [mm]"] == "1.55"}
    assert narrowest == approx({"Friedel": 71.3, "Kim-Mudawar": 19.8}, abs=0.06)  # as `fluids` gives them


def test_the_tables_of_a_paper_keep_text_as_text(rig, table, first_format, rows_in):
    table("t.csv", HEAD, "R134a,1,30,300,0.2,20", "R134a,1,30,500,0.6,70")
    save_figure(
        Description().but(sources=["run.h5", {"path": "t.csv", "label": NASTY}], models="Friedel"), "f.toml"
    )
    done = rig("tables", "f.toml", "--by", "diameter", "--json")
    assert {Path(file).stem for file in done.json["files"]} == {
        "conditions",
        "sensors",
        "uncertainty",
        "errors",
    }
    theirs = rows_in("tables/conditions.csv")[1]
    assert (theirs["Source"], theirs["Mass flux [kg/(m² s)]"], theirs["Points"]) == (
        f"'{NASTY}",
        "300 to 500",
        "2",
    )
    document = ElementTree.fromstring(zipfile.ZipFile("tables/conditions.docx").read("word/document.xml"))
    assert NASTY in list(document.itertext()) and "Partly SIMULATED" in "".join(document.itertext())
    latex = Path("tables/conditions.tex").read_text("utf-8")
    assert r"=1+1 \$\textbackslash{}nope\$ \textless{}b\textgreater{} 50\% \& \_x & R134a & 1 &" in latex
    (friedel,) = rows_in("tables/errors.csv")
    (expected,) = rig("compare", "run.h5", "t.csv", "--model", "Friedel", "--json").json["models"]
    assert float(friedel["MAE [%]"]) == approx(expected["mape"], abs=0.05) and "1 mm (n = 2)" in friedel
    with open_run(first_format) as run:
        flux = next(
            row for row in rows_in("tables/uncertainty.csv") if row["Quantity"].startswith("Mass flux")
        )
        assert float(flux["u"]) == approx(run.points["u_mass_flux"].mean(), abs=0.06)
    assert any(row["Channel"].startswith("T_wall_1, T_wall_2") for row in rows_in("tables/sensors.csv"))
    Path("tables/errors.tex").write_text("mine")
    assert rig("tables", "f.toml").status == 2 and Path("tables/errors.tex").read_text() == "mine"

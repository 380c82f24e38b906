"""`rig report` on runs that went wrong, were imported or replayed, and on campaigns."""

import datetime
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from pytest import approx

import calibration
from rig_control.cli.main import main
from rig_control.review.figures.render import figure_of, journal_style
from rig_control.review.figures.signals import extremes
from rig_control.storage.writer import RunWriter
from tests.review.report.support import Page, plots_of

HEATER = Path(__file__).parents[2] / "cases" / "heater"
NASTY = "<script>alert(1)</script> $\\nope$ {{7*7}} --> \x1b水"
RIG = """
name = '<img src=x onerror=alert(1)> $a^$'
description = '</p><iframe>'
channels.T = { unit = "degC", uncertainty = "0.1 K", description = "<b>wall</b>" }
channels.U = { unit = "V" }
steady = { window = "8 s", watch = { T = { drift = "0.5 K" } } }
"""


def imported(folder, name="log", *, rig_text=RIG, levels=(20, 30, 40)):
    """A run from a log that rests for 20 s at each level."""
    rows = [
        f"2025-03-01 10:{t // 60:02d}:{t % 60:02d},{levels[t // 20]},{t // 20 + 1}"
        for t in range(20 * len(levels))
    ]
    (folder / f"{name}.csv").write_text("\n".join(["time,T [degC],U [V]", *rows]))
    (folder / "rig.toml").write_text(rig_text, encoding="utf-8")
    arguments = [folder / f"{name}.csv", "--rig", folder / "rig.toml", "--out", folder / f"{name}.h5"]
    assert main(["import", *map(str, arguments)]) == 0
    return folder / f"{name}.h5"


@pytest.fixture
def report(rig, tmp_path):
    def made(*arguments):
        result = rig("report", *arguments, "--out", tmp_path / "report.html")
        assert (result.status, result.err) == (0, "")
        return Page(tmp_path / "report.html")

    return made


def test_a_log_without_a_rig_is_shown_and_its_text_stays_text(rig, report, tmp_path):
    rows = [f"time [s],{NASTY} [V],_p [<i>],remark", "0,1,5,", f"1,9.9E+37,6,{NASTY}", "2,4,7,"]
    (tmp_path / "log.csv").write_text("\n".join(rows), encoding="utf-8")
    assert rig("import", tmp_path / "log.csv", "--out", tmp_path / "run.h5").status == 0
    page = report(tmp_path / "run.h5", "--title", NASTY, "--figures", tmp_path / "figures")
    assert page.headings == ["The run"] and page.notices.keys() == {"imported", "no points"}
    assert not {"script", "i"} & {tag for tag, _ in page.tags} and page.text.count(NASTY) >= 4
    assert page.row(f"{NASTY} [V]")[1:] == ["1", "2.5", "4", "2", "1 overload"]
    (svg,) = page.images("svg")
    assert not any("script" in element.tag for element in ElementTree.fromstring(svg).iter())
    written = sorted(path.name for path in (tmp_path / "figures").iterdir())
    assert written == [f"01-history.{kind}" for kind in ("csv", "pdf", "png", "svg", "toml", "txt")]


def test_dollar_signs_are_not_mathematics_in_a_figure(rig, tmp_path):
    (tmp_path / "log.csv").write_text("time [s],$x^2$ [V],_p [V]\n0,1,2\n1,2,3\n")
    rig("import", tmp_path / "log.csv", "--out", tmp_path / "run.h5")
    with journal_style():
        texts = figure_of(plots_of(tmp_path / "run.h5")["history"].chart).texts
    assert {("$x^2$", False), ("_p", False)} <= {(text.get_text(), text.get_parse_math()) for text in texts}


def test_a_replay_says_where_it_came_from_what_shifted_and_what_is_overdue(rig, report, tmp_path):
    source, x = imported(tmp_path), np.array([10.0, 20, 30, 35])
    record = calibration.Record(
        channel="T", date=datetime.date(2023, 1, 1), due=datetime.date(2025, 2, 28), x_unit="degC", y_unit="degC",
        x=x, y=x + 0.5, fit=calibration.fit_polynomial(x, x + 0.5, 1, known_sd=0.001),
    )  # fmt: skip
    (tmp_path / "T.toml").write_text(record.to_toml(), encoding="utf-8")
    rig("replay", source, "--out", tmp_path / "once.h5", "--calibration", tmp_path / "T.toml")
    rig("replay", tmp_path / "once.h5", "--out", tmp_path / "twice.h5", "--exclude", 2, "--reason", NASTY)
    page = report(tmp_path, "--figures", tmp_path / "figures")
    assert "log.h5 holds the same recording as twice.h5" in page.notices["left out"]
    assert (
        "from once.h5: 3 points shifted, 3 by more" in page.notices["replayed"] and str(source) in page.text
    )
    assert page.row("T [°C]", "3 of 3")[-2:] == ["0.5", "5"]
    assert "T (due 2025-02-28)" in page.notices["overdue"] and "Point 2:" in page.notices["excluded"]
    assert page.row("T", "overdue")[2:5] == ["2023-01-01", "2025-02-28", "10 to 35 °C exceeded"]
    assert page.row("2", "excluded")[2] == "30.50 ± 0.10" and f"excluded: {NASTY}" in page.text
    assert "No error is stated for U" in page.notices["uncertainty"] and "simulated" not in page.notices
    assert not {"script", "iframe"} & {tag for tag, _ in page.tags} and "<b>wall</b>" in page.text
    assert all("onerror" not in attributes for _, attributes in page.tags)

    pdf = (tmp_path / "figures" / "01-T.pdf").read_bytes()
    assert float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) == approx(90 / 25.4 * 72)
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf
    assert b"<text" not in (tmp_path / "figures" / "01-T.svg").read_bytes()


def test_a_campaign_pools_its_runs_in_one_unit_and_keeps_the_simulated_apart(rig, report, tmp_path):
    first = imported(tmp_path, "run2", levels=(20, 30))
    second = imported(tmp_path, "run10", rig_text=RIG.replace('unit = "V"', 'unit = "mV"'), levels=(50, 60))
    options = ("--simulate", "--speed", "max", "--fault", "open:T_wall@0.5", "--json")
    rig("run", HEATER / "rig.toml", HEATER / "plan.toml", "--out", tmp_path / "tripped.h5", *options)
    page = report(tmp_path / "*.h5", first, second)
    assert [row[1] for row in page.rows if row[1:2] and row[1].endswith(".h5")] == [
        "run2.h5",
        "run10.h5",
        "tripped.h5",
    ]
    assert page.row("2/2", "steady")[2:] == ["60.00 ± 0.10", "2"]
    assert page.notices["simulated"].startswith("Run 3:")
    assert "Run 3 (tripped.h5) tripped at 0:00:0" in page.notices["trip"] and "T_wall" in page.notices["trip"]
    assert [b"SIMULATED" in svg for svg in page.images("svg")] == [False] * 4 + [True]


def test_a_run_with_nothing_in_it(report, tmp_path):
    with RunWriter(tmp_path / "run.h5") as writer:
        writer.set_setup({"rig": ""})
        writer.commit(outcome="crashed", simulated=False)
    assert report(tmp_path / "run.h5").notices.keys() == {"crashed", "no points"}


def test_a_long_series_keeps_its_spikes_and_gaps():
    values = np.zeros(100_000)
    values[[123, 54_321]], values[70_000:80_000] = (9, -4), np.nan
    thinned = values[times := extremes(values)]
    assert len(thinned) < 2000 and (np.nanmax(thinned), np.nanmin(thinned)) == (9, -4)
    assert np.isnan(thinned[(times > 70_200) & (times < 79_000)]).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("log.h5 --out log.h5", "ends in .html"),
        ("log.h5 --figures log.csv", "Name a folder"),
        ("log.h5 none.h5", "no run file none.h5"),
        ("log.csv", "rig import"),
        ("log.h5 --model Fridel", "Friedel"),
    ],
)
def test_bad_input_writes_nothing(rig, tmp_path, monkeypatch, arguments, message):
    imported(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    monkeypatch.chdir(tmp_path)
    result = rig("report", *arguments.split())
    assert result.status == 2 and message in result.err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before

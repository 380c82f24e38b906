"""The manual against the program."""

import importlib
import re
from pathlib import Path

import pytest

from rig_control import open_run
from rig_control.cli.main import commands_of_rig
from rig_control.config.fields import Table
from rig_control.config.rig_file import parse_rig
from rig_control.manual import pages
from rig_control.simulation import settings  # noqa: F401  (defines tables)

ROOT = Path(__file__).parents[1]
PAGES = {path: path.read_text("utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]}


def snippets(page):
    return re.findall(r"```toml\n(.*?)```", PAGES[ROOT / "docs" / page], re.DOTALL)


def anchors(text):
    return {
        re.sub(r"[^\w\- ]", "", title).lower().replace(" ", "-")
        for title in re.findall(r"(?m)^#+ (.*)", text)
    }


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (page.parent / name).resolve() if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(PAGES[target]), f"{name}#{anchor}"


def test_every_key_of_the_files_is_in_the_manual():
    def tables(kind):
        return [kind, *(table for child in kind.__subclasses__() for table in tables(child))]

    code = " ".join(re.findall(r"```.*?```|`[^`]+`", "\n".join(PAGES.values()), re.DOTALL))
    keys = {field.alias or name for table in tables(Table) for name, field in table.model_fields.items()}
    assert keys - set(re.findall(r"\w+", code)) == set()


def test_the_rig_file_of_the_manual_runs(rig, tmp_path):
    (tmp_path / "rig.toml").write_text(text := snippets("reference/rig-file.md")[0], "utf-8")
    (tmp_path / "plan.toml").write_text(
        '[[startup]]\nset = { water = "5 kg/h" }\nhold = "3 s"\n[sweep]\npower = "10 W"', "utf-8"
    )
    out = tmp_path / "run.h5"
    rig("run", tmp_path / "rig.toml", tmp_path / "plan.toml", "--simulate", "--speed", "max", "--out", out)
    with open_run(out) as run:
        assert run.points["T_wall"] == pytest.approx([40], abs=0.4)
    assert parse_rig(text + snippets("how-to/overnight.md")[0]).notify.email.port == 587


@pytest.mark.parametrize(("number", "example", "points"), [(0, "boiling", 9), (1, "air-water", 6)])
def test_the_plans_of_the_manual_are_sound(rig, tmp_path, number, example, points):
    rig("init", example, tmp_path)
    (tmp_path / "plan.toml").write_text(snippets("reference/plan-file.md")[number], "utf-8")
    assert len(rig("check", tmp_path / "rig.toml", tmp_path / "plan.toml", "--json").json["points"]) == points


def test_the_help_shows_arguments_in_capitals_and_flags_without_a_value(rig):
    text = rig("run", "--help").out
    assert "PLAN" in text
    assert "<bool>" not in text
    assert "[[" not in rig("status", "--help").out


def test_probing_an_instrument_by_its_name_points_to_the_rig_option(rig):
    assert "--rig" in rig("probe", "scanner").err


def test_the_index_leads_to_every_page():
    listed = set(re.findall(r"\]\(([^)#]*)", PAGES[ROOT / "docs/index.md"]))
    assert set(pages.pages()) - listed == {"index.md"}


def test_every_place_that_the_program_names_is_in_the_manual():
    places = {"", *pages.pages(), *(s.place for page in pages.pages() for s in pages.sections(page))}
    sources = [
        path
        for top in ("rig_control", "drivers", "gui", "calibration")
        for path in (ROOT / top).rglob("*.py")
    ]
    text = "\n".join(path.read_text("utf-8") for path in sources)
    named = set(
        re.findall(r'(?:docs/|")((?:tutorials|how-to|explanation|reference)/[\w-]+\.md(?:#[\w-]+)?)', text)
    )
    assert len(named) > 10 and named - places == set()


def test_the_manual_is_written_for_a_browser(rig):
    path = Path(rig("manual", "docs/reference/parts.md", "--json").json["path"])
    assert path.name == "parts.html" and 'href="../explanation/reduction.html"' in path.read_text("utf-8")
    assert "Made by" not in path.read_text("utf-8") and (path.parents[1] / "images/report.png").is_file()
    assert "safety" in rig("manual", "safty").err


@pytest.mark.parametrize("name", ["commands_reference", "drivers_reference"])
def test_the_generated_reference_is_current(name):
    module = importlib.import_module(f"docs.{name}")
    assert module.PAGE.read_text("utf-8") == module.page(), f"run: python -m docs.{name}"


def test_every_command_that_the_manual_names_exists():
    code = re.findall(r"(?s)```.*?```|`[^`]+`", "\n".join(PAGES.values()))
    named = {word for text in code for word in re.findall(r"(?m)^(?:`|\$ )?rig ([a-z][a-z-]*)", text)}
    assert len(named) > 25 and named - commands_of_rig().commands.keys() == set()

"""The tutorials, followed command by command in an empty folder. tests/gui clicks through the one with none."""

import re
import shlex
from pathlib import Path

import pytest

PAGES = sorted((Path(__file__).parents[1] / "docs/tutorials").glob("*.md"))
TUTORIALS = [page for page in PAGES if "```" in page.read_text("utf-8")]
PROMISED = {
    "paper-figure": ["htc.pdf", "as its latest replay", "5 excluded", "sensors, uncertainty"],
    "first-run": ["points.xlsx", "first.html", "Tripped"],
    "calibrate-and-replay": ["K too high", "MATTERS", "january-corrected.h5"],
}


@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.stem)
def test_a_tutorial_does_what_it_says(rig, page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    said = ""
    blocks = re.findall(r"(?s)(?:`([^`\n]+)`:\s+)?```(\w*)\n(.*?)```", page.read_text("utf-8"))
    for name, language, text in blocks:
        if language == "toml" and name:
            Path(name).write_text(text, "utf-8")
        for line in re.findall(r"(?m)^rig (.*)", text) if not language else ():
            done = rig(*shlex.split(line))
            assert done.status == ("dryout@" in line), f"rig {line}\n{done.out}{done.err}"
            said += done.out + done.err
    said += " ".join(path.name for path in tmp_path.iterdir())
    assert [promise for promise in PROMISED[page.stem] if promise not in said] == []

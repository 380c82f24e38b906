"""docs/explanation/reduction.md against the program."""

import re
from pathlib import Path

from rig_control.config.parts.released import SECTION_KEYS
from rig_control.config.rig_file import parse_rig

PAGE = (Path(__file__).parents[2] / "docs/explanation/reduction.md").read_text("utf-8")


def test_the_examples_are_valid_and_every_key_of_the_short_form_is_described():
    assert "htc_2" in parse_rig("".join(re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL))).results
    assert [key for key in SECTION_KEYS if f"`{key}`" not in PAGE] == []

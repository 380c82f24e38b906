"""The short form of benchmarks/limits.py: the limits whose inputs are quick to make."""

from pathlib import Path

import pytest

from benchmarks.limits import CASES, reader, try_side
from rig_control import limits

BOTH_SIDES = """TOML_BYTES TOML_DEPTH CHANNELS ENTRIES FORMULA_LENGTH FORMULA_DEPTH PLAN_STEPS COLUMNS LINE_LENGTH
NESTING RUN_POINTS RUN_EVENTS INFLATED_BYTES""".split()  # noqa: SIM905
PAST_ONLY = ["PLAN_POINTS", "ROWS", "WORKBOOK_ROWS", "SHEETS", "FRAMES"]


@pytest.fixture(scope="module")
def pool():
    with reader() as pool:
        yield pool


@pytest.mark.parametrize(
    ("name", "past"),
    [*((name, False) for name in BOTH_SIDES), *((name, True) for name in BOTH_SIDES + PAST_ONLY)],
)
def test_a_limit_holds_under_a_cap_on_memory(pool, name, past):
    holds, _, refusal = try_side(pool, name, past)
    assert holds, refusal


def test_every_limit_has_a_case_and_stands_in_the_manual():
    stated = {name: limit for name, limit in vars(limits).items() if isinstance(limit, limits.SizeLimit)}
    manual = (Path(__file__).parents[1] / "docs/reference/limits.md").read_text("utf-8")
    assert stated.keys() == CASES.keys()
    assert [name for name, limit in stated.items() if " ".join(str(limit).split()[:2]) not in manual] == []

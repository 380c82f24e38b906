"""Write the tables of models.md from the models' own declarations. Run: python docs/list_models.py"""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from rig_control.models.formula import FORMULA_VARIABLES
from rig_control.models.model import Family
from rig_control.models.registry import models_of

PAGE = Path(__file__).parent / "reference" / "models.md"


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (headings, *rows)]
    return "\n".join([lines[0], "|---" * len(headings) + "|", *lines[1:]])


def _models(family: Family) -> str:
    rows = ((m.name, m.citation, m.range_text, m.status, m.note) for m in models_of(family))
    return f"### {family.heading}\n\n{_table(('Model', 'Source', 'Range', 'Status', 'Note'), rows)}"


def current(page: str) -> str:
    """The page with what stands between each pair of markers made anew."""
    variables = ((f"`{name}`", v.unit, v.meaning) for name, v in FORMULA_VARIABLES.items())
    made = {
        "models": "\n\n".join(map(_models, Family)),
        "variables": _table(("Name", "Unit", "Meaning"), variables),
    }
    marked = r"(<!-- list_models.py: (\w+) -->\n).*?(<!-- end -->)"
    return re.sub(marked, lambda found: f"{found[1]}\n{made[found[2]]}\n\n{found[3]}", page, flags=re.DOTALL)


if __name__ == "__main__":
    PAGE.write_text(current(PAGE.read_text("utf-8")), "utf-8", newline="\n")

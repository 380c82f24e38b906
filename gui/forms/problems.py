"""How the problems of a file are shown."""

from collections.abc import Collection

from gui.theme import Tone
from gui.widgets.basics import Label
from rig_control.config.findings import Problem

MARKS: dict[str, tuple[str, Tone]] = {
    "fault": ("✕", "bad"),
    "lacking": ("●", "warn"),
    "caution": ("△", "warn"),
}


def worst(problems: Collection[Problem]) -> tuple[str, Tone]:
    """The mark and the tone of the gravest."""
    return next(
        (mark for weight, mark in MARKS.items() if any(p.weight == weight for p in problems)), ("", "muted")
    )


def say(label: Label, problems: Collection[Problem], otherwise: str = "") -> None:
    otherwise = otherwise.replace("`", "")
    lines = dict.fromkeys(f"{MARKS[problem.weight][0]} {problem.text}" for problem in problems)
    label.say("\n".join(lines) or otherwise, worst(problems)[1])
    label.setVisible(bool(label.text()))


def with_place(problem: Problem) -> Problem:
    """For a list, where it does not stand beside its field."""
    place = " › ".join(f"no. {key + 1}" if isinstance(key, int) else key for key in problem.path)
    return problem._replace(text=f"{place}: {problem.text}") if place else problem

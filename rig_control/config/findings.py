"""What is known of a file that is being written: its problems by key, its names, and what it still needs."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from rig_control.config.schema import KeyPath, Spec, value_at
from rig_control.quantities.units import Unit

_PLAINER = (
    (r"^(this key is )?missing\.\s*", "Needed. "),
    (r"^this key is not known\.", "This has no meaning here. Empty the field."),
    (r"^give (a whole number|a number|true or false), not .*", r"Give \1."),
    (r"^'' is not a number with a unit.*", "Needed. Give a value."),
    (r"^set (kind|method) to one of.*", r"Needed. Choose which it is."),
    (r'Add a part with kind = "section" or "pool"', "Add a test section or a pool"),
    (r'Add a part with kind = "state"', "Add a measured state, such as the inlet's temperature"),
    (r'\b\w+ = \["([^"]*)", "([^"]*)"\]', r"\1 to \2"),
    (r'\b\w+ = (?="|true)', ""),
    (r"`(\w+)`", r"\1"),
    (r"`rig drivers` lists them\.|`rig init .*", ""),
    (r"(until you run|Tune again): rig tune.*", "until it is tuned, in the step Rehearse."),
)


class Problem(NamedTuple):
    """A "fault" is wrong, and something "lacking" is yet to be given. Only a "caution" lets the file be used."""

    path: KeyPath
    text: str
    weight: Literal["fault", "lacking", "caution"] = "fault"


class Suggestion(NamedTuple):
    """Something that a rig or a plan should have, and the `changes` that give it. With none, it takes other work.

    `group` is the top key that it is about. `asks` is a question for the user and the keys that take the answer;
    what `changes` has for those is a starting value, or empty. What is `done` is in place already.
    """

    group: str
    title: str
    why: str
    changes: Mapping[KeyPath, object] = {}
    asks: tuple[str, Sequence[KeyPath]] | None = None
    done: bool = False
    unit: str = ""
    """Of the answer."""


@dataclass(frozen=True)
class Findings:
    """`units` are those of the names that could be read, and `names` lists them by what a key may refer to.

    `inputs` and `outputs` have the unit of each "instrument/port" that can be listed. `guards` is None while the
    rig cannot be read.
    """

    problems: Sequence[Problem] = ()
    units: Mapping[str, Unit] = field(default_factory=dict)
    names: Mapping[str, Sequence[str]] = field(default_factory=dict)
    inputs: Mapping[str, str] = field(default_factory=dict)
    outputs: Mapping[str, str] = field(default_factory=dict)
    suggestions: Sequence[Suggestion] = ()
    guards: Sequence[Suggestion] | None = None

    @property
    def sound(self) -> bool:
        return all(problem.weight == "caution" for problem in self.problems)

    def under(self, *path: str | int) -> list[Problem]:
        return [problem for problem in self.problems if problem.path[: len(path)] == path]


def _follow(line: str, schema: Spec, content: object) -> tuple[KeyPath, str]:
    """Take keys off the front of a message for as long as the file has them, or could."""
    path: KeyPath = ()
    while True:
        spec, here = schema.at(path, content), value_at(content, path)
        if index := re.match(r"\[(\d+)\]|\.(\d+)(?=[.:])" if isinstance(here, list) else "(?!)", line):
            path, line = (*path, int(index[1]) - 1 if index[1] else int(index[2])), line[index.end() :]
            continue
        names = [
            *(here if isinstance(here, dict) else ()),
            *(key.name for key in (spec.keys if spec else ())),
        ]
        lead = r"(?:\.|: )" if path else ""
        found = (re.match(rf"{lead}({re.escape(name)})(?=[.\[]\S|: | has no)", line) for name in names)
        if not (longest := max(filter(None, found), key=lambda match: match.end(), default=None)):
            return path, line.removeprefix(": ").removeprefix(".")
        path, line = (*path, longest[1]), line[longest.end() :]


def located(line: str, schema: Spec, content: object, *, caution: bool = False) -> Problem:
    """A reader's message at its key, in the words of a form."""
    path, text = _follow(line, schema, content)
    text = f"This{text}" if text.startswith(" has no") else text
    for pattern, plain in _PLAINER:
        text = re.sub(pattern, plain, text)
    text = (text[:1].upper() + text[1:] if re.match(r"[a-z]+ ", text) else text).strip()
    return Problem(path, text, "caution" if caution else "lacking" if text.startswith("Needed.") else "fault")

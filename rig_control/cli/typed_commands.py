"""What can be typed to a running engine, at its terminal or through `rig tell`."""

from collections.abc import Sequence

from rig_control.errors import InputError, suggest

ACTIONS: dict[str, tuple[str, ...]] = {
    "pause": (), "resume": (), "skip": (), "repeat": (), "abort": (), "reset": (), "acknowledge": (),
    "record": ("label",), "note": ("text",), "answer": ("text",), "set": ("name", "value"), "release": ("name",),
    "enter": ("instrument", "text"), "film": (), "teach": ("state",), "label": ("point", "pattern"),
    "expect": ("channel",), "touch": ("channel",), "reject": ("point", "reason"), "restore": ("point", "reason"),
    "again": ("point",),
}  # fmt: skip
_OPTIONAL = ("record", "answer")


def request(action: str, words: Sequence[str]) -> tuple[str, dict[str, str]]:
    """The command and its arguments. The last argument takes all the words that are left."""
    if action not in ACTIONS:
        raise InputError(
            f"'{action}' is not something that an engine can be told. {suggest(action, ACTIONS)}"
        )
    names = ACTIONS[action]
    if (len(words) < len(names) and action not in _OPTIONAL) or (words and not names):
        raise InputError(f"Write it as: {' '.join([action, *map(str.upper, names)])}")
    return action, dict(
        zip(names, [*words[: len(names) - 1], " ".join(words[len(names) - 1 :])], strict=False)
    )

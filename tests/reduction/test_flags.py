"""No flag may lack an entry in the catalogue. The flags are gathered from the source, so a new one is found too."""

import ast
from pathlib import Path

import pytest

import rig_control
from rig_control.reduction.flag_catalogue import CATALOGUE, UNKNOWN
from rig_control.reduction.flags import entry_for, explain

SOURCE = Path(rig_control.__file__).parent
MAKERS_OF_POINTS = (
    "config/parts",
    "reduction",
    "engine",
    "storage",
    "camera",
    "video",
    "review/replay.py",
    "review/clips.py",
)
HOLDERS = ("flags", "reasons", "too_wide", "disturbed")
FUNCTIONS = ("overdue", "doubts", "_turning", "_partly_missing", "_averaging_flags", "calibration_alarms")


def texts(node, constants):
    """The sentences in an expression, with "9" for whatever is filled in."""
    if isinstance(node, ast.JoinedStr):
        parts = (getattr(p, "value", None) for p in node.values)
        yield "".join(p if isinstance(p, str) else constants.get(getattr(p, "id", ""), "9") for p in parts)
    elif isinstance(node, ast.Constant):
        yield from [node.value] * isinstance(node.value, str)
    else:
        for child in ast.iter_child_nodes(node):
            yield from texts(child, constants)


def places(tree):
    """The expressions that may end up among a point's flags."""
    for node in ast.walk(tree):
        called = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
        if called == "Doubt":
            yield node.args[2]
        elif called in ("Verdict", "flags.append", "flags.extend"):
            yield from node.args
        elif isinstance(node, ast.Assign | ast.AugAssign):
            target = ast.unparse(node.targets[0] if isinstance(node, ast.Assign) else node.target)
            if target.partition("[")[0].rpartition(".")[2] in HOLDERS or target.endswith("['flags']"):
                yield node.value
        elif isinstance(node, ast.Dict):
            yield from (
                v for k, v in zip(node.keys, node.values, strict=True) if getattr(k, "value", 0) == "flags"
            )
        elif isinstance(node, ast.FunctionDef) and node.name in FUNCTIONS:
            yield from (each.value for each in ast.walk(node) if isinstance(each, ast.Return) and each.value)


def flags_in_the_source():
    for folder in MAKERS_OF_POINTS:
        for path in [SOURCE / folder] if folder.endswith(".py") else (SOURCE / folder).rglob("*.py"):
            tree, constants = ast.parse(path.read_text("utf-8")), {}
            for node in tree.body:
                if isinstance(node, ast.Assign):
                    names = [each.id for each in ast.walk(node.targets[0]) if isinstance(each, ast.Name)]
                    constants |= dict(zip(names, texts(node.value, {}), strict=False))
            found = (text for place in places(tree) for text in texts(place, constants))
            yield from (text for text in found if len(text.split()) > 2 and text[0] not in ", ")


def test_every_flag_has_an_entry_and_every_entry_a_flag():
    composed = [
        "T is set to 5 V, but it reads 3 V",
        "T outside its calibrated range",
        "image in doubt: blurred",
    ]
    composed += ["m not a flow at which the substitution curves were taken"]
    flags = [*flags_in_the_source(), *composed]
    assert [flag for flag in flags if entry_for(flag) is UNKNOWN] == []
    assert set(CATALOGUE) - set(map(entry_for, flags)) == set()


@pytest.mark.parametrize(
    ("text", "titles"),
    [
        ("", []),
        (
            "T_1 drifts by 1 K, more than 0.1 K; T_2 invalid in 3 of 9 scans",
            ["Still drifting", "Invalid readings"],
        ),
        ("window moved: T_1 drifts by a lot; the door was open", ["Window moved"]),
        ("the heat balance does not close at out (x_in, htc_1..5)", ["The heat balance does not close"]),
        ("something new", ["Flagged"]),
    ],
)
def test_a_points_flags_are_told_apart(text, titles):
    found = explain(text)
    assert [flag.title for flag in found] == titles
    assert "; ".join(flag.text for flag in found) == text

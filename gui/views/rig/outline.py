"""The steps of setting a rig up, and which keys of its file each one edits."""

from typing import NamedTuple

from rig_control.config.schema import KeyPath


class _About(NamedTuple):
    """A step's line of help, its page of the manual, and the keys that it edits."""

    hint: str
    manual: str
    keys: tuple[KeyPath, ...] = ()


_RIG = "reference/rig-file.md"
STEPS = {
    "Fluid": _About(
        "What flows, and what the rig is called.",
        "reference/fluids.md",
        (("flow", "fluid"), ("name",), ("description",), ("fluids",)),
    ),
    "Flow path": _About(
        "The parts that the fluid passes, in order. Bold fields must be filled.",
        "how-to/setting-up.md#the-flow-path",
        (("flow",),),
    ),
    "Instruments": _About("What is connected, and where.", "reference/instruments.md", (("instruments",),)),
    "Channels": _About(
        "What is measured, on which port, and how well.", "how-to/setting-up.md#channels", (("channels",),)
    ),
    "Outputs": _About(
        "What is set, and its safe state: where it goes at the start, the end and a trip.",
        f"{_RIG}#outputs",
        (("outputs",),),
    ),
    "Limits": _About("They hold whatever the plan is doing.", "how-to/setting-up.md#limits", (("limits",),)),
    "Wiring": _About(
        "On the real rig: see which channel moves, and jog the outputs.",
        "how-to/wiring.md",
    ),
    "Loops": _About(
        "Optional. Without a loop, a plan sets the outputs themselves.", f"{_RIG}#loops", (("loops",),)
    ),
    "Steadiness": _About(
        "When a point is recorded. The defaults suit most rigs.",
        "explanation/reduction.md#steadiness",
        (("steady",),),
    ),
    "Camera": _About("Optional: a clip at each point.", "reference/camera.md", (("camera",),)),
    "Notifications": _About(
        "Optional: a message at a trip, a prompt or the end.",
        "how-to/overnight.md#messages",
        (("notify",),),
    ),
    "Plan": _About("The points to measure, and the steps around them.", "reference/plan-file.md"),
    "Rehearse": _About(
        "Check the rig, try the plan on a simulated one, and tune the loops.", "how-to/rehearse.md"
    ),
    "More": _About(
        "Constants with their uncertainties, the clock, and what a rehearsal assumes.",
        "reference/rig-keys.md",
    ),
    "Text": _About("The file itself. It and the forms always agree.", _RIG),
}
LAST = "Rehearse"


def step_of(path: KeyPath) -> str:
    """A key that no step claims is under More, so that every key has a field."""
    claims = (title for title, about in STEPS.items() for key in about.keys if path[: len(key)] == key)
    return next(claims, "More" if path else LAST)

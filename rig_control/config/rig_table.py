"""The keys at the top of a rig file. `rig_file.py` reads the tables that they hold."""

from typing import Annotated, Any

from pydantic import Field

from rig_control.config.channels import Channel, Constant
from rig_control.config.control import Limit, Loop, Output, Steady
from rig_control.config.fields import Interval, Table
from rig_control.config.keys import Key
from rig_control.config.notify import Notify
from rig_control.config.rig import FORMAT_VERSION


class RigTable(Table):
    format_version: Annotated[int, Key("Of this file's format.", rare=True)] = FORMAT_VERSION
    name: Annotated[str, Key("Shown in the console and the report. By default the file's name.")] = ""
    description: Annotated[str, Key("Shown in the report.")] = ""
    scan_period: Annotated[
        Interval, Key("The common clock on which values are logged and limits are checked.")
    ] = 1.0
    constants: Annotated[
        dict[str, Any],
        Key(
            "Named values for formulas and dimensions, each with its uncertainty.", holds=dict[str, Constant]
        ),
    ] = Field(default_factory=dict)
    instruments: Annotated[dict[str, Any], Key("What is connected, and where.")] = Field(default_factory=dict)
    channels: Annotated[dict[str, Any], Key("What is measured or computed.", holds=dict[str, Channel])] = (
        Field(default_factory=dict)
    )
    outputs: Annotated[dict[str, Any], Key("What is set, and its safe state.", holds=dict[str, Output])] = (
        Field(default_factory=dict)
    )
    fluids: Annotated[
        dict[str, Any], Key("A blend, a table of properties, or what the library lacks.", label="Own fluids")
    ] = Field(default_factory=dict)
    flow: Annotated[Any, Key("The fluid, its flow, and the parts that it passes.")] = None
    loops: Annotated[
        dict[str, Any],
        Key(
            "A loop lets a plan ask for the channel or result that it is named after.",
            holds=dict[str, Loop],
            refers="value",
        ),
    ] = Field(default_factory=dict)
    limits: Annotated[
        dict[str, Any],
        Key(
            "Limits besides those of the channels. They hold whatever the plan is doing.",
            holds=dict[str, Limit],
        ),
    ] = Field(default_factory=dict)
    steady: Annotated[Any, Key("What counts as steady.", holds=Steady, label="Steadiness")] = None
    camera: Annotated[Any, Key("A clip at each point.")] = None
    notify: Annotated[Notify, Key("A message at a trip, a prompt or the end.", label="Notifications")] = (
        Notify()
    )
    simulation: Annotated[
        dict[str, Any], Key("Corrects what a rehearsal assumes. It has no effect on the real rig.")
    ] = Field(default_factory=dict)

"""The [camera] table of a rig file."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, TypedDict, TypeVar, cast

from pydantic import ConfigDict, Field

import drivers
from rig_control.config.channels import Percent
from rig_control.config.control import Output
from rig_control.config.fields import Interval, Problems, Scope, Seconds, Table, quantity
from rig_control.config.flow import Flow
from rig_control.config.keys import Description, Key
from rig_control.config.text import parse_toml
from rig_control.errors import InputError, suggest
from rig_control.image_settings import AnalysisKeys, Rectangle, checked_settings

FOLDER = "folder"
LEAST_FRAMES = 8
COLUMNS = {
    "pattern": "", "confidence": "-", "operator_pattern": "", "void_fraction": "-", "gas_velocity": "m/s",
    "frequency": "Hz", "gas_area_fraction": "-", "dry_fraction": "-", "lower_film_fraction": "-",
    "upper_film_fraction": "-", "bubble_diameter": "m", "bubble_length": "m", "stationary": "-",
    "j_gas_in_view": "m/s", "clip": "-", "dropped_frames": "-", "pattern_reason": "", "clip_notes": "",
}  # fmt: skip
"""What a camera adds to a point, with the units; "" for text."""


class Shooting(Table):
    """The keys that every camera has. The others are its driver's options."""

    model_config = ConfigDict(extra="allow")
    driver: Annotated[str, Key('Name it: "basler", "genicam", or "folder" if it records to memory.')]
    duration: Annotated[Interval, Key("Of a clip. If frames are dropped, it lasts that much longer.")] = 1.0
    pre_trigger: Annotated[
        Seconds, Key("A trip keeps this much of what came before it. It may take 2 GB of memory.", rare=True)
    ] = 0.0
    trigger: Annotated[
        str | None,
        Key(
            "For a camera that records to memory, the output that fires it. By default the operator is asked.",
            refers="output",
            rare=True,
        ),
    ] = None
    pulse: Annotated[Interval, Key("The length of that pulse; at least two scans.", rare=True)] = 0.5
    position: Annotated[
        Annotated[float, quantity("mm", difference=True)] | None,
        Key("From the section's inlet. It gives the pressure in view. By default the middle."),
    ] = None
    velocity_uncertainty: Annotated[
        Percent, Key("The standard uncertainty of the gas velocity, mostly that of the scale.", rare=True)
    ] = 0.0
    required: Annotated[bool, Key("Whether a point that cannot be filmed stops the run.", rare=True)] = False
    ask_pattern: Annotated[
        list[Annotated[str, Field(pattern=r"\S")]],
        Key("The patterns that the operator is asked to choose from at each point.", rare=True),
    ] = Field(default_factory=list)
    analysis: Annotated[
        dict[str, Any], Key("How the clips are analysed. The Camera page sets this on the picture.")
    ] = Field(default_factory=dict)
    description: Description = ""


class DriverOptions(TypedDict, total=False):
    """In SI. Every camera has the first four, and a watched folder the rest. A driver may have more."""

    region: Rectangle | None
    rate: float | None
    exposure: float | None
    bit_depth: int
    folder: str
    settle: float
    timeout: float


_Table = TypeVar("_Table", DriverOptions, AnalysisKeys)


@dataclass(frozen=True)
class Camera:
    """`along` is the camera's place as a share of the test section's length."""

    shooting: Shooting
    options: DriverOptions
    analysis: AnalysisKeys
    along: float

    @property
    def streams(self) -> bool:
        return self.shooting.driver != FOLDER

    def clip_bytes(self, options: Mapping[str, Any] | None = None) -> float | None:
        """The size of a clip, if the region and the rate are known."""
        options = options or dict(self.options)
        if not (options.get("region") and options.get("rate")):
            return None
        frame = options["region"]["width"] * options["region"]["height"] * (1 + (options["bit_depth"] > 8))
        return float(frame * options["rate"] * self.shooting.duration)


def beside_rig(rig_file: str, table: _Table) -> _Table:
    """A table of the camera, with its paths taken from the rig file's folder."""
    folder = Path(rig_file).resolve().parent
    paths = {
        key: str(folder / str(path).replace("\\", "/"))
        for key, path in table.items()
        if key in ("folder", "producer", "background") and path and path not in ("auto", "median")
    }
    return cast(_Table, {**table, **paths})


def untaught(analysis: Mapping[str, object]) -> bool:
    """Whether schlieren classes are wanted and have yet to be taught."""
    return analysis.get("segmentation") == "schlieren" and not analysis.get("schlieren")


def checked_analysis(analysis: Mapping[str, object]) -> AnalysisKeys:
    """The keys that were given, each as its proper type, or an InputError with a line for each problem."""
    waiting = {"segmentation": "schlieren"} if untaught(analysis) else {}
    settings = checked_settings({key: value for key, value in analysis.items() if key not in waiting})
    return cast(AnalysisKeys, settings.model_dump(mode="json", exclude_unset=True) | waiting)


def _options(shooting: Shooting, problems: Problems) -> DriverOptions:
    from drivers import cameras
    from drivers.options import validate

    names = [*cameras.camera_names(), FOLDER]
    if shooting.driver not in names:
        problems.add("camera.driver", f"there is no such camera. {suggest(shooting.driver, names)}")
        return {}
    model = (
        cameras.MemoryOptions if shooting.driver == FOLDER else cameras.camera_class(shooting.driver).Options
    )
    given, known = dict(shooting.model_extra or {}), [*Shooting.model_fields, *model.model_fields]
    for key in [key for key in given if key not in known]:
        problems.add(f"camera.{key}", f"this key is not known. {suggest(key, known)}")
        del given[key]
    options, faults = validate(model, given)
    for fault in faults:
        problems.add("", f"camera.{fault}")
    if options and options.rate and options.exposure and options.exposure > 1 / options.rate:
        problems.add("camera.exposure", f"at this rate it can be {1e3 / options.rate:.3g} ms at most.")
    if options and options.rate and options.rate * shooting.duration < LEAST_FRAMES:
        least = LEAST_FRAMES / options.rate
        problems.add(
            "camera.duration", f"a clip needs {LEAST_FRAMES} frames. Make it at least {least:.3g} s."
        )
    return cast(DriverOptions, options.model_dump(mode="json")) if options else {}


def _analysis(table: dict[str, Any], scope: Scope, problems: Problems) -> AnalysisKeys:
    analysis = dict(table)
    with problems.at("camera.analysis.file"):
        if (name := analysis.pop("file", None)) is not None:
            assert scope.read_file
            saved = parse_toml(scope.read_file(str(name)), str(name))
            if "channel_width_mm" in analysis:
                saved.pop("scale", None)
            saved.pop("fps", None)
            analysis = saved | analysis
    if "fps" in analysis:
        problems.add("camera.analysis.fps", "frames keep their own times. Remove it, and give camera.rate.")
    try:
        return checked_analysis(analysis)
    except InputError as error:
        for line in str(error).splitlines():
            problems.add("", f"camera.analysis.{line}")
    return cast(AnalysisKeys, analysis)


def _check_trigger(shooting: Shooting, outputs: Mapping[str, Output], scope: Scope) -> None:
    name = shooting.trigger
    if name is None or (name not in scope.kinds and scope.excused(name)):
        return
    if shooting.driver != FOLDER:
        raise InputError("a camera that streams needs no trigger. Remove it.")
    if name not in outputs:
        raise InputError(f"there is no such output. {suggest(name, outputs)}")
    output = outputs[name]
    if output.heats or output.ramp or output.safe not in (output.min, output.max):
        raise InputError(
            f"{name} is pulsed from its safe value to the other end of its range. Give it safe = min or max, "
            "no ramp, and, on a supply, heats = false."
        )


def read_camera(
    table: object, flow: Flow | None, outputs: Mapping[str, Output], scope: Scope, problems: Problems
) -> Camera | None:
    shooting = None if table is None else problems.read(Shooting, table, "camera", scope)
    if shooting is None:
        return None
    for name in sorted(scope.kinds.keys() & COLUMNS.keys()):
        problems.add(name, f"the camera gives a result of this name. Rename it, say {name}_read.")
    with problems.at("camera.trigger"):
        _check_trigger(shooting, outputs, scope)
    if shooting.pre_trigger and shooting.driver == FOLDER:
        problems.add("camera.pre_trigger", "set this in the camera's own software. Remove it here.")
    along = 0.5
    if shooting.position is not None:
        length = flow.section.length.constant if flow and flow.section else None
        if length is None or shooting.position > length * (1 + 1e-9):
            problems.add(
                "camera.position", "it must lie within the main section's length, given as a number."
            )
        else:
            along = shooting.position / length
    try:
        options = _options(shooting, problems)
    except drivers.ConfigError as error:
        problems.add("camera", str(error))
        return None
    return Camera(shooting, options, _analysis(shooting.analysis, scope, problems), along)

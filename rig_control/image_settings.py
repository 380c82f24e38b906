"""Everything that steers the analysis of a clip: the plain data that a rig file holds and `imaging` takes."""

import base64
import binascii
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeAlias, TypedDict, TypeVar, cast

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, PositiveFloat, ValidationError, model_validator

from rig_control.errors import InputError, suggest

Direction: TypeAlias = Literal["right", "left", "down", "up"]
Shade: TypeAlias = Literal["dry", "liquid", "lower_film", "upper_film"]
Feature: TypeAlias = Literal[
    "mean", "std", "skewness", "kurtosis", "peaks", "gas_area_fraction", "continuity", "bubble_length",
    "convexity", "frequency", "correlation", "dry", "lower_film", "upper_film", "film",
]  # fmt: skip

_Factor: TypeAlias = Annotated[float, Field(ge=1e-6, le=1e9)]

SHADES: tuple[Shade, ...] = ("dry", "liquid", "lower_film", "upper_film")


class _Model(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Region(_Model):
    """A rectangle in pixels, counted from the top left corner of the frame."""

    x: int = Field(ge=0, description="The left edge, in pixels")
    y: int = Field(ge=0, description="The top edge, in pixels")
    width: int = Field(ge=4, description="In pixels")
    height: int = Field(ge=4, description="In pixels")

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.y, self.y + self.height), slice(self.x, self.x + self.width)

    def check_inside(self, shape: tuple[int, ...]) -> None:
        """Refuse a region that reaches past a frame of this height and width."""
        if self.y + self.height > shape[0] or self.x + self.width > shape[1]:
            raise InputError(
                f"The region ({self}) reaches outside the frame of {shape[1]} x {shape[0]} pixels. "
                "Make it smaller."
            )


class Probes(_Model):
    """Rectangles across the channel, evenly spaced along it, whose mean grey level is followed."""

    count: int = Field(5, ge=2, le=32, description="How many there are")
    length_mm: _Factor = Field(2.0, description="Along the flow; 1/40 of the view if there is no scale")
    spacing_mm: _Factor | None = Field(None, description="Takes the place of `span`")
    span: float = Field(0.7, gt=0, le=1, description="From the first to the last, as a share of the view")
    centre: float = Field(0.5, gt=0, lt=1, description="Of the row, from the left or top end of the view")
    blocks: int = Field(10, ge=6, le=100, description="Blocks of the runs test")


class Condition(_Model):
    """A feature above or below a limit. Within `margin` of the limit, confidence falls towards 0.5."""

    feature: Feature = Field(description="What is compared")
    above: float | None = Field(None, description="It must be above this")
    below: float | None = Field(None, description="It must be below this")
    margin: PositiveFloat | None = Field(None, description="By default a fifth of the limit")

    @model_validator(mode="after")
    def _has_limit(self) -> Self:
        if self.above is None and self.below is None:
            raise ValueError("give 'above', 'below' or both")
        if self.above is not None and self.below is not None and self.above >= self.below:
            raise ValueError("'above' must be less than 'below'")
        return self


class Rule(_Model):
    """A pattern, and the conditions that must all hold. The first rule of a list that holds decides."""

    pattern: str = Field(min_length=1, description="Its name")
    when: list[Condition] = Field([], description="The conditions that must all hold")


class Schlieren(_Model):
    """What `teach_schlieren` learnt. It holds for one setting of lamp, knife and exposure."""

    version: Literal[1] = 1
    levels: dict[Shade, float] = Field(min_length=4, description="Grey level over that of the dry wall")
    light: list[list[PositiveFloat]] = Field(min_length=1, description="Coarse map of the dry wall's level")
    knife: str = Field("", description="The operator's note of the knife position")

    @model_validator(mode="after")
    def _rectangular(self) -> Self:
        if len({len(row) for row in self.light}) != 1 or not self.light[0]:
            raise ValueError("the rows of 'light' must have one length; teach the classes again")
        return self


class Matrix(_Model):
    """Numbers in bulk: little-endian 32-bit floats, row by row, in base64."""

    rows: int = Field(ge=1, le=256)
    numbers: str = Field(max_length=500_000, repr=False)

    @classmethod
    def of(cls, array: NDArray[np.floating]) -> Self:
        return cls(rows=len(array), numbers=base64.b64encode(array.astype("<f4").tobytes()).decode())

    def array(self) -> NDArray[np.float32]:
        return np.frombuffer(base64.b64decode(self.numbers, validate=True), "<f4").reshape(self.rows, -1)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        try:
            sound = bool(self.numbers and np.all(np.abs(self.array()) < 1e9))
        except (ValueError, binascii.Error):
            sound = False
        if not sound:
            raise ValueError("the numbers are damaged; copy the file again, or teach again")
        return self


class Taught(_Model):
    """What `teach_masks` learnt: a classifier of pixels, and the look of the footage that it holds for."""

    version: int = 1
    frames: int = Field(ge=1, description="How many it was taught on")
    strokes: bool = Field(description="Whether they were labelled only in part")
    score: float | None = Field(None, ge=0, le=1, description="Overlap with labels held out of the teaching")
    warnings: list[str] = []
    vertical: bool = Field(description="Whether the channel lay along the frame's columns")
    zoom: float = Field(ge=1e-3, le=1, description="The strip is shrunk by this factor")
    level: _Factor = Field(description="A bright grey level of the footage")
    contrast: _Factor = Field(description="Between gas and liquid, as a difference of logarithms")
    smoothing: float = Field(
        ge=0.1, le=10, description="Of the log-odds of gas, in pixels of the shrunk strip"
    )
    bias: float = Field(ge=-5, le=5, description="Added to the log-odds")
    edges: list[float] = Field(
        min_length=3,
        max_length=3,
        description="Sharpness, and slope at outlines and in liquid; 0 if not seen",
    )
    looks: Matrix = Field(
        description="Means and spreads of some features, then typical pixels in those units"
    )
    first: list[Matrix] = Field(min_length=1, max_length=8, description="Layers that judge a pixel by itself")
    second: list[Matrix] = Field(min_length=1, max_length=8, description="Layers that judge it in context")

    @model_validator(mode="before")
    @classmethod
    def _known_version(cls, values: object) -> object:
        if isinstance(values, dict) and values.get("version", 1) != 1:
            raise ValueError("this was taught by another version of rig-control; update it, or teach again")
        return values


MOST_PATTERN_EXAMPLES = 500
_Texture: TypeAlias = Annotated[
    list[Annotated[float, Field(ge=-100, le=100)]], Field(min_length=45, max_length=45)
]


class PatternExample(_Model):
    """A labelled clip."""

    pattern: str = Field(min_length=1, description="Its label")
    name: str = Field(description="Of the clip")
    texture: _Texture = Field(description="The numbers that describe its look")


class TaughtPatterns(_Model):
    """What `rig teach-patterns` learnt. It holds for one set-up."""

    version: Literal[1] = Field(description="Of this format")
    score: float | None = Field(None, ge=0, le=1, description="Share of examples named right when left out")
    scatter: _Texture = Field(description="Of each number from frame to frame")
    examples: list[PatternExample] = Field(max_length=MOST_PATTERN_EXAMPLES, description="The labelled clips")

    @model_validator(mode="after")
    def _two_patterns(self) -> Self:
        if len({each.pattern for each in self.examples}) < 2:
            raise ValueError("the examples must be of two patterns at least; teach them again")
        return self


class Settings(_Model):
    """How to analyse a clip. Whatever is left out is found from the frames or reported as unknown."""

    fps: _Factor | None = Field(None, description="Frames per second; replaces the clip's own times")
    scale: _Factor | None = Field(None, description="Pixels per millimetre")
    channel_width_mm: _Factor | None = Field(None, description="Gives the scale, if that is left out")
    bit_depth: int | None = Field(None, ge=8, le=16, description="For 10 or 12 bits saved in a 16-bit file")
    region: Region | None = Field(None, description="The inside of the channel")
    direction: Direction | None = Field(None, description="Of the flow, as seen in the frame")
    negative_numbers: bool | None = Field(
        None, description="Whether a dash before the number in a picture's name is a minus sign"
    )
    stills: bool | None = Field(None, description="Treat each frame as a photograph of its own")
    segmentation: Literal["auto", "backlit", "dyed", "schlieren", "taught", "none"] = Field(
        "auto", description="How gas is told from liquid"
    )
    background: str = Field(
        "auto",
        min_length=1,
        description="'auto', 'median', or the path of a clip of liquid only (schlieren: gas only)",
    )
    threshold: float = Field(
        0.5, gt=0, lt=1, description="Place of the outline between liquid (0) and gas (1)"
    )
    min_bubble_pixels: int = Field(12, ge=1, description="Anything smaller is no bubble")
    probes: Probes = Field(Probes(), description="Rectangles along the channel whose grey level is followed")
    schlieren: Schlieren | None = Field(None, description="The classes of a schlieren picture")
    taught: Taught | None = Field(None, description="How this camera's gas and liquid look")
    rules: Literal["general", "air-water", "slit"] | Annotated[list[Rule], Field(min_length=1)] = Field(
        "general", description="How the flow pattern is decided"
    )
    taught_patterns: TaughtPatterns | None = Field(None, description="Takes the place of `rules`")
    min_confidence: float = Field(0.55, ge=0, le=1, description="Below this the pattern is 'unsure'")

    @model_validator(mode="after")
    def _taught(self) -> Self:
        if self.segmentation == "schlieren" and self.schlieren is None:
            raise ValueError("schlieren classes must be taught first: see 'rig video --teach'")
        if self.segmentation == "taught" and self.taught is None:
            raise ValueError("the masks must be taught first: see 'rig teach'")
        return self


class Rectangle(TypedDict):
    x: int
    y: int
    width: int
    height: int


class ProbeKeys(TypedDict, total=False):
    count: int | None
    length_mm: float | None
    spacing_mm: float | None
    span: float
    centre: float


class AnalysisKeys(TypedDict, total=False):
    """Those keys of `Settings` that were given, as plain data. Only the ones that the program names are listed."""

    fps: float | None
    scale: float | None
    channel_width_mm: float | None
    region: Rectangle | None
    direction: str | None
    negative_numbers: bool | None
    segmentation: str | None
    background: str | None
    probes: ProbeKeys
    schlieren: dict[str, dict[str, float]] | None
    taught: dict[str, object] | None
    taught_patterns: dict[str, object] | None
    rules: str | list[dict[str, str]] | None


_Keys = TypeVar("_Keys", bound=Mapping[str, object])


def updated(keys: _Keys, *changes: Mapping[str, object]) -> _Keys:
    """A copy with some changes, without the keys that are None."""
    tables: list[Mapping[str, object]] = [keys, *changes]
    merged = {key: value for table in tables for key, value in table.items()}
    return cast(_Keys, {key: value for key, value in merged.items() if value is not None})


def changes_between(old: _Keys, new: _Keys) -> _Keys:
    """What `updated` needs to turn one into the other."""
    return cast(_Keys, {key: new.get(key) for key in {**old, **new} if old.get(key) != new.get(key)})


def checked_settings(values: Mapping[str, Any], origins: Mapping[str, str] | None = None) -> Settings:
    """Raise an InputError with a line for each problem, after what `origins` has for its key."""
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        problems = []
        for detail in error.errors():
            place = [str(part) for part in detail["loc"]]
            # Rules are a name or a list, and pydantic complains about both readings.
            if place[:1] == ["rules"] and ("literal" in place.pop(1)) != isinstance(values["rules"], str):
                continue
            key = ".".join(place) or "settings"
            text = detail["msg"].removeprefix("Value error, ") + "."
            if detail["type"] == "extra_forbidden":
                text = "unknown key. " + (suggest(key, Settings.model_fields) if "." not in key else "")
            problems.append(f"{(origins or {}).get(key.partition('.')[0], '')}{key}: {text}")
        raise InputError("\n".join(problems)) from None


def scale_from_length(start: tuple[float, float], end: tuple[float, float], *, length_mm: float) -> float:
    """Return pixels per millimetre from the two ends, in pixels, of something whose length is known."""
    pixels = abs(complex(*end) - complex(*start))
    if not (length_mm > 0 and pixels > 0):
        raise InputError("A scale needs two different points and a length above zero.")
    return pixels / length_mm

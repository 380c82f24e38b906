"""The description of a figure, and its file."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Literal, Self, TypeAlias, TypeVar

import tomlkit
from pydantic import BeforeValidator, ConfigDict, Field, field_validator

from rig_control.config.fields import Problems, Table, check_version
from rig_control.config.text import parse_toml, read_text
from rig_control.errors import InputError, suggest

FORMAT_VERSION = 1
KINDS = {
    "scatter": "Scatter", "line": "Line", "profile": "Profile along the channel", "boiling-curve": "Boiling curve",
    "parity": "Parity", "errors": "Errors by model and group", "map": "Flow-pattern map", "histogram": "Histogram",
    "pdf": "Probability density", "trace": "Time trace", "spectrum": "Spectrum", "correlogram": "Correlogram",
}  # fmt: skip
SIGNAL_KINDS = ("trace", "spectrum", "correlogram")


def _listed(given: object) -> object:
    return [given] if isinstance(given, str) else given


def _texts(given: object) -> object:
    if not isinstance(given, dict):
        return given
    return {key: str(value) if type(value) in (int, float) else value for key, value in given.items()}


def _sources(given: object) -> object:
    items = [given] if isinstance(given, str | Path) else given
    if not isinstance(items, list | tuple):
        return items
    return [{"path": str(item)} if isinstance(item, str | Path) else item for item in items]


Names: TypeAlias = Annotated[list[str], BeforeValidator(_listed)]
Pairs: TypeAlias = Annotated[dict[str, str], BeforeValidator(_texts)]
Ends: TypeAlias = tuple[float, float] | None


class _Keys(Table):
    model_config = ConfigDict(strict=False, allow_inf_nan=False)


class Reading(_Keys):
    """What a table leaves open: the options that every command has for it, with _ for -."""

    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    header_row: int | None = None
    columns: list[str] | None = None
    sheet: str | None = None
    time_column: str | None = None
    time_unit: str | None = None
    last_row: int | None = None
    channel_column: str | None = None
    units: Pairs = Field({})
    names: Pairs = Field({})
    fault_codes: list[float] = Field([])


class Source(_Keys):
    """Where points come from, and how they are to be read."""

    path: str = Field("", description="A run, a table, a folder of runs or a wildcard.")
    label: str = Field(
        "", description="Its value of `source`, in keys and in the CSV. By default the file's name."
    )
    use: Pairs = Field({}, description='The column that holds a quantity: `{ htc = "alpha [kW/(m2 K)]" }`.')
    set: Pairs = Field({}, description='One value for all rows: `{ fluid = "R134a", author = "Sikora" }`.')
    grid: Pairs = Field(
        {}, description="Conditions for models, as `rig predict --grid` takes them. Needs no `path`."
    )
    where: Names = Field(
        [], description="Conditions on the table's own columns, as for `rig compare --where`."
    )
    patterns: Pairs = Field({}, description='The pattern that each code stands for: `{ 3 = "annular" }`.')
    si: bool = Field(False, description="Columns with no unit are in SI and degrees.")
    rig: str = Field("", description="The rig file that gives a table its channel and fluid.")
    section: str = Field("", description="A test section other than the main one.")
    draw: Literal["", "markers", "line", "both"] = Field("", description="In place of what the kind does.")
    reading: Reading = Field(
        Reading(), description='If a table is not understood: `{ sheet = "2", header_row = 3 }`.'
    )


class Description(_Keys):
    """What a figure shows. An empty `x` or `y` is the kind's usual one."""

    kind: str = Field("scatter", description="The kind of figure.")
    title: str = Field("", description="Begins the caption. It is not drawn.")
    x: str = Field("", description="The quantity or formula across.")
    y: Names = Field([], description="The quantity or formula up, or a list of them.")
    where: Names = Field(
        [], description='Conditions that all must hold: `"x > 0.1"`, `"fluid = R134a or R404A"`.'
    )
    colour: str = Field("", description="The quantity whose levels differ in colour.")
    marker: str = Field("", description="The quantity whose levels differ in marker.")
    panel: str = Field("", description="The quantity whose levels each get a panel.")
    levels: Pairs = Field(
        {}, description='How near values make one level: `{ mass_flux = "3 %", T_sat = "1 K" }`.'
    )
    rows: str = Field(
        "", description="Of a run: `points`, `stations`, `scans`, `ramps`, or a series of its clips."
    )
    flagged: Literal["mark", "omit"] = Field("mark", description="Points that are flagged or not steady.")
    rejected: Literal["mark", "omit"] = Field("omit", description="Points that were excluded.")
    replays: Literal["latest", "named"] = Field(
        "latest", description="Whether a run gives way to its latest replay."
    )
    error_bars: Literal["standard", "95", "none"] = Field(
        "standard", description="The uncertainty that bars show."
    )
    models: Names = Field(
        [], description="Published or own models and maps, named as for `rig compare --model`."
    )
    refit: Names = Field(
        [], description="Models whose constants are fitted first, as for `rig compare --fit`."
    )
    quantity: str = Field("", description="Whose models are meant, as for `rig compare --quantity`.")
    formulas: Names = Field([], description="Files of your own models.")
    maps: Names = Field([], description="Tables of your own maps' boundaries.")
    fit: Literal["", "line", "proportional", "quadratic", "power"] = Field(
        "", description="A least-squares line through each series."
    )
    confidence: bool = Field(False, description="Shade the 95 % confidence band of each fitted line.")
    band: float | None = Field(
        None, ge=0, lt=100, description="± % about models, fits and parity, which has 30."
    )
    boundaries: bool = Field(False, description="On a map: draw boundaries from the points' own patterns.")
    pictures: bool = Field(False, description="On a map: show a frame of each point's clip at its place.")
    bins: int | None = Field(None, ge=1, le=1000, description="Of a histogram or a PDF.")
    x_unit: str = Field("", description="The unit across.")
    y_unit: str = Field("", description="The unit up.")
    x_label: str = Field("", description="Your own words for the axis. The unit is added.")
    y_label: str = Field("", description="Likewise.")
    x_log: bool | None = Field(
        None, description="A logarithmic axis. By default where the values ask for one."
    )
    y_log: bool | None = Field(None, description="Likewise.")
    x_range: Ends = Field(None, description="The ends of the axis, in its unit: `[0, 1]`.")
    y_range: Ends = Field(None, description="Likewise.")
    width: str = Field("", description='`column` (90 mm), `page` (190 mm), or such as `"84 mm"`.')
    height: str = Field("", description='Of each panel, such as `"50 mm"`.')
    sources: Annotated[list[Source], BeforeValidator(_sources)] = Field(
        [], description="Paths, or a `[[sources]]` table for each."
    )

    @field_validator("kind")
    @classmethod
    def _known_kind(cls, kind: str) -> str:
        if kind not in KINDS:
            raise InputError(f"'{kind}' is not a kind of figure. {suggest(kind, KINDS)}")
        return kind

    @field_validator("error_bars", mode="before")
    @classmethod
    def _as_text(cls, given: object) -> object:
        return str(given).rstrip(" %")

    @field_validator("x_range", "y_range")
    @classmethod
    def _rising(cls, ends: Ends) -> Ends:
        if ends and ends[0] >= ends[1]:
            raise InputError("give the lower end first.")
        return ends

    def but(self, **changes: object) -> Self:
        """A copy with other values, which are checked."""
        return checked(type(self), {**dict(self), **changes}, "The figure")

    @property
    def words(self) -> set[str]:
        """All that may be the name of a quantity."""
        texts = [self.x, *self.y, self.colour, self.marker, self.panel, *self.where]
        return {
            *texts,
            *(re.split("[<>=!]", text)[0].strip() for text in texts),
            *re.findall(r"\w+", " ".join(texts)),
        }

    def with_paths(self, change: Callable[[str], str]) -> Self:
        def each(path: str) -> str:
            return change(path) if path else ""

        sources = [s.model_copy(update={"path": each(s.path), "rig": each(s.rig)}) for s in self.sources]
        own = {key: [each(path) for path in getattr(self, key)] for key in ("formulas", "maps")}
        return self.model_copy(update={"sources": sources, **own})


_K = TypeVar("_K", bound=_Keys)


def checked(keys: type[_K], given: object, subject: str) -> _K:
    problems = Problems(subject)
    found = problems.read(keys, given, "")
    problems.raise_if_any()
    assert found
    return found


def read_description(path: Path) -> Description:
    """Paths in the file count from its folder."""
    document = parse_toml(read_text(path), str(path))
    check_version(document, str(path), FORMAT_VERSION)
    document.pop("format_version", None)
    if not document.keys() & {"sources", "kind", "x", "y"}:
        raise InputError(
            f"{path} is not the description of a figure. `rig figure RUN --out NAME` writes one."
        )
    found = checked(Description, document, str(path))
    return found.with_paths(lambda text: os.path.normpath(path.parent / text.replace("\\", "/")))


def description_text(description: Description, folder: Path) -> str:
    """As TOML for a file in `folder`, with only what differs from the defaults."""

    def relative(text: str) -> str:
        try:
            return Path(os.path.relpath(text, folder)).as_posix()
        except ValueError:  # on another drive
            return Path(text).absolute().as_posix()

    def inline(value: object) -> object:
        if not isinstance(value, dict):
            return value
        table = tomlkit.inline_table()
        table.update({key: inline(item) for key, item in value.items()})
        return table

    keys = description.with_paths(relative).model_dump(mode="json", exclude_defaults=True)
    sources = [{key: inline(value) for key, value in source.items()} for source in keys.pop("sources", [])]
    keys = {key: inline(value[0] if key == "y" and len(value) == 1 else value) for key, value in keys.items()}
    head = {"format_version": FORMAT_VERSION, "kind": description.kind}
    return tomlkit.dumps(head | keys | {"sources": sources})

"""What a report is made of. All text is plain: the template escapes it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

from rig_control.review.figures.chart import Chart
from rig_control.review.figures.description import Description

Level: TypeAlias = Literal["", "good", "warn", "bad", "sim"]


class Mark(NamedTuple):
    """A word that must catch the eye, in print as well."""

    text: str
    level: Level = "warn"
    detail: str = ""


class Share(NamedTuple):
    """A fraction, shown as a bar."""

    fraction: float


Entry: TypeAlias = str | Mark | Share


@dataclass
class Table:
    """`kinds` has a letter per column: t for text and n for numbers. Its last stands for the rest."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Entry]]
    kinds: str = "t"
    note: str = ""


@dataclass
class Plot:
    """`name` becomes that of its files."""

    name: str
    description: Description
    chart: Chart
    number: int = 0
    svg: bytes = b""

    @property
    def title(self) -> str:
        return self.chart.title

    @property
    def caption(self) -> str:
        return self.chart.caption


@dataclass
class Text:
    text: str
    verbatim: bool = False


@dataclass
class Facts:
    items: dict[str, Entry]


class Picture(NamedTuple):
    jpeg: bytes
    title: str
    lines: Sequence[Entry]


@dataclass
class Gallery:
    """Rows of pictures, each row under a heading."""

    rows: dict[str, list[Picture]]
    columns: int


@dataclass
class Group:
    """Blocks side by side, or folded away under their title, or just under it."""

    blocks: Sequence["Block"]
    title: str = ""
    layout: Literal["plain", "columns", "folded"] = "plain"


Block: TypeAlias = Table | Plot | Text | Facts | Gallery | Group


@dataclass
class Section:
    title: str
    blocks: list[Block] = field(default_factory=list)


class Head(NamedTuple):
    """What stands above the sections. `cautions` are those that show, and those that are folded away."""

    title: str
    subtitle: str
    simulated: bool
    figures: dict[str, str]
    cautions: tuple[list[Mark], list[Mark]]


def folded(title: str, *blocks: Block) -> Group:
    return Group(blocks, title, "folded")


def columns(blocks: Sequence[Block]) -> list[Block]:
    return [Group(blocks, layout="columns")] if blocks else []

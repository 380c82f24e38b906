"""How a key of a rig or plan file is declared: once, for reading it, for its field in a form, and for the manual.

delay: Annotated[Seconds, Key("The limit must be exceeded for this long.")] = 0.0

A pydantic `Field(description=...)` does too, in the layers that cannot import this.
"""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated, ClassVar, Literal, TypeAlias

from pydantic import PlainValidator

from rig_control.config.schema import Refers, Takes
from rig_control.errors import InputError
from rig_control.quantities.formula import Formula, Kind

Quantity: TypeAlias = Literal[
    "mass flow", "mass flux", "volume flow", "gas flow", "fluid temperature", "quality", "subcooling", "pressure",
    "pressure drop", "power", "wall temperature", "block temperature", "ambient temperature", "coolant flow",
    "coolant inlet temperature", "coolant outlet temperature", "coolant temperature", "primary inlet temperature",
    "primary outlet temperature", "saturation temperature", "frame",
]  # fmt: skip


@dataclass(frozen=True)
class Key:
    """A key whose annotation says it all: a whole number, a switch, or a choice of words.

    `unit` is the usual one, and tells which channels fit. `measures` is set where a sensor is the rule, and `at`
    says where in the part that sensor is. `letter` labels a dimension in a drawing.

    `takes` and `holds` say what the annotation cannot: the sort of a text, and the type of a table that is read
    later. `refers` is what it names, or what the names in its table do. `offers` are usual answers, and a `rare` key
    is folded away in a form. `needed` overrules the annotation.
    """

    help: str
    unit: str = ""
    measures: Quantity | None = None
    at: Literal["inlet", "outlet", "along"] | None = None
    letter: str = ""
    positive: bool = False
    _: KW_ONLY
    takes: Takes | None = None
    holds: object = None
    refers: Refers = ""
    label: str = ""
    offers: tuple[str, ...] = ()
    rare: bool = False
    needed: bool | None = None
    form: ClassVar[str] = ""
    """What is typed, as the manual says it."""

    def fits(self, kind: Kind) -> bool:
        """Whether a channel of this kind may be named here."""
        if not self.unit:
            return False
        try:
            Formula("channel").require(self.unit, {"channel": kind})
        except InputError:
            return False
        return True


@dataclass(frozen=True)
class Reads(PlainValidator):
    """A function that reads a key, with what it takes and in which unit."""

    takes: Takes = "text"
    unit: str = ""


Heading = Annotated[str, Key("The name of its table.", takes="heading")]
Description = Annotated[str, Key("Shown in the console and the report.", rare=True)]

"""What a kind declares, and which equations it supplies, in each of the five families.

A kind's docstring is its text in the manual and in a form. Its keys are its fields.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, NamedTuple, Self

import numpy as np

from rig_control.arrays import Floats
from rig_control.config.parts.keys import Key, Keys, Value, exceeds, refuse
from rig_control.config.parts.passage import Channels, Doubt, Heating, Passage, Rows, Surface
from rig_control.config.schema import Drawing
from rig_control.physics.fluids import Fluid
from rig_control.physics.geometry import CrossSection
from rig_control.physics.momentum import SlipModel
from rig_control.physics.wall import plate_resistance
from rig_control.quantities.formula import Formula


class Result(NamedTuple):
    """In its name, {i} counts the stations, {side} is a side of the wall and {name} is the part's.

    Columns are in the order of `rank`, and then of the parts.
    """

    unit: str
    help: str
    rank: int = 3
    difference: bool = False
    """Of two temperatures or pressures."""


class Tap(NamedTuple):
    """A place whose pressure is measured, or follows from the `drop` since the tap before it."""

    pressure: Formula | None = None
    drop: Formula | None = None
    by_saturation: bool = False
    """Whether `pressure` is a temperature, at whose saturation pressure the tap is."""


class Declared(Keys):
    kind: ClassVar[str]
    """Its name in a file."""
    title: ClassVar[str]
    results: ClassVar[Mapping[str, Result]] = {}
    """All that it can give."""
    drawing: ClassVar[Drawing | None] = None
    """It marks each key that has a letter."""


class Shape(Declared):
    """The cross-section of `channels` equal channels, which share the flow evenly."""

    channels: Annotated[int, Key("Equal channels in parallel, which share the flow evenly.", letter="N")] = 1
    noun: ClassVar[str] = "channel"
    sized_by: ClassVar[tuple[str, ...]]
    """The keys that sum up its size."""
    plain: ClassVar[bool] = False
    """Whether `sized_by` names a `diameter`, or a `width` and a `height`, that the published models can take."""

    def size(self, millimetres: Callable[[Formula], str]) -> str:
        """As in "2 × 1 mm"."""
        return " × ".join(millimetres(getattr(self, key)) for key in self.sized_by) + " mm"

    def model_post_init(self, context: object) -> None:
        refuse({"channels must be 1 or more.": self.channels < 1})

    def cross_section(self, rows: Rows) -> CrossSection:
        """Of one channel."""
        raise NotImplementedError

    def heated(self, rows: Rows, wetted: Floats) -> Floats:
        """The heated perimeter of one channel."""
        return wetted

    def measure(self, rows: Rows) -> Channels:
        one = self.cross_section(rows)
        heated = self.heated(rows, one.perimeter)
        return Channels(self.channels * one.area, self.channels * heated, one.hydraulic_diameter)

    def poiseuille(self, rows: Rows) -> Floats:
        """Fanning's f·Re in laminar flow."""
        return rows.zeros + 16

    def check_wall(self, wall: "Wall") -> None:
        refuse({"outer_diameter is for a round tube and must exceed the diameter.": wall.outer_size})

    def wall_resistance(self, rows: Rows, wall: "SolidWall", conductivity: Floats, joule: bool) -> Floats:
        """From the dry side of the wall to the wetted one, in m² K/W of heated surface."""
        assert wall.thickness
        return plate_resistance(thickness=rows(wall.thickness), conductivity=conductivity, joule=joule)

    def pitch(self, rows: Rows) -> Floats | None:
        """The width of block that each channel takes up, if the shape tells it."""
        return None

    def open_share(self, rows: Rows) -> Floats | None:
        """The flow area over that of a plenum, if the shape tells it."""
        return None

    def coefficient(self, rows: Rows, apparent: Floats) -> Floats:
        """The heat transfer coefficient, from the heat flux over the wall's excess temperature."""
        return apparent

    def reduce(self, at: Passage) -> None:
        """Add its own results to those of its section."""


class PartlyHeated(Shape):
    heated_perimeter: Annotated[
        Formula | None,
        Value("Of one channel. By default the whole wetted perimeter.", "mm", positive=True, rare=True),
    ] = None

    def heated(self, rows: Rows, wetted: Floats) -> Floats:
        return rows(self.heated_perimeter) if self.heated_perimeter else wetted


class Heat(Declared):
    """A way to find the heat flux into the fluid."""

    cools: ClassVar[bool] = False
    """Whether a positive `heat_flux` leaves the fluid, unless the section says otherwise."""
    gives_wall: ClassVar[bool] = False
    adiabatic: ClassVar[bool] = False

    @property
    def in_wall(self) -> bool:
        """Whether the wall makes the heat."""
        return False

    @property
    def coolant_known(self) -> frozenset[Literal["ends", "stations"]]:
        """Where it tells the coolant's temperature."""
        return frozenset()

    def check(self, stations: list[float], length: Formula | None, wall: "Wall") -> None:
        """Refuse a section that it cannot serve. A pool has no `length`."""

    def idle(self) -> Iterator[tuple[str, str]]:
        """Each key that is given and has no effect, with the reason."""
        return iter(())

    def heating(self, surface: Surface) -> Heating | None:
        raise NotImplementedError

    def given(self) -> list[str]:
        """Those of its results that it gives with these keys."""
        return list(self.results)

    def doubts(self, surface: Surface, heating: Heating) -> Iterator[Doubt]:
        """What each concerns is left to the part."""
        return iter(())


class Wall(Declared):
    """A way to find the temperature of the wetted surface."""

    @property
    def sensors(self) -> Mapping[str, tuple[Formula, ...]]:
        """By side, the formula of each station's sensor, if it has such sensors."""
        return {}

    @property
    def sides(self) -> list[str]:
        return [side for side in self.sensors if side]

    @property
    def outer_size(self) -> Formula | None:
        return None

    @property
    def solid(self) -> bool:
        """Whether heat is conducted through a wall of known size."""
        return False

    def is_measured(self) -> bool:
        """Whether `read` gives anything."""
        return bool(self.sensors)

    def is_local(self, heat: Heat) -> bool:
        """Whether `wetted` gives anything."""
        return self.is_measured()

    def check(self, stations: list[float], heat: Heat) -> None:
        refuse({
            "the wall temperature needs stations: the distance of each sensor from the inlet.": (
                self.is_measured() and not stations
            )
        })  # fmt: skip

    def read(self, surface: Surface) -> dict[str, Floats]:
        """What the sensors show at each station, by side."""
        return {side: surface.rows.stack(formulas) for side, formulas in self.sensors.items()}

    def resistance(self, surface: Surface, shape: Shape | None, heat: Heat) -> Floats:
        """From the sensors to the wetted surface, in m² K/W of heated surface. A pool has no `shape`."""
        return surface.rows.zeros

    def wetted(self, surface: Surface, heating: Heating, fall: Floats) -> Floats | None:
        """The surface temperature at each station, if it is `fall` below what is measured."""
        return surface.measured - fall if surface.sensors else heating.wall

    def given(self) -> list[str]:
        return list(self.results)

    def reduce(self, at: Passage, resistance: Floats) -> None:
        """Add its own results to those of its section."""

    def doubts(self, at: Passage) -> Iterator[Doubt]:
        return iter(())


class SolidWall(Wall):
    drawing = Drawing(
        "M32 76a52 52 0 1 0 104 0a52 52 0 1 0 -104 0z",
        "M48 76a36 36 0 1 0 72 0a36 36 0 1 0 -72 0z",
        {
            "outer_diameter": ((32, 136, 136, 136), (84, 144)), "thickness": ((120, 76, 136, 76), (172, 76)),
        },
        "M32 76v62M136 76v62",
        ((84, 22),),
    )  # fmt: skip
    outer_diameter: Annotated[
        Formula | None,
        Value("Of a round tube, where its temperature is taken.", "mm", letter="dₒ", positive=True),
    ] = None
    thickness: Annotated[
        Formula | None, Value("Of the wall, in place of outer_diameter.", "mm", letter="t", positive=True)
    ] = None
    conductivity: Annotated[Formula | None, Value("Of the wall.", "W/(m K)", positive=True)] = None

    def model_post_init(self, context: object) -> None:
        self.one_of("outer_diameter", "thickness", required=False)
        refuse({
            "give the wall's conductivity together with its outer_diameter or thickness.": (
                bool(self.outer_diameter or self.thickness) != self.solid
            )
        })  # fmt: skip

    @property
    def outer_size(self) -> Formula | None:
        return self.outer_diameter

    @property
    def solid(self) -> bool:
        return self.conductivity is not None

    def outside(self, rows: Rows, bore: Floats) -> Floats:
        return (
            rows(self.outer_diameter)
            if self.outer_diameter
            else bore + 2 * rows(self.thickness or Formula(0))
        )

    def resistance(self, surface: Surface, shape: Shape | None, heat: Heat) -> Floats:
        rows = surface.rows
        if self.conductivity is None:
            return rows.zeros
        return (shape or Shape()).wall_resistance(rows, self, rows(self.conductivity), heat.in_wall)


def check_bore(wall: Wall, bore: Formula) -> None:
    refuse(
        {"outer_diameter is for a round tube and must exceed the diameter.": exceeds(bore, wall.outer_size)}
    )


class Pressure(Declared):
    """A way to find the pressure along the ducts between two taps."""

    graded: ClassVar[bool] = True
    """Whether it gives a pressure gradient."""

    def taps(self) -> tuple[Tap | None, Tap | None]:
        """Those at the section's own inlet and outlet."""
        raise NotImplementedError

    def check(self, parts: Sequence["Part"], fluids: Sequence[Fluid]) -> None:
        """Refuse what it cannot serve. `parts` reach from the first duct between the taps to the last."""

    def distribute(
        self, legs: Sequence[tuple["Part", Passage]], p_in: Floats, p_out: Floats, drop: Floats
    ) -> None:
        """Set the pressures of the passages through those parts."""
        raise NotImplementedError

    def doubts(self, at: Passage) -> Iterator[Doubt]:
        return iter(())


@dataclass(frozen=True)
class Place:
    """Where a part stands in its flow path.

    It is `main` if its results go by their plain names, and `first` if no part of its kind is before it.
    `graded` says that it lies between two taps, and `pressure` how the pressure is found there.
    """

    fluid: Fluid
    before: Sequence["Part"]
    after: Sequence["Part"]
    main: bool
    first: bool
    graded: bool
    pressure: Pressure | None
    gas: bool


class Part(Declared):
    """Something that the fluid passes."""

    name: str
    symbol: ClassVar[
        Literal["state", "tap", "gas", "heater", "cooler", "plain", "plenum", "pipe", "section", "pool"]
    ]
    """How the schematic draws it."""

    @property
    def adiabatic(self) -> bool:
        return True

    @property
    def summary(self) -> str:
        """A word or two on how it works."""
        return self.kind

    def taps(self) -> tuple[Tap | None, Tap | None]:
        """The pressure taps at its inlet and at its outlet."""
        return None, None

    def settled(self, before: Sequence["Part"], after: Sequence["Part"]) -> Self:
        """Itself, with what it takes from its neighbours filled in."""
        return self

    def check(self, place: Place) -> None:
        """Refuse a place in which it cannot be right."""

    def idle(self, place: Place) -> Iterator[tuple[str, str]]:
        """Each key that is given and has no effect, with the reason."""
        return iter(())

    def given(self, place: Place) -> dict[str, Result]:
        """The results that it gives in this place."""
        return dict(self.results)

    def columns(self, place: Place) -> dict[str, list[str]]:
        """For each of those, its name in the rig; or its names, station by station."""
        return {name: [name.replace("{name}", self.name)] for name in self.given(place)}

    def prepare(self, at: Passage) -> None:
        """Set what does not depend on the fluid's state: the heat, and a duct's geometry."""

    def enthalpy(self, at: Passage, place: Place) -> Floats | None:
        """The enthalpy that it measures, if the march is to go on from that."""
        return None

    def fall(self, at: Passage, pressure: Floats) -> Floats | None:
        """The pressure that it costs, if it is not a duct. `pressure` is that on its side away from the ducts."""
        return None

    def reduce(self, at: Passage, place: Place) -> None:
        """Fill in `at.results`, now that enthalpy and pressure are known."""

    def doubts(self, at: Passage, place: Place) -> Iterator[Doubt]:
        """They name results as the kind declares them. With none named, the heat balance is in doubt."""
        return iter(())


class Duct(Part):
    """A part with a length, along which the pressure falls."""

    length: Formula
    shape: Shape
    inclination: Formula

    def prepare(self, at: Passage) -> None:
        rows = at.rows
        at.channels, at.sine = self.shape.measure(rows), np.sin(rows(self.inclination))
        at.surface = Surface(rows, rows(self.length), at.channels.heated_perimeter, np.zeros((0, 1)))
        at.open_share = self.shape.open_share(rows)

    @property
    def slip_model(self) -> SlipModel | None:
        return None

    def sizes(self, value_of: Callable[[str], Floats | float], count: int = 1) -> dict[str, Floats]:
        """As the published models take them: a `diameter`, or `width` and `height`; `length` and `inclination`.

        The diameter of a shape that is not `plain` is the hydraulic one. `flow_area` comes with them.
        """
        shape, formulas = self.shape, [self.length, self.inclination]
        formulas += [role.formula for role in shape.roles("", [])]
        rows = Rows(
            {name: np.asarray(value_of(name)) for formula in formulas for name in formula.names}, count
        )
        channels = shape.measure(rows)
        sizes = {key: rows(getattr(shape, key)) for key in shape.sized_by if shape.plain}
        sizes = sizes or {"diameter": channels.hydraulic_diameter}
        return sizes | {
            "length": rows(self.length),
            "inclination": rows(self.inclination),
            "heated_fraction": np.minimum(
                channels.heated_perimeter * channels.hydraulic_diameter / (4 * channels.area), 1
            ),
            "flow_area": channels.area,
        }

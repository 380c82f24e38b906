"""The [simulation] table of a rig file."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

from pydantic import Field

from rig_control.config.fields import Problems, Scope, Seconds, Table, quantity
from rig_control.config.keys import Key
from rig_control.config.rig import Rig
from rig_control.config.schema import OWN, SPAN
from rig_control.errors import InputError, suggest
from rig_control.quantities.formula import Formula, Kind
from rig_control.quantities.units import describe, to_si
from rig_control.simulation.plant.drives import ELECTRIC, TAKES, Drive, inputs_of, is_supply
from rig_control.simulation.plant.plant import Design, Plant
from rig_control.simulation.plant.released import Preset


class SensorSettings(Table):
    """How one simulated sensor behaves. It shows `gain` times its `value`, plus `offset`."""

    value: Annotated[
        Formula | None,
        Key("A formula of outputs, constants, time and the plant's results.", OWN, takes="formula"),
    ] = None
    lag: Annotated[Seconds, Key("Its time constant.")] = 0.0
    dead_time: Annotated[Seconds | None, Key("Its delay.", rare=True)] = None
    noise: Annotated[
        Annotated[float, quantity(difference=True)] | None,
        Key("The standard deviation of its noise.", rare=True),
    ] = None
    offset: Annotated[float, Key("Added to the value.", SPAN, takes="quantity", rare=True)] = 0.0
    gain: Annotated[float, Key("Multiplies the value.", rare=True)] = 1.0
    hysteresis: Annotated[
        float,
        quantity(difference=True),
        Key("How far the value must turn before the reading follows.", rare=True),
    ] = 0.0


class SimulationTable(Table):
    plant: Annotated[
        str,
        Key(
            "None leaves the flow path out. The other names are the plants of the examples.",
            offers=("none",),
            rare=True,
        ),
    ] = ""
    seed: Annotated[int, Key("One seed gives one run.")] = 1
    sensor_errors: Annotated[
        float, Key("Scales the fixed error that each sensor draws from its accuracy. 1 is life-size.")
    ] = Field(default=0.3, ge=0)
    noise: Annotated[
        float, Key("Multiplies the noise, which is a fifth of a sensor's standard uncertainty.")
    ] = Field(default=1.0, ge=0)
    dead_time: Annotated[Seconds, Key("Delays every sensor.")] = 0.0
    parameters: Annotated[
        dict[str, Any],
        Key(
            "Sizes and time constants of the plant, such as dryout_quality. A rehearsal lists those that it assumed.",
            refers="plant",
        ),
    ] = Field(default_factory=dict)
    inputs: Annotated[
        dict[str, Any],
        Key(
            "For an input of the plant, such as feed, the output or formula that drives it.",
            takes="formula",
            refers="plant",
        ),
    ] = Field(default_factory=dict)
    channels: Annotated[
        dict[str, Any],
        Key("What a simulated sensor shows.", holds=dict[str, SensorSettings], refers="measured"),
    ] = Field(default_factory=dict)


@dataclass(frozen=True)
class Settings:
    """`sensor_errors` scales the errors that are drawn from the rig's stated accuracies: 1 is life-size.

    `plant` is that of a rig whose constants are exact.
    """

    design: Design
    plant: Plant
    seed: int
    sensor_errors: float
    noise: float
    dead_time: float
    channels: dict[str, SensorSettings]


def _sensor(rig: Rig, name: str, given: object, scope: Scope, problems: Problems) -> SensorSettings | None:
    if name not in rig.measured:
        raise InputError(f"there is no measured channel of this name. {suggest(name, rig.measured)}")
    table, unit = dict(given) if isinstance(given, dict) else {"value": given}, rig.units[name]
    if "value" in table:
        table["value"] = scope.formula(table["value"], unit)
    if "offset" in table:
        table["offset"] = to_si(table["offset"], unit, difference=True)
    return problems.read(SensorSettings, table, f"simulation.channels.{name}", scope.about(unit))


def _inputs(
    rig: Rig, preset: Preset, given: dict[str, Any], scope: Scope, problems: Problems
) -> dict[str, Drive]:
    """An input of a named plant is driven by the output of its name."""
    inputs, found = inputs_of(rig), {}
    for name, text in {**{name: name for name in preset.inputs if name in rig.outputs}, **given}.items():
        with problems.at(f"simulation.inputs.{name}"):
            item = inputs.get(preset.inputs.get(name, name))
            if item is None and name in preset.inputs:
                continue
            if item is None:
                raise InputError(f"the plant has no such input. {suggest(name, [*preset.inputs, *inputs])}")
            formula = scope.formula(text, None)
            dimension, output = formula.kind(scope.kinds).dimension, rig.outputs.get(formula.text)
            if dimension not in TAKES[item.kind] and (output is None or name in preset.inputs):
                wanted = " or ".join(map(describe, TAKES[item.kind]))
                raise InputError(
                    f"'{text}' is {describe(dimension)}. Give {wanted}, or the name of an output."
                )
            if name in preset.inputs and output and dimension in ELECTRIC and not is_supply(rig, output):
                output = None  # a named plant takes any voltage as its heater's own, and none as a signal
            found[item.name] = Drive(formula, dimension, output, "")
    return found


def read_settings(rig: Rig) -> Settings:
    """Read and check the table, with every problem at once."""
    problems = Problems(rig.source)
    head = problems.read(SimulationTable, rig.simulation, "simulation") or SimulationTable()
    with problems.at("simulation.plant"):
        preset = Preset(rig, head.plant)
    problems.raise_if_any()
    constants = {name: constant.value for name, constant in rig.constants.items()}
    kinds = {name: rig.kinds[name] for name in (*rig.constants, *rig.outputs)} | {"time": Kind.of("s")}
    design = Design(preset, head.parameters, _inputs(rig, preset, head.inputs, Scope(kinds), problems))
    offered = {name: rig.kinds[name] for name in rig.measured}
    if preset.is_released:
        with problems.at("simulation.plant"):
            offered |= {
                name: Kind.of(unit) for name, (unit, _) in Plant(rig, constants, design).named.items()
            }
    offered |= {name: rig.kinds[name] for name in rig.result_names}
    channels = {}
    for name, given in head.channels.items():
        with problems.at(f"simulation.channels.{name}"):
            if sensor := _sensor(rig, name, given, Scope(offered | kinds), problems):
                channels[name] = sensor
    design = replace(
        design, formulas={name: sensor.value for name, sensor in channels.items() if sensor.value}
    )
    with problems.at("simulation"):
        plant = Plant(rig, constants, design)
        _check(plant, design, problems)
    problems.raise_if_any()
    return Settings(design, plant, head.seed, head.sensor_errors, head.noise, head.dead_time, channels)


def _check(plant: Plant, design: Design, problems: Problems) -> None:
    """What only the finished plant can tell: which parameters it has, and which results it knows."""
    model, aliases = plant.model, design.preset.parameters
    for name in design.parameters:
        key = aliases.get(name, name)
        if key in model.problems:
            problems.add(f"simulation.parameters.{name}", model.problems[key])
        elif key not in model.parameters and name not in aliases:
            hint = suggest(name, [*aliases, *model.parameters])
            problems.add(f"simulation.parameters.{name}", f"the plant has no such parameter. {hint}")
    for name, formula in design.formulas.items():
        for lacking in sorted(
            formula.names & plant.rig.result_names - plant.values.keys() - model.known.keys()
        ):
            problems.add(
                f"simulation.channels.{name}", f"the plant does not compute {lacking}. Name another value."
            )

"""Every key of the rig file and of the plan file, with the drivers and cameras that this computer has."""

import contextlib
from dataclasses import replace
from functools import cache
from pathlib import Path

import drivers
from drivers import cameras
from rig_control.config.camera import FOLDER, Shooting
from rig_control.config.describing import family_of, one_of, sentence, spec_of, table_of, typed
from rig_control.config.flow import Feed
from rig_control.config.instruments import MANUAL, Connection, Manual
from rig_control.config.parts import released
from rig_control.config.plan import Target
from rig_control.config.plan_file import PlanTable
from rig_control.config.profiles import choose_driver, files_in, profile_names
from rig_control.config.rig_table import RigTable
from rig_control.config.schema import Spec
from rig_control.errors import InputError
from rig_control.image_settings import Settings
from rig_control.physics.fluids import PROPERTY_UNITS
from rig_control.simulation.settings import SimulationTable


def _with(table: Spec, **contents: Spec) -> Spec:
    """A table in which some keys hold something else, under their own names and help."""
    keys = (
        replace(
            contents[key.name],
            name=key.name,
            help=key.help,
            label=key.label,
            refers=key.refers,
            rare=key.rare,
        )
        if key.name in contents
        else key
        for key in table.keys
    )
    return replace(table, keys=tuple(keys))


def _without(table: Spec, *names: str) -> Spec:
    return replace(table, keys=tuple(key for key in table.keys if key.name not in names))


def _short(named: Spec) -> Spec:
    """Named tables, each of which may be written as its `value` alone."""
    assert named.item
    return replace(named, item=replace(named.item, short="value"))


def _driver(name: str, kind: type[drivers.Driver]) -> Spec:
    keys, own = (
        [],
        [name for name in kind.Options.model_fields if name not in drivers.DriverOptions.model_fields],
    )
    usual = ("watchdog", "module", "full_scale", "mass_flow_unit", "volume_flow_unit")
    for key in table_of(kind.Options).keys:
        if key.name in kind.defaults:
            key = replace(key, required=False, default=typed(kind.defaults[key.name], key.unit))
        keys.append(replace(key, rare=not key.required and key.name not in usual))
    keys.sort(key=lambda key: key.name not in own)
    return Spec(name, "table", sentence(kind.ports), f"{name}: {kind.summary}", keys=tuple(keys))


def _instrument(folder: Path | None) -> Spec:
    own = profile_names(folder) if folder else []
    about = "Inputs: reading. Outputs: setting."
    variants = [
        replace(table_of(Manual, MANUAL), help=about, label=f"{MANUAL}: Rotameters, gauges and hand valves")
    ]
    for name in {*drivers.driver_names(), *own}:
        with contextlib.suppress(drivers.ConfigError, InputError):  # `rig drivers` says why
            kind = choose_driver(name, files_in(folder)).load() if folder else drivers.driver_class(name)
            variants.append(_driver(name, kind))
    selector, *common = table_of(Connection).keys
    return one_of(selector, sorted(variants, key=lambda variant: variant.name), *common)


def _camera() -> Spec:
    saved = Spec("file", "file", "Settings that the Camera page saved. The keys here override them.")
    analysis = _without(table_of(Settings), "fps")
    shooting = _with(table_of(Shooting), analysis=replace(analysis, keys=(saved, *analysis.keys)))
    variants = [
        replace(table_of(cameras.MemoryOptions, FOLDER), label=f"{FOLDER}: It records to its own memory")
    ]
    for name in cameras.camera_names():
        with contextlib.suppress(drivers.ConfigError):
            variants.append(replace(table_of(cameras.camera_class(name).Options, name), label=name))
    return one_of(shooting.key("driver"), variants, *_without(shooting, "driver").keys)


def _fluid() -> Spec:
    share = Spec("", "quantity", unit="%")
    properties = (
        Spec(
            name,
            "formula",
            "At saturation: a constant, or a formula in the temperature T.",
            unit=unit,
            rare=True,
        )
        for name, unit in PROPERTY_UNITS.items()
    )
    keys = (
        Spec("base", "fluid", "The fluid of the library that gives all that is not given here."),
        Spec("mass_fractions", "table", "In its place, the fluids of a blend, by mass.", item=share),
        Spec("mole_fractions", "table", "Or by amount of substance.", item=share),
        Spec("table", "file", "A table of properties at saturation, beside the rig file."),
        Spec("molar_mass", "quantity", "Some models need it.", unit="g/mol", rare=True),
        Spec("critical_pressure", "quantity", "Some models need it.", unit="bar", rare=True),
    )
    return Spec("", "table", keys=(*keys, *properties))


def _short_form(part: Spec) -> list[Spec]:
    """The tables of [flow] for one test section. Their keys are those of the parts that they are read as."""
    kinds, section = part.variants, part.variants["section"]
    name = Spec("name", "text", "Its results are named after it.", rare=True)

    def origin(path: tuple[str, ...]) -> Spec:
        outer = section.key(path[0])
        inner = (outer.variants[kind].keys for kind in released.SECTION_KINDS if kind in outer.variants)
        found = [key for keys in inner for key in keys if key.name == path[-1]]
        return replace(found[0], required=False) if path[1:] else outer

    keys = tuple(replace(origin(path), name=key) for key, path in released.SECTION_KEYS.items())
    methods = (replace(kinds[kind], name=method) for method, kind in released.COMPONENTS.items())
    component = one_of(
        Spec("method", "choice", "Which it is."), methods, replace(name, required=True, rare=False)
    )
    return [
        replace(kinds["state"], name="inlet", label="Inlet"),
        replace(kinds["gas"], name="gas"),
        Spec("upstream", "list", "Heaters and exchangers before the section.", item=component),
        replace(section, keys=keys),
        Spec("downstream", "list", "Those after it.", item=component),
        replace(kinds["state"], name="outlet", label="Outlet"),
    ]


def _flow() -> Spec:
    part, feed = family_of("part"), table_of(Feed)
    parts = Spec("parts", "table", "The parts, in the direction of flow.", item=part)
    return replace(feed, keys=(*feed.keys, parts, *_short_form(part)))


def rig_schema(folder: Path | None = None) -> Spec:
    """The lab's own instrument profiles in `folder` are among the drivers."""
    rig, simulation = table_of(RigTable), table_of(SimulationTable)
    return _with(
        rig, constants=_short(rig.key("constants")), instruments=Spec("", "table", item=_instrument(folder)),
        fluids=Spec("", "table", item=_fluid()), flow=_flow(), camera=_camera(),
        simulation=_with(simulation, channels=_short(simulation.key("channels"))),
    )  # fmt: skip


@cache
def plan_schema() -> Spec:
    plan = table_of(PlanTable)
    points = plan.key("points")
    assert points.item
    return _with(
        plan, points=replace(points, item=replace(points.item, item=spec_of(Target), refers="target"))
    )

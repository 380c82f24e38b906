"""The declarations of the parts, the roles of channels, and flow paths that cannot be right."""

import pytest

from docs import keys_reference, parts_reference
from rig_control import InputError
from rig_control.config.cautions import cautions
from rig_control.config.parts.registry import FAMILIES
from rig_control.config.rig_file import load_rig, parse_rig
from rig_control.examples import copy_example
from rig_control.quantities.formula import Kind
from rig_control.quantities.units import parse_unit
from tests.reduction.rigs import path, rig_text, section, tube

KINDS = [kind for family in FAMILIES.values() for kind in family.kinds.values()]
NO_TAPS = 'pressure = { method = "linear" }'
TAP = 'end = { kind = "tap", pressure = "9 bar" }'


def test_the_reference_is_current():
    for page, text in keys_reference.pages().items():
        assert page.read_text("utf-8") == text, "run: python -m docs.keys_reference"
    assert parts_reference.PAGE.read_text("utf-8") == parts_reference.page(), (
        "run: python -m docs.parts_reference"
    )


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)
def test_a_kind_declares_all_that_a_form_needs(kind):
    assert kind.title and "__doc__" in vars(kind) and kind.__doc__
    assert {field.name for field in kind.fields()} == kind.model_fields.keys() - {"name"}
    for field in kind.fields():
        assert field.key.help.endswith(".")
        assert not field.key.unit or field.key.fits(Kind.of(field.key.unit))
    assert all(parse_unit(result.unit) and result.help for result in kind.results.values())


def test_a_key_tells_which_channels_fit():
    keys = {field.name: field.key for field in FAMILIES["part"].kinds["tap"].fields()}
    assert [keys["pressure"].fits(Kind.of(unit)) for unit in ("psia", "barg", "degC")] == [True, False, False]


def test_the_role_of_each_channel(tmp_path):
    copy_example("tube-in-tube", tmp_path)
    rig = load_rig(tmp_path / "rig.toml", check_drivers=False)
    roles = {
        name: [(r.part, r.quantity, r.position, r.station) for r in rig.roles_of(name)]
        for name in rig.measured
    }
    assert roles["m_ref"] == [("", "mass flow", None, None)]
    assert roles["P_pre"] == [("preheater", "power", None, None)]
    assert roles["T_wall_2"] == [("tube", "wall temperature", pytest.approx(0.08), 2)]
    assert roles["T_coolant_7"] == [("tube", "coolant temperature", pytest.approx(0.24), None)]
    assert roles["T_pre_wall"] == []
    assert [(r.key, r.at, r.channel) for r in rig.roles_of("dp")] == [(("pressure", "drop"), "outlet", "dp")]


def test_a_ladders_sensors_have_a_depth_and_a_station():
    heat = """heat = { method = "ladder", conductivity = "9 W/(m K)", width = "1 cm", depths = ["1 mm", "3 mm"], \
        temperatures = ["A_{i}", "B_{i}"] }"""
    channels = dict.fromkeys(["A_1", "A_2", "B_1", "B_2"], "degC")
    rig = parse_rig(rig_text(path(section(heat, 'stations = ["0.1 m", "0.3 m"]')), **channels))
    (role,) = rig.roles_of("B_1")
    assert (role.quantity, role.depth.constant, role.position, role.station) == (
        "block temperature",
        3e-3,
        0.1,
        1,
    )


@pytest.mark.parametrize(
    ("flow", "remedy"),
    [
        (path('a = { kind = "sektion" }'), "flow.parts.a: set kind to one of: exchanger"),
        (path(section(shape='kind = "round"')), "tube.shape.diameter: this key is missing. The bore."),
        (path(section(shape='kind = "round", diamter = "1 mm"')), "Did you mean 'diameter'"),
        (path(section('heat = "P"')), "flow.parts.tube.heat: give a table"),
        (path(section(), inlet=None), 'Add a part with kind = "state"'),
        (path(TAP), "there is no test section"),
        (path(section(NO_TAPS)), "no part has an absolute pressure"),
        (path(section(NO_TAPS), TAP.replace("}", ', drop = "1 kPa" }')), "a drop needs a tap before it"),
        (path(section(), TAP.replace("}", ', drop = "1 kPa" }')), "given twice"),
        (path('a = { kind = "tap" }', section(NO_TAPS), TAP), "flow.parts.a: the pressure here is not known"),
        (path('a = { kind = "inlet-plenum", area_ratio = 0.5 }', section()), "would count for nothing"),
        (path('a = { kind = "inlet-plenum", pressure = "9 bar" }', section(NO_TAPS), TAP), "give its area"),
        (path(section(), 'a = { kind = "inlet-plenum", area_ratio = 0.5 }'), "right before a section"),
        (path(section('pressure = { method = "friction", inlet = "9 bar" }')), "needs a tap on each side"),
        (path(section('wall = { method = "resistances" }')), "coolant's temperature at both ends"),
        (path(section("main = true"), section("main = true", name="b")), "only one section"),
        (path(section(), 'section = { kind = "heater", power = "1 W" }'), "Q_section is also one of tube"),
        (path(section(), inlet='quality = 0, phase = "liquid"'), "inlet.phase: this has no effect"),
        (path(section()) + "\n[flow.inlet]\nquality = 0", "this is a part too"),
        (
            path(
                section('pressure = { method = "linear", inlet = "10 bar" }'),
                section(NO_TAPS, name="b", shape='kind = "round", diameter = "1 mm"'),
                TAP,
            ),
            "cannot be linear",
        ),
        (
            path(
                section('pressure = { method = "friction", inlet = "9 bar", drop = "1 kPa" }'),
                fluid="R1243zf",
            ),
            "liquid_viscosity",
        ),
        (tube("diamter = 1"), "flow.section.diamter: this key is not known. Did you mean 'diameter'"),
        (tube('wall_thickness = "1 K"'), "flow.section.wall_thickness: '1 K' is a temperature"),
        (
            tube('[[flow.upstream]]\nname = "a"\nmethod = "electrical"'),
            "flow.upstream[1].power: this key is missing",
        ),
    ],
    ids=lambda value: "" if "[flow]" in value else value,
)
def test_a_path_that_cannot_be_right_is_refused_under_the_files_own_keys(flow, remedy):
    with pytest.raises(InputError) as refusal:
        parse_rig(rig_text(flow, unused="-"))
    assert remedy in str(refusal.value)


def test_the_short_form_is_read_in_spite_of_keys_without_effect_and_of_a_component_named_inlet():
    heater = '[[flow.upstream]]\nname = "inlet"\nmethod = "electrical"\npower = "1 W"\nheated = "wall"'
    rig = parse_rig(rig_text(tube(f'slip = "zivi"\n{heater}'), unused="-"))
    assert "Q_inlet" in rig.results
    idle = [caution.split()[0] for caution in cautions(rig, None) if "has no effect" in caution]
    assert idle == ["flow.upstream[1].heated", "flow.section.slip"]

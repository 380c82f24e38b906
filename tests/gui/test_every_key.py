"""Every key that the readers of a rig file and a plan accept has a field in the console."""

import contextlib
import difflib
import tomllib
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

import pytest
import tomlkit
from PyQt6.QtCore import QEvent
from PyQt6.QtWidgets import QApplication

from gui.forms.form import Form, Group, Learnt, Value
from gui.views.rig import RigSetup
from gui.views.sequence import draft
from gui.views.sequence.editor import OPTIONS, STEPS
from rig_control.config import describing
from rig_control.config.fields import Table
from rig_control.config.parts.kinds import Declared
from rig_control.config.parts.registry import FAMILIES
from rig_control.config.plan_file import parse_plan
from rig_control.config.rig_file import parse_rig
from rig_control.config.schema import Spec, value_at
from rig_control.errors import InputError
from rig_control.operations import schemas
from rig_control.operations.schemas import plan_schema, rig_schema
from rig_control.simulation.settings import read_settings

ROOT = Path(__file__).parents[2]
HEATER = (ROOT / "tests/cases/heater/rig.toml").read_text("utf-8")
RIG = rig_schema()


def skeletons(spec):
    """Contents that between them hold each table, variant and list of a key, and no value."""
    if spec.takes == "either":
        return [each for option in spec.keys for each in skeletons(option)]
    if spec.takes == "list":
        return [[each] for each in skeletons(spec.item)]
    if spec.takes != "table":
        return []
    found = []
    alike = {tuple(key.name for key in variant.keys): name for name, variant in spec.variants.items()}
    for head in [{spec.selector: name} for name in alike.values()] or [{}]:
        inner = {key.name: skeletons(key) for key in spec.fitted(head).keys}
        inner |= {"entry": skeletons(spec.item)} if spec.item else {}
        rounds = list(zip_longest(*inner.values())) or [()]
        found += [
            head | {name: each for name, each in zip(inner, row, strict=False) if each is not None}
            for row in rounds
        ]
    return found


def tables(schema, content, path=()):
    if isinstance(value := value_at(content, path), dict):
        yield path, schema.at(path, content)
    for name in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield from tables(schema, content, (*path, name))


def test_every_class_that_reads_a_table_is_in_the_schemas(monkeypatch):
    def descendants(kind):
        return [each for child in kind.__subclasses__() for each in (child, *descendants(child))]

    described, table_of = [], describing.table_of
    for module in (describing, schemas):
        monkeypatch.setattr(
            module, "table_of", lambda model, *name: described.append(model) or table_of(model, *name)
        )
    rig_schema(), plan_schema.__wrapped__()
    ours = {
        kind
        for kind in descendants(Table)
        if kind.__module__.startswith(("rig_control.config", "rig_control.sim"))
    }
    assert {kind for kind in ours if not any(issubclass(model, kind) for model in described)} == set()
    for kind in {kind for kind in described if issubclass(kind, Declared)}:
        assert kind.model_fields.keys() - {key.name for key in describing.kind_of(kind).keys} <= {"name"}


@pytest.mark.parametrize(
    "path",
    [(), ("flow",), ("flow", "section"), ("fluids", "own"), ("camera",), ("camera", "analysis"), ("steady",),
     ("channels", "T_wall"), ("outputs", "heater"), ("loops", "power"), ("limits", "no_flow"), ("simulation",),
     ("instruments", "supply"), ("plan",), ("plan", "startup", 0), ("plan", "sweep", "power")],
    ids=str,
)  # fmt: skip
def test_the_keys_that_a_reader_offers_for_a_misspelt_one_are_all_declared(path, monkeypatch):
    """That holds for the tables that are read by hand too."""
    offered = set()
    monkeypatch.setattr(
        difflib,
        "get_close_matches",
        lambda word, names, *_, **__: offered.update(names if word == "zz" else ()) or [],
    )
    rig = (
        tomllib.loads(HEATER) | {"camera": {"driver": "folder", "folder": "."}}
        if "camera" in path
        else tomllib.loads(HEATER)
    )
    plan = {"startup": [{}], "sweep": {"power": {}}}
    schema, content, path = (plan_schema(), plan, path[1:]) if "plan" in path else (RIG, rig, path)
    table = content
    for name in path:
        table = table[name] if isinstance(name, int) else table.setdefault(name, {})
    table["zz"] = 1
    with pytest.raises(InputError, match="zz"):
        read_settings(loaded := parse_rig(tomlkit.dumps(rig)))
        parse_plan(tomlkit.dumps(plan), loaded)
    declared = {key.name for key in schema.at(path, content).keys}
    assert offered and offered - declared <= {"name", "fps"}  # the heading is the name, and fps is refused


def test_every_key_in_the_examples_and_the_cases_is_declared():
    files = [*ROOT.glob("rig_control/examples/*/*.toml"), *ROOT.glob("tests/cases/*/rig.toml")]
    for content in (tomllib.loads(file.read_text("utf-8")) for file in files):
        for path, spec in tables(RIG if "channels" in content else plan_schema(), content):
            assert all(spec.child(name) for name in value_at(content, path)), path


def test_every_dimension_is_in_its_drawing():
    for kind in (kind for family in FAMILIES.values() for kind in family.kinds.values()):
        lettered = {field.name for field in kind.fields() if field.key.letter}
        assert lettered == set(kind.drawing.marks if kind.drawing else ()), kind
    assert all(kind.drawing for kind in FAMILIES["shape"].kinds.values())


def fields_in(widget, table):
    """The keys of a table that have a field, once what is folded away has been opened."""
    for _ in range(6):
        links = [
            part.more if isinstance(part, Form) else part.opener
            for part in widget.findChildren((Form, Group))
            if part.path == table[: len(part.path)]
        ]
        if not (links := [link for link in links if link.isVisible()]):
            break
        for link in links:
            link.click()
    return {
        part.path
        for part in widget.findChildren((Value, Learnt, Group))
        if part.isVisible() and part.path[:-1] == table
    }


def test_every_key_has_a_field(operator, heater, monkeypatch):
    """Also one that is declared tomorrow."""
    schema = replace(RIG, keys=(*RIG.keys, Spec("tomorrow", "text")))
    monkeypatch.setattr(operator.console.worker, "ask", lambda *_: None)
    monkeypatch.setattr(operator.console.preferences, "put", lambda *_: None)
    operator.console.open(heater)
    operator.window.view(RigSetup).setStyleSheet("")  # a thousand fields are made sooner without it
    view, wanted, found = operator.window.view(RigSetup), set(), set()
    view.document.schema, view.plan.document.schema = schema, plan_schema()
    chips = {"parts", "inlet", "gas", "upstream", "section", "downstream", "outlet"}  # of the row of parts
    seen = {}
    own_steps = {
        "flow",
        "instruments",
        "channels",
        "outputs",
        "loops",
        "limits",
        "steady",
        "camera",
        "notify",
    }

    def fields(document, content, show):
        for path, spec in tables(document.schema, content):
            keys = {(spec.name, *path, key.name) for key in spec.keys if path or key.name not in own_steps}
            if seen.setdefault((path[-1:], *(key.name for key in spec.keys)), path) != path:
                continue  # the same table, further on
            wanted.update(keys)
            for key in sorted(keys - found, key=str):
                if key not in found and not (key[1] == "flow" and len(key) == 3 and key[2] in chips):
                    view.drafts.edit({document.path: tomlkit.dumps(content)})
                    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
                    show(key[1:])
                    found.update((spec.name, *each) for each in fields_in(view, path))

    def reveal(path):
        view.reveal(path)
        with contextlib.suppress(AttributeError):
            view.step(view.current).details.setChecked(True)
            view.step(view.current).refresh()

    for key in schema.keys:
        for content in skeletons(key):
            fields(view.document, {key.name: content}, reveal)
    assert {key[1:] for key in wanted - found} == {("flow", chip) for chip in chips} and len(wanted) > 300

    view.go_to("Plan")
    wanted, found, own_steps = set(), set(), {"sweep", "points"}
    for content in skeletons(
        replace(plan_schema(), keys=[k for k in plan_schema().keys if k.name not in own_steps])
    ):
        fields(
            view.plan.document,
            content,
            lambda path: view.plan.pages.setCurrentIndex(
                STEPS if path[0] in ("startup", "shutdown") else OPTIONS
            ),
        )
    assert wanted == found and len(wanted) > 40
    assert {key.name for key in plan_schema().key("points").item.keys} == set(draft.STEP_COLUMNS)
    span = draft.sweep_of([draft.Series("a", "W", ["1 to 9 in 3 log steps"])], str)["a"]
    assert set(span) == {key.name for key in plan_schema().key("sweep").item.fitted({}).keys}

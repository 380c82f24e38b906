"""From the classes that read a file to the `Spec` of each of its keys."""

import inspect
import types
from collections.abc import Iterable
from dataclasses import replace
from pathlib import PurePath
from typing import Annotated, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from drivers.options import InUnits
from rig_control.config.keys import Key, Reads
from rig_control.config.parts import keys as parts
from rig_control.config.parts.kinds import Declared
from rig_control.config.parts.registry import FAMILIES, OneOf
from rig_control.config.schema import Spec, Takes
from rig_control.quantities.formula import Formula

_PLAIN: dict[object, Takes] = {str: "text", int: "whole", float: "number", bool: "switch", Formula: "formula"}
_STATIONS = ("stations",)


def sentence(text: str | None) -> str:
    text = " ".join((text or "").split())
    return text + "." * (text[-1:] not in ".?")


def typed(default: object, unit: str = "") -> str:
    """A default as it would be typed; empty where it amounts to nothing."""
    if isinstance(default, bool):
        return str(default).lower()
    if isinstance(default, int | float):
        if unit == "s" and default >= 120:
            return f"{default / 60:g} min"
        return f"{default:g} {unit}".strip() if default or not unit else ""
    if isinstance(default, Formula):
        return "" if default.constant == 0 else default.text
    if isinstance(default, list):
        return "; ".join(map(typed, default))
    return default if isinstance(default, str) else str(getattr(default, "kind", ""))


def table_of(model: type[BaseModel], name: str = "") -> Spec:
    keys = (_key(info.alias or key, info) for key, info in model.model_fields.items())
    return Spec(name, "table", keys=tuple(key for key in keys if key.takes != "heading"))


def kind_of(kind: type[Declared]) -> Spec:
    """A kind of part, of shape, or of method. Only what has a `Key` is written in a file."""
    written = {field.name for field in kind.fields()}
    keys = sorted(
        (key for key in table_of(kind).keys if key.name in written), key=lambda key: not key.required
    )
    about = sentence((inspect.getdoc(kind) or "").partition("\n\n")[0])
    return Spec(kind.kind, "table", about, kind.title, keys=tuple(keys), drawing=kind.drawing)


def one_of(selector: Spec, variants: Iterable[Spec], *common: Spec) -> Spec:
    """A table whose other keys depend on one."""
    named = {variant.name: variant for variant in variants}
    chooser = replace(selector, takes="choice", choices=tuple(named), required=True)
    return Spec("", "table", keys=(chooser, *common), selector=selector.name, variants=named)


def family_of(name: str) -> Spec:
    family = FAMILIES[name]
    return one_of(Spec(family.selector, "choice", "Which it is."), map(kind_of, family.kinds.values()))


def _key(name: str, info: FieldInfo) -> Spec:
    spec = spec_of(info.annotation, info.metadata)
    key = next((item for item in info.metadata if isinstance(item, Key)), Key(""))
    default = None if info.is_required() else info.get_default(call_default_factory=True)
    default = getattr(default, "name", default) if spec.takes == "fluid" else default
    return replace(
        spec, name=name, help=spec.help if key.help else sentence(info.description) or spec.help,
        required=info.is_required() if key.needed is None else key.needed, default=typed(default, spec.unit),
    )  # fmt: skip


def _of_a_part(key: parts.Parsed) -> Spec:
    if isinstance(key, OneOf):
        return family_of(key.family)
    if isinstance(key, parts.FluidName | parts.File):
        return Spec("", "file" if isinstance(key, parts.File) else "fluid")
    value = Spec("", "formula", unit=key.unit, measures=key.measures or "")
    per_station = replace(value, counted=_STATIONS)
    shapes: dict[type, Spec] = {
        parts.Values: Spec("", "list", item=value),
        parts.Positions: Spec("", "list", item=replace(value, takes="quantity")),
        parts.PerStation: per_station,
        parts.PerPosition: replace(value, counted=("positions", *_STATIONS)),
        parts.PerDepth: Spec("", "list", item=per_station),
        parts.PerSide: Spec("", "table", item=per_station),
    }
    return next((spec for kind, spec in shapes.items() if isinstance(key, kind)), value)


def _of_a_type(annotation: object) -> Spec:
    origin, inner = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return Spec("", "choice", choices=inner)
    if origin in (Union, types.UnionType):
        options = [spec_of(option) for option in inner if option is not type(None)]
        if len(options) == 1:
            return options[0]
        single = [option for option in options if option.takes not in ("table", "list")]
        if len(single) > 1:
            choices = tuple(choice for option in single for choice in option.choices)
            alike = all(option.takes == "choice" for option in single)
            single = [Spec("", "choice" if alike else "any", choices=choices)]
        options = single + [option for option in options if option.takes in ("table", "list")]
        return options[0] if len(options) == 1 else Spec("", "either", keys=tuple(options))
    if origin is dict:
        return Spec("", "table", item=spec_of(inner[1]), choices=spec_of(inner[0]).choices)
    if origin in (list, tuple, set, frozenset):
        alike = len(set(inner) - {...}) == 1
        return Spec("", "list", item=spec_of(inner[0]) if alike else Spec("", "any"))
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return Spec("", "learnt") if "version" in annotation.model_fields else table_of(annotation)
    if isinstance(annotation, type) and issubclass(annotation, PurePath):
        return Spec("", "file")
    return Spec("", _PLAIN.get(annotation, "any"))


def spec_of(annotation: object, metadata: Iterable[object] = ()) -> Spec:
    """What a type takes, with all that its annotations add."""
    if get_origin(annotation) is Annotated:
        return spec_of(get_args(annotation)[0], [*get_args(annotation)[1:], *metadata])
    metadata = list(metadata)
    own = any(isinstance(item, Reads | parts.Parsed) for item in metadata)
    spec = Spec("", "any") if own else _of_a_type(annotation)
    for item in metadata:
        if isinstance(item, Reads):
            spec = Spec("", item.takes, unit=item.unit)
        elif isinstance(item, InUnits):
            spec = Spec("", "quantity", unit=item.units[0], units=item.units)
        elif isinstance(item, FieldInfo) and item.description:
            spec = replace(spec, help=sentence(item.description))
        elif isinstance(item, Key):
            spec = _declared(spec, item)
    return spec


def _declared(spec: Spec, key: Key) -> Spec:
    spec = _of_a_part(key) if isinstance(key, parts.Parsed) else spec_of(key.holds) if key.holds else spec
    if key.takes and spec.item:
        spec = replace(spec, item=replace(spec.item, takes=key.takes))
    elif key.takes or (key.refers and spec.takes == "text"):
        spec = replace(spec, takes=key.takes or "name")
    return replace(
        spec, help=key.help, label=key.label, unit=key.unit or spec.unit, refers=key.refers, rare=key.rare,
        letter=key.letter, choices=key.offers or spec.choices,
    )  # fmt: skip

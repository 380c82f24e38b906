"""Every built-in model, and finding one by name."""

import unicodedata
from collections.abc import Sequence

from rig_control.errors import InputError, suggest
from rig_control.models import friction, heat_transfer, maps, separated, single_phase, void
from rig_control.models.bubbly import in_channel
from rig_control.models.model import Family, Model

MODELS: tuple[Model, ...] = (
    *single_phase.MODELS,
    *friction.MODELS,
    *separated.MODELS,
    *void.MODELS,
    *heat_transfer.MODELS,
    *in_channel.MODELS,
    *maps.MODELS,
)


def models_of(family: Family) -> tuple[Model, ...]:
    """The built-in models of one family."""
    return tuple(model for model in MODELS if model.family is family)


def name_key(name: str) -> str:
    """A name without its case, accents, spaces and punctuation."""
    plain = unicodedata.normalize("NFKD", name.casefold().replace("ł", "l").replace("ø", "o"))
    return "".join(letter for letter in plain if letter.isalnum())


def find(name: str, among: Family | Sequence[Model]) -> Model:
    """The model of this name, or the only one whose name starts so."""
    models, key = models_of(among) if isinstance(among, Family) else among, name_key(name)
    exact = [model for model in models if name_key(model.name) == key]
    found = exact or [model for model in models if key and name_key(model.name).startswith(key)]
    if len(found) == 1:
        return found[0]
    hint = suggest(name, [model.name for model in found or models])
    raise InputError(
        f"'{name}' does not name one model of this quantity. {hint} `rig models` lists them all."
    )

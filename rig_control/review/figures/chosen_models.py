"""The models that a description names, and how they are cited."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from rig_control.errors import InputError, suggest
from rig_control.models.model import HEAT_TRANSFER, Family, Model, Status
from rig_control.models.registry import with_own
from rig_control.models.selection import select, select_models
from rig_control.review.compare import Measurements, rank, read_map, read_models, refit
from rig_control.review.figures.description import Description
from rig_control.review.figures.lookup import reaches
from rig_control.review.figures.selection import Selection
from rig_control.review.wording import number, plain, typeset

MEASURED = {
    Family.FRICTION: "dp_dz_friction", Family.SINGLE_PHASE: "dp_dz_friction", **dict.fromkeys(HEAT_TRANSFER, "htc"),
    Family.VOID: "void_fraction", Family.CHF: "chf", Family.DRYOUT: "x_dryout", Family.FILM: "film_thickness",
    Family.MAP: "pattern",
}  # fmt: skip
"""The quantity that each family predicts."""


def families_for(description: Description, plotted: Sequence[str]) -> list[Family]:
    """Those that predict what is plotted, or something from which it follows."""
    if (word := description.quantity.lower()) and word not in tuple(Family):
        raise InputError(f"quantity does not take '{word}'. {suggest(word, map(str, Family))}")
    names = {name for text in plotted for name in reaches(text)}
    return [Family(word)] if word else [family for family, name in MEASURED.items() if name in names]


def own_models(description: Description, notes: list[str]) -> list[Model]:
    own = [model for path in description.formulas for model in read_models(Path(path))]
    return own + [read_map(Path(path), notes) for path in description.maps]


def named_models(selection: Selection, families: Sequence[Family]) -> list[Model]:
    """Of namesakes, the one of the first family that has it. With none named, the user's own."""
    d = selection.description
    own = own_models(d, selection.chart.notes)
    known = [model for model in with_own(own) if model.family in families]
    found = []
    for text in d.models:
        try:
            found.append(min(select_models([text], known), key=lambda model: families.index(model.family)))
        except InputError:
            other = select(text, with_own(own))[0].model
            if other.family in families:
                raise
            raise InputError(
                f"{other.name} predicts {MEASURED[other.family]}, which this figure does not show. Choose another "
                "model, or another quantity."
            ) from None
    return list({(m.family, m.name): m for m in found}.values()) or [m for m in own if m.family in families]


def _refitted_map(selection: Selection, points: Measurements, model: Model, names: Sequence[str]) -> Model:
    """One constant is tried from a tenth to ten times its value, and set to the middle of the best stretch."""
    if len(names) != 1 or not model.constants.get(names[0]):
        free = ", ".join(model.constants) or "none"
        raise InputError(
            f'A map is refitted by one constant, as in "Ronshin: constant". {model.name} has {free}.'
        )
    tried = model.constants[names[0]] * np.geomspace(0.1, 10, 401)
    scores = (rank(points, [model.with_constants(**{names[0]: value})]).scores for value in tried.tolist())
    agreeing = np.array([found[0].agreeing if found else 0 for found in scores])
    best = np.flatnonzero(agreeing == agreeing.max())
    best = max(np.split(best, np.flatnonzero(np.diff(best) > 1) + 1), key=len)
    low, high = tried[best[0]], tried[best[-1]]
    value = float(tried[best[len(best) // 2]])
    selection.chart.remarks.append(
        f"{model.name} (refitted): {names[0]} = {number(value, digits=3)}; the points allow "
        f"{number(low, digits=3)} to {number(high, digits=3)} equally well."
    )
    if best[0] == 0 or best[-1] == len(tried) - 1:
        selection.chart.warn(
            f"These points do not fix {names[0]}. That takes points on both sides of its line."
        )
    return replace(model.with_constants(**{names[0]: value}), name=f"{model.name} (refitted)")


def refitted(selection: Selection, points: Measurements) -> list[Model]:
    """The description's refits to these points. The caption gets their constants."""
    d, models = selection.description, []
    known = [model for model in with_own(own_models(d, [])) if model.family is points.family]
    for model, named, held in (select(text, known)[0] for text in d.refit):
        free = named or [key for key in model.constants if key not in (*held, *model.settings)]
        if model.family is Family.MAP:
            models.append(_refitted_map(selection, points, model, free))
            continue
        fit = refit(points, model, free or ["scale"])
        constants = ", ".join(f"{e.name} = {number(e.value, (e.high - e.low) / 2, 4)}" for e in fit.constants)
        selection.chart.remarks.append(
            f"{fit.model.name}: {constants} (SI, 95 %); its mean error on points held out of the fit is "
            f"{fit.cross_validated.mape:.1f} %."
        )
        for text in fit.warnings:
            selection.chart.warn(f"{fit.model.name}: {text}")
        models.append(fit.model)
    return models


def likeliest_first(selection: Selection, families: Sequence[Family]) -> list[Family]:
    """So that a name which boiling and condensation share means the one that these rows are of."""
    c = selection.data.conditions().take(selection.chosen)
    gas = np.isnan(c.latent_heat).all()
    heated = ((c.heat_flux > 0) & (c.cooled == 0)).any()
    first = {Family.BUBBLY if gas else Family.BOILING if heated else Family.CONDENSATION}
    first |= {Family.FRICTION if ((c.x > 0) & (c.x < 1)).any() else Family.SINGLE_PHASE}
    return sorted(families, key=lambda family: family not in first)


def short_name(model: Model) -> str:
    return plain(model.name, 70) + " (unverified)" * (model.status is Status.UNVERIFIED)


def cited(model: Model, violations: Sequence[str], *, unknown: bool) -> str:
    """A model for a caption, with whatever speaks against it."""
    doubts = ["unverified"] * (model.status is Status.UNVERIFIED)
    doubts += [f"used outside its range of {typeset('; '.join(violations))}"] * bool(violations)
    said = "; ".join(filter(None, [model.citation, *doubts, "range unknown" * unknown]))
    return f"{model.name} ({said})" if said else model.name

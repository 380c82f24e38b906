"""What holds for every model, and for its entry in the manual."""

from pathlib import Path

import numpy as np
import pytest

from rig_control.models.channel_size import SIZE_CRITERIA
from rig_control.models.conditions import Conditions
from rig_control.models.formula import FORMULA_VARIABLES
from rig_control.models.model import Family, Status
from rig_control.models.registry import MODELS, find, models_of

PAGE = (Path(__file__).parents[2] / "docs" / "models.md").read_text(encoding="utf-8")
WATER = Conditions(
    width=0.02, height=0.001, mass_flux=1000, x=[0.02, 0, 1, np.nan], heat_flux=5e4, pressure=101325,
    T_sat=373.12, rho_l=958.4, rho_g=0.598, mu_l=2.82e-4, mu_g=1.22e-5, sigma=0.0589, k_l=0.677, k_g=0.0246,
    cp_l=4216, cp_g=2080, latent_heat=2.256e6, p_crit=22.064e6, molar_mass=0.018, void_fraction=0.05,
    bubble_diameter=3e-4,
)  # fmt: skip


@pytest.mark.parametrize("family", Family)
def test_the_manual_lists_each_model_with_its_range_and_status(family):
    section = PAGE.split(f"\n### {family.heading}\n")[1].split("\n#")[0]
    rows = [line for line in section.splitlines() if line.startswith("| ")][1:]
    assert rows == [
        f"| {m.name} | {m.citation} | {m.range_text} | {m.status} | {m.note} |" for m in models_of(family)
    ]


def test_the_manual_lists_the_size_criteria_and_the_variables():
    assert [rule.name for rule in SIZE_CRITERIA if f"| {rule.name} |" not in PAGE] == []
    assert [name for name in FORMULA_VARIABLES if f"`{name}`" not in PAGE] == []


@pytest.mark.parametrize("model", MODELS, ids=lambda model: f"{model.family}/{model.name}")
def test_every_model(model):
    assert find(model.name, model.family) is model and model.citation
    assert model.note or model.status not in (Status.VERIFIED, Status.UNVERIFIED)
    found, unknown = model.predict(WATER), model.evaluate(Conditions(roughness=0))
    assert unknown.missing
    if model.family is Family.MAP:
        assert found[0] in model.patterns and found[3] == "" and unknown.values[0] == ""
    else:
        assert 0 < found[0] < (1 if model.family is Family.VOID and model.name != "Chen" else np.inf)
        assert np.isnan(unknown.values[0]) and not np.isinf(found).any()


def test_the_command_lists_them(rig):
    listed = {(entry["quantity"], entry["name"]) for entry in rig("models", "--json").json}
    assert listed == {(model.family, model.name) for model in MODELS}
    out = rig("models", "--quantity", "void").out
    assert "C0=1.24" in out and "Friedel" not in out

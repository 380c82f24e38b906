"""What holds for every model, and for its entry in the manual."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from rig_control.models.channel_size import SIZE_CRITERIA
from rig_control.models.conditions import Conditions
from rig_control.models.model import Family, Status
from rig_control.models.registry import MODELS, find

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "reference/models.md").read_text(encoding="utf-8")
WATER = Conditions(
    width=0.02, height=0.001, mass_flux=1000, x=[0.02, 0, 1, np.nan], heat_flux=5e4, pressure=101325,
    T_sat=373.12, rho_l=958.4, rho_g=0.598, mu_l=2.82e-4, mu_g=1.22e-5, sigma=0.0589, k_l=0.677, k_g=0.0246,
    cp_l=4216, cp_g=2080, latent_heat=2.256e6, p_crit=22.064e6, molar_mass=0.018, void_fraction=0.05,
    bubble_diameter=3e-4, bubble_velocity=1, length=0.3, subcooling=1e4, F_fl=1,
)  # fmt: skip


def test_the_manual_lists_the_models_and_variables_as_they_are_declared():
    current = runpy.run_path(str(DOCS / "list_models.py"))["current"]
    assert current(PAGE) == PAGE, "Run python docs/list_models.py"
    assert [m.name for m in MODELS if f"| {m.name} | {m.citation} | {m.range_text} |" not in PAGE] == []
    assert [rule.name for rule in SIZE_CRITERIA if f"| {rule.name} |" not in PAGE] == []


def test_a_name_may_be_cut_short_or_carry_its_year():
    names = [
        find(name, Family.FRICTION).name for name in ("Kim", "Friedel 1979", "Kim-Mudawar 2013", "müller")
    ]
    assert names == ["Kim-Mudawar", "Friedel", "Kim-Mudawar (boiling)", "Muller-Steinhagen-Heck"]
    assert find("Shah 1979", Family.CONDENSATION) is find("Shah", Family.CONDENSATION)


@pytest.mark.parametrize("model", MODELS, ids=lambda model: f"{model.family}/{model.name}")
def test_every_model(model):
    assert find(model.name, model.family) is model and model.citation
    assert model.note or model.status not in (Status.VERIFIED, Status.UNVERIFIED)
    found, unknown = model.predict(WATER), model.evaluate(Conditions(roughness=0))
    assert unknown.missing
    if model.family is Family.MAP:
        assert found[0] in model.patterns and (found[3] == "") and unknown.values[0] == ""
    else:
        assert 0 < found[0] < (1 if model.family is Family.VOID and model.name != "Chen" else np.inf)
        assert np.isnan(unknown.values[0]) and not np.isinf(found).any()


def test_the_command_lists_them(rig):
    listed = {(entry["quantity"], entry["name"]) for entry in rig("models", "--json").json}
    assert listed == {(model.family, model.name) for model in MODELS}
    out = rig("models", "--quantity", "void").out
    assert "C0=1.24" in out and "Friedel" not in out

"""Going on with a run that was cut short."""

import datetime

import numpy as np
import pytest

from rig_control import InputError
from tests.engine.trials import PLAN, RIG, edited, trial


@pytest.fixture
def cut_short(tmp_path):
    assert trial(tmp_path, ("Point 3", "emergency")).result.points == 2
    return tmp_path


def test_it_starts_up_again_and_measures_each_point_once(cut_short):
    trial(cut_short, ("Point 4", "abort"), resume=True)
    done = trial(cut_short, resume=True)
    assert done.result.outcome == "finished"
    assert list(done.points["point"]) == [1, 2, 3, 4]
    assert done.points["power"] == pytest.approx([5, 10, 15, 20], abs=0.1)
    assert sum(event.text == "Start-up step 1" for event in done.events) == 3
    assert np.all(np.diff(done.scans["time"]) > 0)
    with pytest.raises(InputError, match="nothing to resume"):
        trial(cut_short, resume=True)


@pytest.mark.parametrize(
    ("change", "named"),
    [({"rig": edited(RIG, "U^2 / 10", "U^2 / 11")}, "channels.power.formula"),
     ({"rig": edited(RIG, "scanner/102", "scanner/103")}, "channels.T_room.source"),
     ({"plan": edited(PLAN, '"20 W"', '"21 W"')}, "its points"),
     ({"plan": edited(PLAN, '"5 kg/h"', '"6 kg/h"')}, "startup"),
     ({"plan": PLAN + '[steady]\nwindow = "2 s"'}, "steady")],
)  # fmt: skip
def test_a_change_that_matters_is_refused_by_name(cut_short, change, named):
    before = (cut_short / "run.h5").read_bytes()
    with pytest.raises(InputError, match=named):
        trial(cut_short, resume=True, **change)
    assert (cut_short / "run.h5").read_bytes() == before


def test_comments_addresses_limits_and_policies_may_change(cut_short):
    rig = edited(edited(RIG, '"COM9"', '"COM11"'), '"80 degC"', '"85 degC"') + "# mended\n"
    done = trial(cut_short, rig=rig, plan=PLAN + '[on]\ntimeout = "skip"', resume=True)
    assert (done.result.outcome, done.result.points) == ("finished", 4)


def test_time_goes_forward_though_the_calendar_was_set_back(cut_short, monkeypatch):
    class LastYear(datetime.datetime):
        @classmethod
        def now(cls, tz=None):
            return super().now(tz) - datetime.timedelta(days=365)

    monkeypatch.setattr(datetime, "datetime", LastYear)
    assert np.all(np.diff(trial(cut_short, resume=True).scans["time"]) > 0)


def test_a_run_is_never_overwritten(cut_short):
    before = (cut_short / "run.h5").read_bytes()
    with pytest.raises(InputError, match="never overwritten"):
        trial(cut_short)
    assert (cut_short / "run.h5").read_bytes() == before


def test_a_result_after_a_resume_names_the_last_steady_point_by_its_number(rig, tmp_path):
    rig("init", "boiling", tmp_path)
    plan = tmp_path / "plan.toml"
    plan.write_text('[sweep]\nmass_flux = "300 kg/m2s"\nheat_flux = ["60 kW/m2", "110 kW/m2"]\n', "utf-8")
    command = ("run", tmp_path / "rig.toml", plan, "--simulate", "--speed", "max", "--out", tmp_path / "a.h5")
    rig(*command)
    assert "dry-out; the last steady point was 1\n" in rig(*command, "--resume").out

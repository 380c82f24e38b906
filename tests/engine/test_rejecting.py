import pytest

from rig_control import InputError, open_run
from rig_control.engine.resume import obstacle
from tests.engine.trials import trial


def test_a_point_is_rejected_and_measured_again_in_a_sweep_and_that_survives_replay_and_export(tmp_path, rig):
    done = trial(
        tmp_path, ("Point 3", "reject", "1", "=a bubble"), (0, "reject", 2, "door open"),
        (0, "restore", 2, "it was not"), (0, "again", 1), (0, "reject", 9, "why"),
        (0, "reject", 2, " "), (0, "restore", 2, "twice"),
    )  # fmt: skip
    assert [isinstance(reply, InputError) for reply in done.script.replies] == [False] * 4 + [True] * 3
    powers, labels = done.points["power"].tolist(), done.points["label"].tolist()
    again = labels.index("point 1 again")
    assert powers.pop(again) == pytest.approx(5, abs=0.1)
    assert powers == pytest.approx([5, 10, 15, 20], abs=0.1)
    assert [event.text for event in done.said("review")][1:] == [
        "Point 2 was rejected: door open",
        "Point 2 was restored: it was not",
    ]
    run, replayed, table, plan = (
        tmp_path / name for name in ("run.h5", "new.h5", "points.csv", "again.toml")
    )
    assert rig("replay", run, "--out", replayed).status == rig("export", replayed, "--out", table).status == 0
    with open_run(replayed) as new:
        assert new.points["excluded"].tolist() == ["=a bubble", "", "", "", ""]
    assert table.read_text("utf-8-sig").count("=a bubble") == 1
    assert rig("flags", replayed, "--json").json["points"][0]["rejected"] == "=a bubble"
    assert rig("again", replayed, "--out", plan).status == 0
    assert rig("again", replayed, "--out", plan).status == 2
    later = trial(tmp_path / "later", plan=plan.read_text("utf-8"))
    assert later.points["power"].tolist() == pytest.approx([5], abs=0.1)
    assert later.left_safe


def test_a_rig_at_rest_starts_up_for_the_point_and_its_plan_can_still_be_resumed(tmp_path):
    done = trial(tmp_path, ("Point 3", "abort"), (30, "again", 2), (60, "status"), stay=True, duration=61)
    status = done.script.replies[-1]
    assert done.points["power"].tolist() == pytest.approx([5, 10, 10], abs=0.1)
    assert (status["safe"], status["trip"], status["progress"]["done"]) == (True, None, 2)
    with open_run(tmp_path / "run.h5") as run:
        assert obstacle(run, run.path) == ""


def test_a_rig_worked_by_hand_stays_on_and_is_never_started_from_rest_without_a_plan(tmp_path):
    done = trial(
        tmp_path, (2, "set", "water", "5 kg/h"), (3, "set", "power", "8 W"), (12, "record"),
        (13, "set", "power", "3 W"), (16, "again", 1), (30, "status"), (30, "abort"), (33, "again", 1),
        plan=None, stay=True, duration=35,
    )  # fmt: skip
    assert done.points["power"].tolist() == pytest.approx([8, 8], abs=0.1)
    assert done.script.replies[5]["targets"]["power"] == 8
    assert "no start-up is known" in str(done.script.replies[-1])

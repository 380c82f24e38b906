import shutil

import h5py
import pytest

from rig_control.operations.campaign import list_runs, repeatability, replay_runs
from rig_control.review.campaign import reading
from tests.engine.trials import RIG, edited, trial


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """Three sweeps of one block, each of four points, and one of another."""
    folder = tmp_path_factory.mktemp("campaign")
    trial(folder / "a", (1, "note", "Pęcherz in the line"), ("Point 3", "reject", 2, "door"), operator="Ann")
    trial(folder / "b", operator="Bo")
    trial(folder / "c", operator="Bo")
    trial(folder / "d", rig=edited(RIG, '"Heated block"', '"Other block"'), operator="Cy")
    return folder


@pytest.fixture
def folder(recorded, tmp_path):
    return shutil.copytree(recorded, tmp_path / "runs").resolve()


def test_runs_are_listed_searched_and_sorted_and_damaged_files_are_named(folder, rig):
    (folder / "cut.h5").write_bytes((folder / "a/run.h5").read_bytes()[:5000])
    (folder / "empty.h5.journal").write_bytes(b"")
    done = rig("runs", folder, "--json")
    assert sorted(each["path"] for each in done.json["damaged"]) == [
        str(folder / n) for n in ("cut.h5", "empty.h5")
    ]
    assert "cut.h5" in done.err
    first = done.json["runs"][0]
    assert (first["rig"], first["operator"], first["outcome"]) == ("Heated block", "Ann", "finished")
    assert (first["points"], first["rejected"], first["repeated"], first["calibration"]) == (
        4,
        1,
        3,
        "no records",
    )
    assert [first["ranges"]["power"][end] for end in ("low", "high")] == pytest.approx([5, 20], abs=0.1)

    def operators(*options):
        return [run["operator"] for run in rig("runs", folder, "--json", *options).json["runs"]]

    assert operators("--search", "PĘCHERZ heated") == ["Ann"]
    assert operators("--search", "other; power > 0.019 kW") == ["Cy"]
    assert operators("--search", "power < 4 W") == []
    assert operators("--sort", "operator", "--descending") == ["Cy", "Bo", "Bo", "Ann"]
    assert "4 runs, 16 points" in rig("runs", folder).out
    for wrong in (
        ["--sort", "colour"],
        ["--search", "powr > 1 W"],
        ["--search", "power > 1 K"],
        [folder / "x"],
    ):
        assert rig("runs", folder, *wrong).status == 2


def test_only_what_has_changed_is_read_again_and_a_replay_or_a_copy_counts_once(folder, monkeypatch):
    before, read = list_runs(folder), []
    monkeypatch.setattr(
        reading, "read_entry", lambda path, real=reading.read_entry: read.append(path) or real(path)
    )
    assert repr(list_runs(folder)) == repr(before)
    assert read == []
    replayed, refused = replay_runs([folder / "b/run.h5", folder / "gone.h5"])
    assert refused.error
    shutil.copy(folder / "c/run.h5", folder / "c/spare.h5")
    names = {str(run.path.relative_to(folder).as_posix()) for run in list_runs(folder).runs}
    assert names == {"a/run.h5", "b/run-revised.h5", "c/run.h5", "d/run.h5"}
    assert read == [replayed.path, folder / "c/spare.h5"]
    assert len(list_runs(folder, replaced=True).runs) == 6


def test_repeats_are_judged_by_chi_square_against_the_stated_uncertainty(folder, rig):
    """With 2 degrees of freedom the 95 % point of chi-square is 5.99, so s may be 1.73 u."""
    for name, step in zip("abc", (-1, 0, 1), strict=True):
        with h5py.File(folder / name / "run.h5", "r+") as file:
            file["points/T_wall"][:] = [30 + 0.17 * step, 40, 50 + 0.18 * step, 60]
            file["points/u_T_wall"][:] = 0.1
    found = {each.condition["power"][0]: each for each in repeatability(folder)}
    assert {power: len(each.points) for power, each in found.items()} == {5: 3, 10: 2, 15: 3, 20: 3}
    low, high = (next(r for r in found[power].results if r.name == "T_wall") for power in (5, 15))
    assert (low.mean, low.scatter, low.uncertainty) == pytest.approx((30, 0.17, 0.1))
    assert (low.agrees, high.agrees) == (True, False)
    assert rig("runs", folder, "--repeats").out.count("EXCEEDS") == 1


def test_runs_of_unlike_rigs_and_of_the_first_release_are_exported_as_one_table(folder, first_format, rig):
    from rig_control.tables import read_table

    shutil.copy(first_format, folder / "old.h5")
    done = rig("runs", folder, "--export", folder / "all.csv", "--json").json
    old = next(run for run in done["runs"] if run["path"].endswith("old.h5"))
    assert (old["fluid"], list(old["ranges"])) == ("R134a", ["mass_flux", "heat_flux", "x_mean", "T_sat"])
    table = read_table(folder / "all.csv")
    assert done["rows"] == table.rows == 18
    assert list(table.find("excluded").text).count("door") == 1
    assert sum(value > 0 for value in table.find("mass_flux").values) == 2

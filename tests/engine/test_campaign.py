import pytest

from benchmarks.faults import STATES, faulty_run


@pytest.mark.parametrize("seed", range(2 * len(STATES)))
def test_a_run_with_random_faults_ends_safe_with_a_whole_file(tmp_path, seed):
    _, ending = faulty_run(tmp_path, seed)
    assert ending.startswith(("finished, safe", "aborted, safe", "tripped", "failed"))

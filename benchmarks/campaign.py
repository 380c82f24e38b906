"""How long a folder of 1,000 runs takes to list, as a whole process, the first time and once it is indexed.

Run: python -m benchmarks.campaign [RUN]. The run, by default a sweep of the boiling example, is copied 1,000 times,
each as a recording of its own. The exit status is 1 if an indexed listing takes over 1.5 s, or misses a file.
"""

import datetime
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import h5py

RUNS, LONGEST = 1000, 1.5


def fill(folder: Path, run: Path) -> None:
    """Scans and raw readings are left out of the copies, to spare the disk. The index never reads them."""
    folder.mkdir()
    model = folder.parent / "model.h5"
    with h5py.File(run) as whole, h5py.File(model, "w") as small:
        small.attrs.update(whole.attrs)
        for name in ("points", "events", "setup"):
            whole.copy(name, small)
        for name in ("raw", "scans"):
            small.create_group(name)
    for number in range(RUNS):
        start = datetime.datetime(2026, 1, 1, tzinfo=datetime.UTC) + datetime.timedelta(hours=number)
        with h5py.File(shutil.copy(model, folder / f"run{number}.h5"), "r+") as file:
            del file["setup/start_utc"]
            file["setup/start_utc"] = start.isoformat()
    (folder / "cut.h5").write_bytes(model.read_bytes()[:20_000])


def timed(*arguments: object) -> tuple[float, float, str]:
    """The time on the clock, the processor's time, and what was printed."""
    before, began = os.times(), time.perf_counter()
    command = [sys.executable, "-m", "rig_control.cli", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, check=True, text=True)
    seconds, after = time.perf_counter() - began, os.times()
    return seconds, sum(after[2:4]) - sum(before[2:4]), done.stdout


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        folder, os.environ["RIG_CONTROL_HOME"] = Path(scratch, "runs"), str(Path(scratch, "home"))
        if not sys.argv[1:]:
            timed("demo", "boiling", "--out", Path(scratch, "demo"))
        fill(folder, Path(sys.argv[1]) if sys.argv[1:] else Path(scratch, "demo", "run.h5"))
        *first, printed = timed("runs", folder, "--json")
        rounds = [(timed("runs", folder), timed("status")) for _ in range(5)]
    found = json.loads(printed)
    medians = [[statistics.median(each[i][j] for each in rounds) for j in (0, 1)] for i in (0, 1)]
    for title, (clock, processor) in zip(("first", "indexed", "rig status"), (first, *medians), strict=True):
        print(f"{title:12} {clock:6.2f} s on the clock, {processor:6.2f} s of the processor")
    print(
        f"indexed over first: {medians[0][0] / first[0]:.3f}; over rig status: {medians[0][0] / medians[1][0]:.1f}"
    )
    print(f"{len(found['runs'])} runs; passed over: {[Path(each['path']).name for each in found['damaged']]}")
    return int(medians[0][0] > LONGEST or (len(found["runs"]), len(found["damaged"])) != (RUNS, 1))


if __name__ == "__main__":
    sys.exit(main())

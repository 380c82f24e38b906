"""Time `rig batch video` on all cores beside one worker, a plain loop, a rerun and ten times the clips.

Run: python -m benchmarks.batch [CLIPS], on a computer that is otherwise idle.
The exit status is 1 if the tables differ, or ten times the clips take over twelve times as long.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cv2

from benchmarks.imaging import CASES, FPS, SCALE, record, run
from rig_control.review.batch.pools import cores

FRAMES = 264


def batch(clips: Path, table: Path, workers: int) -> float:
    """Return the seconds that the whole command takes."""
    options = ["--out", table, "--workers", workers, "--fps", FPS, "--scale", SCALE]
    command = [sys.executable, "-m", "rig_control.cli", "batch", "video", clips, *options]
    start = time.perf_counter()
    subprocess.run(list(map(str, command)), capture_output=True, check=True)
    return time.perf_counter() - start


def main(count: int) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        clip, few, many = folder / "clip.tif", folder / "few", folder / "many"
        record(clip, *next(iter(CASES.values())), FRAMES)
        for campaign, copies in ((few, count // 10), (many, count)):
            campaign.mkdir()
            for number in range(copies):
                shutil.copy(clip, campaign / f"{number}.tif")
        loop = sum(run(path, "auto")[0] for path in many.iterdir())
        alone, together = batch(many, folder / "one.csv", 1), batch(many, folder / "all.csv", cores())
        rerun, tenth = batch(many, folder / "all.csv", cores()), batch(few, folder / "few.csv", cores())
        same = (folder / "one.csv").read_bytes() == (folder / "all.csv").read_bytes()
    print(f"{count} clips of {FRAMES} frames; a plain loop in one process takes {loop:.1f} s")
    print(f"one worker: {alone / loop:.2f} x the loop's time")
    print(
        f"{cores()} workers: {alone / together:.2f} x as fast as one; tables {'equal' if same else 'DIFFER'}"
    )
    print(f"a rerun: {rerun / together:.2f} x the time")
    print(f"ten times the clips: {together / tenth:.1f} x the time (target 12)")
    return 0 if same and together < 12 * tenth else 1


if __name__ == "__main__":
    cv2.setNumThreads(1)
    sys.exit(main(max(int(sys.argv[1]), 10) if len(sys.argv) > 1 else 40))

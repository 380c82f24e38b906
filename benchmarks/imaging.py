"""Time the analysis of 1024 x 256 clips beside their recording time at 264 frames/s.

Run: python benchmarks/imaging.py [FRAMES]. The exit status is 1 if a target is missed.
"""

import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import cv2
import numpy as np
import tifffile

from rig_control.imaging import Settings, analyse, open_clip
from rig_control.simulation.scenes import Flow, Scene

FPS, SCALE, SHAPE = 264.0, 12.0, (256, 1024)
CASES = {
    "slugs, 72 px channel": (72, Flow(pattern="slug", gas_velocity=0.8, void_fraction=0.5, frequency=30)),
    "bubbles, whole frame": (256, Flow(pattern="bubbly", gas_velocity=0.4, void_fraction=0.2, frequency=200)),
}


def record(path: Path, width: int, flow: Flow, frames: int) -> None:
    scene = Scene("backlit", shape=SHAPE, channel_pixels=width, scale=SCALE)
    pages = (scene.render(flow, index / FPS)[0] for index in range(frames))
    tifffile.imwrite(
        path, pages, shape=(frames, *SHAPE), dtype=np.uint8, photometric="minisblack", bigtiff=True
    )


def run(path: Path, segmentation: str) -> tuple[float, float]:
    """Return wall and processor seconds, reading of the file included."""
    wall, cpu = time.perf_counter(), time.process_time()
    with open_clip(path) as clip:
        analyse(clip, Settings.model_validate({"fps": FPS, "scale": SCALE, "segmentation": segmentation}))
    return time.perf_counter() - wall, time.process_time() - cpu


def peak_megabytes(path: Path) -> float:
    tracemalloc.start()
    run(path, "auto")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main(frames: int) -> int:
    cv2.setNumThreads(1)
    met = True
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "clip.tif"
        for name, (width, flow) in CASES.items():
            record(path, width, flow, frames)
            for work, segmentation, target in (("probes", "none", 10), ("everything", "auto", 2)):
                wall, cpu = (
                    frames / FPS / seconds for seconds in min(run(path, segmentation) for _ in range(2))
                )
                print(f"{name}, {work}: {wall:.1f} x by the clock, {cpu:.1f} x by the CPU (target {target})")
                met &= cpu >= target
        short, short_peak = run(path, "auto")[1], peak_megabytes(path)
        record(path, width, flow, 10 * frames)
        long, long_peak = run(path, "auto")[1], peak_megabytes(path)
    print(f"ten times the frames: {long / short:.1f} x the time (target 12)")
    print(f"peak of allocated memory: {short_peak:.0f} MB, and {long_peak:.0f} MB at ten times (target 500)")
    return 0 if met and long < 12 * short and long_peak < 500 else 1


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000))

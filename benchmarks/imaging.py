"""Time the analysis of 1024 x 256 clips beside their recording time at 264 frames/s.

Run: python -m benchmarks.imaging [FRAMES]. The exit status is 1 if a target is missed.
With `accuracy` in place of FRAMES, it measures the errors on 200 generated clips instead; with `taught`,
only the frames a second with and without teaching.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import cv2
import numpy as np
import tifffile

from rig_control.imaging import GAS, Settings, analyse, open_clip, teach_masks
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


def masks_per_second(frames: int = 200) -> None:
    """Print how fast frames in memory are analysed, untaught and taught, and how long the teaching takes."""
    from tests.imaging import footage

    for style, width in (("thick rims", 72), ("on the wall", 72), ("on the wall", 228)):
        film = footage.film(style, width=width, length=SHAPE[1], count=frames)
        plain, some = Settings(region=footage.region_of(film)), slice(None, None, frames // 3 + 1)
        start = time.process_time()
        taught = teach_masks(film.frames[some], film.masks[some].astype(np.uint8) * GAS, plain)
        seconds = [time.process_time() - start]
        for settings in (plain, taught):
            start = time.process_time()
            analyse(film.clip, settings)
            seconds.append(time.process_time() - start)
        print(
            f"{style}, {SHAPE[1]} x {width}: {frames / seconds[1]:.0f} frames/s untaught, {frames / seconds[2]:.0f} "
            f"taught ({seconds[1] / seconds[2]:.3f} x); teaching takes {seconds[0]:.1f} s, all by the CPU"
        )


def peak_megabytes(path: Path) -> float:
    """Return the peak resident memory of a whole `rig video` process. This needs Linux."""
    code = (
        "import sys; from rig_control.cli.main import main; main(sys.argv[1:]); "
        "print(open('/proc/self/status').read())"
    )
    command = [sys.executable, "-c", code, "video", str(path), "--fps", str(FPS), "--scale", str(SCALE)]
    status = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def accuracy(seeds: range) -> None:
    """Count the generated clips that come out within the limits, with only rate and scale given."""
    from tests.imaging import generated

    errors, doubted = [], []
    for seed in seeds:
        truth = generated.generate(**generated.random_case(seed))
        found = analyse(truth.clip, Settings(fps=generated.FPS, scale=generated.SCALE))
        doubted += [seed] * any("mask" in each for each in found.warnings)
        velocity = (found.gas_velocity or np.inf) / truth.gas_velocity - 1
        fraction = (found.gas_area_fraction or np.inf) - truth.gas_area_fraction
        errors.append(np.abs([velocity, fraction, (found.frequency or np.inf) / truth.frequency - 1]))
    print("masks warned of:", doubted)
    limits = {"velocity": 0.02, "gas area fraction": 0.03, "frequency": 0.05}
    for (name, limit), each in zip(limits.items(), np.transpose(errors), strict=True):
        print(
            f"{name}: {np.sum(each <= limit)} of {len(each)} within {limit}, {np.isinf(each).sum()} null; "
            f"median error {np.median(each):.4f}, largest {each[np.isfinite(each)].max():.4f}"
        )
        print("  missed:", [seed for seed, error in zip(seeds, each, strict=True) if error > limit])


def main(frames: int) -> int:
    met = True
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "clip.tif"
        for name, (width, flow) in CASES.items():
            record(path, width, flow, frames)
            for work, segmentation, target in (("probes", "none", 10), ("everything", "auto", 2)):
                wall, cpu = (
                    frames / FPS / seconds for seconds in min(run(path, segmentation) for _ in range(3))
                )
                print(f"{name}, {work}: {wall:.1f} x by the clock, {cpu:.1f} x by the CPU (target {target})")
                met &= cpu >= target
        short, short_peak = run(path, "auto")[1], peak_megabytes(path)
        record(path, width, flow, 10 * frames)
        long, long_peak = run(path, "auto")[1], peak_megabytes(path)
    masks_per_second()
    print(f"ten times the frames: {long / short:.1f} x the time (target 12)")
    print(f"peak resident memory: {short_peak:.0f} MB, and {long_peak:.0f} MB at ten times (target 500)")
    return 0 if met and long < 12 * short and long_peak < 500 else 1


if __name__ == "__main__":
    cv2.setNumThreads(1)
    if sys.argv[1:] == ["accuracy"]:
        accuracy(range(2000, 2200))  # seeds that took no part in tuning
    elif sys.argv[1:] == ["taught"]:
        masks_per_second()
    else:
        sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000))

"""How often taught flow patterns are right, and how often other footage is doubted.

Run: python -m benchmarks.pattern_teaching. The photographs need ../shared.
"""

from pathlib import Path

import numpy as np

from rig_control.imaging import ArrayClip, Settings, open_clip
from rig_control.imaging.taught_patterns import learn_patterns, name_pattern
from rig_control.imaging.texture import Texture, texture_of
from rig_control.simulation.scenes import Flow, Scene

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
VOIDS = {
    "bubbly": (0.05, 0.3), "bubble": (0.1, 0.4), "slug": (0.3, 0.75), "churn": (0.5, 0.75), "annular": (0.65, 0.9),
    "jet": (0.3, 0.6), "stratified": (0.6, 0.85),
}  # fmt: skip
Labelled = list[tuple[str, str, Texture]]


def simulated(look: str, patterns: str) -> Labelled:
    rng, found = np.random.default_rng(1), []
    for pattern in patterns.split() * 8:
        velocity, pitch = rng.uniform(0.3, 2), rng.uniform(*((1.5, 4) if "bubbl" in pattern else (10, 40)))
        flow = Flow(
            pattern=pattern, gas_velocity=velocity, void_fraction=rng.uniform(*VOIDS[pattern]),
            frequency=1e3 * velocity / pitch,
        )  # fmt: skip
        scene = Scene(
            look, shape=(48, 320), channel_pixels=32, noise=rng.uniform(1.5, 3), seed=100 + len(found)
        )
        frames = (scene.render(flow, np.arange(16) * 0.013) * rng.uniform(0.8, 1.1)).astype(np.uint8)
        settings = Settings(region={"x": 0, "y": 8, "width": 320, "height": 32})
        found.append((pattern, "", texture_of(ArrayClip(frames), settings)))
    return found


def photographs(folder: str, settings: Settings) -> Labelled:
    found = []
    for file in sorted((DATA / folder).glob("*/*")):
        if file.parent.name != "transition":
            with open_clip(file) as clip:
                found.append((file.parent.name, "", texture_of(clip, settings)))
    return found


def main() -> None:
    sets = {look: simulated(look, "bubbly slug churn annular") for look in ("backlit", "dyed")}
    sets["schlieren"] = simulated("schlieren", "bubble churn jet stratified annular")
    if DATA.is_dir():
        region = {"x": 0, "y": 17, "width": 1024, "height": 36}
        sets["boiling channel"] = photographs("images_boiling_channel/patterns", Settings(region=region))
        sets["flow boiling"] = photographs("images_flow_boiling", Settings())
    for name, clips in sets.items():
        rng, labels = np.random.default_rng(0), np.array([clip[0] for clip in clips])
        own, foreign = [], []
        for _ in range(25):
            places = (rng.permutation(np.flatnonzero(labels == label)) for label in np.unique(labels))
            chosen = np.concatenate([each[: min(3, len(each) - 1)] for each in places])
            taught = learn_patterns([clips[index] for index in chosen])
            for index in np.setdiff1d(range(len(clips)), chosen):
                verdict, doubts = name_pattern(taught, clips[index][2], 0.55)
                right = verdict.pattern == labels[index]
                own.append(
                    "held back" if doubts or verdict.pattern == "unsure" else "right" if right else "wrong"
                )
            others = [clip for other in sets.values() if other is not clips for clip in other[::3]]
            foreign += [bool(name_pattern(taught, clip[2], 0.55)[1]) for clip in others]
        shares = ", ".join(
            f"{what} {own.count(what) / len(own):.0%}" for what in ("right", "held back", "wrong")
        )
        print(f"{name}: {shares}; of other set-ups, {np.mean(foreign):.0%} doubted")


if __name__ == "__main__":
    main()

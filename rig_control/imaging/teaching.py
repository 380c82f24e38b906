"""Learn the look of gas and liquid from a few labelled frames.

A first network judges each pixel by its features; a second also sees what the first thinks of the surroundings.
The second learns from verdicts on frames that the first has not seen, so it learns to mend real mistakes.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import cv2
import numpy as np

from rig_control.arrays import Codes
from rig_control.errors import InputError
from rig_control.image_settings import Matrix, Region, Settings, Taught
from rig_control.imaging.analysis import Cancelled
from rig_control.imaging.channel import Channel, find_channel
from rig_control.imaging.clip import Image, grey
from rig_control.imaging.features import LOOKS, Pixels
from rig_control.imaging.network import Network, train
from rig_control.imaging.outlines import grown
from rig_control.imaging.strokes import GAS, LIQUID, UNLABELLED, completed, is_sparse
from rig_control.imaging.survey import noise_of
from rig_control.imaging.taught import POOR_SCORE, distances, level_of, mask_of, mean_edges, shade_of, shrunk

_MOST_FRAMES = 24
_EXAMPLES = 24
_SAMPLES = 3000  # of each example
_STEPS = 700
_FOLDS = 3
_ALL = -1
_TYPICAL = 48
_Finish: TypeAlias = tuple[float, float]
_FINISHES = [(smoothing, bias) for bias in (0.0, 0.4, -0.4) for smoothing in (0.8, 0.4, 1.6, 3.0)]


@dataclass(frozen=True)
class _Example:
    """A strip as it was filmed, or as it might have been. Each column belongs to a fold."""

    shade: Image
    labels: Codes
    folds: Image
    picked: Image
    """The flat indices of the pixels to learn from."""

    def sample(self, planes: Image) -> Image:
        return np.asarray(planes.reshape(len(planes), -1)[:, self.picked].T)

    def judged(self, networks: dict[int, Network], *features: Image) -> Image:
        """Return each pixel's log-odds from the network that has not seen its fold."""
        odds = np.empty(self.shade.shape, np.float32)
        for fold in np.unique(self.folds):
            odds[:, self.folds == fold] = networks.get(fold, networks[_ALL])(*features)[:, self.folds == fold]
        return odds


def teach_masks(
    frames: Sequence[Image],
    labels: Sequence[Codes],
    settings: Settings | None = None,
    *,
    progress: Callable[[float], bool | None] | None = None,
) -> Settings:
    """Return `settings` with a segmentation learnt from grey frames, in a few seconds.

    Each frame's `labels` hold `GAS`, `LIQUID` or `UNLABELLED` for each pixel: whole masks, or a few strokes.
    `progress` gets the fraction done, and may return False to raise `Cancelled`.
    """
    settings, frames = settings or Settings(), [grey(np.asarray(frame)) for frame in frames]
    if not frames or [frame.shape for frame in frames] != [np.shape(each) for each in labels]:
        raise InputError("Teaching needs at least one frame, and for each frame labels of the same size.")
    if len({frame.dtype for frame in frames}) > 1:
        raise InputError("The frames differ in bit depth. Teach with frames of one set-up, saved alike.")

    def report(share: float) -> None:
        if progress and progress(share) is False:
            raise Cancelled("The teaching was cancelled.")

    channels, region = _channels(frames, labels, settings)
    pairs = [
        (c.cut(frame), _cut_labels(c, each)) for c, frame, each in zip(channels, frames, labels, strict=True)
    ]
    pairs = [pair for pair in pairs if (pair[1] != UNLABELLED).any()]
    pairs = pairs[:: max(1, -(-len(pairs) // _MOST_FRAMES))]
    for value, name in ((GAS, "gas"), (LIQUID, "liquid")):
        if not any((each == value).any() for _, each in pairs):
            raise InputError(
                f"No {name} is marked inside the channel. Mark both gas (white) and liquid (black), "
                "and check the region."
            )
    strips, marks = (list(each) for each in zip(*pairs, strict=True))
    taught = _learn(strips, marks, channels[0].vertical, report)
    return settings.model_copy(update={"segmentation": "taught", "taught": taught, "region": region})


def _cut_labels(channel: Channel, labels: Codes) -> Codes:
    gas, liquid = (channel.cut((np.asarray(labels) == each).astype(np.uint8)) > 0 for each in (GAS, LIQUID))
    return np.where(gas, GAS, np.where(liquid, LIQUID, UNLABELLED)).astype(np.uint8)


def _channels(
    frames: Sequence[Image], labels: Sequence[Codes], settings: Settings
) -> tuple[list[Channel], Region | None]:
    """Return each frame's channel, and the region to keep. With none, the analysis seeks the channel anew."""
    if region := settings.region:
        for frame in frames:
            region.check_inside(frame.shape)
        channel = find_channel(frames[0][None], settings)
        if not settings.direction and 16 <= channel.length < 2 * channel.width:
            channel = Channel(region, find_channel(frames[0][region.slices][None], Settings()).vertical)
        return [channel] * len(frames), region
    if min(min(frame.shape) for frame in frames) < 8:
        raise InputError("The frames are too small to teach with.")

    def holds_the_gas(channels: list[Channel]) -> bool:
        inside = sum(np.sum(_cut_labels(c, each) == GAS) for c, each in zip(channels, labels, strict=True))
        return bool(inside >= 0.85 * sum(np.sum(np.asarray(each) == GAS) for each in labels))

    own = [find_channel(frame[None], settings) for frame in frames]
    if len({frame.shape for frame in frames}) == 1 and not settings.stills:
        common = find_channel(np.array(frames), settings)
        moved = common.width > 1.5 * max(each.width for each in own) and holds_the_gas(own)
        if not moved and holds_the_gas([common] * len(frames)):
            return [common] * len(frames), None if common.slope else common.region
    if not holds_the_gas(own):
        raise InputError("Gas is marked outside the channel that was found. Give the channel's region.")
    return own, None


def _zoom(labels: Sequence[Codes], *, sparse: bool) -> float:
    """Return by how much strips can shrink: small bubbles must stay, and large ones come within sight."""
    size = max(each.size for each in labels)
    least, most = (40_000 / size) ** 0.5, (150_000 / size) ** 0.5
    depths = [cv2.distanceTransform((e == GAS).view(np.uint8), cv2.DIST_L2, 3)[e == GAS] for e in labels]
    wanted = (least * most) ** 0.5 if sparse else 4 / float(np.median(np.concatenate(depths)))
    return round(min(1.0, float(np.clip(wanted, least, most))), 4)


def _resized(labels: Codes, shape: tuple[int, ...]) -> Codes:
    gas, liquid = (
        cv2.resize((labels == each).astype(np.float32), (shape[1], shape[0]), interpolation=cv2.INTER_AREA)
        for each in (GAS, LIQUID)
    )
    return np.where(gas + liquid < 0.01, UNLABELLED, np.where(gas > liquid, GAS, LIQUID)).astype(np.uint8)


def _picked(labels: Codes, rng: np.random.Generator) -> Image:
    """Draw labelled pixels evenly, but no fewer than a fifth from either phase."""
    gas, liquid = (np.flatnonzero(labels == each) for each in (GAS, LIQUID))
    share = np.clip(len(gas) / max(1, len(gas) + len(liquid)), 0.2, 0.8)
    parts = ((gas, share), (liquid, 1 - share))
    return np.concatenate(
        [rng.choice(each, min(4 * len(each), int(_SAMPLES * part))) for each, part in parts]
    )


def _varied(
    strip: Image, labels: Codes, folds: Image, rng: np.random.Generator
) -> tuple[Image, Codes, Image]:
    """Return a part of a strip at another size, focus and light."""
    rows = np.flatnonzero((labels == GAS).any(axis=1))
    if len(rows) and np.ptp(rows) >= 8 and rng.random() < 0.4:  # as if the region were drawn more tightly
        band = slice(
            int(rows[0] * rng.random() ** 0.1),
            int(rows[-1] + 1 + (len(strip) - rows[-1]) * rng.random() ** 10),
        )
        strip, labels = strip[band], labels[band]
    length = strip.shape[1]
    kept = length if rng.random() < 0.5 else max(4, round(length * rng.uniform(0.35, 0.8)))
    part = slice(start := rng.integers(length - kept + 1), start + kept)
    across = np.exp(rng.uniform(-0.35, 0.35))
    small = shrunk(strip[:, part], across * np.exp(rng.uniform(-0.25, 0.25)), across)
    if rng.random() < 0.3:
        small = cv2.GaussianBlur(small, (0, 0), rng.uniform(0.4, 1.0))
    light = np.exp(rng.uniform(-0.15, 0.15) + rng.uniform(-0.12, 0.12) * np.linspace(-1, 1, small.shape[1]))
    columns = np.linspace(0, kept - 1, small.shape[1]).astype(int)
    return small * light.astype(np.float32), _resized(labels[:, part], small.shape), folds[part][columns]


def _emptied(strip: Image, labels: Codes, rng: np.random.Generator) -> tuple[Image, Codes]:
    """Return a strip without most of its bubbles. Taught frames are full of gas, but a sweep begins with none."""
    count, bodies = cv2.connectedComponents(grown((labels != LIQUID).view(np.uint8), 3))
    gone, strip = (rng.random(count) < 0.8)[bodies.astype(int)] & (bodies > 0), strip.copy()
    if (bodies == 0).mean() < 0.1:
        return strip, labels
    columns, usual = np.arange(strip.shape[1]), np.median(strip[bodies == 0])
    for row, lost, clear in zip(strip, gone, bodies == 0, strict=True):
        row[lost] = np.interp(columns[lost], columns[clear], row[clear]) if clear.any() else usual
    noise = rng.normal(0, noise_of(strip[None]), strip.shape)
    strip[gone] = np.maximum(cv2.GaussianBlur(strip, (0, 0), 1) + noise, 0)[gone]
    return strip, np.where(gone, LIQUID, labels).astype(np.uint8)


def _fit(
    features: Sequence[Image], examples: Sequence[_Example], rng: np.random.Generator, *, folded: bool = True
) -> dict[int, Network]:
    """Return a network of all the examples, and one without each fold that leaves both phases to learn from."""
    table = np.concatenate(features)
    gas = np.concatenate([each.labels.ravel()[each.picked] == GAS for each in examples])
    folds = np.concatenate([each.folds[each.picked % len(each.folds)] for each in examples])
    networks = {_ALL: train(table, gas, 2 * _STEPS, rng)}
    for fold in np.unique(folds) if folded else []:
        if len(np.unique(gas[rest := folds != fold])) == 2:
            networks[int(fold)] = train(table[rest], gas[rest], _STEPS, rng)
    return networks


def _looks(features: Image, rng: np.random.Generator) -> Image:
    """Return means, spreads and typical pixels. The last column is how far from each its like are found."""
    from scipy.cluster.vq import kmeans

    looks = features[rng.integers(len(features), size=6000)][:, LOOKS]
    mean, spread = looks.mean(axis=0), looks.std(axis=0) + 1e-3
    scaled = (looks - mean) / spread
    typical = kmeans(scaled, scaled[:_TYPICAL], thresh=0.01)[0]
    apart = distances(scaled, typical)
    nearest, least = apart.argmin(axis=1), apart.min(axis=1)
    reaches = [
        0.15 + 1.1 * np.quantile(np.append(least[nearest == each], 0), 0.95) for each in range(len(typical))
    ]
    return np.column_stack([np.vstack([mean, spread, typical]), [0, 0, *reaches]])


def _examples(
    strips: list[Image], labels: list[Codes], level: float, contrast: float, rng: np.random.Generator
) -> list[_Example]:
    """Return the strips as they are, and then variations. A fold is every third frame, or a third of the only one."""
    examples = []
    for number in range(max(_EXAMPLES, 2 * len(strips))):
        index = number % len(strips)
        strip, marks, length = strips[index], labels[index], strips[index].shape[1]
        folds = np.full(length, index % _FOLDS) if len(strips) > 1 else np.arange(length) * _FOLDS // length
        strength = 1.0
        if number >= len(strips):
            if number // len(strips) % 4 == 1 and not is_sparse(marks):
                strip, marks = _emptied(strip, marks, rng)
            strip, marks, folds = _varied(strip, marks, folds, rng)
            strength = np.exp(rng.uniform(-0.25, 0.25))
        examples.append(
            _Example(shade_of(strip, level, contrast * strength), marks, folds, _picked(marks, rng))
        )
    return examples


def _validated(
    examples: list[_Example], labels: list[Codes], finishes: Sequence[_Finish], *stages: dict[int, Network]
) -> tuple[float | None, _Finish]:
    """Return the overlap with the labels, each judged by networks that have not seen it, for the best finish."""
    common, either = np.zeros((2, len(finishes)))
    for example, marks in zip(examples, labels, strict=False):
        pixels = Pixels(example.shade)
        odds = example.judged(stages[0], pixels.own)
        for stage in stages[1:]:
            odds = example.judged(stage, pixels.own, pixels.context(odds))
        columns = np.linspace(0, odds.shape[1] - 1, marks.shape[1], dtype=int)
        held_out = np.isin(example.folds, list(stages[-1]))[columns]
        gas, liquid = (held_out & (marks == each) for each in (GAS, LIQUID))
        for place, finish in enumerate(finishes):
            found = mask_of(odds, marks.shape, *finish) > 0
            common[place] += np.count_nonzero(found & gas)
            either[place] += np.count_nonzero(gas | (found & liquid))
    if not either.all():
        return None, finishes[0]
    scores = common / either
    best = int(np.argmax(scores > scores.max() - 0.002))  # the plainest of those that do as well
    return round(float(scores[best]), 3), finishes[best]


def _learn(
    strips: list[Image], labels: list[Codes], vertical: bool, report: Callable[[float], None]
) -> Taught:
    rng, sparse = np.random.default_rng(0), any(is_sparse(each) for each in labels)
    zoom, level = _zoom(labels, sparse=sparse), float(np.mean([level_of(strip) for strip in strips]))
    small = [shrunk(strip, zoom, zoom) for strip in strips]
    ranges = [np.ptp(np.quantile(shade_of(each, level, 1), [0.01, 0.99], axis=1), axis=0) for each in small]
    contrast = max(float(np.quantile(np.concatenate(ranges), 0.9)), 0.02)
    marks = [_resized(each, strip.shape) for each, strip in zip(labels, small, strict=True)]

    def first_stage(done: float) -> tuple[list[_Example], list[Image], dict[int, Network]]:
        # The features of whole strips are large and quick to find, so they are found again rather than kept.
        examples = _examples(small, marks, level, contrast, rng)
        own = [each.sample(Pixels(each.shade).own) for each in examples]
        report(done)
        return examples, own, _fit(own, examples, rng)

    examples, own, first = first_stage(0.15)
    score, finish = None, _FINISHES[0]
    if sparse:
        # Now, as the completed labels will know of every stroke.
        score, finish = _validated(examples, labels, _FINISHES[:2], first)
        marks = [
            completed(e.shade, first[_ALL](Pixels(e.shade).own), e.labels) for e in examples[: len(small)]
        ]
        examples, own, first = first_stage(0.35)
    report(0.5)
    both = []
    for example, features in zip(examples, own, strict=True):
        pixels = Pixels(example.shade)
        both.append(np.hstack([features, example.sample(pixels.context(example.judged(first, pixels.own)))]))
    report(0.7)
    second = _fit(both, examples, rng, folded=not sparse)
    if not sparse:
        score, finish = _validated(examples, labels, _FINISHES, first, second)
    edges = mean_edges([Pixels(each.shade).edges(each.labels == GAS) for each in examples[: len(small)]])
    report(1.0)
    return Taught(
        version=1, frames=len(strips), strokes=sparse, score=score, warnings=_warnings(score), vertical=vertical,
        zoom=zoom, level=round(level, 2), contrast=round(contrast, 5), smoothing=finish[0], bias=finish[1],
        edges=edges.round(5).tolist(),
        looks=Matrix.of(_looks(np.concatenate(own), rng)),
        first=[Matrix.of(layer) for layer in first[_ALL].layers],
        second=[Matrix.of(layer) for layer in second[_ALL].layers],
    )  # fmt: skip


def _warnings(score: float | None) -> list[str]:
    if score is None:
        return ["The labels are too few to hold any out for a score. Mark gas and liquid in more places."]
    if score < POOR_SCORE:
        return [
            f"The cross-validated overlap is only {score:.2f}, so results will be marked as doubtful. Check that "
            "all gas is white, that what you did not label is grey, and that the frames are of one set-up."
        ]
    return []

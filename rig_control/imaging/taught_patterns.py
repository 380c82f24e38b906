"""Flow patterns learnt from labelled clips: a clip gets the name of the example that it most resembles.

Distances between textures count in units of how much the examples of one pattern differ.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rig_control.arrays import Floats
from rig_control.errors import InputError
from rig_control.image_settings import MOST_PATTERN_EXAMPLES, PatternExample, Settings, TaughtPatterns
from rig_control.imaging.clip import Clip
from rig_control.imaging.patterns import UNSURE, Verdict
from rig_control.imaging.results import Analysis
from rig_control.imaging.texture import Texture, texture_of

POOR_SCORE = 0.7
_LEAST_SPREAD = 0.08  # of a number within a pattern, most being logarithms
_USUAL_SPREAD = 0.2
_STRANGE = 1.5


@dataclass(frozen=True)
class _Match:
    """The nearest example, and the nearest of another pattern. `strangeness` is about 1 for a like clip."""

    nearest: PatternExample
    rival: PatternExample
    confidence: float
    strangeness: float


def _match(examples: Sequence[PatternExample], numbers: Floats, noise: Floats) -> _Match:
    """`noise` is the variance that the numbers have for want of more frames."""
    table, names = (
        np.array([each.texture for each in examples]),
        np.array([each.pattern for each in examples]),
    )
    residuals = table - np.array([table[names == name].mean(axis=0) for name in names])
    freedom = len(names) - len(set(names))
    # A few examples cannot show how the numbers vary together, so half of the weight stays on the diagonal.
    own = (np.sum(residuals**2, axis=0) + 0.1 * table.var(axis=0)) / (freedom + 1) + noise
    covariance = (residuals.T @ residuals / max(freedom, 1) + np.diag(own + _LEAST_SPREAD**2)) / 2
    apart = table - numbers
    distances = np.sqrt(np.sum(apart * np.linalg.solve(covariance, apart.T).T, axis=1))
    best = int(distances.argmin())
    second = int(np.where(names == names[best], np.inf, distances).argmin())
    both = distances[best] + distances[second]
    strangeness = np.sqrt(np.mean(apart**2 / (own + _USUAL_SPREAD**2), axis=1)).min()
    return _Match(
        examples[best], examples[second], float(distances[second] / both) if both else 0.5, strangeness
    )


def held_out(examples: Sequence[PatternExample]) -> list[str | None]:
    """Return what each example is called when the others teach. None if it is the only one of its pattern."""
    counts = Counter(each.pattern for each in examples)
    return [
        _match([*examples[:i], *examples[i + 1 :]], np.array(each.texture), np.zeros(1)).nearest.pattern
        if counts[each.pattern] > 1
        else None
        for i, each in enumerate(examples)
    ]


def learn_patterns(labelled: Sequence[tuple[str, str, Texture]]) -> TaughtPatterns:
    """Learn from the pattern, the name and the texture of each clip."""
    patterns = [" ".join(pattern.split()).lower() for pattern, _, _ in labelled]
    if not all(patterns) or UNSURE in patterns:
        raise InputError(
            f"Each clip needs the name of its pattern, other than '{UNSURE}'. Leave out the rest."
        )
    if len(set(patterns)) < 2:
        seen = f"all are called '{patterns[0]}'" if patterns else "none is labelled"
        raise InputError(f"Teaching needs clips of at least two patterns, and {seen}. Label some more.")
    if len(labelled) > MOST_PATTERN_EXAMPLES:
        raise InputError(
            f"{len(labelled)} clips are too many to teach with. Choose up to {MOST_PATTERN_EXAMPLES}."
        )
    examples = [
        PatternExample(pattern=pattern, name=name, texture=texture.numbers.round(3).tolist())
        for pattern, (_, name, texture) in zip(patterns, labelled, strict=True)
    ]
    scatters = [texture.scatter**2 for _, _, texture in labelled if texture.frames > 1]
    scatter = np.sqrt(np.mean(scatters, axis=0)) if scatters else np.zeros(len(examples[0].texture))
    tried = [said == each.pattern for said, each in zip(held_out(examples), examples, strict=True) if said]
    return TaughtPatterns(
        version=1, score=round(float(np.mean(tried)), 3) if tried else None, scatter=scatter.round(3).tolist(),
        examples=examples,
    )  # fmt: skip


def teaching_warnings(taught: TaughtPatterns) -> list[str]:
    """What the teacher should know of the examples."""
    found, first = [], dict[tuple[float, ...], PatternExample]()
    counts = Counter(each.pattern for each in taught.examples)
    if alone := [pattern for pattern, count in counts.items() if count == 1]:
        found.append(
            f"There is only one example of {', '.join(alone)}, which the score cannot test. Add more, at other flows."
        )
    for each in taught.examples:
        if (twin := first.setdefault(tuple(each.texture), each)) is not each:
            why = "which flatters the score" if twin.pattern == each.pattern else "under two patterns"
            found.append(f"{twin.name} and {each.name} are the same footage, {why}. Remove one.")
    if taught.score is not None and taught.score < POOR_SCORE:
        found.append(
            f"Only {taught.score:.0%} of the clips are named right when left out, so patterns will be marked as "
            "doubtful. Check the labels, add clips, or join patterns that look alike."
        )
    return found


def name_pattern(
    taught: TaughtPatterns, texture: Texture, min_confidence: float
) -> tuple[Verdict, list[str]]:
    """Return the pattern of a clip, and the reasons to doubt it."""
    match = _match(taught.examples, texture.numbers, np.array(taught.scatter) ** 2 / texture.frames)
    nearest, rival, doubts = match.nearest, match.rival, []
    if match.strangeness > _STRANGE:
        doubts.append(
            "The footage resembles none of the clips that taught the patterns. If this is another pattern, or the "
            "set-up has changed, teach again with such a clip."
        )
    if taught.score is not None and taught.score < POOR_SCORE:
        doubts.append(
            f"The taught patterns were right for only {taught.score:.0%} of their own clips. Teach more."
        )
    why = f"{nearest.pattern}: most like the taught {nearest.name}; next is {rival.pattern} ({rival.name})"
    if match.confidence < min_confidence:
        return Verdict(UNSURE, match.confidence, f"between two patterns; nearest is {why}"), doubts
    return Verdict(nearest.pattern, match.confidence, why), doubts


def report_taught_pattern(result: Analysis, clip: Clip, settings: Settings) -> None:
    """Put the taught name in the place of that of the rules. It rests on no mask, and so shares no doubt of one."""
    assert settings.taught_patterns
    verdict, doubts = name_pattern(
        settings.taught_patterns, texture_of(clip, settings), settings.min_confidence
    )
    result.pattern, result.confidence, result.explanation = (
        verdict.pattern,
        verdict.confidence,
        verdict.explanation,
    )
    result.pattern_rests_on = ()
    for name in ("pattern", "confidence"):
        result.reasons.pop(name, None)
    for why in doubts:
        result.doubt(why, "pattern")

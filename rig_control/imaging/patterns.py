"""Flow pattern from editable rules, and its agreement with an operator's labels."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from rig_control.image_settings import Condition, Rule

UNSURE = "unsure"


def _rule(pattern: str, *conditions: Condition) -> Rule:
    return Rule(pattern=pattern, when=list(conditions))


RULE_SETS: dict[str, list[Rule]] = {
    # Shapes of the segmented gas, so that it holds under any light.
    "general": [
        _rule(
            "annular",
            Condition(feature="continuity", above=0.85, margin=0.1),
            Condition(feature="gas_area_fraction", above=0.5),
        ),
        _rule(
            "bubbly",
            Condition(feature="bubble_length", below=1.0),
            Condition(feature="gas_area_fraction", below=0.55),
        ),
        _rule("slug", Condition(feature="convexity", above=0.92, margin=0.04)),
        _rule("churn", Condition(feature="gas_area_fraction", above=0.4)),
    ],
    # Grey level of dyed water at the middle probe, fitted to the 23 examples in Wengel (2011).
    "air-water": [
        _rule("churn-annular", Condition(feature="kurtosis", above=11)),
        _rule("annular", Condition(feature="std", below=6)),
        _rule("slug", Condition(feature="skewness", above=0, margin=0.1)),
        _rule("slug", Condition(feature="kurtosis", below=-1.4)),
        _rule(
            "churn",
            Condition(feature="skewness", below=-1.25, margin=0.1),
            Condition(feature="peaks", below=1.5),
        ),
        _rule("slug-churn"),
    ],
    # Schlieren area fractions, after the regime boundaries of Ronshin's thesis on slit channels.
    # The floor is wet under an upper film too, so `film` is the sum of both classes.
    "slit": [
        _rule(
            "bubble",
            Condition(feature="continuity", below=0.5),
            Condition(feature="gas_area_fraction", below=0.42),
        ),
        _rule("churn", Condition(feature="continuity", below=0.5)),
        _rule("annular", Condition(feature="upper_film", above=0.6)),
        _rule("stratified", Condition(feature="film", above=0.5)),
        _rule("jet"),
    ],
}


@dataclass(frozen=True)
class Verdict:
    """A pattern and why. Confidence is a distance from the limits (0.5 on one, 1 a margin away), not odds."""

    pattern: str
    confidence: float
    explanation: str


def _judge(condition: Condition, value: float) -> tuple[float, str]:
    """Return how well a condition holds, from -1 (clearly not) to 1 (clearly), and that in words."""
    scores = []
    for limit, sign in ((condition.above, 1), (condition.below, -1)):
        if limit is not None:
            score = sign * (value - limit) / (condition.margin or abs(limit) / 5 or 0.1)
            words = f"{'' if score > 0 else 'not '}{'above' if sign > 0 else 'below'} {limit:g}"
            scores.append((max(-1.0, min(1.0, score)), f"{condition.feature} {value:.3g} is {words}"))
    return min(scores)


def results_behind(rules: str | Sequence[Rule]) -> tuple[str, ...]:
    """Return a result for each kind of feature that the rules test: the probe's, the motion's or the mask's."""
    own = dict.fromkeys(("mean", "std", "skewness", "kurtosis", "peaks"), "grey_mean")
    own |= {"frequency": "frequency", "correlation": "gas_velocity"}
    tested = (
        each.feature for rule in (RULE_SETS[rules] if isinstance(rules, str) else rules) for each in rule.when
    )
    return tuple({own.get(feature, "gas_area_fraction"): None for feature in tested})


def classify(
    features: Mapping[str, float], rules: str | Sequence[Rule] = "general", *, min_confidence: float = 0.55
) -> Verdict:
    """Return the pattern of the first rule that holds.

    The answer is "unsure" if none holds, if one cannot be decided for want of a feature, or if the
    deciding rule barely holds or an earlier rule for another pattern barely fails.
    """
    failed: list[tuple[float, str, str]] = []
    for rule in RULE_SETS[rules] if isinstance(rules, str) else rules:
        judged = [_judge(each, features[each.feature]) for each in rule.when if each.feature in features]
        score, weakest = min(judged, default=(1.0, ""))
        if score <= 0:
            failed.append((-score, rule.pattern, f"not {rule.pattern}: {weakest}"))
            continue
        if missing := [each.feature for each in rule.when if each.feature not in features]:
            return Verdict(UNSURE, 0.0, f"the rule for {rule.pattern} needs {missing[0]}, which is unknown")
        others = [(margin, words) for margin, pattern, words in failed if pattern != rule.pattern]
        confidence = 0.5 + 0.5 * min([score, *(margin for margin, _ in others)])
        why = " and ".join(words for _, words in judged) or "no earlier rule holds"
        explanation = "; ".join([f"{rule.pattern}: {why}", *(words for _, words in others)])
        if confidence < min_confidence:
            return Verdict(UNSURE, confidence, f"too near a limit; nearest is {explanation}")
        return Verdict(rule.pattern, confidence, explanation)
    return Verdict(UNSURE, 0.0, "; ".join(["no rule holds", *(words for _, _, words in failed)]))


@dataclass(frozen=True)
class Agreement:
    """`counts[i][j]` points were called `patterns[i]` by the operator and `patterns[j]` by the rules."""

    patterns: list[str]
    counts: list[list[int]]
    fraction: float | None
    """The diagonal over all labelled points; None if there are none. "unsure" never counts as agreeing."""


def agreement(pairs: Iterable[tuple[str | None, str | None]]) -> Agreement:
    """Tabulate (operator's label, result) pairs, ignoring case. Points with no label are left out."""
    tally = Counter(
        (label.strip().casefold(), (result or UNSURE).strip().casefold())
        for label, result in pairs
        if label and label.strip()
    )
    patterns = sorted({name for pair in tally for name in pair}, key=lambda name: (name == UNSURE, name))
    agreed = sum(tally[name, name] for name in patterns if name != UNSURE)
    counts = [[tally[label, result] for result in patterns] for label in patterns]
    return Agreement(patterns, counts, agreed / tally.total() if tally else None)

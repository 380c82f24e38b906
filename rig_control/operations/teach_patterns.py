"""Teaching the names of flow patterns from labelled clips."""

import functools
import json
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from rig_control.errors import InputError
from rig_control.image_settings import AnalysisKeys, Rectangle, Settings, TaughtPatterns, checked_settings
from rig_control.imaging import agreement, exchange
from rig_control.imaging.taught_patterns import held_out, learn_patterns, name_pattern, teaching_warnings
from rig_control.imaging.texture import Texture, texture_of
from rig_control.operations.progress import OnProgress, Progress, silent, warn
from rig_control.video.footage import channel_of_run, footage_in, opened
from rig_control.video.messages import AgreementTable, Footage, PatternLesson

_PLACE = {"region", "direction", "stills"}


@dataclass(frozen=True)
class PatternTeaching:
    """`score` is the share of the clips that the others name right, and `agreement` tabulates that."""

    out: Path
    clips: dict[str, int]
    score: float | None
    agreement: AgreementTable
    mistaken: dict[str, str]
    """What each clip is taken for that the others name wrongly."""
    warnings: list[str]


@functools.lru_cache(1024)
def _texture(path: Path, clip: int, written: int, place: str) -> Texture:
    with opened(Footage(path, clip, "")) as frames:
        return texture_of(frames, checked_settings(json.loads(place)))


def _textures(footage: Sequence[Footage], settings: Settings, progress: OnProgress) -> list[Texture]:
    found = []
    for each in footage:
        written = 0 if each.clip else each.path.stat().st_mtime_ns
        try:
            found.append(_texture(each.path, each.clip, written, settings.model_dump_json(include=_PLACE)))
        except InputError as error:
            raise InputError(f"{each.name}: {error}") from None
        progress(Progress(share=len(found) / len(footage)))
    return found


def _learn(footage: Sequence[Footage], textures: Sequence[Texture]) -> tuple[TaughtPatterns, list[str]]:
    taught = learn_patterns([(f.label, f.name, t) for f, t in zip(footage, textures, strict=True) if f.label])
    stills = [
        re.fullmatch(r"(.*?)(\d+)\.\w+", f.name)
        for f, t in zip(footage, textures, strict=True)
        if t.frames == 1
    ]
    numbered = [(match[1], int(match[2])) for match in stills if match]
    following = sum(after == (stem, number + 1) for (stem, number), after in pairwise(numbered))
    neighbours = (
        "The pictures are numbered like successive frames. If they are, the score is too good: put the frames of "
        "each clip in a folder of their own, and add other clips."
    )
    return taught, teaching_warnings(taught) + [neighbours] * (following > len(taught.examples) / 2)


def pattern_lesson(footage: Sequence[Footage], analysis: AnalysisKeys) -> PatternLesson:
    """Learn from the clips that have a label, and say what each clip is called without its own."""
    settings = checked_settings(analysis)
    textures = _textures(footage, settings, silent)
    taught, warnings = _learn(footage, textures)
    left_out, said = iter(held_out(taught.examples)), []
    for each, texture in zip(footage, textures, strict=True):
        if each.label:
            said.append(next(left_out) or "")
        else:
            verdict, doubts = name_pattern(taught, texture, settings.min_confidence)
            said.append(verdict.pattern + "?" * bool(doubts))
    keys = AnalysisKeys(taught_patterns=taught.model_dump(mode="json", exclude_none=True))
    return PatternLesson(keys, taught.score, said, warnings)


def teach_patterns(
    sources: str | Path | Sequence[str | Path], out: str | Path, *, region: Rectangle | None = None,
    settings: str | Path | None = None, progress: OnProgress = silent,
) -> PatternTeaching:  # fmt: skip
    """Learn from folders named after patterns, or from the labelled points of runs, as `rig teach-patterns` does."""
    out, paths = (
        Path(out),
        [Path(each) for each in ([sources] if isinstance(sources, str | Path) else sources)],
    )
    exchange.check_new(out)
    footage = []
    for path in paths:
        if not (labelled := [each for each in footage_in(path) if each.label]):
            raise InputError(
                f"{path} holds no labelled clips. Give a folder with a subfolder of clips for each pattern, named "
                "after it, or a run whose points you have labelled."
            )
        footage += labelled
    chosen = exchange.read_settings(
        Path(settings) if settings else None, {"region": region} if region else {}
    )
    if not chosen.region and (run := next((each.path for each in footage if each.clip), None)):
        chosen = checked_settings({**channel_of_run(run), **chosen.model_dump(exclude_unset=True)})
    taught, warnings = _learn(footage, _textures(footage, chosen, progress))
    exchange.write_taught(chosen.model_copy(update={"taught_patterns": taught}), out)
    warn(progress, warnings)
    tried = [
        (each, said) for each, said in zip(taught.examples, held_out(taught.examples), strict=True) if said
    ]
    table = agreement((each.pattern, said) for each, said in tried)
    return PatternTeaching(
        out, dict(Counter(each.pattern for each in taught.examples)), taught.score,
        {"patterns": table.patterns, "counts": table.counts, "fraction": table.fraction},
        {each.name: said for each, said in tried if said != each.pattern}, warnings,
    )  # fmt: skip

"""From a clip to its results: a survey, a pass for probes and motion, and a pass for the phases."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from math import hypot

import numpy as np

from rig_control.errors import InputError, RigError
from rig_control.image_settings import SHADES, Direction, Settings
from rig_control.imaging.channel import Channel, are_unrelated, bursts_of, find_channel
from rig_control.imaging.clip import Clip, Image, frames_of
from rig_control.imaging.evidence import doubts_of
from rig_control.imaging.files import ClipFile, open_clip
from rig_control.imaging.measures import mean_of
from rig_control.imaging.motion import Motion, Shift, lanes_of
from rig_control.imaging.overlay import View
from rig_control.imaging.patterns import classify, results_behind
from rig_control.imaging.phases import Phases, PhaseTally, Reader, read_phases
from rig_control.imaging.probes import ProbeResults, ProbeRow
from rig_control.imaging.repeats import DistinctFrames, distinct_frames
from rig_control.imaging.results import OF_MASK, OF_MOTION, OF_VELOCITY, Analysis
from rig_control.imaging.schlieren import ShadeReader
from rig_control.imaging.segmentation import learn_segmenter
from rig_control.imaging.survey import read_frames, sample_indices, timing_of
from rig_control.imaging.taught import TaughtReader
from rig_control.imaging.taught_patterns import report_taught_pattern

_MIN_SIDE = 8
_MIN_LENGTH = 32
_RATE_ERROR = 0.15  # relative; a few bubbles give a sound frequency only if they are evenly spaced
_SIGNS = {None: 0, "right": 1, "down": 1, "left": -1, "up": -1}
_FROM_MASKS = ("gas_area_fraction", "frequency", "bubble_diameter", "bubble_length")
_NO_RATE = "the frame rate is unknown: give fps (the rate stored in an AVI or MP4 is not trusted)"
_NO_SCALE = "the scale is unknown: give it in pixels per millimetre, or give the channel's width"


class Cancelled(RigError):
    """The progress callback asked for the analysis to stop."""


def analyse(
    clip: Clip,
    settings: Settings | None = None,
    *,
    gas_superficial: float | None = None,
    liquid_superficial: float | None = None,
    background: Clip | None = None,
    progress: Callable[[float], bool | None] | None = None,
    on_frame: Callable[[View], None] | None = None,
) -> Analysis:
    """Analyse a clip of any length, reading it in pieces.

    The superficial velocities (m/s, at the pressure in view) give the void fraction and a check of it.
    `background` takes the place of the path in the settings. `progress` gets the fraction done, and may
    return False to raise `Cancelled`. `on_frame` gets every frame with its mask.
    """
    settings = settings or Settings()
    if min(clip.shape) < _MIN_SIDE:
        raise InputError(f"Frames of {clip.shape[1]} x {clip.shape[0]} pixels are too small to analyse.")
    warnings = list(clip.warnings) if isinstance(clip, ClipFile) else []
    if distinct := None if settings.stills else distinct_frames(clip):
        clip, on_frame = distinct, on_frame and partial(_for_each_copy, distinct, on_frame)
        settings = settings.model_copy(update={"fps": settings.fps and settings.fps / distinct.stands})
    job = _Job(clip, settings, background, progress)
    shift, probes = job.follow_probes()
    phases, view = job.segment(shift, on_frame)
    result = Analysis(
        frames=len(clip),
        channel=job.channel,
        preview=view.overlay(),
        fps=job.timing.fps,
        dropped_frames=job.timing.dropped,
        scale=job.scale,
        direction=settings.direction,
        probes=probes,
        phases=phases,
        ticks=job.timing.ticks,
        warnings=warnings,
    )
    if distinct:
        result.doubt(
            f"Frames repeat: each stands {distinct.stands:.3g} times{'' if distinct.regular else ' on average'}. "
            f"Only the {len(distinct)} distinct ones were analysed, at the frame rate over {distinct.stands:.3g}. "
            "That is right if the rate given counts the repeats too.",
            *(() if distinct.regular else OF_MOTION),
        )
    if isinstance(clip, ClipFile) and settings.fps is None:
        result.warnings += clip.time_warnings
        if len(clip) == 1:
            result.fps = clip.stated_rate
    if result.fps is None:
        result.reasons["fps"] = _NO_RATE
    if result.scale is None:
        result.reasons["scale"] = _NO_SCALE
    if job.stills and len(clip) > 1:
        result.warnings.append("The frames were taken for separate photographs, each with its own channel.")
    still = (
        "single photographs show no motion" if job.stills else "nothing is seen to travel along the channel"
    )
    _report_phases(result, settings, shift, still)
    _report_pattern(result, settings, shift)
    if settings.taught_patterns:
        report_taught_pattern(result, clip, settings)
    _report_velocity(result, shift, still)
    _report_void_fraction(result, gas_superficial, liquid_superficial)
    for why in job.doubts():
        result.doubt(why, *OF_MASK)
    return result


def _for_each_copy(distinct: DistinctFrames, on_frame: Callable[[View], None], view: View) -> None:
    for index in distinct.copies(view.index):
        on_frame(replace(view, index=index))


class Viewer:
    """What the analysis learns from a first look at a clip. It then shows any frame, with the clip closed."""

    def __init__(self, clip: Clip, settings: Settings) -> None:
        job = _Job(clip, settings, None, None)
        self.channel, self.scale, self._reader = job.channel, job.scale, job.reader
        self.doubts = job.doubts()

    def view(self, index: int, frame: Image) -> View:
        if self._reader is None:
            return View(index, frame, self.channel)
        gas, _, shades = read_phases(self._reader, self.channel.cut(frame))
        return View(index, frame, self.channel, gas, shades)


class _Job:
    """The passes over one clip."""

    def __init__(
        self,
        clip: Clip,
        settings: Settings,
        background: Clip | None,
        progress: Callable[[float], bool | None] | None,
    ) -> None:
        self._clip, self._settings, self._progress = clip, settings, progress
        self._doubts: list[list[str]] = []  # of the clip, or of each photograph
        self._reference = self._mean_background(background)
        indices = sample_indices(clip)
        samples = read_frames(clip, indices)
        self.timing = timing_of(clip, settings.fps)
        self.stills = len(clip) == 1 or bool(settings.stills)
        if settings.stills is None and clip.times is None and not (self.stills or settings.region):
            self.stills = are_unrelated(samples)
        if self.stills:
            samples = samples[:1]
        self.channel, self.reader = self._look(samples, [] if self.stills else bursts_of(clip, indices))
        self._lanes = np.array([lanes_of(self.channel.cut(sample)) for sample in samples])
        self.scale = settings.scale
        if self.scale is None and settings.channel_width_mm:
            self.scale = self.channel.width / settings.channel_width_mm

    def _mean_background(self, background: Clip | None) -> Image | None:
        if background is None:
            if self._settings.background in ("auto", "median"):
                return None
            with open_clip(self._settings.background) as opened:
                return self._mean_background(opened)
        if (background.shape, background.bit_depth > 8) != (self._clip.shape, self._clip.bit_depth > 8):
            raise InputError("The background differs from the clip in size or bit depth. Record it again.")
        return np.asarray(read_frames(background, sample_indices(background)).mean(axis=0, dtype=np.float32))

    def _frames(self, start: float, end: float) -> Iterator[tuple[int, Image]]:
        count = len(self._clip)
        for index, frame in enumerate(frames_of(self._clip)):
            yield index, frame
            due = self.stills or index % 32 == 0 or index == count - 1
            if (
                due
                and self._progress
                and self._progress(start + (end - start) * (index + 1) / count) is False
            ):
                raise Cancelled("The analysis was cancelled.")

    def follow_probes(self) -> tuple[Shift | None, ProbeResults | None]:
        settings, count = self._settings, len(self._clip)
        if self.stills or self.channel.length < _MIN_LENGTH:
            return None, None
        white = 2 ** (settings.bit_depth or self._clip.bit_depth) - 1
        row = ProbeRow(
            settings.probes, length=self.channel.length, scale=self.scale, frames=count, white=white
        )
        motion = Motion(self._lanes, self.timing.ticks)
        lanes = self._lanes.shape[1]
        weights = (np.diff(np.arange(lanes + 1) * self.channel.width // lanes) / self.channel.width).astype(
            "f4"
        )
        for index, frame in self._frames(0.0, 1.0 if settings.segmentation == "none" else 0.2):
            levels = lanes_of(self.channel.cut(frame))
            motion.add(levels)
            row.add(index, weights @ levels)
        shift = motion.result(_SIGNS[settings.direction])
        return shift, row.results(self.timing, shift.pixels if shift else None) if count >= 4 else None

    def _look(self, samples: Image, bursts: list[Image]) -> tuple[Channel, Reader | None]:
        """Find the channel, and learn to tell the phases in it."""
        settings = self._settings
        channel = find_channel(samples, settings, bursts)
        if settings.segmentation == "none":
            return channel, None

        strips = np.array([channel.cut(each) for each in samples])
        if settings.taught and settings.segmentation in ("auto", "taught"):
            taught = TaughtReader(settings.taught, channel, strips)
            self._doubts.append(taught.doubts(strips))
            return channel, taught
        reference = None if self._reference is None else channel.cut(self._reference)
        if settings.schlieren and settings.segmentation in ("auto", "schlieren"):
            return channel, ShadeReader(settings.schlieren, channel, reference)
        reader = learn_segmenter(strips, settings, reference)
        # A wall as dark as the rims looks like a film of dye until it is known which phase is which.
        if reader and not settings.region and any(walls := reader.wall_rows()):
            channel = channel.narrowed(*walls)
            reader, strips = reader.narrowed(*walls), strips[:, walls[0] : walls[0] + channel.width]
        self._doubts.append(doubts_of(reader, strips))
        if reader and reader.ribs is not None and not settings.region:
            self._doubts[-1].append(
                "The walls are not straight, so the mask may be of too wide a channel. Give the region."
            )
        return channel, reader

    def doubts(self) -> list[str]:
        """Return why the masks may be wrong. Of separate photographs, that is told for the first doubtful one."""
        doubtful = [index for index, each in enumerate(self._doubts) if each]
        if len(self._doubts) < 2 or not doubtful:
            return self._doubts[0] if doubtful else []
        numbers = ", ".join(map(str, doubtful[:12])) + " ..." * (len(doubtful) > 12)
        return [
            f"The masks of {len(doubtful)} of the {len(self._doubts)} photographs are doubtful (counted from 0: "
            f"{numbers}). Of the first: {' '.join(self._doubts[doubtful[0]])}"
        ]

    def segment(
        self, shift: Shift | None, on_frame: Callable[[View], None] | None
    ) -> tuple[Phases | None, View]:
        """Return the phases, and a typical view."""
        channel, middle = self.channel, len(self._clip) // 2
        typical = View(middle, self._clip.read(middle, middle + 1)[0], channel)
        if self._settings.segmentation == "none":
            return None, typical
        reader = self.reader
        pixels = shift.pixels if shift else 0.0
        ticks = self.timing.ticks
        tally = PhaseTally(channel, ticks, pixels, self._settings.min_bubble_pixels, linked=not self.stills)
        for index, frame in self._frames(0.0 if self.stills else 0.2, 1.0):
            if self.stills and index:
                channel, reader = self._look(frame[None], [])
            view = tally.add(index, frame, channel, reader)
            if on_frame:
                on_frame(view)
        return tally.result(), tally.typical or typical


def _report_phases(result: Analysis, settings: Settings, shift: Shift | None, still: str) -> None:
    phases, reasons = result.phases, result.reasons
    if phases is None:
        why = "no boundary between gas and liquid is seen: the channel is blank, or full of one phase"
        why = "segmentation is switched off" if settings.segmentation == "none" else why
        reasons |= dict.fromkeys(_FROM_MASKS, why)
        return
    if phases.vague:
        why = "gas and liquid have no distinct grey levels: light the channel from behind"
        reasons |= dict.fromkeys(_FROM_MASKS, why)
        return
    result.gas_area_fraction = float(phases.gas_fractions.mean())
    # Separate, convex bodies can only be gas. A bright core may as well be the centre within dark rims.
    bubbles = phases.shapes["continuity"] < 0.15 and phases.shapes.get("convexity", 0) > 0.93
    if phases.kind == "dyed" and settings.segmentation == "auto" and not bubbles:
        result.doubt(
            "The dark parts were taken for dyed liquid. Set segmentation to 'dyed' to confirm that, or to "
            "'backlit' if they are the rims of bubbles.",
            *OF_MASK,
        )
    if not shift:
        reasons["frequency"] = still
    elif phases.rate is None or phases.shapes["continuity"] > 0.85:
        reasons["frequency"] = "too few separate bubbles pass during the clip"
    elif result.fps is None:
        reasons["frequency"] = _NO_RATE
    else:
        result.frequency = phases.rate * result.fps
        if (passed := phases.rate * result.frames) < 10:
            few = f"The frequency rests on about {passed:.1f} bubbles. Record for longer."
            result.doubt(few, *["frequency"] * (phases.rate_errors[0] > _RATE_ERROR))
    drops = (phases.drop_rate or 0) * result.frames
    if result.fps and drops and phases.rate_errors[1] > _RATE_ERROR and drops < 10:
        result.doubt(
            f"The drop frequency rests on about {drops:.1f} drops. Record for longer.", "drop_frequency"
        )
    diameter, length = mean_of(phases.bubbles.diameter), mean_of(phases.bubbles.length)
    if diameter and length and result.scale:
        result.bubble_diameter, result.bubble_length = (
            size * 1e-3 / result.scale for size in (diameter, length)
        )
    else:
        why = _NO_SCALE if diameter else "no bubble is seen whole"
        reasons |= dict.fromkeys(("bubble_diameter", "bubble_length"), why)


def _report_pattern(result: Analysis, settings: Settings, shift: Shift | None) -> None:
    probes, phases = result.probes, result.phases
    features: dict[str, float | None] = {
        "gas_area_fraction": result.gas_area_fraction,
        "frequency": result.frequency,
        "correlation": shift.correlation if shift else None,
    }
    if probes:
        names = ("mean", "std", "skewness", "kurtosis", "peaks")
        features |= {name: getattr(probes.statistics, name) for name in names}
        result.stationary = probes.stationary
    if result.stationary is None:
        result.reasons["stationary"] = "the clip is too short or too even for a runs test"
    if phases and not phases.vague:
        features |= phases.shapes
        features |= {
            name: float(each.mean()) for name, each in phases.shade_fractions.items() if name != "liquid"
        }
        if phases.shade_fractions:
            features["film"] = float(sum(phases.shade_fractions[name].mean() for name in SHADES[2:]))
    result.features = {name: value for name, value in features.items() if value is not None}
    if not (result.gas_area_fraction or shift) or result.features.get("dry", 0) > 0.995:
        why = result.reasons.get("gas_area_fraction", "no two-phase flow is seen")
        result.reasons |= dict.fromkeys(("pattern", "confidence"), why)
        return
    result.pattern_rests_on = results_behind(settings.rules)
    verdict = classify(result.features, settings.rules, min_confidence=settings.min_confidence)
    result.pattern, result.confidence, result.explanation = (
        verdict.pattern,
        verdict.confidence,
        verdict.explanation,
    )


def _report_velocity(result: Analysis, shift: Shift | None, still: str) -> None:
    if shift is None:
        result.reasons["gas_velocity"] = still
        if result.direction is None:
            result.reasons["direction"] = still
        return
    ways: tuple[Direction, Direction] = ("down", "up") if result.channel.vertical else ("right", "left")
    result.direction = ways[shift.pixels < 0]
    if result.fps is None or result.scale is None:
        result.reasons["gas_velocity"] = _NO_SCALE if result.fps else _NO_RATE
        return
    to_si = result.fps * hypot(1, result.channel.slope) * 1e-3 / result.scale
    if result.probes:
        result.probe_velocities = [speed and speed * to_si for speed in result.probes.speeds]
    if result.features.get("continuity", 0) > 0.85 or result.pattern == "annular":
        result.reasons["gas_velocity"] = (
            f"the gas is continuous: what travels at {abs(shift.pixels) * to_si:.3g} m/s is waves or drops"
        )
        return
    result.gas_velocity = abs(shift.pixels) * to_si
    if shift.ambiguous:
        result.doubt(
            "Evenly spaced bubbles move over a third of their spacing per frame, so velocity, direction and "
            "frequency may be aliased. Record at a higher rate.",
            *OF_MOTION,
        )
    if shift.correlation < 0.5:
        result.doubt(f"The velocity rests on a weak correlation ({shift.correlation:.2f}).", *OF_VELOCITY)


def _report_void_fraction(result: Analysis, gas: float | None, liquid: float | None) -> None:
    velocity = result.gas_velocity
    if velocity is None:
        result.reasons["void_fraction"] = "the gas velocity is unknown"
    elif gas is None or not gas >= 0:
        result.reasons["void_fraction"] = "no superficial gas velocity was given"
    elif gas > velocity:
        result.reasons["void_fraction"] = "the measured gas velocity is below the superficial one"
    else:
        result.void_fraction = gas / velocity
        if liquid is not None and velocity < gas + liquid:
            result.doubt(
                "The gas is slower than the mixture, which is implausible in upward slug flow.", *OF_VELOCITY
            )

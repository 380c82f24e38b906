"""A picture of each point's clip: at its place on the flow map, and in a gallery."""

import numpy as np

from rig_control.arrays import Codes
from rig_control.quantities.notation import clock_time, counted
from rig_control.review.figures.description import Description
from rig_control.review.figures.pictures import LONGEST, shrunk
from rig_control.review.report.blocks import Block, Entry, Gallery, Mark, Picture, Plot, folded
from rig_control.review.report.campaign import Case
from rig_control.review.report.plots import plotted
from rig_control.review.report.points import states
from rig_control.review.wording import number, typeset
from rig_control.storage.clips import clips_of
from rig_control.storage.run import Run


def _jpeg(pixels: Codes) -> bytes:
    import cv2

    return cv2.imencode(".jpg", pixels, [cv2.IMWRITE_JPEG_QUALITY, 85])[1].tobytes()


def _pictures(case: Case) -> dict[int, Codes]:
    """By the row of the point."""
    clips = {(member, clip.point): clip for member in case.members for clip in clips_of(member.run)}
    found = {row: clips[place] for row, place in enumerate(case.places) if place in clips}
    return {row: shrunk(clip.picture(), LONGEST) for row, clip in found.items()}


def _gallery(case: Case, pictures: dict[int, Codes]) -> Gallery:
    """Laid out as the map is: the highest flow of liquid on top, and the gas rising to the right."""
    across, up = ("j_gas", "j_liquid") if "j_gas" in case else ("x_mean", "mass_flux")
    levels, state = np.nan_to_num(case.levels(up), nan=-1), states(case)
    automatic, seen, confidence = case.text("pattern"), case.text("operator_pattern"), case["confidence"]
    doubted = case.in_doubt("pattern")
    rows: dict[str, list[Picture]] = {}
    for row in sorted(pictures, key=lambda row: (-levels[row], np.nan_to_num(case[across][row]))):
        lines: list[Entry] = [
            f"{across} {number(case[across][row], digits=3)} {typeset(case.unit(across)).strip('-')}"
            * (across in case),
            f"{automatic[row]} ({100 * confidence[row]:.0f} %)"
            if confidence[row] > 0
            else str(automatic[row]),
            Mark("in doubt") if doubted[row] else "",
            f"operator: {seen[row]}" * bool(seen[row]),
            "" if case.sound[row] else state[row],
        ]
        heading = f"{case.label(up)}: {number(levels[row], digits=3)}" if levels[row] >= 0 else ""
        picture = Picture(_jpeg(pictures[row]), f"Point {case.ids[row]}", [line for line in lines if line])
        rows.setdefault(heading, []).append(picture)
    return Gallery(rows, _across(next(iter(pictures.values()))))


def _across(pixels: Codes) -> int:
    return 8 if pixels.shape[0] > 2 * pixels.shape[1] else 5


def other_clips(run: Run) -> list[Block]:
    """The clips that belong to no point: those of a trip, of the operator and of teaching."""
    clips = [clip for clip in clips_of(run) if clip.point is None]
    pictures = [
        Picture(
            _jpeg(shrunk(clip.picture(), LONGEST)),
            f"Clip {clip.number}",
            [clock_time(clip.time), clip.purpose],
        )
        for clip in clips
    ]
    return (
        [Gallery({"Clips that belong to no point": pictures}, _across(clips[0].picture()))] if clips else []
    )


def picture_blocks(case: Case) -> list[Block]:
    pictures = _pictures(case)
    if not pictures:
        return []
    gallery = _gallery(case, pictures)
    description = Description(kind="map", pictures=True, title="The flow map in pictures")
    plot = plotted("flow-map-pictures", description, case.origins)
    if not isinstance(plot, Plot):
        return [gallery]
    title = f"All {counted(len(pictures), 'picture')}, with the automatic pattern and its confidence"
    return [plot, folded(title, gallery) if len(plot.chart.panels[0].photos) == len(pictures) else gallery]

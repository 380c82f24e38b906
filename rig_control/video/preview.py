"""Frames for a console: as the camera gave them, or with what the analysis finds in them."""

import base64
from typing import cast

import cv2
import numpy as np

from rig_control import imaging
from rig_control.config.camera import untaught
from rig_control.errors import InputError
from rig_control.image_settings import AnalysisKeys, Rectangle, checked_settings
from rig_control.imaging.clip import Image
from rig_control.imaging.probes import probe_columns
from rig_control.video.messages import Marks, Preview

MOST_PIXELS = 1_000_000
UNTAUGHT = "The schlieren classes are not taught. Teach the four states first."


def png_of(picture: Image, pixels: int = MOST_PIXELS) -> str:
    """A grey or RGB picture of 8 bits, as a PNG file in base64. One of more than `pixels` is shrunk."""
    height, width = picture.shape[:2]
    if (share := (pixels / (height * width)) ** 0.5) < 1:
        size = max(int(width * share), 1), max(int(height * share), 1)
        picture = cv2.resize(picture, size, interpolation=cv2.INTER_AREA)
    picture = picture[..., ::-1] if picture.ndim == 3 else picture
    return base64.b64encode(cv2.imencode(".png", picture)[1].tobytes()).decode()


def plain(frame: Image, bit_depth: int, pixels: int = MOST_PIXELS) -> Preview:
    return {
        "png": png_of((frame >> bit_depth - 8).astype(np.uint8), pixels),
        "size": frame.shape[::-1],
        "saturated": float((frame >= 2**bit_depth - 1).mean()),
    }


class Overlay:
    """Finds the channel and the probes in a clip once, and then marks any frame of it."""

    def __init__(self, clip: imaging.Clip, analysis: AnalysisKeys) -> None:
        self.problem = UNTAUGHT if untaught(analysis) else ""
        settings = checked_settings({**analysis, "segmentation": "none"} if self.problem else analysis)
        viewer = self._viewer = imaging.Viewer(clip, settings)
        channel = viewer.channel
        self.marks: Marks = {
            "channel": cast(Rectangle, channel.region.model_dump()), "vertical": channel.vertical,
            "slope": channel.slope, "scale": viewer.scale, "probes": [], "probe_length": 0,
        }  # fmt: skip
        try:
            columns = probe_columns(settings.probes, channel.length, viewer.scale)
        except InputError as error:
            self.problem = str(error)
        else:
            self.marks |= {"probes": (columns.mean(axis=1) + 0.5).tolist(), "probe_length": columns.shape[1]}

    def at(self, frame: Image, overlay: bool, pixels: int = MOST_PIXELS) -> Preview:
        """The marks; with `overlay`, also the frame under its mask, and the names of the mask's `colours`."""
        found: Preview = {"marks": self.marks, "problem": self.problem}
        if overlay and (view := self._viewer.view(0, frame)).gas is not None:
            found |= {
                "png": png_of(view.overlay(walls=False), pixels),
                "colours": view.colours(),
                "gas_area_fraction": float((view.gas > 0).mean()),
                "problem": self.problem or " ".join(self._viewer.doubts),
            }
        elif overlay:
            found["problem"] = self.problem or "There is no mask: gas and liquid are not told apart here."
        return found

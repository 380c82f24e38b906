"""Pictures for checking a segmentation by eye."""

from dataclasses import dataclass

import cv2
import numpy as np

from rig_control.arrays import Codes
from rig_control.imaging.channel import Channel
from rig_control.imaging.clip import Image

# Okabe-Ito colours, which readers with colour blindness can tell apart.
_GAS, _WALLS, _LOWER_FILM, _UPPER_FILM = (230, 159, 0), (86, 180, 233), (0, 158, 115), (204, 121, 167)


@dataclass(frozen=True)
class View:
    """One frame and what was seen in it."""

    index: int
    frame: Image
    channel: Channel
    gas: Codes | None = None
    shades: Codes | None = None

    def mask(self) -> Codes:
        """Return a picture of the size of the frame: 255 for gas, 0 for the rest."""
        if self.gas is None:
            return np.zeros(self.frame.shape, np.uint8)
        return self.channel.paste(self.gas, self.frame.shape)

    def colours(self) -> dict[str, tuple[int, int, int]]:
        """Return what the overlay's tints stand for."""
        if self.shades is None:
            return {"gas": _GAS}
        return {"dry wall": _GAS, "lower film": _LOWER_FILM, "upper film": _UPPER_FILM}

    def overlay(self, *, walls: bool = True) -> Codes:
        """Return the frame in RGB: channel edges blue, gas orange, lower film green, upper film pink."""
        white = max(float(np.quantile(self.frame[::4, ::4], 0.995)), 1)
        picture = cv2.cvtColor(cv2.convertScaleAbs(self.frame, alpha=235 / white), cv2.COLOR_GRAY2RGB)
        mask = self.mask()
        tint = picture.copy()
        tint[mask > 0] = _GAS
        if self.shades is not None:
            shades = self.channel.paste(self.shades, self.frame.shape)
            tint[shades == 2], tint[shades == 3] = _LOWER_FILM, _UPPER_FILM
        picture = cv2.addWeighted(picture, 0.7, tint, 0.3, 0)
        if walls:
            cv2.polylines(picture, [np.rint(self.channel.corners()).astype(np.int32)], True, _WALLS)
        if self.shades is None:  # an outline would pass for a rim of dry wall
            outlines = cv2.findContours(mask, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]
            cv2.drawContours(picture, outlines, -1, _GAS)
        return np.asarray(picture)

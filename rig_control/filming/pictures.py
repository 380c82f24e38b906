"""Pictures as they travel to a console."""

import base64

import cv2

from rig_control.arrays import Codes


def png_of(picture: Codes) -> str:
    """A grey or RGB picture of 8 bits, as a PNG file in base64."""
    picture = picture[..., ::-1] if picture.ndim == 3 else picture
    return base64.b64encode(cv2.imencode(".png", picture)[1].tobytes()).decode()

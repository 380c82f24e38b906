"""Frames to probe signals, bubbles and flow patterns. Start with `analyse(open_clip(path))`."""

from rig_control.image_settings import Region, Settings, scale_from_length
from rig_control.imaging.analysis import Cancelled, Viewer, analyse
from rig_control.imaging.clip import ArrayClip, Clip
from rig_control.imaging.files import ClipFile, open_clip
from rig_control.imaging.files.pictures import write_png
from rig_control.imaging.overlay import View
from rig_control.imaging.patterns import RULE_SETS, Agreement, agreement, classify
from rig_control.imaging.results import UNITS, Analysis
from rig_control.imaging.schlieren import teach_schlieren
from rig_control.imaging.strokes import GAS, LIQUID, UNLABELLED
from rig_control.imaging.teaching import teach_masks

__all__ = [
    "GAS",
    "LIQUID",
    "RULE_SETS",
    "UNITS",
    "UNLABELLED",
    "Agreement",
    "Analysis",
    "ArrayClip",
    "Cancelled",
    "Clip",
    "ClipFile",
    "Region",
    "Settings",
    "View",
    "Viewer",
    "agreement",
    "analyse",
    "classify",
    "open_clip",
    "scale_from_length",
    "teach_masks",
    "teach_schlieren",
    "write_png",
]

"""Cameras: those that stream their frames, and the pick-up of files from those that record to memory."""

from drivers.cameras.base import Camera, CameraOptions, Frames, Mode, Region
from drivers.cameras.emulated import EmulatedCamera
from drivers.cameras.pickup import FolderPickup, MemoryOptions, PickupOptions
from drivers.cameras.registry import camera_class, camera_names
from drivers.cameras.ring import RingBuffer

__all__ = [
    "Camera",
    "CameraOptions",
    "EmulatedCamera",
    "FolderPickup",
    "Frames",
    "MemoryOptions",
    "Mode",
    "PickupOptions",
    "Region",
    "RingBuffer",
    "camera_class",
    "camera_names",
]

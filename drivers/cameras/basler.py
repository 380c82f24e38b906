"""Basler cameras, through pypylon."""

import os
from typing import Any, Literal

from pydantic import Field

from drivers.cameras.base import Camera, CameraOptions, Exposure, Mode
from drivers.cameras.features import Features, load_library
from drivers.errors import CommunicationError, ConfigError, Status

_LAYERS = {"usb": "BaslerUsb", "gige": "BaslerGigE", "emulator": "BaslerCamEmu"}


class BaslerOptions(CameraOptions):
    interface: Literal["usb", "gige", "emulator"] = Field(
        "usb", description="Only 'gige' searches the network"
    )
    serial: str | None = Field(None, description="Needed if there are several cameras")
    buffers: int = Field(200, ge=2, le=100_000, description="Frames that may wait to be grabbed")


class Basler(Camera[BaslerOptions]):
    """Tested against pylon's emulated camera only."""

    Options = BaslerOptions
    _device: Any = None
    _layer: Any = None

    def _open(self) -> str:
        pylon = load_library("pypylon.pylon", "basler")
        self._pylon, options = pylon, self.options
        if options.interface == "emulator":
            os.environ.setdefault("PYLON_CAMEMU", "1")
        # One transport layer is asked, since the factory's own enumeration would search the network too.
        self._layer = pylon.TlFactory.GetInstance().CreateTl(_LAYERS[options.interface])
        found = (
            {info.GetSerialNumber(): info for info in self._layer.EnumerateDevices()} if self._layer else {}
        )
        if not found:
            raise CommunicationError(
                f"No Basler camera was found on {options.interface}. Check its cable and 'interface'.",
                Status.DISCONNECTED,
            )
        serial = options.serial or (next(iter(found)) if len(found) == 1 else "")
        if serial not in found:
            raise ConfigError(f"serial: name one of the cameras found: {', '.join(found)}.")
        self._device = device = pylon.InstantCamera(self._layer.CreateDevice(found[serial]))
        device.Open()
        device.MaxNumBuffer.Value = options.buffers
        self._features = Features(
            lambda name: getattr(device, name).Value,
            lambda name, value: getattr(device, name).SetValue(value),
        )
        self._tick = 1 / (self._features.get("GevTimestampTickFrequency") or 1e9)
        return f"Basler {found[serial].GetModelName()} {serial}"

    def _apply(self, options: BaslerOptions) -> Mode:
        return self._features.apply(options)

    def _start(self) -> None:
        self._device.StartGrabbing(self._pylon.GrabStrategy_OneByOne)

    def _fetch(self, timeout: float) -> Exposure | None:
        result = self._device.RetrieveResult(round(timeout * 1000), self._pylon.TimeoutHandling_Return)
        if not result.IsValid():
            return None
        try:
            pixels = result.GetArray() if result.GrabSucceeded() else None
            return Exposure(result.BlockID, result.TimeStamp * self._tick or None, pixels)
        finally:
            result.Release()

    def _stop(self) -> None:
        self._device.StopGrabbing()

    def _close(self) -> None:
        device, layer, self._device, self._layer = self._device, self._layer, None, None
        if device is not None:
            device.DestroyDevice()
        if layer:
            self._pylon.TlFactory.GetInstance().ReleaseTl(layer)

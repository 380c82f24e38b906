"""Any GenICam camera, through harvesters and its maker's GenTL producer."""

from pathlib import Path
from typing import Any

from pydantic import Field

from drivers.cameras.base import Camera, CameraOptions, Exposure, Mode
from drivers.cameras.features import Features, load_library
from drivers.errors import CommunicationError, ConfigError, Status


class GenICamOptions(CameraOptions):
    producer: Path = Field(
        description="The .cti file from the camera's maker; a GigE one searches the network"
    )
    serial: str | None = Field(None, description="Needed if there are several cameras")
    buffers: int = Field(200, ge=3, le=100_000, description="Frames that may wait to be grabbed")


class GenICam(Camera[GenICamOptions]):
    """Tested against the emulated producer in the genicam package only."""

    Options = GenICamOptions
    _harvester: Any = None
    _stream: Any = None

    def _open(self) -> str:
        harvesters = load_library("harvesters.core", "genicam")
        options = self.options
        if not options.producer.is_file():
            raise ConfigError(f"producer: {options.producer} does not exist. Give the maker's .cti file.")
        self._harvester = harvesters.Harvester()
        self._harvester.add_file(str(options.producer))
        self._harvester.update()
        found = self._harvester.device_info_list
        serials = [str(info.serial_number) for info in found]
        if not found:
            raise CommunicationError(
                f"{options.producer.name} finds no camera. Check the cable and the producer.",
                Status.DISCONNECTED,
            )
        serial = options.serial or (serials[0] if len(found) == 1 else "")
        if serial not in serials:
            raise ConfigError(f"serial: name one of the cameras found: {', '.join(serials)}.")
        info = found[serials.index(serial)]
        self._stream = self._harvester.create(serials.index(serial))
        self._stream.num_buffers = options.buffers
        nodes = self._stream.remote_device.node_map
        self._features = Features(
            lambda name: getattr(nodes, name).value,
            lambda name, value: setattr(getattr(nodes, name), "value", value),
        )
        return f"{info.vendor} {info.model} {serial}"

    def _apply(self, options: GenICamOptions) -> Mode:
        return self._features.apply(options)

    def _start(self) -> None:
        self._stream.start()

    def _fetch(self, timeout: float) -> Exposure | None:
        buffer = self._stream.try_fetch(timeout=max(timeout, 1e-3))  # 0 would wait for ever
        if buffer is None:
            return None
        with buffer:
            image = buffer.payload.components[0]
            pixels = image.data.reshape(image.height, -1)[:, : image.width].copy()
            try:
                stamp = buffer.timestamp_ns / 1e9
            except Exception:  # a producer need not offer times
                stamp = 0
            return Exposure(buffer.module.frame_id, stamp or None, pixels)

    def _stop(self) -> None:
        self._stream.stop()

    def _close(self) -> None:
        stream, harvester, self._stream, self._harvester = self._stream, self._harvester, None, None
        try:
            if stream is not None:
                stream.destroy()
        finally:
            if harvester is not None:
                harvester.reset()

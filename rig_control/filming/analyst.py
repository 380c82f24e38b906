"""Analysing and teaching from clip files, with plain data in and out."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import h5py

from rig_control import imaging
from rig_control.config.camera import untaught
from rig_control.errors import InputError
from rig_control.filming.pictures import png_of
from rig_control.imaging.exchange import checked_settings
from rig_control.imaging.settings import Shade
from rig_control.storage.clips import clip_in


def _settings(analysis: Mapping[str, Any]) -> imaging.Settings:
    if untaught(analysis):
        raise InputError("The schlieren classes are not taught. Teach the four states first.")
    return checked_settings(analysis)


def summarise(
    clip: imaging.Clip, analysis: Mapping[str, Any], progress: Callable[[float], bool | None] | None = None
) -> dict[str, Any]:
    """The void fraction is left to the point, which knows the flow."""
    summary = imaging.analyse(clip, _settings(analysis), progress=progress).summary()
    del summary["void_fraction"], summary["reasons"]["void_fraction"]
    return summary


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[imaging.Clip]:
    with h5py.File(path, "r", locking=False) as file:
        yield clip_in(file)


class Analyst:
    def __init__(self) -> None:
        self._cancelled: set[Path] = set()
        self._closing = False

    def wake(self) -> None:
        """Have everything loaded before the first clip."""

    def cancel(self, path: Path) -> None:
        self._cancelled.add(path)

    def analyse(self, path: Path, analysis: dict[str, Any]) -> dict[str, Any]:
        with _opened(path) as clip:
            return summarise(clip, analysis, lambda _: not (self._closing or path in self._cancelled))

    def overlay(self, path: Path, analysis: dict[str, Any]) -> dict[str, Any]:
        """One frame with its mask, and the channel's corners and each probe's ends as (x, y)."""
        with _opened(path) as clip:
            found = imaging.analyse(clip, _settings(analysis))
        positions = found.probes.positions if found.probes else ()
        return {
            "png": png_of(found.preview),
            "channel": found.channel.corners().tolist(),
            "probes": [found.channel.across(position).tolist() for position in positions],
            "gas_area_fraction": found.gas_area_fraction,
        }

    def teach(self, paths: dict[Shade, Path], analysis: dict[str, Any]) -> dict[str, Any]:
        """Return the keys of the analysis that teaching gives."""
        given = {key: value for key, value in analysis.items() if key not in ("segmentation", "schlieren")}
        with contextlib.ExitStack() as stack:
            states = {shade: stack.enter_context(_opened(path)) for shade, path in paths.items()}
            taught = imaging.teach_schlieren(states, checked_settings(given))
        return taught.model_dump(mode="json", include={"segmentation", "schlieren", "region"})

    def close(self) -> None:
        self._closing = True

"""Analysing a clip from any file, and listing, saving and showing the clips of a run."""

import contextlib
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
import tifffile

from rig_control import imaging
from rig_control.errors import InputError
from rig_control.image_settings import SHADES, AnalysisKeys
from rig_control.imaging import exchange
from rig_control.imaging.clip import frames_of
from rig_control.imaging.files.pictures import written_by_us
from rig_control.operations.progress import OnProgress, Progress, silent, warn
from rig_control.storage.clips import as_stored, clips_of
from rig_control.storage.journal import journal_path
from rig_control.storage.recovery import open_run
from rig_control.tables import Column, write_table
from rig_control.video.footage import stored_clip
from rig_control.video.messages import ClipListing, ClipRecord, Preview
from rig_control.video.preview import Overlay, plain
from rig_control.video.records import clip_entries, clip_records, patterns_of
from rig_control.video.series import run_series

_overlays: dict[str, Overlay | str] = {}
"""That of the clip whose frame was last read, or why it has none."""


def _check_old_pictures(folder: Path, new_names: Iterable[str], progress: OnProgress) -> None:
    old = {file.name for file in folder.glob("*.png")}
    replaced = old.intersection(new_names)
    for name in sorted(replaced):
        if not written_by_us(folder / name):
            raise InputError(
                f"{folder / name} may be a recorded frame, and would be lost. Name a new folder."
            )
    if others := len(old - replaced):
        warn(progress, [f"{folder} also holds {others} older pictures that do not belong to this clip."])


def _write_series(tables: Mapping[str, Mapping[str, Iterable[float | str | None]]], folder: Path) -> None:
    def column(heading: str, values: list[float | str | None]) -> Column:
        if values and isinstance(values[0], str):
            return Column.of_text(heading, [str(value) for value in values])
        return Column(heading, None, np.array(values, float))

    for name, table in tables.items():
        write_table(
            folder / f"{name}.csv", [column(heading, list(values)) for heading, values in table.items()]
        )


def analyse_video(
    clip: str | Path, overrides: AnalysisKeys | None = None, *, settings: str | Path | None = None,
    teach: Sequence[str | Path] = (), gas_superficial: float | None = None, masks: str | Path | None = None,
    overlays: str | Path | None = None, tables: str | Path | None = None, save_settings: str | Path | None = None,
    gas_density: float | None = None, surface_tension: float | None = None, progress: OnProgress = silent,
) -> imaging.Analysis:  # fmt: skip
    """Analyse a clip as `rig video` does. `overrides` go before the file of `settings`."""
    clip, chosen = Path(clip), exchange.read_settings(Path(settings) if settings else None, overrides or {})
    masks, overlays, tables, save_settings = (
        Path(p) if p else None for p in (masks, overlays, tables, save_settings)
    )
    if len(teach) not in (0, len(SHADES)):
        raise InputError(f"Teaching takes four clips, in this order: {', '.join(SHADES)}.")
    fluids = (gas_density, surface_tension, gas_superficial)
    if fluids[:2] != (None, None) and not all(value and 0 < value < np.inf for value in fluids):
        raise InputError(
            "The Weber number of drops needs --gas-density, --surface-tension and --gas-superficial, each above "
            "zero. Give all three."
        )
    if save_settings and save_settings.exists():
        raise InputError(f"{save_settings} exists already. Choose another name for --save-settings.")
    if save_settings and not save_settings.parent.is_dir():
        raise InputError(f"The folder {save_settings.parent} does not exist. Create it, or name another.")
    pictures = [folder for folder in (masks, overlays) if folder]
    if pictures and chosen.segmentation == "none":
        raise InputError("Masks and overlays need a segmentation. Leave out '--segmentation none'.")
    if len({path.resolve() for path in (*pictures, clip)}) <= len(pictures):
        raise InputError("Frames, masks and overlays would be mixed in one folder. Give each its own.")
    with contextlib.ExitStack() as stack:
        source = stack.enter_context(imaging.open_clip(clip, negative_numbers=chosen.negative_numbers))
        if states := [stack.enter_context(imaging.open_clip(Path(path))) for path in teach]:
            chosen = imaging.teach_schlieren(dict(zip(SHADES, states, strict=True)), chosen)
        for folder in pictures:
            _check_old_pictures(folder, (f"{source.frame_name(i)}.png" for i in range(len(source))), progress)
        for folder in filter(None, (*pictures, tables)):
            folder.mkdir(parents=True, exist_ok=True)

        def save(view: imaging.View) -> None:
            for folder, draw in ((masks, view.mask), (overlays, view.overlay)):
                if folder:
                    imaging.write_png(Path(folder) / f"{source.frame_name(view.index)}.png", draw())

        result = imaging.analyse(
            source, chosen, gas_superficial=gas_superficial, on_frame=save,
            progress=lambda share: progress(Progress(share=share)),
        )  # fmt: skip
    if gas_density and surface_tension and gas_superficial:
        result.weber_per_metre = gas_density * gas_superficial**2 / surface_tension
    if tables:
        _write_series(result.series(), tables)
    if save_settings:
        exchange.write_settings(chosen, save_settings)
    warn(progress, result.warnings)
    return result


def list_clips(path: str | Path) -> ClipListing:
    """The clips of a run with what was found in them."""
    with open_run(path) as run:
        logged, clips, camera = clip_records(run), clips_of(run), run.rig.camera if run.rig else None
        records = {
            c.number: logged.get(c.number)
            or ClipRecord(clip=c.number, time=c.time, purpose=c.purpose, frames=c.frames, dropped=c.dropped)
            for c in clips
        }
        entries = clip_entries(records, run.point_rows())
        patterns = patterns_of(camera.shooting.ask_pattern, camera.analysis) if camera else []
        return ClipListing(
            entries, records, patterns, {clip.number: clip.rate for clip in clips}, run.simulated
        )


def save_clips(path: Path, numbers: Iterable[int], folder: Path) -> None:
    """Write some clips of a run as TIFF stacks."""
    files = {number: folder / f"clip-{number:04d}.tif" for number in numbers}
    if taken := [file for file in files.values() if file.exists()]:
        raise InputError(f"{taken[0]} exists, and is not overwritten. Choose another folder.")
    with open_run(path) as run:
        clips = {files[stored.number]: stored.clip for stored in clips_of(run) if stored.number in files}
        folder.mkdir(parents=True, exist_ok=True)
        for file, clip in clips.items():
            shape, kind = (len(clip), *clip.shape), np.dtype(np.uint8 if clip.bit_depth <= 8 else np.uint16)
            large = np.prod(shape, dtype=float) * kind.itemsize > 2e9
            tifffile.imwrite(
                file, frames_of(clip), shape=shape, dtype=kind, photometric="minisblack", bigtiff=large
            )


def save_clip_series(path: Path, numbers: Iterable[int], folder: Path) -> list[str]:
    """Write the traces, distributions and correlograms of some clips of a run, and return the tables' names."""
    with open_run(path) as run:
        tables = run_series(run, set(numbers))
    if not tables:
        raise InputError(f"{path} has no clip that was analysed, so there are no tables. See 'rig clips'.")
    _write_series(tables, folder)
    return list(tables)


def _frame_of(
    clip: imaging.Clip, index: int, key: str, analysis: AnalysisKeys | None, overlay: bool, pixels: int
) -> Preview:
    index = min(index, len(clip) - 1)
    picture = clip.read(index, index + 1)[0]
    shot = plain(picture, clip.bit_depth, pixels) | {"index": index, "frames": len(clip), "marks": None}
    if clip.times is not None:
        shot["elapsed"] = float(clip.times[index] - clip.times[0])
    if analysis is None:
        return shot | {"problem": "This clip was not analysed, so it has no mask." * overlay}
    if (key := json.dumps([key, analysis])) not in _overlays:
        _overlays.clear()
        try:
            _overlays[key] = Overlay(clip, analysis)
        except InputError as error:
            _overlays[key] = str(error)
    found = _overlays[key]
    return shot | {"problem": found} if isinstance(found, str) else shot | found.at(picture, overlay, pixels)


def read_frame(
    path: Path, number: int, index: int, analysis: AnalysisKeys | None, overlay: bool, pixels: int
) -> Preview:
    """One frame of a run's clip, or with the `number` 0 of any other. No file stays open: an engine may replace it."""
    if not number:
        with imaging.open_clip(path) as file:
            return _frame_of(file, index, f"{path} {path.stat().st_mtime_ns}", analysis, overlay, pixels)
    with stored_clip(path, number) as stored:
        try:
            clip = stored.clip
        except InputError as error:
            only: Preview = {
                "index": 0,
                "frames": 1,
                "marks": None,
                "problem": f"Only one frame is at hand. {error}",
            }
            return plain(stored.picture(), 8, pixels) | only
        key = f"{path} {number} {stored.time}"
        try:
            usable = (
                analysis if analysis is None or journal_path(path).exists() else as_stored(analysis, path)
            )
        except InputError as error:
            return _frame_of(clip, index, key, None, False, pixels) | {"problem": str(error)}
        return _frame_of(clip, index, key, usable, overlay, pixels)

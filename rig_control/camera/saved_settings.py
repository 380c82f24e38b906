"""Writing the camera's settings in force into a rig file."""

from collections.abc import Iterable, Mapping
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import tomlkit

from rig_control.camera.messages import CameraState
from rig_control.config.camera import DriverOptions, beside_rig
from rig_control.config.rewriting import Key, as_toml, save_text, with_value
from rig_control.config.rig import Rig
from rig_control.config.rig_file import files_beside, parse_rig
from rig_control.config.text import parse_toml, read_text
from rig_control.errors import InputError
from rig_control.image_settings import AnalysisKeys, updated

_OPTIONS = ("region", "rate", "exposure")
_TAUGHT = ("taught", "taught_patterns")  # too long for a rig file, so they go into a file beside it


class Rewritten(NamedTuple):
    """The text of a rig file, each key that changes with its old and new value, and any new file `beside` it."""

    text: str
    changes: list[tuple[str, str, str]]
    beside: tuple[str, str] | None = None

    def save(self, path: Path) -> None:
        if self.beside:
            save_text(path.with_name(self.beside[0]), self.beside[1])
        save_text(path, self.text)


def _flat(options: DriverOptions, analysis: AnalysisKeys) -> dict[Key, Any]:
    """The settings that an operator can change during a run, by their keys within [camera]."""
    own: dict[Key, Any] = {(name,): options.get(name) for name in _OPTIONS}
    return own | {("analysis", name): value for name, value in analysis.items()}


def _settings_of(rig: Rig) -> dict[Key, Any]:
    if rig.camera is None:
        raise InputError(f"{rig.source} has no [camera] table any more. Add it again first.")
    return _flat(rig.camera.options, beside_rig(rig.source, rig.camera.analysis))


def _written(key: Key, value: Any) -> Any:
    if value is not None and key == ("rate",):
        return f"{value:.10g} Hz"
    return f"{1e6 * value:.10g} us" if value is not None and key == ("exposure",) else value


def _in_words(key: Key, value: Any) -> str:
    if value is None:
        return "not given"
    if key[-1] in _TAUGHT:
        size = f"{value['frames']} frames" if key[-1] == "taught" else f"{len(value['examples'])} clips"
        return f"taught on {size}" + (
            f", score {value['score']:.2f}" if value.get("score") is not None else ""
        )
    if key[-1] == "schlieren":
        value = value["levels"]
    return as_toml(_written(key, value)).replace('"', "").strip("{ }")


def _with_taught_file(path: Path, text: str, wanted: Mapping[Key, Any]) -> tuple[str, tuple[str, str]]:
    """The rig file naming a new settings file, and that one: the settings that it named before, brought up to date."""
    earlier = parse_toml(text, str(path))["camera"].get("analysis", {}).get("file")
    values = parse_toml(files_beside(path)(earlier), earlier) if earlier else {}
    moved = {key[1]: value for key, value in wanted.items() if key[1:] and key[1] in (*values, *_TAUGHT)}
    names = (f"{path.stem}-taught-{number}.toml" for number in count(1))
    name = next(name for name in names if not path.with_name(name).exists())
    for key in moved:
        text = with_value(text, ("camera", "analysis", key), None)
    return with_value(text, ("camera", "analysis", "file"), name), (
        name,
        tomlkit.dumps(_given(updated(values, moved))),
    )


def _given(value: Any) -> Any:
    """Without the keys that are None, which TOML cannot hold."""
    return (
        {key: _given(each) for key, each in value.items() if each is not None}
        if isinstance(value, dict)
        else value
    )


def with_settings(path: Path, wanted: Mapping[Key, Any]) -> Rewritten:
    beside: tuple[str, str] | None = None

    def read_file(name: str) -> str:
        return beside[1] if beside and name == beside[0] else files_beside(path)(name)

    def read(text: str) -> dict[Key, Any]:
        return _settings_of(parse_rig(text, str(path), read_file, check_drivers=False))

    def unmet(settings: Mapping[Key, Any]) -> list[Key]:
        return [
            key
            for key in wanted
            if _written(key, _given(settings.get(key))) != _written(key, _given(wanted[key]))
        ]

    text = read_text(path)
    before = read(text)
    if any(key[-1] in _TAUGHT for key in unmet(before)):
        text, beside = _with_taught_file(path, text, wanted)
    elsewhere = parse_toml(beside[1], beside[0]) if beside else {}
    for key in (
        key for key in unmet(before) if key[-1] not in _TAUGHT and not (key[1:] and key[1] in elsewhere)
    ):
        text = with_value(text, ("camera", *key), _written(key, wanted[key]))
    if left := unmet(read(text)):
        raise InputError(
            f"camera.{'.'.join(left[0])} comes from the file that camera.analysis.file names. Remove it there."
        )
    changes = [
        (".".join(key), _in_words(key, before.get(key)), _in_words(key, wanted[key])) for key in unmet(before)
    ]
    return Rewritten(text, [*changes, ("analysis.file", "", beside[0])] if beside else changes, beside)


def with_teaching(path: Path, analysis: AnalysisKeys, size: tuple[int, ...]) -> Rewritten:
    """Write what was taught on frames of this width and height. Their region is left out if the camera's differ."""
    rig = parse_rig(read_text(path), str(path), files_beside(path), check_drivers=False)
    if rig.camera is None:
        raise InputError(f"{path} has no camera. Add a [camera] table first.")
    if (frame := rig.camera.options.get("region")) and (frame["width"], frame["height"]) != tuple(size):
        analysis = updated(analysis, {"region": None})
    return with_settings(path, {("analysis", name): value for name, value in analysis.items()})


def with_settings_in_force(path: Path, started: Rig, state: CameraState, touched: Iterable[Key]) -> Rewritten:
    """Write what has changed since the engine `started`, or was `touched`. What was edited in the file stays."""
    first, now = _settings_of(started), _flat(state["options"], state["analysis"])
    keys = [key for key in first | now if first.get(key) != now.get(key)]
    return with_settings(path, {key: now.get(key) for key in (*keys, *touched)})

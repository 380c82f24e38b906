"""Settings files for the analysis of a clip outside a run."""

import codecs
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit

from rig_control.errors import InputError
from rig_control.image_settings import Settings, checked_settings
from rig_control.imaging.patterns import RULE_SETS

_KEYWORDS = ("auto", "median")


def read_settings(path: Path | None, overrides: Mapping[str, object]) -> Settings:
    """Return the settings of a TOML file, if any, under `overrides`. Every problem is reported at once."""
    values = _read_toml(path) if path else {}
    if path and isinstance(values.get("background"), str) and values["background"] not in _KEYWORDS:
        values["background"] = str(path.parent / values["background"])
    if "channel_width_mm" in overrides:
        values.pop("scale", None)
    if "rules" in overrides:
        values.pop("taught_patterns", None)
    return checked_settings(
        values | dict(overrides), {key: f"{path}: " for key in values if key not in overrides}
    )


def _read_toml(path: Path) -> dict[str, Any]:
    data = path.read_bytes()
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return tomllib.loads(data.decode("utf-16" if wide else "utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError(f"{path} is in an unknown encoding. Save it as UTF-8.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct that line.") from None


def write_settings(settings: Settings, path: Path) -> None:
    """Write a new TOML file, with a named set of rules spelt out so that it can be edited."""
    if isinstance(settings.rules, str):
        settings = settings.model_copy(update={"rules": RULE_SETS[settings.rules]})
    values = settings.model_dump(mode="json", exclude_none=True)
    if settings.background not in _KEYWORDS:
        values["background"] = str(Path(settings.background).resolve())
    with path.open("x", encoding="utf-8") as file:
        file.write(tomlkit.dumps(values))


def check_new(path: Path) -> None:
    """Refuse a path for what was taught, unless it can be written without loss."""
    if path.exists():
        raise InputError(f"{path} exists already, and is not overwritten. Choose another name.")
    if not path.parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist. Create it, or name another.")


def write_taught(settings: Settings, path: Path) -> None:
    """Write a new TOML file with what was taught or given and no defaults, so that it fits any other settings."""
    values = settings.model_dump(mode="json", include=settings.model_fields_set, exclude_none=True)
    if settings.background not in _KEYWORDS:
        values["background"] = str(Path(settings.background).resolve())
    with path.open("x", encoding="utf-8") as file:
        file.write("# Taught to rig-control. Add settings such as scale above the first table.\n")
        file.write(tomlkit.dumps(values))

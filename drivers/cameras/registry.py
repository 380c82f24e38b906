"""Camera drivers by name."""

import pkgutil
from typing import Any

from drivers.cameras.base import Camera
from drivers.errors import ConfigError, suggest

_BUILT_IN = {"basler": "basler:Basler", "genicam": "gentl:GenICam"}


def camera_names() -> list[str]:
    """Return the names of the streaming cameras."""
    return sorted(_BUILT_IN)


def camera_class(name: str) -> type[Camera[Any]]:
    """Load a driver. Its maker's package is not needed until it connects."""
    if name not in _BUILT_IN:
        raise ConfigError(f"driver: there is no camera '{name}'. {suggest(name, _BUILT_IN)}")
    found: type[Camera[Any]] = pkgutil.resolve_name(f"drivers.cameras.{_BUILT_IN[name]}")
    return found

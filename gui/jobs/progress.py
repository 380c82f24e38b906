"""How a job tells the window how far it is."""

from collections.abc import Callable

listener: Callable[[float], object] = float


def report(share: float) -> None:
    listener(share)

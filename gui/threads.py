"""Work in other threads, with its outcome handed to the window's thread."""

import gc
import threading
import traceback
from collections.abc import Callable
from functools import cache, partial
from typing import Generic, TypeAlias, TypeVar, TypeVarTuple

from PyQt6.QtCore import QCoreApplication, QObject, QTimer, pyqtSignal, pyqtSlot

from drivers import DriverError
from rig_control.errors import RigError

_T = TypeVar("_T")
_Arguments = TypeVarTuple("_Arguments")
Failed: TypeAlias = Callable[[str], object]


class Signal(Generic[*_Arguments]):
    """Calls its listeners in turn, in the window's thread."""

    def __init__(self) -> None:
        self._listeners: list[Callable[[*_Arguments], object]] = []

    def connect(self, listener: Callable[[*_Arguments], object]) -> None:
        self._listeners.append(listener)

    def emit(self, *arguments: *_Arguments) -> None:
        for listener in self._listeners:
            listener(*arguments)


class _Courier(QObject):
    sent = pyqtSignal(object, arguments=["action"])

    def __init__(self) -> None:
        super().__init__()
        application: QCoreApplication = QCoreApplication.instance()
        assert application
        self.moveToThread(application.thread())
        self.sent.connect(self._deliver)

    @pyqtSlot(object)
    def _deliver(self, action: Callable[[], object]) -> None:
        action()


_courier = cache(_Courier)
_making = threading.Lock()


def post(action: Callable[..., object], *arguments: object) -> None:
    """Have the window's thread call something."""
    with _making:
        courier = _courier()
    courier.sent.emit(partial(action, *arguments))


def explain(error: BaseException) -> str:
    """An error as the user reads it."""
    if isinstance(error, RigError | DriverError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename or 'A file'} cannot be used: {error.strerror or error}. Check its place."
    traceback.print_exception(error)
    return f"A fault in the program: {error!r}. Please report it."


def attempt(work: Callable[[], _T], done: Callable[[_T], object], failed: Failed) -> None:
    """Do some work in this thread, and post its result or its error."""
    try:
        result = work()
    except Exception as error:
        post(failed, explain(error))
    else:
        post(done, result)


def in_thread(work: Callable[[], _T], done: Callable[[_T], object], failed: Failed) -> None:
    threading.Thread(target=attempt, args=(work, done, failed), daemon=True).start()


class Collector(QTimer):
    """Collects garbage in the window's thread alone: Qt crashes if another thread frees what it draws."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        gc.disable()
        self.timeout.connect(self._collect)
        self.start(500)

    def _collect(self) -> None:
        _, younger, older = gc.get_count()
        gc.collect(2 if older >= 60 else 1 if younger >= 10 else 0)

    def stop(self) -> None:
        super().stop()
        gc.enable()

"""A child process for whatever could stall the window. Run as a module, this is the child's end.

A job is a function of `gui.jobs`. It travels, as do its arguments and its result, through the child's private pipes.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from gui.jobs import progress
from gui.threads import Failed, explain, post

_T = TypeVar("_T")


@dataclass(eq=False)
class Job:
    """`finished` is called last, in the worker's thread, however the job has ended."""

    work: Callable[[], Any]
    done: Callable[[Any], object]
    failed: Failed
    key: object = None
    advanced: Callable[[float], object] = float
    finished: Callable[[], object] = bool
    cancelled: bool = False


class Worker:
    """Does one job at a time. The child starts with the first, and ends with the console."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._waiting: list[Job] = []
        self._present: Job | None = None
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False
        self._thread = threading.Thread(target=self._serve, name="worker", daemon=True)
        self._thread.start()

    def ask(
        self, work: Callable[[], _T], done: Callable[[_T], object], failed: Failed, key: object = None
    ) -> Job:
        """`work` is a `functools.partial` of a job. It takes the place of a waiting one with the same `key`."""
        self.submit(job := Job(work, done, failed, key))
        return job

    def submit(self, job: Job) -> None:
        with self._changed:
            self._waiting = [*(old for old in self._waiting if job.key is None or old.key != job.key), job]
            self._changed.notify()

    def cancel(self, job: Job) -> None:
        """Its `done` and `failed` will not be called. If it has begun, the child is ended."""
        with self._changed:
            job.cancelled = True
            if job is self._present and self._process:
                self._process.kill()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            for job in filter(None, [*self._waiting, self._present]):
                self.cancel(job)
            self._changed.notify()
        self._thread.join()

    def _serve(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closed)
                if not self._waiting:
                    break
                job = self._present = self._waiting.pop(0)
            if not job.cancelled:
                self._do(job)
            with self._changed:
                self._present = None
            if job.cancelled and self._process:
                self._end_child()
            job.finished()
        self._end_child()

    def _tell(self, job: Job, listener: Callable[[Any], object], content: object) -> None:
        post(lambda: job.cancelled or self._closed or listener(content))

    def _child(self) -> "subprocess.Popen[bytes]":
        with self._changed:
            if self._process is None or self._process.poll() is not None:
                self._end_child()
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-m", __name__],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
                )
            return self._process

    def _do(self, job: Job) -> None:
        try:
            process = self._child()
            assert process.stdin and process.stdout
            if job.cancelled:
                return
            process.stdin.write(pickle.dumps(job.work))
            process.stdin.flush()
            while (answer := pickle.load(process.stdout))[0] == "progress":
                self._tell(job, job.advanced, answer[1])
            self._tell(job, job.done if answer[0] == "done" else job.failed, answer[1])
        except (OSError, EOFError, pickle.UnpicklingError):
            self._end_child()
            self._tell(job, job.failed, "The console's background process has ended. Try again.")
        except Exception as error:  # this thread must outlive any job
            self._end_child()
            self._tell(job, job.failed, explain(error))

    def _end_child(self) -> None:
        process, self._process = self._process, None
        if process:
            with contextlib.suppress(OSError), process:
                process.kill()


def _work() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # what a library prints must not get into the pipe

    def say(kind: str, content: object) -> None:
        answers.write(pickle.dumps((kind, content)))
        answers.flush()

    progress.listener = lambda share: say("progress", share)
    with contextlib.suppress(EOFError, OSError, KeyboardInterrupt):
        while True:
            work = pickle.load(sys.stdin.buffer)
            try:
                say("done", work())
            except Exception as error:
                say("failed", explain(error))
    os._exit(0)  # CoolProp complains of its own objects at an orderly exit


if __name__ == "__main__":
    _work()

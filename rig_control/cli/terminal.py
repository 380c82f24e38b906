"""A run in the terminal: its events as lines, and the operator's typing.

Both have threads of their own, so that a blocked or closed terminal never holds up the engine.
"""

import contextlib
import os
import queue
import signal
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING

from rig_control.cli.output import warn
from rig_control.cli.typed_commands import ACTIONS, request
from rig_control.config.rig import headlines
from rig_control.engine.extension import Listener
from rig_control.errors import RigError
from rig_control.quantities.notation import clock_time, with_uncertainty
from rig_control.reduction.points import Row
from rig_control.storage.companions import live_name
from rig_control.storage.layout import Event
from rig_control.system.keyboard import typed_lines

if TYPE_CHECKING:
    from rig_control.session import Session

_QUIET = {"setpoint", "clear", "end", "acknowledged", "point", "rehearsal"}
_LOUD = {"trip", "interrupted", "unsafe", "alarm", "failed", "warning"}


class UnguardedWarnings(Listener):
    """Even a run that prints only JSON says at once if the system could leave its outputs on."""

    def on_event(self, event: Event) -> None:
        if event.data.get("unguarded"):
            with contextlib.suppress(OSError, ValueError):
                warn(event.text)


class Terminal(Listener):
    def __init__(self, session: "Session", *, keyboard: bool) -> None:
        self._session, self._keyboard = session, keyboard
        self._lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._asked, self._over = threading.Event(), False

    @contextlib.contextmanager
    def attached(self) -> Iterator[None]:
        session = self._session
        name = session.rig.name + " (SIMULATED)" * session.simulated
        self.say(f"{name}, recording to {session.out}. Ctrl-C stops safely.")
        self.say(f"Meanwhile MATLAB, h5py and HDFView can open {live_name(session.out)}.")
        session.runtime.listeners.append(self)
        printer = threading.Thread(target=self._print, name="terminal", daemon=True)
        printer.start()
        if self._keyboard:
            if hasattr(signal, "SIGTTIN") and threading.current_thread() is threading.main_thread():
                signal.signal(signal.SIGTTIN, signal.SIG_IGN)  # else reading would freeze a background run
            threading.Thread(target=self._listen, name="keyboard", daemon=True).start()
        try:
            yield
        finally:
            self._over = True
            self._asked.set()
            self._lines.put(None)
            printer.join(timeout=5)

    def say(self, text: str) -> None:
        """Print something in its place among the events."""
        self._lines.put(text)

    def _print(self) -> None:
        while (line := self._lines.get()) is not None:
            with contextlib.suppress(OSError, ValueError):
                print(line, flush=True)

    def on_event(self, event: Event) -> None:
        if event.kind in _QUIET or (event.kind == "safe" and not self._session.engine.ready):
            return
        text = f"{event.kind.upper()}: {event.text}" if event.kind in _LOUD else event.text
        if event.kind == "prompt" and self._keyboard:
            prompt = event.data["prompt"]
            how = f"Type the value in {prompt['unit']}" if prompt["unit"] else "Press Enter"
            text += f"  [{'Type ' + ' or '.join(prompt['choices']) if prompt['choices'] else how}]"
            self._asked.set()
        self._lines.put(f"{clock_time(event.time)}  {text}")

    def on_point(self, row: Row) -> None:
        shown = [name for name in headlines(self._session.rig) if name not in ("closure", "T_sat", "dp_dz")]
        sizes = {n: with_uncertainty(float(row[n].value), float(row[f"u_{n}"].value)) for n in shown}
        values = ", ".join(f"{n} {text}{'*' * (f'unstated_{n}' in row)}" for n, text in sizes.items())
        lacking = (str(row[f"unstated_{n}"].value).split(", ") for n in shown if f"unstated_{n}" in row)
        if sensors := ", ".join(dict.fromkeys(sensor for each in lacking for sensor in each)):
            values += f" (* without the error of {sensors})"
        flags = f" ({row['flags'].value})" if row["flags"].value else ""
        state = f"{'steady' if row['steady'].value else 'NOT STEADY'}{flags}"
        self._lines.put(f"{clock_time(self._session.runtime.now())}    {state}: {values}")

    def _listen(self) -> None:
        """At a keyboard every line is read at once, so that a stray Enter cannot confirm a later prompt."""
        lines, at_keyboard, session = typed_lines(), os.isatty(0), self._session
        while at_keyboard or self._asked.wait():
            self._asked.clear()
            if self._over:
                return
            if (line := next(lines, None)) is None:
                self._lines.put(
                    "No keyboard is attached. Answer in the console, or with: rig tell answer VALUE"
                )
                return
            words, prompt = line.split(), session.runtime.prompt
            try:
                if words and words[0] in ACTIONS and not (prompt and words[0] in prompt.choices):
                    session.commands.handle(*request(words[0], words[1:]))
                elif prompt:
                    session.commands.handle("answer", {"text": line, "number": prompt.number})
                elif words:
                    self._lines.put(f"Nothing is asked now. You can type: {', '.join(ACTIONS)}.")
            except RigError as error:
                self._lines.put(f"{error} Try again.")
                self._asked.set()

"""A simulated rig on loopback sockets, in real time, for an engine in another process."""

import contextlib
import re
import threading
from typing import Self

import drivers
from rig_control.engine.wiring import devices_by_address
from rig_control.errors import RigError
from rig_control.simulation.simulator import Simulator

_STEP = 0.02
_LOOPBACK = re.compile(
    r"(?:socket://|TCPIP\d*::)(?:127\.0\.0\.1|localhost)::?(\d+)(?:::SOCKET)?", re.IGNORECASE
)


class ServedRig:
    """`addresses` maps each address of the rig file to its stand-in. One on loopback is served as it is.

    Hold `lock` to look at the simulator.
    """

    def __init__(self, simulator: Simulator) -> None:
        self.simulator, self.lock = simulator, threading.Lock()
        self.addresses: dict[str, str] = {}
        self.error: RigError | None = None
        self._clock, self._closing = drivers.SystemClock(), threading.Event()
        with contextlib.ExitStack() as stack:
            for address, devices in devices_by_address(simulator.rig).items():
                emulators = [
                    simulator.emulate(simulator.rig.instruments[d.name], self._clock) for d in devices
                ]
                port = int(match[1]) if (match := _LOOPBACK.fullmatch(address)) else 0
                try:
                    self.addresses[address] = stack.enter_context(
                        drivers.serve(emulators, self.lock, port)
                    ).address
                except (OSError, OverflowError) as error:
                    raise RigError(f"{address} cannot be served ({error}). Choose another port.") from None
            self._servers = stack.pop_all()
        self._thread = threading.Thread(target=self._run, name="plant", daemon=True)
        self._thread.start()

    def _run(self) -> None:
        began = self._clock.now()
        while not self._closing.wait(_STEP):
            try:
                with self.lock:
                    self.simulator.advance(self._clock.now() - began)
            except RigError as error:
                self.error = error
                return

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join()
        self._servers.close()

"""A rig's plant, sensors and emulated instruments, on one clock."""

import math
import random
from collections import deque
from collections.abc import Callable, Sequence

import drivers
from rig_control.config.instruments import Instrument
from rig_control.config.rig import Rig
from rig_control.errors import RigError
from rig_control.quantities.units import TEMPERATURE, parse_unit
from rig_control.simulation.faults import (
    GLITCHES,
    OF_INSTRUMENTS,
    OF_OUTPUTS,
    OF_PANELS,
    OF_SENSORS,
    OF_SUPPLIES,
    Fault,
    disobey,
    parse_fault,
)
from rig_control.simulation.plant.drives import read_backs
from rig_control.simulation.plant.model import resting_value
from rig_control.simulation.plant.plant import Plant
from rig_control.simulation.sensors import Sensor, stated_size
from rig_control.simulation.settings import SensorSettings, read_settings

_LONGEST_STEP = 2.0
_TRUTH_STEPS = 4000
_FINGER = 4.0  # kelvins
_LOOSE_SENSOR_LAG = 3.0


class _Terminals:
    """The world as one instrument sees it."""

    def __init__(self, simulator: "Simulator", instrument: Instrument) -> None:
        rig, self._simulator = simulator.rig, simulator
        units = dict(zip(instrument.ports, instrument.units, strict=True))
        channels = (channel for channel in rig.channels.values() if channel.instrument == instrument.name)
        self._inputs = {c.port: (simulator.sensors[c.name], units[c.port]) for c in channels}
        self._totals = dict.fromkeys(instrument.counts, (0.0, 0.0))
        self._outputs = {
            output.port: (name, parse_unit(instrument.model.outputs[output.port].unit))
            for name, output in rig.outputs.items()
            if output.instrument == instrument.name
        }

    def sense(self, port: str, /) -> float:
        sensor, unit = self._inputs[port]
        signal = sensor.signal(unit, self._simulator.true)
        if port not in self._totals:
            return signal
        (then, total), now = self._totals[port], self._simulator.time
        self._totals[port] = now, total + (now - then) * (signal if math.isfinite(signal) else 0.0)
        return math.floor(self._totals[port][1])

    def actuate(self, port: str, value: float, /) -> None:
        name, unit = self._outputs[port]
        self._simulator.outputs[name] = unit.to_si(value)


class Simulator:
    """`outputs` holds what the instruments and hand valves truly put out, in SI. Not thread-safe."""

    def __init__(self, rig: Rig, faults: Sequence[str] = (), *, seed: int | None = None) -> None:
        self.rig, self.settings = rig, read_settings(rig)
        self.seed = self.settings.seed if seed is None else seed
        self.time = self.shortest_step = 0.0
        """Over less time than that the plant stands still, unless an output or a fault has changed."""
        self.outputs = dict.fromkeys(rig.outputs, 0.0) | {
            n: math.nan for n, o in rig.outputs.items() if o.unit.offset
        }
        self.emulators: dict[str, drivers.Emulator] = {}
        self.constants = {
            name: c.value
            + self.drawn(name) * stated_size(c.uncertainty, c.value - rig.all_units[name].offset)
            for name, c in rig.constants.items()
        }
        self.plant = Plant(rig, self.constants, self.settings.design)
        self.sensors = {}
        for name in rig.measured:
            channel = rig.channels[name]
            error = self.drawn(channel.shares_error or name, rectangular=bool(channel.accuracy))
            seed_text = f"{self.seed} noise {name}"
            self.sensors[name] = Sensor(channel, self._behaviour(name), error, seed_text, self.settings.noise)
        self._changes: list[tuple[float, bool, Fault]] = []
        for text in faults:
            self.add_fault(parse_fault(text, rig, self.settings.plant))
        self._truth: deque[tuple[float, list[float]]] = deque(maxlen=_TRUTH_STEPS)
        self.settle()
        self._results = [name for name in rig.results if name in self.plant.values]

    def _behaviour(self, name: str) -> SensorSettings:
        """The common dead time spares what an instrument reads of its own output, and what a person reads."""
        rig, own = self.rig, self.settings.channels.get(name, SensorSettings())
        spared = rig.is_manual(name) or any(
            name in read_backs(rig, output) for output in rig.outputs.values()
        )
        dead_time = own.dead_time if own.dead_time is not None else 0.0 if spared else self.settings.dead_time
        return own.model_copy(update={"lag": own.lag * self.plant.model.time_scale, "dead_time": dead_time})

    def drawn(self, name: str, *, rectangular: bool = False) -> float:
        """The error of one source, in standard uncertainties; always the same for one seed and name."""
        dice = random.Random(f"{self.seed} error {name}")
        return self.settings.sensor_errors * (
            dice.uniform(-1, 1) * math.sqrt(3) if rectangular else dice.gauss()
        )

    @property
    def unmodelled(self) -> list[str]:
        """The channels that a forecast can only guess."""
        return self.plant.unplaced

    def add_fault(self, fault: Fault) -> None:
        changes = [*self._changes, (fault.start, True, fault), (fault.end, False, fault)]
        self._changes = sorted(changes, key=lambda change: change[0])

    def touch(self, name: str) -> None:
        """Disturb a sensor for some seconds, as a finger warms a thermocouple."""
        channel = self.rig.channels[name]
        span = channel.range[1] - channel.range[0] if channel.range else self.true(name) or channel.unit.scale
        size = _FINGER if channel.unit.dimension == TEMPERATURE else abs(span) / 10
        self.add_fault(Fault("offset", name, self.time, self.time + max(5.0, 4 * self.rig.scan_period), size))

    def emulate(self, instrument: Instrument, clock: drivers.Clock) -> drivers.Emulator:
        emulator = drivers.emulator_for(instrument.build(), _Terminals(self, instrument), clock)
        emulator.serial = 1 + list(self.rig.instruments).index(instrument.name)
        emulator.power_cycle()
        self.emulators[instrument.name] = emulator
        return emulator

    def true(self, name: str) -> float:
        """What a channel would show if its sensor were perfect."""
        exposed_to = self.sensors[name].exposed_to
        return exposed_to() if exposed_to else self.plant.true[name]

    def _step(self, elapsed: float) -> None:
        self._pending, self._stepped_with = 0.0, dict(self.outputs)
        try:
            self.plant.step(elapsed, self.outputs, self.time)
        except (ValueError, ArithmeticError) as error:
            raise RigError(
                f"The simulated plant has left the range of its fluid ({str(error)[:120]}). Choose milder targets."
            ) from error
        for name, sensor in self.sensors.items():
            sensor.feel(self.true(name), elapsed)

    def settle(self) -> None:
        """Put the plant in the steady state of the present outputs."""
        self._step(math.inf)

    def advance(self, time: float) -> None:
        """Bring everything up to a time."""
        while self.time < time:
            for emulator in self.emulators.values():
                emulator.tick()
            elapsed = min(time - self.time, _LONGEST_STEP)
            self.time = min(self.time + _LONGEST_STEP, time)
            self._pending, disturbed = self._pending + elapsed, self.outputs != self._stepped_with
            while self._changes and self._changes[0][0] <= self.time:
                self._apply(*self._changes.pop(0)[1:])
                disturbed = True
            if disturbed or self._pending >= self.shortest_step:
                self._step(self._pending)
                self._truth.append((self.time, [self.plant.values[name] for name in self._results]))

    def _apply(self, begins: bool, fault: Fault) -> None:
        if fault.kind == "power-cycle":
            if begins:
                self.emulators[fault.subject].power_cycle()
        elif fault.kind in OF_INSTRUMENTS:
            self.emulators[fault.subject].fault = fault.kind if begins else None
        elif fault.kind in GLITCHES:
            self.emulators[fault.subject].glitch = GLITCHES[fault.kind] if begins else None
        elif fault.kind in (*OF_PANELS, *OF_OUTPUTS, *OF_SUPPLIES):
            disobey(self.rig, self.emulators, fault, begins=begins)
        elif fault.kind == "detached":
            self.sensors[fault.subject].exposed_to = self._cooling_off(fault.subject) if begins else None
        elif fault.kind == "offset":
            self.sensors[fault.subject].offset += fault.size if begins else -fault.size
        elif fault.kind in OF_SENSORS:
            self.sensors[fault.subject].fault = fault.kind if begins else None
        else:
            (self.plant.failed.add if begins else self.plant.failed.discard)(fault.kind)

    def _cooling_off(self, name: str) -> Callable[[], float]:
        """What a sensor senses once it has come off the rig."""
        began, was, rest = self.time, self.true(name), resting_value(self.rig.channels[name])
        return lambda: rest + (was - rest) * math.exp((began - self.time) / _LOOSE_SENSOR_LAG)

    def truth(self, start: float, end: float) -> dict[str, float]:
        """The mean over some recent time of each result that the plant knows, in SI."""
        rows = [row for time, row in self._truth if start - 1e-9 <= time <= end + 1e-9]
        return {name: sum(row[i] for row in rows) / len(rows) for i, name in enumerate(self._results) if rows}

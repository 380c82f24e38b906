"""The properties of a PyMeasure instrument as ports."""

import contextlib
import functools
import importlib
import operator
from typing import Annotated, Any, ClassVar

from pydantic import Field

from drivers.errors import ConfigError, InstrumentFaultError, Status, suggest
from drivers.instruments._declared import Scaled, declared_output
from drivers.instruments._library import LibraryDriver
from drivers.options import DriverOptions
from drivers.readings import Output, Value

Name = Annotated[str, Field(pattern=r"^[A-Za-z]\w*(\.[A-Za-z]\w*)*$")]
Setting = bool | int | float | str
Steps = list[Name | dict[Name, Setting]]
"""Each step is a method to call, or a table of properties to set."""


class Property(Scaled):
    """One port. `property` defaults to the port's name, and may reach into a channel: "ch_1.voltage"."""

    property: Name | None = Field(
        default=None, description="PyMeasure's name for it, if that is not the port's"
    )
    on: Steps = Field(default_factory=list, description="Steps that switch it on")
    safe: Steps = Field(default_factory=list, description="Steps that switch it off")


class PyMeasureOptions(DriverOptions):
    instrument: Name = Field(
        description='The class inside pymeasure.instruments, such as "keithley.Keithley2400"'
    )
    ports: dict[Name, Property] = Field(min_length=1, description="The properties, a table per port")
    arguments: dict[Name, Setting] = Field(
        default_factory=dict, description="Given to the class: baud_rate, ..."
    )
    setup: Steps = Field(default_factory=list, description="Done on every connection; change no output here")


class PyMeasureBackend:
    """Opens the instrument anew after any failure, as PyMeasure has no other way to shed a late reply."""

    def __init__(self, options: PyMeasureOptions, address: str) -> None:
        self._options, self._address = options, address
        self._instrument: Any = None

    def _class(self) -> Any:
        try:
            base = importlib.import_module("pymeasure.instruments").Instrument
        except ImportError as error:
            raise ConfigError("driver: install the extra with: rig install pymeasure") from error
        maker, _, model = self._options.instrument.removeprefix("pymeasure.instruments.").rpartition(".")
        try:
            module = importlib.import_module(f"pymeasure.instruments.{maker}".rstrip("."))
        except ImportError as error:
            raise ConfigError(f"instrument: PyMeasure has no maker '{maker}'.") from error
        known = {n: c for n, c in vars(module).items() if isinstance(c, type) and issubclass(c, base)}
        if model not in known:
            raise ConfigError(f"instrument: PyMeasure has no '{model}' there. {suggest(model, known)}")
        return known[model]

    def identify(self) -> str:
        self.close()
        self._instrument = self._class()(self._address, **self._options.arguments)
        with contextlib.suppress(NotImplementedError):
            self._instrument.adapter.flush_read_buffer()
        return f"{self._instrument.name} (PyMeasure)"

    def _find(self, path: str) -> tuple[Any, str]:
        """Return the owner of a property and its name. Setting a misspelt one would do nothing, silently."""
        if self._instrument is None:
            self.identify()
        parent, _, name = path.rpartition(".")
        try:
            owner = operator.attrgetter(parent)(self._instrument) if parent else self._instrument
        except AttributeError as error:
            raise ConfigError(f"ports: the instrument has no '{parent}'.") from error
        if not hasattr(type(owner), name):
            public = (known for known in dir(type(owner)) if not known.startswith("_"))
            raise ConfigError(f"ports: the instrument has no '{path}'. {suggest(name, public)}")
        return owner, name

    def configure(self, paths: list[str]) -> None:
        for path in paths:
            self._find(path)
        self.invoke("", "setup")

    def read(self, ports: list[str]) -> list[float]:
        return [float(getattr(*self._find(self._options.ports[port].property or port))) for port in ports]

    def write(self, port: str, raw: float) -> None:
        setattr(*self._find(self._options.ports[port].property or port), raw)

    def invoke(self, port: str, steps: str) -> None:
        for step in getattr(self._options.ports[port] if port else self._options, steps):
            if isinstance(step, str):
                getattr(*self._find(step))()
            else:
                for path, value in step.items():
                    setattr(*self._find(path), value)

    def close(self) -> None:
        instrument, self._instrument = self._instrument, None
        if instrument is not None:
            with contextlib.suppress(Exception):
                instrument.adapter.close()


class PyMeasure(LibraryDriver):
    """PyMeasure owns the connection, so line settings go in `arguments` and the wire log shows calls."""

    name = "pymeasure"
    summary = "Any instrument that PyMeasure supports, with its properties as ports"
    ports = "Inputs and outputs: the names in ports."
    Options = PyMeasureOptions
    options: PyMeasureOptions
    defaults: ClassVar = {"timeout": 10.0}
    emulator = "drivers.emulators.libraries:PyMeasureEmulator"

    def _input_ports(self) -> dict[str, str]:
        return {port: entry.unit for port, entry in self.options.ports.items()}

    def _describe_output(self, port: str) -> Output:
        return declared_output(self.options.ports, port)

    def _prepare(self) -> None:
        self._use(functools.partial(PyMeasureBackend, self.options))
        self.read_time = 0.1 * max(1, len(self.requests))

    def _identify(self) -> str:
        return str(self._call("identify"))

    def _configure(self) -> None:
        paths = [entry.property or port for port, entry in self.options.ports.items()]
        for entry in self.options.ports.values():
            for step in (*entry.on, *entry.safe):
                paths += [step] if isinstance(step, str) else step
        self._call("configure", paths)

    def _values(self, ports: list[str]) -> list[Value]:
        return [
            Status.OVERLOAD if abs(raw) >= 9e37 else self.options.ports[port].value(raw)
            for port, raw in zip(ports, self._call("read", ports), strict=True)
        ]

    def _measure(self) -> list[Value]:
        return self._values([request.port for request in self.requests])

    def _set(self, port: str, value: float) -> None:
        self._call("write", port, self.options.ports[port].raw(value))
        self._confirm(port, value, self.options.ports[port].confirmed_within())  # some classes clip

    def _write(self, port: str, value: float) -> None:
        self._set(port, value)
        self._call("invoke", port, "on")

    def _read_back(self, port: str) -> float:
        (value,) = self._values([port])
        if isinstance(value, Status):
            raise InstrumentFaultError(f"The instrument gives no valid value for '{port}'.")
        return value

    def _cut_off(self, port: str, value: float) -> None:
        if self.options.ports[port].safe:
            self._call("invoke", port, "safe")
        else:
            self._call("write", port, self.options.ports[port].raw(value))

    def _make_safe(self, port: str, value: float) -> None:
        try:
            self._call("invoke", port, "safe")
        finally:
            self._set(port, value)

"""Raw readings of one instrument, or the columns of a log, to calibrated channels in SI."""

from collections.abc import Sequence

import numpy as np

from calibration import Fault, Thermocouple
from rig_control.arrays import Codes, Floats, any_set
from rig_control.config.channels import Channel
from rig_control.config.sensors import Conversion
from rig_control.errors import InputError
from rig_control.quantities.units import Unit
from rig_control.reduction.curves import record_units
from rig_control.status import STALE

_CELSIUS = 273.15


class Converter:
    """Sensor curve, then calibration record, then the `valid` range. Takes one reading or a row per reading.

    `columns` gives each channel's place in a reading, and `units` the unit of every place.
    """

    def __init__(self, channels: Sequence[Channel], columns: Sequence[int], units: Sequence[Unit]) -> None:
        self.names = [channel.name for channel in channels]
        self._columns = None if list(columns) == list(range(len(units))) else np.array(columns, dtype=int)
        self._sensors: list[tuple[int, Conversion, Unit, int | float]] = []
        self._linear: list[tuple[int, Conversion, Unit]] = []
        self._low, self._high = np.full(len(channels), -np.inf), np.full(len(channels), np.inf)
        terms = max([2, *(c.calibration.fit.degree + 1 for c in channels if c.calibration)])
        self._gain, self._offset = np.ones(len(channels)), np.zeros(len(channels))
        self._curve = np.zeros((terms, len(channels)))  # from `gain × reading + offset` to SI
        for i, (channel, column) in enumerate(zip(channels, columns, strict=True)):
            raw, conversion, record = units[column], channel.conversion, channel.calibration
            indicated = channel.indicated_unit(raw)
            self._curve[:2, i] = indicated.offset, indicated.scale
            if record:
                x, y = record_units(channel, record)
                self._gain[i], self._offset[i] = indicated.scale / x.scale, x.from_si(indicated.offset)
                self._curve[:, i] = 0
                self._curve[: record.fit.degree + 1, i] = record.fit.coefficients * y.scale
                self._curve[0, i] += y.offset
            if conversion and conversion.signal.dimension == raw.dimension:
                if ends := conversion.sensor.straight_between:
                    self._fold(i, conversion, raw, ends)
                else:
                    self._sensors.append((i, conversion, raw, self._junction(channel, conversion)))
        straight = ~self._curve[2:].any(axis=0)  # these need no step of their own for gain and offset
        self._curve[0] += np.where(straight, self._curve[1] * self._offset, 0.0)
        self._curve[1] *= np.where(straight, self._gain, 1.0)
        self._gain[straight], self._offset[straight] = 1.0, 0.0
        self._rescales = bool((self._gain != 1).any() or self._offset.any())
        self._highest, *self._between, self._constant = self._curve[::-1]
        valid = np.array([channel.valid or (-np.inf, np.inf) for channel in channels]).reshape(-1, 2)
        self._valid = valid.T if np.isfinite(valid).any() else None
        self._sensors.sort(key=lambda entry: isinstance(entry[3], int))  # cold junctions come first

    def _fold(self, i: int, conversion: Conversion, raw: Unit, ends: tuple[float, float]) -> None:
        """Make a linear sensor part of the gain and offset. It is then consulted only near its limits."""
        inside = np.interp([1e-9, 0.25, 0.75, 1 - 1e-9], [0, 1], ends)
        readings, values = raw.from_si(conversion.signal.to_si(inside)), conversion.sensor.convert(inside)[0]
        slope = (values[2] - values[1]) / (readings[2] - readings[1])
        self._offset[i] += self._gain[i] * (values[1] - slope * readings[1])
        self._gain[i] *= slope
        self._low[i], self._high[i] = readings.min(), readings.max()
        self._linear.append((i, conversion, raw))

    def _junction(self, channel: Channel, conversion: Conversion) -> int | float:
        """The place of the channel that gives the cold junction, or its fixed temperature."""
        junction = channel.cold_junction
        if junction is None and isinstance(conversion.sensor, Thermocouple):
            raise InputError(
                f"{channel.name} is read as a voltage, so it needs cold_junction in the rig file."
            )
        if isinstance(junction, str):
            if junction not in self.names:
                raise InputError(f"{channel.name} needs its cold junction, {junction}, in the same log.")
            return self.names.index(junction)
        return float(junction or 0.0)

    def _calibrated(self, indicated: Floats) -> Floats:
        x = indicated * self._gain + self._offset if self._rescales else indicated
        values: Floats = self._highest * x
        for term in self._between:
            values += term
            values *= x
        values += self._constant
        return values

    def __call__(self, raw: Floats, status: Codes) -> tuple[Floats, Codes]:
        if self._columns is not None:
            raw, status = raw[..., self._columns], status[..., self._columns]
        if self._linear and (any_set(raw < self._low) or any_set(raw > self._high)):
            raw, status = raw.copy(), status.copy()
            for i, conversion, unit in self._linear:
                faults = conversion.sensor.convert(conversion.signal.from_si(unit.to_si(raw[..., i])))[1]
                raw[..., i] = np.where(faults, np.nan, raw[..., i])
                status[..., i] = np.where(status[..., i], status[..., i], faults)
        if self._sensors:
            raw, status = raw.copy(), status.copy()
            for i, conversion, unit, junction in self._sensors:
                signal = conversion.signal.from_si(unit.to_si(raw[..., i]))
                if isinstance(conversion.sensor, Thermocouple):
                    kelvin = self._calibrated(raw)[..., junction] if isinstance(junction, int) else junction
                    raw[..., i], faults = conversion.sensor.convert(signal, kelvin - _CELSIUS)
                else:
                    raw[..., i], faults = conversion.sensor.convert(signal)
                status[..., i] = np.where(status[..., i], status[..., i], faults)
        values = self._calibrated(raw)
        if self._valid is not None:
            outside = (values < self._valid[0]) | (values > self._valid[1])
            values[outside] = np.nan
            status = np.where(outside, np.uint8(Fault.OUT_OF_RANGE), status)
        return values, status


def held_at(
    scan_times: Floats, times: Floats, values: Floats, status: Codes, *, stale_after: float, no_data: int
) -> tuple[Floats, Codes]:
    """The latest reading at each scan, as the engine takes it: NaN before the first and once it is stale."""
    latest = np.searchsorted(times, scan_times, side="right")
    ages = scan_times - np.concatenate([[np.nan], times])[latest]
    held = np.vstack([np.full(values.shape[1], np.nan), values])[latest]
    codes = np.vstack([np.full(values.shape[1], no_data, np.uint8), status])[latest]
    held[ages > stale_after], codes[ages > stale_after] = np.nan, STALE
    return held, codes

"""Standard sensor characteristics: ITS-90 thermocouples, IEC 60751 platinum resistors, NE43 loops."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from calibration.base import CalibrationError, Codes, Fault, Floats, floats, horner
from calibration.its90 import K_EXPONENTIAL, PIECES

_GRID_STEP = 0.02  # K; linear interpolation on it errs by under 0.0001 K, even at -270 degC
_TABLE_ROUNDING = 0.0005  # mV; the printed end of a table may lie this far outside the function
_LOWEST_TYPE_B = 50.0  # degC; below about 42 degC two temperatures give the same emf

_A, _B, _C = 3.9083e-3, -5.775e-7, -4.183e-12  # Callendar-Van Dusen constants of IEC 60751
_RTD_RANGE = (-200.0, 850.0)

# NE43 bands as upper limits in mA. A limit itself belongs to the worse of its two bands.
_LOOP_EDGES = np.array([1.0, 3.6, 3.8, np.nextafter(20.5, 0), np.nextafter(21.0, 0), np.inf])
_LOOP_BANDS = np.array(
    [
        Fault.BROKEN_LOOP,
        Fault.SENSOR_FAULT,
        Fault.SATURATED,
        Fault.OK,
        Fault.SATURATED,
        Fault.SENSOR_FAULT,
        Fault.OK,  # NaN sorts last
    ],
    dtype=np.uint8,
)


def thermocouple_letter(type: str) -> str:
    """Return the type as one capital letter, or refuse it."""
    letter = type.strip().upper()
    if letter not in PIECES:
        raise CalibrationError(f"'{type}' is not a thermocouple type. Choose from: {', '.join(PIECES)}.")
    return letter


def thermocouple_range(type: str) -> tuple[float, float]:
    """Return the lowest and highest temperature in degC that can be found from an emf."""
    letter = thermocouple_letter(type)
    return _LOWEST_TYPE_B if letter == "B" else PIECES[letter][0][0], PIECES[letter][-1][1]


def _reference_emf(letter: str, celsius: Floats) -> Floats:
    emf = np.full(celsius.shape, np.nan)
    for low, high, coefficients in reversed(PIECES[letter]):
        inside = (celsius >= low) & (celsius <= high)
        if inside.any():
            t = celsius[inside]
            piece = horner(coefficients, t)
            if letter == "K" and low == 0:
                a0, a1, a2 = K_EXPONENTIAL
                piece += a0 * np.exp(a1 * (t - a2) ** 2)
            emf[inside] = piece
    return emf


@cache
def _grid(letter: str) -> tuple[Floats, Floats]:
    """Return (degC, mV) over the whole reference function."""
    low, high = PIECES[letter][0][0], PIECES[letter][-1][1]
    celsius = np.arange(round(low / _GRID_STEP), round(high / _GRID_STEP) + 1) / round(1 / _GRID_STEP)
    return celsius, _reference_emf(letter, celsius)


@cache
def _inverse_grid(letter: str) -> tuple[Floats, Floats]:
    """Return (mV, degC) over the part that can be inverted."""
    celsius, emf = _grid(letter)
    keep = celsius >= thermocouple_range(letter)[0]
    celsius, emf = celsius[keep], emf[keep]
    return np.r_[emf[0] - _TABLE_ROUNDING, emf, emf[-1] + _TABLE_ROUNDING], np.pad(celsius, 1, mode="edge")


def thermocouple_emf(type: str, celsius: ArrayLike, cold_junction: ArrayLike = 0.0) -> Floats:
    """Return the ITS-90 emf in mV, with the cold junction in degC. NaN outside the type's range.

    >>> round(float(thermocouple_emf("K", 100)), 3)
    4.096
    """
    letter = thermocouple_letter(type)
    return floats(_reference_emf(letter, floats(celsius)) - _reference_emf(letter, floats(cold_junction)))


def thermocouple_temperature(type: str, millivolts: ArrayLike, cold_junction: ArrayLike = 0.0) -> Floats:
    """Return degC from the measured emf, with the cold junction in degC. NaN outside the type's range.

    This inverts the reference function itself, within 0.001 K; NIST's inverse polynomials err by up
    to 0.06 K. Type B gives NaN below 50 degC, where its emf does not fix the temperature.
    """
    letter = thermocouple_letter(type)
    junction = np.interp(floats(cold_junction), *_grid(letter), left=np.nan, right=np.nan)
    return floats(np.interp(floats(millivolts) + junction, *_inverse_grid(letter), left=np.nan, right=np.nan))


def _check_r0(r0: float) -> None:
    if not 0 < r0 < np.inf:
        raise CalibrationError(f"The resistance at 0 degC must be positive (100 for a Pt100), not {r0}.")


def _rtd_ratio(t: Floats) -> Floats:
    cold = np.minimum(t, 0.0)
    return floats(1 + t * (_A + _B * t) + _C * (cold - 100) * cold**3)


_RTD_RATIOS = _rtd_ratio(floats(_RTD_RANGE)) + np.array([-5e-5, 5e-5])  # the printed table's rounding


def rtd_resistance(celsius: ArrayLike, r0: float = 100.0) -> Floats:
    """Return the ohms of an IEC 60751 platinum sensor of `r0` ohms at 0 degC. NaN outside -200..850 degC."""
    _check_r0(r0)
    t = floats(celsius)
    return floats(r0 * _rtd_ratio(np.where((t >= _RTD_RANGE[0]) & (t <= _RTD_RANGE[1]), t, np.nan)))


def rtd_temperature(ohms: ArrayLike, r0: float = 100.0) -> Floats:
    """Return degC from the resistance of an IEC 60751 platinum sensor. NaN outside -200..850 degC."""
    _check_r0(r0)
    ratio = floats(ohms) / r0
    ratio = np.where((ratio >= _RTD_RATIOS[0]) & (ratio <= _RTD_RATIOS[1]), ratio, np.nan)
    t = 2 * (ratio - 1) / (_A + np.sqrt(_A**2 + 4 * _B * (ratio - 1)))  # exact from 0 degC upwards
    if (ratio < 1).any():
        for _ in range(3):
            cold = np.minimum(t, 0.0)
            t = t - (_rtd_ratio(t) - ratio) / (_A + 2 * _B * t + _C * (4 * cold - 300) * cold**2)
    return floats(t)


def loop_faults(milliamperes: ArrayLike) -> Codes:
    """Classify 4-20 mA currents by NAMUR NE43, as `Fault` codes.

    Only currents strictly between 3.8 and 20.5 mA are valid. Up to 1 mA the loop is broken; up to 3.6
    and from 21 mA the transmitter signals a fault; the gaps are saturation. NaN gives OK, as whoever
    supplied it knows the reason.
    """
    return np.asarray(_LOOP_BANDS[np.searchsorted(_LOOP_EDGES, floats(milliamperes))])

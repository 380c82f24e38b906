"""Statistics of grey-level probe signals, after Wengel (2011)."""

from dataclasses import dataclass
from math import comb

import numpy as np

from rig_control.arrays import Floats

BIN_EDGES = np.arange(0.0, 256.0, 5.0)


@dataclass(frozen=True)
class Statistics:
    """Sample statistics on the scale 0-255. Skewness and excess kurtosis are None for a constant signal."""

    minimum: float
    maximum: float
    mean: float
    median: float
    mode: float
    std: float
    skewness: float | None
    kurtosis: float | None
    peaks: int
    pdf: Floats
    """Relative frequency in 51 bins of 5 grey levels."""


def statistics(signal: Floats) -> Statistics:
    """Describe a signal of at least four samples, with the estimators that Excel uses."""
    n, mean, std = len(signal), float(signal.mean()), float(signal.std(ddof=1))
    skewness = kurtosis = None
    if std > 1e-6:
        z = (signal - mean) / std
        skewness = float(n / ((n - 1) * (n - 2)) * np.sum(z**3))
        kurtosis = float((n * (n + 1) / (n - 1) * np.sum(z**4) - 3 * (n - 1) ** 2) / ((n - 2) * (n - 3)))
    levels, counts = np.unique(np.rint(signal), return_counts=True)
    pdf = np.histogram(np.clip(signal, 0, 255), BIN_EDGES)[0] / n
    return Statistics(
        minimum=float(signal.min()),
        maximum=float(signal.max()),
        mean=mean,
        median=float(np.median(signal)),
        mode=float(levels[counts.argmax()]),
        std=std,
        skewness=skewness,
        kurtosis=kurtosis,
        peaks=len(prominent_peaks(np.convolve(pdf, [0.25, 0.5, 0.25]), share=0.1)),
        pdf=pdf,
    )


def prominent_peaks(histogram: Floats, *, share: float) -> list[int]:
    """Return the bins that rise by `share` of the tallest, and by a third, over the way to any taller."""
    padded = np.concatenate([[0.0], histogram, [0.0]])
    peaks = []
    for index in np.flatnonzero((padded[1:-1] > padded[:-2]) & (padded[1:-1] >= padded[2:])) + 1:
        height, saddle = padded[index], 0.0
        for way, taller in ((padded[index - 1 :: -1], np.greater_equal), (padded[index + 1 :], np.greater)):
            if (beyond := taller(way, height)).any():
                saddle = max(saddle, way[: beyond.argmax() + 1].min())
        if height - saddle >= max(share * padded.max(), height / 3):
            peaks.append(int(index) - 1)
    return peaks


@dataclass(frozen=True)
class Runs:
    """A runs test at the 5 % level of each tail: passed if `lowest <= runs <= highest`."""

    runs: int
    lowest: int
    highest: int

    @property
    def passed(self) -> bool:
        return self.lowest <= self.runs <= self.highest


def runs_test(values: Floats) -> Runs | None:
    """Count runs above and below the median, leaving out values that equal it. None if too few remain.

    The limits are the percentage points of the exact distribution, as in the tables of Bendat and Piersol.
    """
    median = np.median(values)
    above = values[values != median] > median
    high, low = int(above.sum()), int((~above).sum())
    if min(high, low) < 2:
        return None

    def orders(runs: int) -> int:
        longer, shorter = (runs - 1) // 2, runs // 2 - 1
        return comb(high - 1, longer) * comb(low - 1, shorter) + comb(high - 1, shorter) * comb(
            low - 1, longer
        )

    possible = np.arange(2, high + low + 1)
    at_most = np.cumsum([orders(int(runs)) / comb(high + low, high) for runs in possible])
    return Runs(
        runs=1 + int(np.count_nonzero(above[1:] != above[:-1])),
        lowest=int(possible[at_most <= 0.05].max(initial=1)),
        highest=int(possible[at_most >= 0.95][0]),
    )


def stationarity(signal: Floats, blocks: int = 10) -> tuple[Runs | None, Runs | None]:
    """Test the standard deviations of equal blocks, and their means, which show a slow drift of level."""
    if len(signal) < 4 * blocks:
        return None, None
    parts = signal[: len(signal) // blocks * blocks].reshape(blocks, -1)
    return runs_test(parts.std(axis=1, ddof=1)), runs_test(parts.mean(axis=1))


def spectrum(signal: Floats, fps: float) -> tuple[Floats, Floats]:
    """Return hertz and one-sided power density by Welch's method: Hamming, 256 samples, half overlap."""
    size = min(256, len(signal))  # not scipy.signal, whose import takes longer than a whole analysis
    window = np.hamming(size + 1)[:-1]
    parts = np.lib.stride_tricks.sliding_window_view(signal, size)[:: size - size // 2]
    power = np.mean(np.abs(np.fft.rfft((parts - parts.mean(axis=1, keepdims=True)) * window)) ** 2, axis=0)
    power[1 : (size + 1) // 2] *= 2
    return np.asarray(np.fft.rfftfreq(size, 1 / fps), float), power / (fps * np.sum(window**2))


def _products(first: Floats, second: Floats) -> Floats:
    size = 1 << (2 * len(first)).bit_length()
    return np.fft.irfft(np.fft.rfft(first, size).conj() * np.fft.rfft(second, size))[: len(first)]


def autocorrelation(signal: Floats) -> Floats:
    """Return R(lag) / R(0) from lag 0, after removing the mean. All zero for a constant signal."""
    products = _products(signal - signal.mean(), signal - signal.mean())
    return np.asarray(products / (products[0] or 1.0))


def vertex(before: float, peak: float, after: float) -> float:
    """Return the offset, within half a step, of the top of the parabola through three points."""
    curvature = before - 2 * peak + after
    return float((before - after) / (2 * curvature)) if curvature < 0 else 0.0


def correlogram(upstream: Floats, downstream: Floats) -> Floats:
    """Return the normalised cross-correlation of two Hamming-windowed records. Lag 0 is in the middle."""
    window = np.hamming(len(upstream))
    first, second = (upstream - upstream.mean()) * window, (downstream - downstream.mean()) * window
    norm = np.sqrt(np.sum(first**2) * np.sum(second**2))
    both = np.concatenate([_products(second, first)[:0:-1], _products(first, second)])
    return np.asarray(both / norm if norm >= 1e-9 else np.zeros_like(both))


def delay(
    upstream: Floats, downstream: Floats, *, shortest: float = 1, longest: float | None = None
) -> tuple[float, float] | None:
    """Return the delay in frames, refined between frames, and the correlation there; None if no peak.

    Periodic flow repeats its peaks, so bound the search where possible.
    """
    r = correlogram(upstream, downstream)[len(upstream) - 1 :]
    lags = np.arange(max(1, int(shortest)), int(min(np.ceil(longest or np.inf), len(r) // 2)) + 1)
    lags = lags[(r[lags] > r[lags - 1]) & (r[lags] >= r[lags + 1])]
    if not lags.size:
        return None
    lag = int(lags[r[lags].argmax()])
    return lag + vertex(*r[lag - 1 : lag + 2]), float(r[lag])

"""Raw readings to calibrated values, results and points: pure functions over arrays."""

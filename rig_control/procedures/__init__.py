"""Guided calibrations and checks, run by the engine like a sweep. docs/reference/calibration.md describes them."""

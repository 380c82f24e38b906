"""Guided calibrations and checks, run by the engine like a sweep. docs/calibration.md describes them."""

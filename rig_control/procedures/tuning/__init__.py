"""Tuning the loops from small steps round an operating point. docs/how-to/tuning.md gives the method."""

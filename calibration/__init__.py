"""Signals to values."""

"""Codecs: frames to values and back, with no I/O. A malformed frame raises ValueError."""

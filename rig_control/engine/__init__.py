"""Scanning, interlocks, control loops, sequences and the local service."""

"""Frames to probe signals, bubbles and flow patterns."""

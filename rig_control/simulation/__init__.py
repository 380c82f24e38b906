"""The plants behind the emulated instruments."""

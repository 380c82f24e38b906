"""Data acquisition and test-rig control for two-phase flow in mini- and microchannels."""

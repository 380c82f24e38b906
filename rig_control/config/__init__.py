"""Rig and plan files, units and formulas."""

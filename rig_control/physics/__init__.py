"""Fluid properties, geometry and energy balances. No I/O."""

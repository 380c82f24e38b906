"""A folder of runs: its index, searching it, and the conditions that were measured more than once."""

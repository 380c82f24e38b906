"""Published correlations and flow maps. No I/O."""

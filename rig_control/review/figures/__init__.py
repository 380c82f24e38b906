"""Figures: sources become one long table, a description selects from it, and one renderer draws the result."""

"""One module per instrument."""

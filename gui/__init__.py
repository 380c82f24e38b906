"""The operator's console. Nothing in it is public."""

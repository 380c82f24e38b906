"""What the console has its worker processes do. Heavy libraries are imported inside the functions."""

"""What surrounds the views and is always on screen."""

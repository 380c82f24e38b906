"""Parts of views that show the state of a rig, live or recorded."""

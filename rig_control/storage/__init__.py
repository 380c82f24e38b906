"""Journal, run file, import and export."""

"""The manual, which is installed with the program: its pages as HTML, and a search."""

"""The Teach view."""

from gui.views.teach.page import Teach

__all__ = ["Teach"]

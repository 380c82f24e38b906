"""The Campaign page."""

from gui.views.campaign.page import Campaign

__all__ = ["Campaign"]

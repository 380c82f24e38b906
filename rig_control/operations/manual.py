"""The manual in a browser."""

from pathlib import Path

from rig_control.home import home
from rig_control.manual import pages


def manual_page(name: str = pages.INDEX) -> Path:
    """Write the manual into the user's state folder, and return the file of one page."""
    page, folder = pages.page_named(name), home("manual").resolve()
    pages.write_html(folder)
    return (folder / page).with_suffix(".html")

"""Line icons, each given as the path data of a 24 × 24 SVG picture."""

from PyQt6.QtCore import QByteArray, Qt
from PyQt6.QtGui import QIcon, QPainter, QPixmap
from PyQt6.QtSvg import QSvgRenderer

from gui import theme


def icon(path: str, usual: str | None = None) -> QIcon:
    """In the theme's muted colour, and in its accent on a button that is checked."""
    made, colours = QIcon(), theme.current()
    for state, colour in ((QIcon.State.Off, usual or colours.muted), (QIcon.State.On, colours.accent)):
        svg = (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24"><path d="{path}" fill="none" '
            f'stroke="{colour}" stroke-width="1.7" stroke-linecap="round" stroke-linejoin="round"/></svg>'
        )
        for size in (24, 48, 96):
            picture = QPixmap(size, size)
            picture.fill(Qt.GlobalColor.transparent)
            with QPainter(picture) as painter:
                QSvgRenderer(QByteArray(svg.encode())).render(painter)
            made.addPixmap(picture, QIcon.Mode.Normal, state)
    return made

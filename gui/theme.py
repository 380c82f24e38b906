"""Colours, type and the style sheet. A widget chooses its look by the properties `role` and `tone`."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal, TypeAlias

from PyQt6.QtGui import QColor, QFont, QPalette
from PyQt6.QtWidgets import QApplication, QWidget

Tone: TypeAlias = Literal["text", "muted", "accent", "good", "warn", "bad"]
GAP = 10
"""Pixels between cards."""


@dataclass(frozen=True)
class Theme:
    window: str
    card: str
    field: str
    border: str
    text: str
    muted: str
    accent: str
    good: str
    warn: str
    bad: str
    series: tuple[str, ...]

    def of(self, tone: Tone) -> QColor:
        return QColor(getattr(self, tone))

    def tint(self, tone: Tone, share: float = 0.13) -> str:
        """A little of a tone, mixed into a card's colour."""
        ink, paper = (bytes.fromhex(colour[1:]) for colour in (getattr(self, tone), self.card))
        return "#" + bytes(round(share * a + (1 - share) * b) for a, b in zip(ink, paper, strict=True)).hex()

    def line(self, index: int) -> str:
        return self.series[index % len(self.series)]


THEMES = {
    "light": Theme(
        window="#eef1f5", card="#ffffff", field="#f7f9fb", border="#d5dbe3", text="#1b2430", muted="#5b6777",
        accent="#1560c4", good="#15733c", warn="#8f5600", bad="#c01c28",
        series=("#0072b2", "#d55e00", "#009e73", "#b5539c", "#b98600", "#3aa0dc", "#6b5bd2", "#667080"),
    ),
    "dark": Theme(
        window="#12161c", card="#1c222b", field="#252d38", border="#343e4c", text="#e6ebf2", muted="#9ba8b8",
        accent="#6cb0ff", good="#5fd38d", warn="#f2b84b", bad="#ff8585",
        series=("#56b4e9", "#ff9550", "#3fd0a4", "#e593cf", "#ecd04c", "#b4dcff", "#a79bff", "#aab4c2"),
    ),
}  # fmt: skip
_ICONS = (Path(__file__).parent / "icons").as_posix()
_PRIMARY, _STOP = "#1a68d1", "#d01f2b"


def current() -> Theme:
    """The theme that the application wears."""
    return THEMES[QApplication.instance().property("theme") or "light"]


def font(pixels: int = 13, *, bold: bool = False) -> QFont:
    chosen = QFont(QApplication.font())
    chosen.setPixelSize(pixels)
    chosen.setBold(bold)
    return chosen


@cache
def _sheet(t: Theme) -> str:
    tones: tuple[Tone, ...] = ("muted", "accent", "good", "warn", "bad")
    toned = "".join(
        f"""
        QLabel[tone={tone}] {{ color: {getattr(t, tone)}; }}
        *[role=chip][tone={tone}] {{ color: {getattr(t, tone)}; background: {t.tint(tone)}; }}
        QFrame[role=banner][tone={tone}] {{
            background: {t.tint(tone, 0.16)}; border: 1px solid {getattr(t, tone)}; border-radius: 6px; }}
        """
        for tone in tones
    )
    return f"""
    QWidget {{ color: {t.text}; placeholder-text-color: {t.tint("muted", 0.8)}; }}
    QFrame[role=tile] {{ background: {t.field}; border: 1px solid {t.border}; border-radius: 6px; }}
    QFrame[role=card] {{ background: {t.card}; border: 1px solid {t.border}; border-radius: 8px; }}
    QFrame[role=header] {{ background: {t.card}; border-bottom: 1px solid {t.border}; }}
    QFrame[role=footer] {{ background: {t.card}; border-top: 1px solid {t.border}; }}
    QFrame[role=rail] {{ background: {t.card}; border-right: 1px solid {t.border}; }}
    QDialog {{ background: {t.card}; }}
    QLabel[role=title] {{ font-size: 20px; font-weight: bold; }}
    QLabel[role=heading] {{ font-size: 14px; font-weight: bold; }}
    QLabel[role=strong] {{ font-weight: bold; }}
    QLabel[role=small] {{ font-size: 12px; }}
    QPushButton {{ background: {t.field}; border: 1px solid {t.border}; border-radius: 5px; padding: 5px 12px; }}
    QPushButton:hover, QPushButton:focus {{ border-color: {t.accent}; }}
    QPushButton:pressed, QPushButton:checked {{ background: {t.tint("accent", 0.2)}; }}
    QPushButton::menu-indicator {{ width: 0; }}
    QPushButton[role=primary] {{ background: {_PRIMARY}; border-color: {_PRIMARY}; color: white; font-weight: bold; }}
    QPushButton[role=primary]:hover, QPushButton[role=primary]:focus {{ background: #1456b0; }}
    QPushButton[role=primary]:focus {{ border-color: {t.text}; }}
    QPushButton[role=danger] {{ color: {t.bad}; }}
    QPushButton[role=stop] {{
        background: {_STOP}; border: 2px solid #ffd23c; color: white; font-weight: bold; padding: 10px 14px; }}
    QPushButton[role=stop]:hover {{ background: #a81420; }}
    QPushButton:disabled {{ color: {t.tint("muted", 0.6)}; background: {t.card}; border-color: {t.border}; }}
    QPushButton[role=link] {{
        background: none; border: none; color: {t.accent}; padding: 1px 2px; font-size: 12px; }}
    QPushButton[role=link]:hover, QPushButton[role=link]:focus {{ text-decoration: underline; }}
    QPushButton[role=link]:disabled {{ color: {t.tint("muted", 0.6)}; }}
    *[role=chip] {{ border: none; border-radius: 5px; padding: 6px 10px; font-weight: bold; font-size: 12px; }}
    QToolButton[role=nav] {{ border: none; border-radius: 6px; padding: 2px 0 0; color: {t.muted}; font-size: 11px; }}
    QToolButton[role=nav]:hover, QToolButton[role=nav]:focus {{ background: {t.window}; }}
    QToolButton[role=nav]:focus, QPushButton[role=chip]:focus {{ border: 1px solid {t.accent}; }}
    QToolButton[role=nav]:checked {{ background: {t.tint("accent")}; color: {t.accent}; }}
    QLineEdit, QComboBox, QPlainTextEdit {{
        background: {t.field}; border: 1px solid {t.border}; border-radius: 5px; padding: 4px 6px; }}
    QLineEdit:focus, QComboBox:focus, QPlainTextEdit:focus {{ border-color: {t.accent}; }}
    QLineEdit[tone=bad] {{ border-color: {t.bad}; }}
    QLineEdit:disabled, QComboBox:disabled {{ background: {t.card}; color: {t.muted}; }}
    QComboBox {{ combobox-popup: 0; }}
    QComboBox::drop-down {{ border: none; width: 20px; }}
    QComboBox::down-arrow {{ image: url("{_ICONS}/chevron.svg"); width: 12px; height: 12px; }}
    QComboBox QAbstractItemView {{ background: {t.card}; border: 1px solid {t.border}; }}
    QCheckBox::indicator, QTableView::indicator {{
        width: 13px; height: 13px; border: 1px solid {t.muted}; border-radius: 3px; background: {t.field}; }}
    QCheckBox::indicator:checked, QTableView::indicator:checked {{
        background: {_PRIMARY}; border-color: {_PRIMARY}; image: url("{_ICONS}/check.svg"); }}
    QTableView {{
        background: {t.card}; border: 1px solid {t.card}; gridline-color: {t.border};
        alternate-background-color: {t.field};
        selection-background-color: {t.tint("accent", 0.22)}; selection-color: {t.text}; }}
    QTableView:focus {{ border-color: {t.accent}; }}
    QCheckBox:focus {{ color: {t.accent}; }}
    QCheckBox::indicator:focus {{ border: 1px solid {t.accent}; }}
    QTableView::item {{ padding: 0 4px; }}
    QTableView::item:selected {{ background: {t.tint("accent", 0.22)}; color: {t.text}; }}
    QAbstractScrollArea::corner {{ background: none; border: none; }}
    QTableView QLineEdit, QTableView QComboBox {{ border-radius: 0; border: none; background: {t.card}; }}
    QHeaderView, QTableCornerButton::section {{ background: {t.card}; border: none; }}
    QHeaderView::section {{
        background: {t.card}; color: {t.muted}; border: none; border-bottom: 1px solid {t.border};
        padding: 4px 5px; font-size: 12px; }}
    QTabWidget::pane {{ border: none; top: 6px; margin-bottom: 6px; }}
    QTabBar {{ qproperty-drawBase: 0; }}
    QTabBar::tab {{ padding: 8px 9px; color: {t.muted}; border-bottom: 2px solid {t.border}; }}
    QTabBar::tab:selected {{ color: {t.accent}; border-bottom-color: {t.accent}; }}
    QTabBar::tab:focus {{ background: {t.tint("accent")}; }}
    QScrollArea, QScrollArea > QWidget, *[role=bare] {{ background: transparent; border: none; }}
    QScrollBar {{ background: transparent; }}
    QScrollBar:vertical {{ width: 10px; }}
    QScrollBar:horizontal {{ height: 10px; }}
    QScrollBar::handle {{
        background: {t.tint("muted", 0.45)}; border-radius: 3px; margin: 2px; min-width: 6px; min-height: 6px; }}
    QScrollBar::handle:vertical {{ min-height: 24px; }}
    QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
    QScrollBar::add-page, QScrollBar::sub-page, QSplitter::handle {{ background: none; }}
    QProgressBar {{ background: {t.border}; border: none; border-radius: 4px; min-height: 8px; max-height: 8px; }}
    QProgressBar::chunk {{ background: {t.accent}; border-radius: 4px; }}
    QMenu {{ background: {t.card}; border: 1px solid {t.border}; padding: 4px; }}
    QMenu::item {{ padding: 6px 16px; }}
    QMenu::item:selected {{ background: {t.tint("accent", 0.2)}; }}
    QToolTip {{ background: {t.card}; color: {t.text}; border: 1px solid {t.border}; padding: 4px; }}
    {toned}"""


def apply_style(part: QWidget) -> None:
    """Style a dialog, or a part of the window. Restyling all of the window at once would stall it."""
    if part.styleSheet() != (sheet := _sheet(current())):
        part.setStyleSheet(sheet)


def set_theme(name: str) -> None:
    """Make a theme the current one."""
    application: QApplication = QApplication.instance()
    theme, role = THEMES[name], QPalette.ColorRole
    if application.property("theme") == name:
        return
    if not application.property("theme"):
        application.setStyle("Fusion")
        usual = font()
        usual.setFamilies(["Segoe UI", "Helvetica Neue", "Liberation Sans", usual.family()])
        application.setFont(usual)
    application.setProperty("theme", name)
    palette = QPalette(QColor(theme.field), QColor(theme.window))
    for colour, roles in (
        (theme.text, (role.WindowText, role.Text, role.ButtonText, role.HighlightedText)),
        (theme.card, (role.Base,)),
        (theme.tint("muted", 0.8), (role.PlaceholderText,)),
        (theme.tint("accent", 0.3), (role.Highlight,)),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    application.setPalette(palette)

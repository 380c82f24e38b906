"""Show every view of the console in both themes at 1366 x 768, report what is clipped, and make the manual's pictures.

Run: xvfb-run -s "-screen 0 1400x900x24" python docs/screenshots.py [FOLDER] [--size 1240x660]
With FOLDER, every picture goes there and docs/images is left alone. The exit status is 1 if anything is clipped.
"""

import argparse
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from PIL import Image
from PyQt6.QtCore import QEventLoop, QTimer
from PyQt6.QtWidgets import QAbstractButton, QApplication, QDialog, QLabel, QTabBar, QWidget

from gui.views.operate import Operate
from gui.views.review import Review
from gui.views.rig import RigSetup
from gui.views.sequence import Sequence
from gui.views.start import Start
from gui.widgets.basics import Line
from gui.window import Window

IN_THE_MANUAL = {"operate-light": "operate", "sequence-dark": "sequence", "review-points-light": "review"}


def wait(condition: Callable[[], object] = bool, seconds: float = 0.0) -> None:
    """For a time, or else for a condition."""
    end = time.monotonic() + (seconds or 240)
    while not condition() and time.monotonic() < end:
        loop = QEventLoop()
        QTimer.singleShot(30, loop.quit)
        loop.exec()
    if not (seconds or condition()):
        raise TimeoutError(f"Line {condition.__code__.co_firstlineno} did not come true.")


def clipped(top: QWidget) -> Iterator[str]:
    """Labels, buttons and tabs that have less room than their text needs. A `Line` may give way."""
    for widget in top.findChildren((QLabel, QAbstractButton, QTabBar)):
        if not widget.isVisible() or isinstance(widget, Line) or widget.window() is not top:
            continue
        text = widget.tabText(0) if isinstance(widget, QTabBar) else widget.text()
        if isinstance(widget, QLabel) and widget.wordWrap():
            short = widget.heightForWidth(widget.width()) > widget.height()
        else:
            needed = widget.sizeHint()
            short = needed.width() > widget.width() + 1 or needed.height() > widget.height() + 1
        if text and short:
            yield text


class Tour:
    """Each method drives the console to some scenes, and calls `shoot` at each."""

    def __init__(self, window: Window, folder: Path, scratch: Path) -> None:
        self.window, self.console, self.folder, self.scratch = window, window.console, folder, scratch
        self.faults: list[str] = []

    def shoot(self, name: str) -> None:
        for theme in ("dark", "light"):
            self.console.preferences.put("theme", theme)
            self.console.preferences.changed.emit()
            wait(seconds=0.7)
            dialogs = [dialog for dialog in self.window.findChildren(QDialog) if dialog.isVisible()]
            shown = dialogs[-1] if dialogs else self.window
            shown.grab().save(str(self.folder / f"{name}-{theme}.png"))
            self.faults += [f"{name}-{theme}: {text}" for text in clipped(shown)]
        for dialog in dialogs:
            dialog.close()

    def set_up(self) -> None:
        window, view = self.window, self.window.view(RigSetup)
        self.shoot("start-empty")
        window.go_to("Operate")
        self.shoot("operate-empty")
        window.view(Start).new_rig("boiling", self.scratch / "boiling")
        wait(lambda: view.document.problem is not None)
        for page, name in enumerate(("instruments", "channels", "text")):
            view.pages.setCurrentIndex(page)
            self.shoot(f"rig-{name}")
        for group, name in (("instruments", "tube_supply"), ("channels", "p_in")):
            view.edit(group, name)
            wait(lambda: any(dialog.isVisible() for dialog in window.findChildren(QDialog)))
            self.shoot(f"form-{group}")
        window.settings.click()
        self.shoot("settings")

    def sweep(self) -> None:
        window, console, live, rig = self.window, self.console, self.console.live, self.scratch / "boiling"
        console.start(rig / "rig.toml", [str(rig / "plan.toml"), "--simulate", "--speed", "10"])
        wait(lambda: len(live.points) >= 2)
        console.command("note", text="Sight glass clear, no leak at the outlet fitting")
        wait(lambda: len(live.points) >= 6)
        self.shoot("operate")
        for page, name in enumerate(("p-h", "map", "values"), 1):
            window.view(Operate).diagrams.setCurrentIndex(page)
            wait(lambda page=page: page != 2 or window.view(Operate).diagrams.widget(2).map)
            self.shoot(f"operate-{name}")
        window.go_to("Sequence")
        wait(lambda: len(live.points) >= 9)
        self.shoot("sequence")
        wait(lambda: console.state == "idle")
        QApplication.clipboard().setText(
            "mass_flux [kg/(m2 s)]\theat_flux [kW/m2]\n300\t12,5\n450\t20\n900\t20\n"
        )
        window.view(Sequence).editor.paste()
        self.shoot("sequence-list")
        window.go_to("Start")
        self.shoot("start")
        window.close()
        self.shoot("closing")
        console.end_run()
        wait(lambda: console.ending)

    def review(self) -> None:
        view, run = self.window.view(Review), Path(self.console.entry["run"])
        self.console.run_wanted.emit(run)
        wait(lambda: view.recording.opened)
        self.shoot("review-timeline")
        view.pages.setCurrentWidget(view.points)
        view.points.result.pick("x_out")
        view.points.list.table.selectRow(2)
        wait(lambda: view.points.budget.texts())
        self.shoot("review-points")
        view.points.exclude.click()
        self.shoot("review-exclude")
        corrected = run.parents[1] / "corrected.toml"
        text = corrected.with_name("rig.toml").read_text("utf-8")
        corrected.write_text(text.replace('"2.00 mm"', '"1.97 mm"'), "utf-8")
        view.pages.setCurrentWidget(view.recalibration)
        view.recalibration.replay(corrected, is_rig=True)
        wait(lambda: view.recalibration.shifts)
        self.shoot("review-recalibrate")
        view.pages.setCurrentWidget(view.correlations)
        wait(lambda: view.correlations.table.texts())
        self.shoot("review-correlations")

    def trouble(self) -> None:
        window, console, rig = self.window, self.console, self.scratch / "condensation"
        window.view(Start).new_rig("condensation", rig)
        options = [str(rig / "plan.toml"), "--simulate", "--speed", "50", "--fault", "open:T_wall_4@400"]
        console.start(rig / "rig.toml", options)
        wait(lambda: console.live.invalid() and console.live.status["time"] > 450)
        window.view(Operate).diagrams.setCurrentIndex(0)
        self.shoot("operate-open-thermocouple")
        window.header.instruments.click()
        self.shoot("instruments")
        window.header.stop.click()
        wait(lambda: console.state == "tripped")
        self.shoot("operate-tripped")
        os.kill(console.entry["pid"], 9)
        wait(lambda: console.contact == "dead")
        self.shoot("operate-engine-dead")

    def by_hand(self) -> None:
        window, console = self.window, self.console
        window.view(Start).examples["air-water"].click()
        wait(lambda: console.live.outline and console.live.status.get("prompt"))
        wait(lambda: window.view(Operate).diagrams.widget(2).map)
        self.shoot("operate-prompt")
        console.end_run()
        wait(lambda: console.ending)


SCENES = (Tour.set_up, Tour.sweep, Tour.review, Tour.trouble, Tour.by_hand)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--size", default="1366x768")
    given = parser.parse_args()
    application = QApplication(["rig-gui"])
    with tempfile.TemporaryDirectory(prefix="lab-") as scratch:
        os.environ |= {"RIG_CONTROL_HOME": scratch, "HOME": scratch, "LOGNAME": "lab"}
        folder = given.folder or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        window = Window()
        window.setFixedSize(*map(int, given.size.split("x")))
        window.show()
        tour = Tour(window, folder, Path(scratch))
        try:
            for scene in SCENES:
                scene(tour)
        finally:
            window.console.end_run()
            wait(lambda: not window.console.attached)
            window.leave()
        for name, short in () if given.folder else IN_THE_MANUAL.items():
            picture = (
                Image.open(folder / f"{name}.png").convert("RGB").quantize(256, dither=Image.Dither.NONE)
            )
            picture.save(Path(__file__).parent / "images" / f"console-{short}.png", optimize=True)
    application.quit()
    print(*(f"Clipped in {fault}" for fault in tour.faults), f"{len(tour.faults)} clipped", sep="\n")
    return int(bool(tour.faults))


if __name__ == "__main__":
    sys.exit(main())

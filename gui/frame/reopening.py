"""Opening the console as it was left. It attaches to an engine that still runs, and never starts one."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

from PyQt6.QtWidgets import QTabWidget

from gui.console import Console
from gui.threads import in_thread
from gui.views.base import View
from rig_control.engine.client import running_engines
from rig_control.engine.messages import EngineEntry

_KEY = "left at"


def _tabs(view: View) -> Iterator[tuple[str, QTabWidget]]:
    """Each set of tabs, named by its first."""
    return ((f"tab beside {tabs.tabText(0)}", tabs) for tabs in view.findChildren(QTabWidget))


def remember(console: Console, views: Mapping[str, View], page: str, rig: Path | None) -> None:
    places = {
        title: {name: str(tabs.currentIndex()) for name, tabs in _tabs(view)} | view.place()
        for title, view in views.items()
    }
    engine = console.entry["run"] if console.attached else ""
    console.preferences.put(_KEY, places | {"": {"page": page, "rig": str(rig or ""), "engine": engine}})


def reopen(
    console: Console, views: Mapping[str, View], go_to: Callable[[str], object], moved: Callable[[], bool]
) -> None:
    """Files that are gone are passed over. If the user has `moved` on meanwhile, nothing is done."""
    stored = console.preferences.get(_KEY, dict[str, object]())
    places = {
        title: {key: value for key, value in place.items() if isinstance(value, str)}
        for title, place in stored.items()
        if isinstance(place, dict)
    }
    own = places.get("", {})

    def look() -> tuple[list[EngineEntry], set[str]]:
        """A file may be on a network drive that takes its time."""
        paths = {value for place in places.values() for value in place.values() if Path(value).is_absolute()}
        engines = running_engines(Path(own["engine"])) if own.get("engine") else []
        return engines, {
            path for path in paths if not (Path(path).exists() or Path(f"{path}.journal").exists())
        }

    def go(found: tuple[list[EngineEntry], set[str]]) -> None:
        engines, gone = found
        if console.closed or moved():
            return
        if own.get("rig") and own["rig"] not in gone:
            console.rig_wanted.emit(Path(own["rig"]))
        for title, view in views.items():
            place = {key: value for key, value in places.get(title, {}).items() if value not in gone}
            for name, tabs in _tabs(view):
                if place.get(name, "").isdecimal() and tabs.isTabVisible(int(place[name])):
                    tabs.setCurrentIndex(int(place[name]))
            view.return_to(place)
        if engines:
            console.attach(engines[0], show=False)
        page = views.get(own.get("page", ""))
        go_to(page.title if page and (engines or not page.needs_an_engine) else next(iter(views)))

    in_thread(look, go, str)

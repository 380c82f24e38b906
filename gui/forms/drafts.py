"""The texts of files that are edited together. They have one history to undo, and are kept until they are saved."""

import contextlib
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from gui.preferences import Preferences
from gui.threads import Signal
from rig_control.config.rewriting import save_text
from rig_control.config.text import MissingFileError, read_text
from rig_control.errors import InputError

_MOST_UNDONE = 200


class ChangedOnDiskError(InputError):
    """Another program has saved a file since it was opened."""


class _Edit(NamedTuple):
    """The texts to go back to. Edits in a row with one `typing` are one."""

    texts: dict[Path, str]
    typing: object = None


class Drafts:
    """`name` tells apart the drafts of two editors of a file. A newer file ends those that are not `lasting`."""

    def __init__(self, preferences: Preferences, name: str, *, lasting: bool = True) -> None:
        self.changed: Signal[()] = Signal()
        self.texts: dict[Path, str] = {}
        self._saved: dict[Path, str] = {}
        self._done: list[_Edit] = []
        self._undone: list[_Edit] = []
        self._preferences, self._name, self._lasting = preferences, name, lasting

    def forget(self) -> None:
        """Close every file. What is not saved is there again when it is next opened."""
        self.texts, self._saved, self._done, self._undone = {}, {}, [], []

    def open(self, path: Path, blank: str | None = None) -> None:
        """`blank` stands for a file that does not exist yet."""
        if path in self.texts:
            return
        try:
            saved = read_text(path)
        except MissingFileError:
            if blank is None:
                raise
            saved = blank
        kept = self._preferences.get(f"{self._name} {path}", dict[str, object]())
        of, text = kept.get("of"), kept.get("text") if self._lasting or kept.get("of") == saved else None
        unfinished = (of, text) if isinstance(of, str) and isinstance(text, str) and text != saved else None
        self._saved[path], self.texts[path] = unfinished or (saved, saved)

    def reopen(self, folder: Path) -> None:
        """Open all that was left unsaved together. `folder` is that of the first file."""
        for name in self._preferences.get(f"{self._name} {folder}", list[str]()):
            with contextlib.suppress(InputError):
                self.open(Path(str(name)))

    @property
    def unsaved(self) -> list[Path]:
        return [path for path, text in self.texts.items() if text != self._saved[path]]

    @property
    def can_undo(self) -> bool:
        return bool(self._done)

    @property
    def can_redo(self) -> bool:
        return bool(self._undone)

    def before(self, path: Path, typing: object) -> str:
        """The text from before a field was typed in. A key that is emptied on the way thus keeps its line."""
        goes_on = typing is not None and self._done and self._done[-1].typing == typing
        return self._done[-1].texts.get(path, self.texts[path]) if goes_on else self.texts[path]

    def edit(self, texts: Mapping[Path, str], typing: object = None) -> None:
        if changed := {path: text for path, text in texts.items() if text != self.texts[path]}:
            if typing is None or not self._done or self._done[-1].typing != typing:
                self._done = [*self._done[-_MOST_UNDONE:], _Edit({p: self.texts[p] for p in changed}, typing)]
            self._undone = []
            self._take(changed)

    def _take(self, texts: Mapping[Path, str]) -> None:
        self.texts.update(texts)
        for path, text in texts.items():
            kept = {"of": self._saved[path], "text": text} if text != self._saved[path] else {}
            self._preferences.put(f"{self._name} {path}", kept)
        together, unsaved = f"{self._name} {next(iter(self.texts)).parent}", list(map(str, self.unsaved))
        if unsaved != self._preferences.get(together, list[str]()):
            self._preferences.put(together, unsaved)
        self.changed.emit()

    def _go(self, source: list[_Edit], other: list[_Edit]) -> None:
        if source:
            texts = source.pop().texts
            other.append(_Edit({path: self.texts[path] for path in texts}))
            self._done[-1:] = [_Edit(edit.texts) for edit in self._done[-1:]]
            self._take(texts)

    def undo(self) -> None:
        self._go(self._done, self._undone)

    def redo(self) -> None:
        self._go(self._undone, self._done)

    def _on_disk(self, path: Path) -> str:
        return read_text(path) if path.exists() else self._saved[path]

    def reload(self, *, discard: bool = False) -> None:
        """Take up what another program has saved, in files without changes or else in all. It can be undone."""
        texts = {path: self._on_disk(path) for path in self.texts if discard or path not in self.unsaved}
        self._saved.update(texts)
        self.edit(texts)

    def saved_as(self, path: Path, other: Path) -> None:
        """Take note that the text of one file has been written to `other`. The first is then as it was saved."""
        self._saved[other] = self.texts[path]
        self._take({path: self._saved[path], other: self.texts[path]})

    def save(self, *, overwrite: bool = False) -> list[Path]:
        """Write those that have changed, and no other."""
        paths = self.unsaved
        for path in () if overwrite else paths:
            if self._on_disk(path) not in (self._saved[path], self.texts[path]):
                raise ChangedOnDiskError(f"Another program has changed {path.name} since you began.")
        for path in paths:
            save_text(path, self.texts[path])
            self._saved[path] = self.texts[path]
            self._take({path: self.texts[path]})
        return paths

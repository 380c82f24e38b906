"""One file that is open in forms: its text, what that holds, its keys, and what the last check has found."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from pathlib import Path

from PyQt6.QtCore import QObject, QTimer

from gui.console import Console
from gui.forms.drafts import Drafts
from gui.threads import Failed, Signal
from rig_control.config.findings import Findings, Problem
from rig_control.config.renaming import followed, renaming
from rig_control.config.rewriting import with_value
from rig_control.config.schema import KeyPath, Spec, value_at
from rig_control.config.text import parse_toml
from rig_control.errors import InputError
from rig_control.quantities.units import Unit, parse_unit

_CHECK_AFTER_MS = 250
_UNKNOWN = Spec("", "table")


@lru_cache(8)
def content_of(text: str) -> Mapping[str, object] | None:
    """None if it is no TOML."""
    try:
        return parse_toml(text, "The text")
    except InputError:
        return None


class Document(QObject):
    """`check` gives the worker's job for a text, or None. In a `narrow` form, the help stands below its field."""

    def __init__(
        self, console: Console, drafts: Drafts, check: Callable[[str], Callable[[], Findings] | None], *,
        narrow: bool = False,
    ) -> None:  # fmt: skip
        super().__init__()
        self.changed: Signal[()] = Signal()
        self.console, self.drafts, self.narrow = console, drafts, narrow
        self.path, self.schema, self.findings = Path(), _UNKNOWN, Findings()
        self.followers: Callable[[], Mapping[Path, Spec]] = dict
        """The other files that use its names, with their keys."""
        self._check, self._timer = check, QTimer(self)
        self._checked: object = None
        self._round = 0
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._ask)
        drafts.changed.connect(self.check_again)

    def open(self, path: Path, blank: str | None = None) -> None:
        self.drafts.open(path, blank)
        self.path, self.findings = path, Findings()
        self.check_again(at_once=True)

    @property
    def text(self) -> str:
        return self.drafts.texts.get(self.path, "")

    @property
    def content(self) -> Mapping[str, object]:
        return content_of(self.text) or {}

    @property
    def has_forms(self) -> bool:
        """Whether its keys are known yet, and its text can be read."""
        return self.schema is not _UNKNOWN and content_of(self.text) is not None

    @property
    def checked(self) -> bool:
        """Whether `findings` are those of the present texts."""
        return self._checked == self.drafts.texts

    def check_again(self, *, at_once: bool = False) -> None:
        if at_once or not self.checked:
            self._checked = None
            self._timer.start(0 if at_once else _CHECK_AFTER_MS)
        self.changed.emit()

    def _ask(self) -> None:
        self._round += 1
        texts, asked = dict(self.drafts.texts), self._round

        def found(findings: Findings) -> None:
            if asked == self._round and texts == self.drafts.texts:
                self.findings, self._checked = findings, texts
                self.changed.emit()

        if self.path in texts and not self.console.closed and (work := self._check(self.text)):
            self.console.worker.ask(work, found, lambda why: found(Findings([Problem((), why)])), self)

    def _short(self, path: KeyPath, content: object) -> str:
        """The key that the table around `path` is written as, if it is a lone value."""
        table = self.schema.at(path[:-1], content)
        return table.short if table and not isinstance(value_at(content, path[:-1]), dict | None) else ""

    def value(self, path: KeyPath) -> object:
        if short := path and self._short(path, self.content):
            return value_at(self.content, path[:-1]) if path[-1] == short else None
        return value_at(self.content, path)

    def subject(self, path: KeyPath) -> Unit | None:
        """The unit of the value that the table around a key is about."""
        found, content = self.findings, self.content
        for depth in range(len(path), 1, -1):
            entry = path[:depth]
            if (
                entry[0] == "outputs"
                and depth == 2
                and (port := found.outputs.get(str(self.value((*entry, "target")))))
            ):
                return parse_unit(port)
            spec = self.schema.at(entry, content)
            named = spec and any(key.name == "value" and key.refers for key in spec.keys)
            name = (named and value_at(content, (*entry, "value"))) or entry[-1]
            table = self.schema.at(entry[:-1], content)
            if table and all(key.name != entry[-1] for key in table.keys) and str(name) in found.units:
                return found.units[str(name)]
        return None

    def edited(self, text: str, path: KeyPath, value: object) -> str:
        content = parse_toml(text, "The text")
        if short := self._short(path, content):
            lone, path, key = value_at(content, path[:-1]), path[:-1], path[-1]
            table = {name: item for name, item in ({short: lone} | {key: value}).items() if item is not None}
            value = table[short] if list(table) == [short] else table
        if value is None:
            if value_at(content, path) is None:
                return text
            specs = self.schema.along(path, content)
            while 1 < len(path) <= len(specs):
                around = value_at(content, path[:-1])
                is_key = any(key.name == path[-2] for key in specs[len(path) - 2].keys)
                if not (is_key and isinstance(around, dict | list) and len(around) == 1):
                    break
                path = path[:-1]  # a table that is no entry of the user's goes with its last key
        names = [key.name for key in self.schema.keys]
        after = names[: names.index(str(path[0]))] if path[0] in names else []
        return with_value(text, path, value, after=after, prune=False)

    def change(
        self, rewrite: Callable[[str], str], typing: object = None, failed: Failed | None = None
    ) -> bool:
        """Edit the text, or say why that cannot be done: to `failed`, or else in a banner."""
        try:
            self.drafts.edit({self.path: rewrite(self.drafts.before(self.path, typing))}, typing)
        except InputError as error:
            (failed or self.console.failed.emit)(str(error))
            return False
        return True

    def put(self, changes: Mapping[KeyPath, object], typing: object = None) -> bool:
        """Set some values, and remove those that are None."""

        def rewrite(text: str) -> str:
            for path, value in changes.items():
                text = self.edited(text, path, value)
            return text

        return self.change(rewrite, typing)

    def rename(self, entry: KeyPath, new: str, failed: Failed | None = None) -> bool:
        """The new name follows through this file and its plans, as one step to undo."""
        try:
            change, texts = renaming(self.text, entry, new), self.drafts.texts
            files = {
                self.path: self.schema,
                **(self.followers() if change.sort in ("value", "parts") else {}),
            }
            edited = {
                path: followed(texts[path], schema, change, self.text) for path, schema in files.items()
            }
        except InputError as error:
            (failed or self.console.failed.emit)(str(error))
            return False
        names = ", ".join(path.name for path, text in edited.items() if text != texts[path])
        self.drafts.edit(edited)
        self.console.told.emit(f"{entry[-1]} is now {new}, in {names}.")
        return True

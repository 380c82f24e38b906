"""The steps that are little more than a form: any keys, the instruments, and the limits."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial

from PyQt6.QtWidgets import QWidget

from gui.forms.document import Document
from gui.forms.form import Pane, Part
from gui.forms.suggestions import Suggestions
from gui.jobs import instruments
from gui.views.rig.entries import Entries, Step
from gui.widgets.basics import SPACE, Button, Label, column, holder, scrolling, tabs
from rig_control.config.findings import Suggestion
from rig_control.config.schema import KeyPath, table_at


class Keys(Step):
    def __init__(
        self, document: Document, wanted: Callable[[], Mapping[Hashable, Callable[[], Part]]]
    ) -> None:
        super().__init__(document)
        self.pane = Pane(document, wanted)
        self.setLayout(column(self.pane))

    def refresh(self) -> None:
        self.pane.refresh()

    def reveal(self, path: KeyPath) -> None:
        self.pane.reveal(path)


class Instruments(Entries):
    """`when_free` calls a function once no wiring check holds the instruments."""

    def __init__(self, document: Document, when_free: Callable[[Callable[[], object]], object]) -> None:
        hint = "Identify and read it. No output is changed."
        self.test = Button(
            "Test connection", lambda: when_free(partial(self._test, [self.chosen])), hint=hint
        )
        self.test_all = Button("Test all", lambda: when_free(self._test_all), hint=hint)
        super().__init__(document, "instruments", "Add by make or model", self.test, self.test_all)

    def _test_all(self) -> None:
        tables = table_at(self.document.content, "instruments")
        self._test([name for name in tables if table_at(tables, name).get("driver") != "manual"])

    def _test(self, names: Sequence[str]) -> None:
        """Options that an instrument reports fill the fields that are empty."""
        document, path = self.document, self.document.path
        lines = dict.fromkeys(names, "… asking")

        def show() -> None:
            failed, good = (sum(line[0] == mark for line in lines.values()) for mark in "✕✓")
            text = "\n".join(f"{line[0]} {name}: {line[2:]}" for name, line in lines.items())
            self.notice.say(text, "bad" if failed else "good" if good == len(lines) else "muted")
            self.notice.show()

        def answered(name: str, found: instruments.Tested) -> None:
            if path == document.path and (table := table_at(document.content, "instruments", name)):
                lines[name] = f"{'✓' if found.good else '✕'} {found.text}"
                document.put({("instruments", name, k): v for k, v in found.learnt.items() if k not in table})
                show()

        def failed(name: str, why: str) -> None:
            answered(name, instruments.Tested(False, why, {}))

        channels = [
            table_at(document.content, "channels", name) for name in table_at(document.content, "channels")
        ]
        for name in names:
            wired = [table for table in channels if str(table.get("source")).startswith(f"{name}/")]
            connection = instruments.Connection(
                table_at(document.content, "instruments", name), wired, path.parent
            )
            work = partial(instruments.test_connection, connection)
            document.console.tasks.run(
                f"Testing {name}", work, partial(answered, name), partial(failed, name)
            )
        show()


class Limits(Step):
    """What guards the rig and what does not; and the limits themselves."""

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.guards = Suggestions(document, self._guards, guards=True)
        self.entries, self._waiting = (
            Entries(document, "limits", "New name"),
            Label(tone="warn", wrap=True),
        )
        remark = "The values are starting points: only you know what your rig can bear."
        first = column(self._waiting, self.guards, Label(remark, "small", "muted", wrap=True), SPACE)
        self.pages = tabs({"What is guarded": scrolling(holder(first)), "Other limits": self.entries})
        self.setLayout(column(self.pages))

    def _guards(self) -> list[Suggestion]:
        return sorted(self.document.findings.guards or (), key=lambda guard: guard.done)

    def refresh(self) -> None:
        guards = self.document.findings.guards
        bare = sum(not guard.done for guard in guards or ())
        text = f"Still unguarded: {bare} of {len(guards or ())}" if bare else "Each of these is guarded"
        self.guards.heading.say(text, "warn" if bare else "good")
        self._waiting.say(
            "What is guarded can be told once the steps marked ✕ or ● are finished."
            if guards is None
            else "The rig sets nothing yet, so there is nothing to guard."
        )
        self._waiting.setVisible(not guards)
        self.guards.refresh()
        self.entries.refresh()

    def reveal(self, path: KeyPath) -> None:
        self.pages.setCurrentIndex(int(len(path) > 1))
        self.entries.reveal(path)


class Embedded(Step):
    """A widget that is made elsewhere."""

    def __init__(self, document: Document, widget: QWidget, refresh: Callable[[], object] = bool) -> None:
        super().__init__(document)
        self._refresh = refresh
        self.setLayout(column(widget))

    def refresh(self) -> None:
        self._refresh()

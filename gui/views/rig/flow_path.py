"""The flow path as a row of parts, above the form of the one that is chosen."""

from collections.abc import Callable, Hashable, Mapping
from functools import partial

from PyQt6.QtCore import Qt

from gui.forms.document import Document, content_of
from gui.forms.form import Pane, Part, form_at
from gui.forms.problems import say, worst
from gui.views.rig.entries import Naming, Step, unused
from gui.widgets.basics import SPACE, Button, Choice, Label, column, empty, holder, row, scrolling
from rig_control.config import layouts
from rig_control.config.layouts import PARTS
from rig_control.config.parts.released import TABLES
from rig_control.config.rewriting import with_order
from rig_control.config.schema import KeyPath, Spec, table_at

FEED: KeyPath = ("flow",)
_NAMES = {"state": "outlet", "heater": "preheater", "exchanger": "condenser", "fitting": "valve"}


class FlowPath(Step):
    """A flow path in the short form is shown as it is, and written out as parts when the row is changed."""

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.chosen = FEED
        self.chips: dict[KeyPath, Button] = {}
        self._row = row(gap=2)
        self.adder = Choice("Add a part", self._add, letters=24)
        self.name = Naming(document, lambda name: self.choose((*PARTS, name)))
        self.earlier = Button("◀ Earlier", partial(self._move, -1), hint="Move it one place upstream")
        self.later = Button("Later ▶", partial(self._move, 1), hint="Move it one place downstream")
        self.remove = Button("Remove", self._remove)
        self._tools = holder(row(Label("Name", "strong"), self.name, self.earlier, self.later, self.remove))
        self._problems, self.pane = Label("", "small", wrap=True), Pane(document, self._form)
        self.layouts = {name: Button(name, partial(self._start_from, name)) for name in layouts.LAYOUTS}
        usual = column(Label("Start from a usual path, or add the parts one by one.", "strong"), gap=4)
        for name, button in self.layouts.items():
            button.setFixedWidth(140)
            usual.addLayout(row(button, (Label(layouts.LAYOUTS[name].about, tone="muted", wrap=True), 1)))
        self._usual, strip = holder(usual), scrolling(holder(row(self._row, SPACE)))
        strip.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        strip.setFixedHeight(60)
        tools = row(self.adder, self._tools, SPACE, gap=24)
        self.setLayout(column(strip, tools, self._usual, self._problems, (self.pane, 1), gap=6))

    def _kinds(self) -> Mapping[str, Spec]:
        part = self.document.schema.key("flow").key("parts").item
        return part.variants if part else {}

    def _form(self) -> dict[Hashable, Callable[[], Part]]:
        if not layouts.row_of(self.document.content):
            return {}
        if self.chosen == FEED:
            return form_at(self.document, FEED, lambda name: name not in ("fluid", "parts", *TABLES))
        return form_at(self.document, self.chosen)

    def choose(self, path: KeyPath) -> None:
        self.chosen = path
        self.refresh()

    def reveal(self, path: KeyPath) -> None:
        self.choose(
            next((part for part in layouts.row_of(self.document.content) if path[: len(part)] == part), FEED)
        )
        self.pane.reveal(path)

    def _start_from(self, name: str) -> None:
        if self.document.change(lambda text: layouts.with_layout(text, name)):
            parts = table_at(self.document.content, *PARTS)
            self.reveal(
                (
                    *PARTS,
                    next(n for n in parts if table_at(parts, n)["kind"] in ("section", "pool")),
                    "length",
                )
            )

    def _rearrange(self, change: Callable[[str, list[str], int], tuple[str, str]]) -> None:
        """`change` takes the text, the names and the chosen place, and gives the text and the name to choose."""
        place, chosen = [FEED, *layouts.row_of(self.document.content)].index(self.chosen) - 1, [""]

        def rewrite(text: str) -> str:
            text = layouts.as_parts(text)
            text, chosen[0] = change(text, list(table_at(content_of(text), *PARTS)), place)
            return text

        if self.document.change(rewrite):
            self.choose((*PARTS, chosen[0]))

    def _add(self) -> None:
        def add(text: str, names: list[str], place: int) -> tuple[str, str]:
            usual = "inlet" if kind == "state" and place < 1 else _NAMES.get(kind, kind.replace("-", "_"))
            name = unused(usual, dict.fromkeys(names))
            text = self.document.edited(text, (*PARTS, name), {"kind": kind})
            return with_order(text, PARTS, [*names[: place + 1], name, *names[place + 1 :]]), name

        if kind := self.adder.value:
            self.adder.pick("")
            self._rearrange(add)

    def _move(self, by: int) -> None:
        def move(text: str, names: list[str], place: int) -> tuple[str, str]:
            names.insert(place + by, name := names.pop(place))
            return with_order(text, PARTS, names), name

        self._rearrange(move)

    def _remove(self) -> None:
        self._rearrange(
            lambda text, names, place: (
                self.document.edited(text, (*PARTS, names[place]), None),
                names[place - 1],
            )
        )

    def _caption(self, path: KeyPath, name: str) -> str:
        document = self.document
        around = document.schema.at(path[:-1], document.content)
        spec = around.child(path[-1]) if around else None
        kind = spec and (spec.variant(document.value(path)) or spec)
        return (
            f"{name}  {worst(document.findings.under(*path))[0]}".strip() + f"\n{kind.title if kind else ''}"
        )

    def refresh(self) -> None:
        document, parts = self.document, layouts.row_of(self.document.content)
        self.chosen = self.chosen if self.chosen in parts else FEED
        own = [
            p for p in document.findings.under("flow") if all(p.path[: len(part)] != part for part in parts)
        ]
        feed = [p for p in own if p.path not in (FEED, PARTS, ("flow", "fluid"))]
        captions = {
            FEED: f"Flow  {worst(feed)[0]}".strip()
            + f"\n{document.value(('flow', 'fluid')) or 'of the fluid'}"
        }
        captions |= {path: self._caption(path, name) for path, name in parts.items()}
        if list(captions) != list(self.chips):
            empty(self._row)
            self.chips = {path: Button("", partial(self.choose, path)) for path in captions}
            for path, chip in self.chips.items():
                chip.setCheckable(True)
                self._row.addWidget(Label("→", tone="muted")) if path != FEED else None
                self._row.addWidget(chip)
        for path, chip in self.chips.items():
            chip.setText(captions[path])
            chip.setChecked(path == self.chosen)
        if self.adder.count() == 0:
            self.adder.offer(
                [("Add a part after this one…", ""), *((k.title, name) for name, k in self._kinds().items())]
            )
        place = list(captions).index(self.chosen)
        self._tools.setVisible(bool(place))
        self.earlier.setEnabled(place > 1)
        self.later.setEnabled(place < len(parts))
        self.name.setEnabled(self.chosen[:2] == PARTS)
        self.name.show_entry((*self.chosen[:2], parts[self.chosen]) if place else ())
        self._usual.setVisible(not parts)
        say(self._problems, [problem for problem in own if problem.path in (FEED, PARTS) and parts])
        self.pane.refresh()

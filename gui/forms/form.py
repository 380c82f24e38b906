"""The form of any key: a field for a value, and rows of those for a table or a list."""

import re
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QBoxLayout, QScrollArea, QWidget

from gui.forms.document import Document
from gui.forms.drawing import Figure
from gui.forms.inputs import Adder, Input
from gui.forms.offers import offers_for
from gui.forms.problems import say
from gui.forms.tabbing import in_order
from gui.widgets.basics import SPACE, Button, Choice, Label, column, holder, row
from rig_control.config import cells
from rig_control.config.findings import Problem
from rig_control.config.renaming import VALUES, refuse_name
from rig_control.config.rewriting import with_order
from rig_control.config.schema import KeyPath, Spec, list_at, table_at

_LABEL, _INPUT, _INDENT = 138, 290, 14
_TOP = Qt.AlignmentFlag.AlignTop
_SHAPES = {"table": "a table", "list": "a list"}


def blank_of(spec: Spec) -> object:
    """What a new entry holds."""
    return {} if spec.takes == "table" else [] if spec.takes == "list" else ""


class Part(QWidget):
    """Shows the key at `path`. Whoever holds it calls `refresh` when the document has changed."""

    def __init__(self, document: Document, path: KeyPath, spec: Spec) -> None:
        super().__init__()
        self.document, self.path, self.spec = document, path, spec
        self._parts: dict[int, dict[Hashable, Part]] = {}

    def refresh(self) -> None:
        raise NotImplementedError

    def arrange(self, layout: QBoxLayout, wanted: Mapping[Hashable, Callable[[], "Part"]]) -> None:
        """Have these parts in a layout, in this order. Those that are there stay, and keep the focus."""
        parts = self._parts.setdefault(id(layout), {})
        for key in parts.keys() - wanted.keys():
            layout.removeWidget(gone := parts.pop(key))
            gone.hide()
            gone.deleteLater()
        for place, (key, make) in enumerate(wanted.items()):
            part = parts[key] = parts.get(key) or make()
            if layout.indexOf(part) != place:
                layout.removeWidget(part)
                layout.insertWidget(place, part)
                part.show()
            part.refresh()

    def focus(self, path: KeyPath) -> None:
        """Put the cursor into the first field at or under a key."""
        fields = (w for w in in_order(self) if isinstance(w, Input) and w.path[: len(path)] == path)
        if found := next(fields, None):
            (found.box if found.choice is None else found.choice).setFocus()


def _is_nested(spec: Spec) -> bool:
    return spec.takes in ("table", "list", "either") and not cells.is_row(spec)


def _title(text: str, role: str = "") -> Label:
    label = Label(text, role, wrap=True)
    label.setFixedWidth(_LABEL)
    return label


class Value(Part):
    """A label, a field, and its line of help; or in place of that, what is wrong with it."""

    def __init__(self, document: Document, path: KeyPath, spec: Spec, title: str, *tools: QWidget) -> None:
        super().__init__(document, path, spec)
        self.input, self.note = Input(document, path, spec, title), Label("", "small", "muted", wrap=True)
        if not isinstance(path[-1], str) or not spec.name:  # an entry stays when it is emptied
            self.input.typed = lambda value: document.put({path: "" if value is None else value}, typing=path)
        label = _title(title + f", {spec.letter}" * bool(spec.letter), "strong" * spec.required)
        self.doubt = Button("±", self._make_constant, "link", "Give it an uncertainty")
        self._of_the_path = (
            path[0] == "flow" and spec.takes == "formula" and not (spec.counted or document.narrow)
        )
        self._constant = column()
        self._constant.setContentsMargins(_INDENT, 0, 0, 0)
        tools = (*tools, *[self.doubt] * self._of_the_path)
        if document.narrow:
            self.setLayout(column(row(label, (self.input, 1), *tools), self.note, gap=1))
            self.note.setContentsMargins(_LABEL + 8, 0, 0, 0)
        else:
            self.input.setFixedWidth(_INPUT)
            line = row(label, self.input, *tools, (holder(row(self.note)), 1))
            self.setLayout(column(line, self._constant, gap=2))

    def _make_constant(self) -> None:
        """Only a named constant has an uncertainty."""
        document = self.document
        taken = {
            *document.findings.units,
            *(name for group in VALUES for name in table_at(document.content, group)),
        }
        names = (re.sub(r"\W", "_", "_".join(map(str, self.path[start:]))) for start in (-2, 2, 0))
        name = next(name for name in names if name not in taken)
        if document.put({("constants", name): {"value": document.value(self.path)}, self.path: name}):
            self.focus(("constants", name, "uncertainty"))

    def _show_constant(self) -> None:
        """A constant that it names is edited right below it."""
        value = self.document.value(self.path)
        self.doubt.setVisible(bool(cells.BARE.fullmatch(cells.shown(self.spec, value)[0])))
        named = isinstance(value, str) and value in table_at(self.document.content, "constants")
        wanted = form_at(self.document, ("constants", str(value)), ("value", "uncertainty").__contains__)
        self.arrange(self._constant, wanted if named else {})

    def refresh(self) -> None:
        self.input.refresh()
        if self._of_the_path:
            self._show_constant()
        problems = self.document.findings.under(*self.path)
        problems = [Problem((), self.input.trouble)] if self.input.trouble else problems
        several = " Part them by semicolons." * cells.is_row(self.spec)
        say(self.note, problems, self.spec.help + several)
        self.input.mark(faulty=any(problem.weight == "fault" for problem in problems))


class Form(Part):
    """The keys of a table, or `only` some. The rare ones are folded away until they are asked for, or have a value."""

    def __init__(
        self, document: Document, path: KeyPath, spec: Spec, only: Callable[[str], bool] | None = None
    ) -> None:
        super().__init__(document, path, spec)
        self._only, self._unfolded, self._seen = only, False, set[str]()
        self._rows, self._problems = column(gap=4), Label("", "small", wrap=True)
        self.more, self.figure = Button("", self.unfold, "link"), Figure()
        tools = row(self.more, SPACE)
        self.adder: Adder | None = None
        if spec.item:
            offers = partial(offers_for, document, spec)
            free = not (spec.choices or spec.refers in ("target", "loop", "value", "measured"))
            prompt = "New name" if free else "Add…"
            self.adder = Adder(prompt, lambda: self._unused(offers() or {}), self._add, free=free)
            self.adder.setFixedWidth(_INPUT)
            tools.insertWidget(0, self.adder)
        self._below = column(gap=4)
        upper = row((column(self._rows, tools, SPACE, gap=4), 1))
        upper.addWidget(self.figure, 0, _TOP)
        self.setLayout(column(self._problems, upper, self._below, gap=4))

    def _unused(self, offers: Mapping[str, str]) -> dict[str, str]:
        table = table_at(self.document.content, *self.path)
        return {words: name for words, name in offers.items() if name not in table}

    def _add(self, name: str) -> None:
        def add(text: str) -> str:
            assert self.spec.item
            refuse_name(self.document.content, self.path, name)
            return self.document.edited(text, (*self.path, name), blank_of(self.spec.item))

        if self.document.change(add):
            self.focus((*self.path, name))

    def unfold(self) -> None:
        self._unfolded = True
        self.refresh()

    def _choose(self, name: object) -> None:
        """Another variant keeps the keys that it has too. One that is optional goes altogether with its selector."""
        spec, table = self.spec, table_at(self.document.content, *self.path)
        if name is None and spec.name and not spec.required:
            self.document.put({self.path: None})
        elif name is not None:
            known = {key.name for key in spec.fitted({spec.selector: name}).keys}
            dropped = {(*self.path, key): None for key in table if key not in known}
            self.document.put({(*self.path, spec.selector): name, **dropped})

    def _selector(self, key: Spec) -> Part:
        spec = self.spec
        key = replace(
            key, variants=spec.variants, default=spec.default, required=spec.required or not spec.name
        )
        part = Value(self.document, (*self.path, key.name), key, key.title)
        part.input.typed = self._choose
        return part

    def _entry(self, name: str, spec: Spec) -> Part:
        path = (*self.path, name)
        remove = Button("Remove", lambda: self.document.put({path: None}), "link")
        return part_for(self.document, path, spec, name, remove)

    def refresh(self) -> None:
        document, path = self.document, self.path
        table = table_at(document.content, *path)
        spec, variant = self.spec.fitted(table), self.spec.variant(table)
        keys = [key for key in spec.keys if not self._only or self._only(key.name)]
        if self.spec.selector and not variant and not table:
            keys = keys[:1]
        self._seen |= {
            key.name
            for key in keys
            if cells.text_of(table.get(key.name)) not in ("", key.default)
            or document.findings.under(*path, key.name)
        }
        shown = [key for key in keys if self._unfolded or not key.rare or key.name in self._seen]
        wanted: dict[Hashable, Callable[[], Part]] = {}
        below: dict[Hashable, Callable[[], Part]] = {}
        for key in sorted(shown, key=lambda key: (key.rare, key.takes != "name")):
            identity = key.name, variant.name if variant and key in variant.keys else ""
            make = partial(part_for, document, (*path, key.name), key, key.title)
            place = below if spec.drawing and _is_nested(key) else wanted  # where the drawing leaves it room
            place[identity] = partial(self._selector, key) if key.name == spec.selector else make
        for name in table:
            if all(key.name != name for key in spec.keys) and (not self._only or self._only(name)):
                wanted[name] = partial(self._entry, name, spec.item or Spec("", "any"))
        self.arrange(self._rows, wanted)
        self.arrange(self._below, below)
        if isinstance(chooser := self._parts[id(self._rows)].get((spec.selector, "")), Value):
            about = variant.help if variant else self.spec.help or chooser.spec.help
            say(chooser.note, document.findings.under(*chooser.path), about)
        folded = [key.title.lower() for key in keys if key not in shown]
        self.more.setText(f"More: {', '.join(folded[:4])}{', …' * (len(folded) > 4)}")
        self.more.setVisible(bool(folded))
        own = [problem for problem in document.findings.problems if problem.path == path]
        say(self._problems, own if not self._only else [])
        self.figure.show_table(
            replace(spec, keys=tuple(keys), drawing=None if document.narrow else spec.drawing),
            table,
            table_at(document.content, "constants"),
        )


class Listing(Part):
    """A list whose entries need a row or a form each."""

    def __init__(self, document: Document, path: KeyPath, spec: Spec) -> None:
        super().__init__(document, path, spec)
        self._rows, self._problems = column(gap=4), Label("", "small", wrap=True)
        self.add = Button("Add a step" if path[-1] in ("startup", "shutdown") else "Add", self._add)
        self.setLayout(column(self._problems, self._rows, row(self.add, SPACE), gap=4))

    def _entries(self) -> list[object]:
        return list_at(self.document.content, *self.path)

    def _add(self) -> None:
        assert self.spec.item
        count, blank = len(self._entries()), blank_of(self.spec.item)
        if self.document.put({(*self.path, count): blank} if count else {self.path: [blank]}):
            self.focus((*self.path, count))

    def _raise(self, place: int) -> None:
        order = list(range(len(self._entries())))
        order[place - 1 : place + 1] = place, place - 1
        self.document.change(lambda text: with_order(text, self.path, order))

    def _entry(self, place: int) -> Part:
        assert self.spec.item
        path = (*self.path, place)
        tools = [Button("Move up", partial(self._raise, place), "link")] * (place > 0)
        tools.append(Button("Remove", lambda: self.document.put({path: None}), "link"))
        return part_for(self.document, path, self.spec.item, f"No. {place + 1}", *tools)

    def refresh(self) -> None:
        self.arrange(
            self._rows, {place: partial(self._entry, place) for place in range(len(self._entries()))}
        )
        say(
            self._problems,
            [problem for problem in self.document.findings.problems if problem.path == self.path],
        )


class Group(Part):
    """A table or a list under its title. A long one that is optional stays folded until it is asked for."""

    def __init__(self, document: Document, path: KeyPath, spec: Spec, title: str, *tools: QWidget) -> None:
        super().__init__(document, path, spec)
        self._wanted = spec.required or not spec.name or bool(spec.selector) or not spec.keys
        self.opener = Button("Set up…", self.unfold, "link")
        self.clearer = Button("Remove", self._clear, "link")
        self._shape = Choice(f"Form of {title}", self._reshape)
        self._shape.offer((_SHAPES.get(key.takes, "one value"), key.takes) for key in spec.keys)
        self._shape.setHidden(spec.takes != "either")
        about = Label("" if spec.selector else spec.help.replace("`", ""), "small", "muted", wrap=True)
        self._inner = column()
        self._inner.setContentsMargins(_INDENT, 0, 0, 4)
        heading = Label(title, "heading" if spec.name else "strong")
        head = row(heading, self._shape, self.opener, self.clearer, *tools, (about, 1))
        head.setContentsMargins(0, 6, 0, 0)
        self.setLayout(column(head, self._inner, gap=4))

    def unfold(self) -> None:
        self._wanted = True
        self.refresh()

    def _clear(self) -> None:
        self._wanted = False
        self.document.put({self.path: None})

    def _reshape(self) -> None:
        blank = blank_of(Spec("", self._shape.value))
        self.document.put({self.path: None if blank == "" and self.spec.name else blank})

    def refresh(self) -> None:
        value, spec = self.document.value(self.path), self.spec
        if spec.takes == "either":
            self._shape.pick((spec := spec.fitted(value)).takes)
        self._wanted = self._wanted or value is not None or self.spec.takes == "either"
        kinds: dict[str, Callable[[], Part]] = {
            "table": partial(Form, self.document, self.path, spec),
            "list": partial(Listing, self.document, self.path, spec),
        }
        lone = partial(Value, self.document, self.path, replace(spec, help=""), "Value")
        make = lone if cells.is_row(spec) else kinds.get(spec.takes, lone)
        self.arrange(self._inner, {spec.takes: make} if self._wanted else {})
        self.opener.setVisible(not self._wanted)
        self.clearer.setVisible(
            value is not None and len(spec.keys) > 2 and bool(spec.name) and not spec.required
        )


class Learnt(Part):
    def __init__(self, document: Document, path: KeyPath, spec: Spec, title: str) -> None:
        super().__init__(document, path, spec)
        self.forget, self._note = (
            Button("Forget", lambda: document.put({path: None})),
            Label("", "small", wrap=True),
        )
        self.setLayout(row(_title(title), self.forget, (self._note, 1)))

    def refresh(self) -> None:
        taught = self.document.value(self.path) is not None
        self.forget.setEnabled(taught)
        about = "It has been taught." if taught else "It is taught on the Camera page."
        say(self._note, self.document.findings.under(*self.path), f"{self.spec.help} {about}")


def part_for(document: Document, path: KeyPath, spec: Spec, title: str, *tools: QWidget) -> Part:
    if spec.takes == "learnt":
        return Learnt(document, path, spec, title)
    return (Group if _is_nested(spec) else Value)(document, path, spec, title, *tools)


class Pane(QScrollArea):
    """Scrolls the parts that `wanted` gives, each by a name."""

    def __init__(
        self, document: Document, wanted: Callable[[], Mapping[Hashable, Callable[[], Part]]]
    ) -> None:
        super().__init__()
        self.content, self._wanted = Part(document, (), document.schema), wanted
        self._rows = column()
        self.content.setLayout(column(self._rows, SPACE, margin=2))
        self.setWidgetResizable(True)
        self.setWidget(self.content)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.content.setAutoFillBackground(False)

    def refresh(self) -> None:
        self.content.arrange(self._rows, self._wanted() if self.content.document.has_forms else {})

    def reveal(self, path: KeyPath) -> None:
        self.content.focus(path)
        if (field := self.focusWidget()) is not None:
            self.ensureWidgetVisible(field)


def form_at(
    document: Document, path: KeyPath, only: Callable[[str], bool] | None = None
) -> dict[Hashable, Callable[[], Part]]:
    """What a `Pane` wants, to show one table."""

    def make() -> Part:
        around = document.schema.at(path[:-1], document.content)
        spec = around.child(path[-1]) if around and path else document.schema
        return Form(document, path, spec or Spec("", "table"), only)

    return {(path, id(document.schema)): make}

"""Reading a report back."""

import base64
import shutil
from contextlib import ExitStack
from html.parser import HTMLParser

import h5py

from rig_control import open_run
from rig_control.review.figures.description import Description
from rig_control.review.figures.render import journal_style
from rig_control.review.report import page
from rig_control.review.report.campaign import Campaign
from rig_control.review.report.contents import sections
from rig_control.review.report.parity import Wanted


class Page(HTMLParser):
    """`tags` with their attributes, the `text`, the `rows` of all tables, and the `notices` of the head by kind."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.rows, self.notices, self.headings = [], "", [], {}, []
        self._starts = {}
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self._starts[tag] = len(self.text)
        if tag == "tr":
            self.rows.append([])

    def handle_data(self, data):
        self.text += data

    def handle_endtag(self, tag):
        inner = " ".join(self.text[self._starts[tag] :].split())
        if tag in ("td", "th"):
            self.rows[-1].append(inner)
        elif tag == "h2":
            self.headings.append(inner)
        elif tag == "li":
            kind = self.text[self._starts["li"] : self._starts["span"]]
            self.notices[kind] = self.notices.get(kind, "") + inner.removeprefix(kind)

    def row(self, *start):
        return next(row for row in self.rows if row[: len(start)] == list(start))

    def images(self, kind):
        sources = (attributes["src"] for tag, attributes in self.tags if tag == "img")
        return [base64.b64decode(s.partition(",")[2]) for s in sources if s.startswith(f"data:image/{kind}")]


def plots_of(*paths, models=()):
    """The figures of a report by name, before they are rendered."""
    with ExitStack() as stack, journal_style():
        campaign = Campaign([stack.enter_context(open_run(path)) for path in paths])
        return {
            plot.name: plot
            for plot in page.plots_in(sections(campaign, Wanted((), Description(models=list(models)))))
        }


def altered(source, target, **columns):
    """A copy of a run with some cells of its points changed, each column given as {row: value}."""
    shutil.copy(source, target)
    with h5py.File(target, "r+") as file:
        for name, cells in columns.items():
            for row, value in cells.items():
                file["points"][name][row] = value
    return target

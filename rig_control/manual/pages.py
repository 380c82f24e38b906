"""Finding and rendering the manual's pages. A place in it is written like "reference/rig-file.md#limits"."""

import html
import itertools
import re
import shutil
from pathlib import Path
from typing import NamedTuple

from markdown_it import MarkdownIt

from rig_control.errors import InputError, suggest

_INSTALLED = Path(__file__).with_name("docs")
FOLDER = _INSTALLED if _INSTALLED.is_dir() else Path(__file__).parents[2] / "docs"
INDEX = "index.md"
_PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><title>{title}</title>
<style>
body {{ font: 16px/1.5 "Segoe UI", sans-serif; max-width: 60em; margin: 2em auto; padding: 0 1em }}
img {{ max-width: 100% }}
pre {{ padding: .8em; overflow-x: auto }}
pre, code {{ background: #f3f4f6; font-family: Consolas, monospace }}
table {{ border-collapse: collapse }}
td, th {{ border: 1px solid #ccc; padding: .3em .6em; text-align: left; vertical-align: top }}
</style>
<nav><a href="{index}">Contents</a></nav>
{body}</html>
"""


class Section(NamedTuple):
    place: str
    page_title: str
    title: str
    text: str


def pages() -> list[str]:
    return sorted(path.relative_to(FOLDER).as_posix() for path in FOLDER.rglob("*.md"))


def anchor_of(title: str) -> str:
    """As GitHub makes it, so that one link serves there and here."""
    return re.sub(r"[^\w\- ]", "", title).lower().replace(" ", "-")


def _text(page: str) -> str:
    return re.sub(r"(?s)<!--.*?-->", "", (FOLDER / page).read_text("utf-8"))


def rendered(page: str, suffix: str = ".md") -> str:
    """The body of a page in HTML. Links to other pages get the `suffix`."""
    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    tokens = parser.parse(_text(page))
    for token, inner in itertools.pairwise(tokens):
        if token.type == "heading_open":
            token.attrSet("id", anchor_of(inner.content))
        for link in inner.children or ():
            if link.type == "link_open" and "://" not in (target := str(link.attrGet("href"))):
                link.attrSet("href", re.sub(r"\.md\b", suffix, target))
    return str(parser.renderer.render(tokens, parser.options, {}))


def sections(page: str) -> list[Section]:
    found = list[Section]()
    for part in re.finditer(r"(?ms)^#+ ([^\n]*)((?:^```.*?^```|.)*?)(?=^#+ |\Z)", _text(page)):
        title = part[1].replace("`", "")
        found.append(
            Section(f"{page}#{anchor_of(part[1])}", found[0].title if found else title, title, part[2])
        )
    return found


def search(query: str) -> list[Section]:
    """The sections that have every word: first those with most of them in the title, then those densest in them."""
    words = query.casefold().split()

    def rank(section: Section) -> tuple[int, float]:
        text = section.text.casefold()
        in_title = sum(word in section.title.casefold() for word in words)
        return -in_title, -sum(map(text.count, words)) / (len(text) + 2000)

    everything = (section for page in pages() if page != INDEX and words for section in sections(page))
    return sorted(
        (s for s in everything if all(w in f"{s.title} {s.text}".casefold() for w in words)), key=rank
    )


def page_named(name: str) -> str:
    """By its name, or by its path as a message gives it."""
    wanted = "/" + name.replace("\\", "/").lower().partition("#")[0].removesuffix(".md") + ".md"
    for page in pages():
        if f"/docs/{page}".endswith(wanted):
            return page
    raise InputError(
        f"The manual has no page '{name}'. {suggest(name, [Path(page).stem for page in pages()])}"
    )


def write_html(folder: Path) -> None:
    """Write every page and picture for a browser, beginning at index.html."""
    shutil.copytree(FOLDER / "images", folder / "images", dirs_exist_ok=True, copy_function=shutil.copyfile)
    for page in pages():
        target, title = (folder / page).with_suffix(".html"), html.escape(sections(page)[0].title)
        index = "../" * page.count("/") + "index.html"
        target.parent.mkdir(exist_ok=True)
        target.write_text(_PAGE.format(title=title, index=index, body=rendered(page, ".html")), "utf-8")

"""The manual as web pages, since a lab computer has nothing that shows Markdown."""

import html
import itertools
import re
import shutil
from pathlib import Path

from markdown_it import MarkdownIt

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
<nav><a href="{index}">rig-control</a></nav>
{body}</html>
"""


def _rendered(text: str, index: str) -> str:
    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    tokens = parser.parse(text)
    titles = []
    for token, inner in itertools.pairwise(tokens):
        if token.type == "heading_open":
            titles.append(inner.content)
            token.attrSet("id", re.sub(r"[^\w\- ]", "", inner.content).lower().replace(" ", "-"))
        for link in inner.children or ():
            if link.type == "link_open" and "://" not in (target := str(link.attrGet("href"))):
                link.attrSet("href", re.sub(r"\.md\b", ".html", target.replace("README.md", "index.md")))
    body = parser.renderer.render(tokens, parser.options, {})
    return _PAGE.format(title=html.escape(titles[0]), index=index, body=body)


def write(root: Path, folder: Path) -> None:
    """Write the README as index.html, and the pages and pictures of docs beneath it."""
    shutil.copytree(root / "docs" / "images", folder / "docs" / "images")
    shutil.copyfile(root / "LICENSE", folder / "LICENSE")
    (folder / "index.html").write_text(_rendered((root / "README.md").read_text("utf-8"), "#"), "utf-8")
    for page in (root / "docs").rglob("*.md"):
        text = _rendered(
            page.read_text("utf-8"), "../" * (len(page.relative_to(root).parts) - 1) + "index.html"
        )
        target = folder / page.relative_to(root).with_suffix(".html")
        target.parent.mkdir(exist_ok=True)
        target.write_text(text, "utf-8")

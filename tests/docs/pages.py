"""The manual's pages, taken apart into fences, links and anchors."""

import re
from itertools import pairwise
from typing import NamedTuple

from markdown_it import MarkdownIt

from tests.support.problems import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


class Fence(NamedTuple):
    language: str
    code: str
    line: int


def tokens(page):
    return MarkdownIt("commonmark").enable("table").parse(page.read_text(encoding="utf-8"))


def fences(page):
    return [Fence(item.info.strip(), item.content, item.map[0] + 1) for item in tokens(page) if item.type == "fence"]


def link_targets(page):
    for block in tokens(page):
        for item in (block, *(block.children or ())):
            if item.type in ("link_open", "image"):
                yield item.attrs.get("href") or item.attrs["src"]
            elif item.type in ("html_block", "html_inline"):
                yield from re.findall(r'\b(?:src|srcset|href)="([^"]+)"', item.content)


def anchors(page):
    """As GitHub makes them from headings."""
    found, parsed = set(), tokens(page)
    for opening, inline in pairwise(parsed):
        if opening.type == "heading_open":
            text = "".join(child.content for child in inline.children)
            slug = re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-")
            repeats = (f"{slug}-{count}" for count in range(1, len(found) + 2))
            found.add(next(name for name in (slug, *repeats) if name not in found))
    return found

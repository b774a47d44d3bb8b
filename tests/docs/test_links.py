from urllib.parse import unquote, urlsplit

import pytest

from tests.docs.pages import PAGES, anchors, link_targets


def broken_links(page):
    for target in link_targets(page):
        address = urlsplit(target)
        if address.scheme or address.netloc:
            continue
        path = page.parent / unquote(address.path) if address.path else page
        if not path.exists() or (
            address.fragment and path.suffix == ".md" and unquote(address.fragment) not in anchors(path)
        ):
            yield target


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_relative_link_and_image_resolves(page):
    assert list(broken_links(page)) == []


def test_a_missing_page_image_or_heading_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# The `solve` command\n[a](#the-solve-command) [b](page.md#gone) [c](other.md) ![d](shot.png)\n\n"
        '<img src="logo.png">\n\n[e](https://example.com/nothing)'
    )
    assert list(broken_links(page)) == ["page.md#gone", "other.md", "shot.png", "logo.png"]

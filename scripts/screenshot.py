"""Remakes the dashboard's pictures in docs/images from the demo: `python -m scripts.screenshot`."""

import tempfile
from pathlib import Path

from playwright.sync_api import Locator, Page

from tests.support.browser import PATIENCE_MILLISECONDS, chromium
from tests.support.service import ServiceProcess

FOLDER = Path(__file__).parents[1] / "docs" / "images"
_WIDTH = 1500
_MARGIN = 10


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, ServiceProcess(folder, demo=True) as service, chromium() as browser:
        service.wait_for(lambda: "Dashboard:" in service.output)
        page = browser.new_page(
            base_url=service.http_url, viewport={"width": _WIDTH, "height": 996}, timezone_id="Europe/Berlin"
        )
        page.set_default_timeout(PATIENCE_MILLISECONDS)
        for picture in (_chain, _remedy, _pool):
            picture(page)


def _chain(page: Page) -> None:
    page.goto("/chains/wind-gearbox")
    page.locator(".plot .outage").wait_for()
    page.locator(".front-chart .point").first.wait_for()
    _card(page, "Exposure").get_by_role("listitem").first.wait_for()
    _save(page, "dashboard", _card(page, "Schedule"))


def _remedy(page: Page) -> None:
    page.goto("/")
    page.locator("[data-chain^=pump]", has=page.get_by_text("Late", exact=True)).get_by_role("link").first.click()
    _card(page, "What would help").get_by_role("listitem").first.wait_for()
    _save(page, "remedies", _card(page, "Schedule"))


def _pool(page: Page) -> None:
    page.goto("/pools/pumps")
    page.get_by_role("button", name="Rank the enterprises").click()
    _card(page, "Exposure").get_by_role("listitem").first.wait_for()
    _save(page, "pool", page.locator(".columns"))
    page.get_by_role("button", name="Rebalance").click()
    page.locator(".proposed").wait_for()
    _save(page, "rebalance", _card(page, "Load by enterprise"))


def _card(page: Page, title: str) -> Locator:
    return page.get_by_role("region", name=title)


def _save(page: Page, name: str, last: Locator) -> None:
    """From the top of the page to the end of `last`."""
    page.evaluate("scrollTo(0, 0)")
    page.mouse.move(0, 0)
    box, path = last.bounding_box(), FOLDER / f"{name}.png"
    assert box is not None, "the picture's last part is on the page"
    bottom = box["y"] + box["height"] + _MARGIN
    page.screenshot(path=path, full_page=True, clip={"x": 0, "y": 0, "width": _WIDTH, "height": bottom})
    print(f"{path}: {path.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main()

"""Remakes the dashboard's pictures in docs/images, from the demo and the tutorial: `python -m scripts.screenshot`."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Browser, Locator, Page

from tests.support.browser import PATIENCE_MILLISECONDS, chromium
from tests.support.service import ServiceProcess

FOLDER = Path(__file__).parents[1] / "docs" / "images"
_TUTORIAL_FILES = Path(__file__).parents[1] / "examples" / "tutorial"
_MARGIN = 10


def main() -> None:
    with chromium() as browser:
        with _dashboard(browser, 1500, demo=True) as page:
            _chain(page)
            _pool(page)
        with _dashboard(browser, 1240, demo=False) as page:
            _tutorial(page)


@contextmanager
def _dashboard(browser: Browser, width: int, *, demo: bool) -> Iterator[Page]:
    with tempfile.TemporaryDirectory() as folder, ServiceProcess(folder, demo=demo) as service:
        service.wait_for(lambda: not demo or "Dashboard:" in service.output)
        with browser.new_page(
            base_url=service.http_url, viewport={"width": width, "height": 996}, timezone_id="Europe/Berlin"
        ) as page:
            page.set_default_timeout(PATIENCE_MILLISECONDS)
            yield page


def _chain(page: Page) -> None:
    page.goto("/chains/wind-gearbox")
    page.locator(".plot .outage").wait_for()
    page.locator(".front-chart .point").first.wait_for()
    _card(page, "Exposure").get_by_role("listitem").first.wait_for()
    _save(page, "dashboard", _card(page, "Schedule"))


def _pool(page: Page) -> None:
    page.goto("/pools/pumps")
    page.get_by_role("button", name="Rank the enterprises").click()
    _card(page, "Exposure").get_by_role("listitem").first.wait_for()
    _save(page, "pool", page.locator(".columns"))


def _tutorial(page: Page) -> None:
    """Follows docs/tutorial.md, on an empty service."""
    dialog, schedule = page.get_by_role("dialog"), _card(page, "Schedule")

    def press(name: str, within: Page | Locator = page) -> None:
        within.get_by_role("button", name=name, exact=True).first.click()

    def commit() -> None:
        press("Commit plan")
        press("Commit", dialog)
        page.locator('[data-revision="2"]').wait_for()

    page.goto("/")
    press("New chain")
    dialog.get_by_label("Problem file").set_input_files(_TUTORIAL_FILES / "conveyor.csv")
    dialog.get_by_text("No faults").wait_for()
    dialog.get_by_label("Pool").first.fill("plant")
    _save(page, "tutorial-upload", dialog.get_by_text("No faults"))
    press("Create chain", dialog)
    _card(page, "Exposure").get_by_role("listitem").first.wait_for()
    _save(page, "tutorial-front", schedule)
    commit()

    page.goto("/pools/plant")
    press("Quote an order")
    dialog.get_by_label("Problem file").set_input_files(_TUTORIAL_FILES / "hoist.csv")
    press("Quote", dialog)
    page.locator(".front-chart .point").first.wait_for()
    press("Create the order")
    press("Create chain", dialog)
    commit()

    press("What if…")
    dialog.get_by_label("Enterprise").last.select_option("Nordstahl")
    dialog.get_by_label("Reason").fill("crane failure")
    press("Try it", dialog)
    press("Send for real", page.locator(".what-if"))
    dialog.get_by_role("button", name="Send").click()
    rebalance = page.get_by_role("link", name="See what it does to each order")
    rebalance.wait_for()
    # Loading the page again clears the message that the event was sent.
    page.reload()
    rebalance.wait_for()
    _save(page, "tutorial-outage", schedule)

    rebalance.click()
    page.locator(".proposed").wait_for()
    _save(page, "tutorial-rebalance", _card(page, "Load by enterprise"))
    press("Commit all")
    press("Commit", dialog)
    page.get_by_text("The rebalance is committed.").wait_for()


def _card(page: Page, title: str) -> Locator:
    return page.get_by_role("region", name=title)


def _save(page: Page, name: str, last: Locator) -> None:
    """From the top of the page to the end of `last`."""
    page.evaluate("scrollTo(0, 0)")
    page.mouse.move(0, 0)
    box, path = last.bounding_box(), FOLDER / f"{name}.png"
    assert box is not None and page.viewport_size is not None, "the picture's last part is on the page"
    width, bottom = page.viewport_size["width"], box["y"] + box["height"] + _MARGIN
    page.screenshot(
        path=path, full_page=True, animations="disabled", clip={"x": 0, "y": 0, "width": width, "height": bottom}
    )
    print(f"{path}: {path.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main()

"""Follows docs/tutorial.md in the dashboard, and takes its pictures."""

from collections.abc import Callable
from pathlib import Path

from playwright.sync_api import Locator, Page

_FILES = Path(__file__).parents[1] / "examples" / "tutorial"


def follow_tutorial(page: Page, save: Callable[[str, Locator], None]) -> None:
    """`page` shows an empty service. `save` gets each picture's name, and the last part that it shows."""
    dialog, schedule = page.get_by_role("dialog"), page.get_by_role("region", name="Schedule")

    def press(name: str, within: Page | Locator = page) -> None:
        within.get_by_role("button", name=name, exact=True).first.click()

    def commit() -> None:
        press("Commit plan")
        press("Commit", dialog)
        page.locator('[data-revision="2"]').wait_for()

    page.goto("/")
    press("New chain")
    dialog.get_by_label("Problem file").set_input_files(_FILES / "conveyor.csv")
    dialog.get_by_text("No faults").wait_for()
    dialog.get_by_label("Pool").first.fill("plant")
    save("upload", dialog.get_by_text("No faults"))
    press("Create chain", dialog)
    page.get_by_role("region", name="Exposure").get_by_role("listitem").first.wait_for()
    save("front", schedule)
    commit()

    page.goto("/pools/plant")
    press("Quote an order")
    dialog.get_by_label("Problem file").set_input_files(_FILES / "hoist.csv")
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
    save("outage", schedule)

    rebalance.click()
    page.locator(".proposed").wait_for()
    save("rebalance", page.get_by_role("region", name="Load by enterprise"))
    press("Commit all")
    press("Commit", dialog)
    page.get_by_text("The rebalance is committed.").wait_for()

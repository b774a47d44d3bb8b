"""How soon the dashboard draws, in headless Chromium against `chainplan serve`."""

import statistics
import tempfile
import time
from typing import Any

from playwright.sync_api import Browser, Page

from benchmarks.report import is_quick, publish, table
from tests.support import broker
from tests.support.browser import PATIENCE_MILLISECONDS, call, chromium, create_chain, in_other_thread
from tests.support.events import event
from tests.support.problems import example
from tests.support.service import ServiceProcess

PROBLEMS = ("diesel-engine", "network-100", "network-1000")

# Notes when each state of the page has been painted, so that the time to ask the browser is not counted.
STOPWATCH = """
window.painted = {};
const afterPaint = (note) => requestAnimationFrame(() => setTimeout(note));
new MutationObserver(() => {
  const revision = document.querySelector("[data-revision]")?.dataset.revision;
  if (!revision || !document.querySelector(".front-chart .point") || revision in painted) return;
  painted[revision] = null;
  afterPaint(() => (painted[revision] = Date.now()));
}).observe(document, { subtree: true, childList: true, attributeFilter: ["data-revision"] });
"""


def main() -> None:
    names, runs = (PROBLEMS[:1], 2) if is_quick() else (PROBLEMS, 7)
    with tempfile.TemporaryDirectory() as folder, ServiceProcess(folder) as service, chromium() as browser:
        rows = [measure(browser, service, name, runs) for name in names]
    headings = ["Chain", "Front and schedule drawn", "Revision to screen"]
    publish(
        "dashboard", f"{table(headings, rows)}\n\nMedians of {runs} runs (and the slowest), in a window of 1440 × 900."
    )


def measure(browser: Browser, service: ServiceProcess, name: str, runs: int) -> list[str]:
    problem = example(name)
    create_chain(service, name, problem)
    draws, updates = [], []
    for run in range(runs):
        with browser.new_context(viewport={"width": 1440, "height": 900}) as context:
            page = context.new_page()
            page.add_init_script(STOPWATCH)
            page.goto(f"{service.http_url}/chains/{name}")
            draws.append(painted_at(page, service, name) - page.evaluate("performance.timeOrigin") / 1000)
            page.locator(".connection", has_text="Live").wait_for()
            change = event("deadline.changed", None, chain=name, deadline=10_000 + run)
            announced = in_other_thread(announced_at(service, name, change))
            page.wait_for_function("() => Object.values(painted).filter(Boolean).length === 2", polling=100)
            updates.append(painted_at(page, service, name) - announced)
    return [name, *(f"{statistics.median(times):.2f} s ({max(times):.2f})" for times in (draws, updates))]


def painted_at(page: Page, service: ServiceProcess, chain: str) -> float:
    """When the page showed the chain's latest revision, in seconds since 1970."""
    latest = "() => Object.values(painted).at(-1)"
    moment = page.wait_for_function(latest, polling=100, timeout=PATIENCE_MILLISECONDS).json_value()
    view = call(service, f"chains/{chain}")
    shown = (page.locator(f'[data-revision="{view["revision"]}"] .bar').count(), page.locator("tr[data-plan]").count())
    if shown != (len(view["scene"]["tasks"]), len(view["planSet"]["plans"])):
        raise SystemExit(
            f"{chain}: the page shows {shown[0]} bars and {shown[1]} plans, which is not the chain's state"
        )
    return float(moment) / 1000


async def announced_at(service: ServiceProcess, chain: str, change: dict[str, Any]) -> float:
    async with broker.plain_client(service.nats_url) as client:
        announcements = await client.subscribe(f"chainplan.plans.{chain}")
        await broker.publish(client, change)
        await announcements.next_msg(timeout=PATIENCE_MILLISECONDS / 1000)
        return time.time()


if __name__ == "__main__":
    main()

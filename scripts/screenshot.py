"""Remakes docs/images/dashboard.png from the demo: `python -m scripts.screenshot`."""

import tempfile
from pathlib import Path

from tests.support.browser import PATIENCE_MILLISECONDS, chromium
from tests.support.service import ServiceProcess

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "dashboard.png"
_WIDTH = 1500
_MARGIN = 10


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, ServiceProcess(folder, demo=True) as service, chromium() as browser:
        service.wait_for(lambda: "Dashboard:" in service.output)
        page = browser.new_page(viewport={"width": _WIDTH, "height": 996}, timezone_id="Europe/Berlin")
        page.set_default_timeout(PATIENCE_MILLISECONDS)
        page.goto(f"{service.http_url}/chains/wind-gearbox")
        page.locator(".plot .outage").wait_for()
        page.locator(".front-chart .point").first.wait_for()
        page.get_by_role("region", name="Exposure").get_by_role("listitem").first.wait_for()
        schedule = page.get_by_role("region", name="Schedule").bounding_box()
        assert schedule is not None, "the schedule is on the page"
        bottom = schedule["y"] + schedule["height"] + _MARGIN
        page.screenshot(path=PICTURE, full_page=True, clip={"x": 0, "y": 0, "width": _WIDTH, "height": bottom})
    print(f"{PICTURE}: {PICTURE.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main()

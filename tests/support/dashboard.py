"""What the browser tests do on the dashboard, in a planner's words."""

import contextlib
import json
import re
from urllib.parse import urlsplit

from playwright.sync_api import expect

from chainplan import planning
from chainplan.web.report import render_report
from chainplan_client import Client
from tests.support.browser import call, create_chain, publish_over_nats
from tests.support.events import event
from tests.support.problems import as_problem, document, ladder, task
from tests.support.service import service_in_thread

WRITER, READER = "token-of-a-planner", "token-of-a-visitor"
# A chain that has not begun keeps its plans while the minutes pass.
FUTURE = "2080-01-01T00:00:00+01:00"


class RestartableService:
    def __init__(self, folder):
        self._settings = {"write_token_file": folder / "write", "read_token_file": folder / "read"}
        self._settings["write_token_file"].write_text(WRITER)
        self._settings["read_token_file"].write_text(READER)
        self._data, self._running = folder / "data", contextlib.ExitStack()

    def start(self):
        service = self._running.enter_context(service_in_thread(self._data, **self._settings))
        self.http_url, self.nats_url, self.grpc_address = service.http_url, service.nats_url, service.grpc_address
        self._settings["http"] = urlsplit(self.http_url).netloc

    def stop(self):
        self._running.close()


def sign_in(page, address, token):
    page.goto(address)
    page.get_by_label("Access token").fill(token)
    press(page, "Sign in")


def go_to(page, path):
    """As the browser's back and forward buttons do."""
    page.evaluate("path => { history.pushState(null, '', path); dispatchEvent(new Event('popstate')); }", path)


def open_chain(page, service, chain, problem=None):
    """Events reach every chain with an enterprise, so each chain gets enterprises of its own: `chain`-E1 and so on."""
    own = re.sub(
        r'"(E\d+)"', rf'"{chain}-\1"', json.dumps(problem or ladder(deadline=20, currency="EUR", startTime=FUTURE))
    )
    create_chain(service, chain, json.loads(own), WRITER)
    go_to(page, f"/chains/{chain}")
    shows_revision(page, 1)


def open_report(page, problem_document, folder):
    problem, report = as_problem(problem_document), folder / "report.html"
    report.write_text(render_report(problem, planning.solve(problem)), encoding="utf-8")
    page.goto(report.as_uri())


def press(page, name):
    page.get_by_role("button", name=name, exact=True).first.click()


def shows_revision(page, revision):
    expect(page.locator(f'[data-revision="{revision}"]')).to_be_visible()


def plan_rows(page):
    return page.locator(".plan-table tbody tr")


def tile(page, label):
    return page.locator(".tile", has=page.get_by_text(label, exact=True)).locator(".value")


def row_names(page):
    return page.locator(".gantt .names div")


def front_point(page, nth):
    return middle(page.locator(".front-chart .point").nth(nth))


def close_enterprise(service, enterprise):
    publish_over_nats(service, event("capacity.changed", None, enterprise=enterprise, slots=0, reason="power cut"))


def bar(page, label):
    return page.locator(".bar", has_text=label)


def panel(page):
    return page.locator(".task-detail")


def banner(page):
    return page.locator(".what-if")


def middle(locator):
    locator.scroll_into_view_if_needed()
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def answer(page, action, **answers):
    """Fills in the open dialog's fields, by the beginnings of their labels, and presses one of its buttons."""
    dialog = page.get_by_role("dialog")
    for label, value in answers.items():
        control = dialog.get_by_label(re.compile("^" + label.replace("_", " ")))
        if control.evaluate("control => control.tagName") == "SELECT":
            control.select_option(value)
        else:
            control.fill(str(value))
    dialog.get_by_role("button", name=action, exact=True).click()


def send_what_if(page, revision):
    press(page, "Send for real")
    page.get_by_role("dialog").get_by_role("button", name="Send").click()
    shows_revision(page, revision)


def commit_recommended(service, chain):
    plan = call(service, f"chains/{chain}", token=READER)["planSet"]["recommendedPlanId"]
    call(service, f"chains/{chain}/commit", {"planId": plan}, WRITER)


def stored_task(service, chain, name):
    with Client(service.grpc_address, token=READER) as client:
        return next(task for task in client.get_chain(chain).problem.tasks if task.id == name)


def milling(pool, deadline, **more_offers):
    """An order that needs the pool's one-slot mill for two days."""
    return document(task("mill", offers={f"{pool}-mill": (2, 10)} | more_offers), deadline=deadline, startTime=FUTURE)


def add_order(service, pool, name, problem, priority=0):
    create_chain(service, f"{pool}-{name}", problem, WRITER, pool=pool, priority=priority)
    commit_recommended(service, f"{pool}-{name}")


def order_row(page, chain):
    return page.locator(f'.orders [data-chain="{chain}"]')

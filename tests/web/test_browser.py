"""The dashboard and the report in headless Chromium. One browser and one service serve every test."""

import io
import json
import re
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import pytest
from playwright.sync_api import expect

from chainplan.formats.files import read_problem, write_problem
from chainplan_client import Client
from tests.support.browser import PATIENCE_MILLISECONDS, call, chromium, create_chain, publish_over_nats
from tests.support.dashboard import (
    FUTURE,
    READER,
    WRITER,
    RestartableService,
    add_order,
    answer,
    banner,
    bar,
    close_enterprise,
    commit_recommended,
    front_point,
    go_to,
    middle,
    milling,
    open_chain,
    open_report,
    order_row,
    panel,
    plan_rows,
    press,
    row_names,
    send_what_if,
    shows_revision,
    sign_in,
    stored_task,
    tile,
)
from tests.support.events import event
from tests.support.plant import PLANT
from tests.support.problems import as_problem, document, example, ladder, task

MARKUP = "<img src=x onerror=alert(1)></script><b>粗体</b>"

expect.set_options(timeout=PATIENCE_MILLISECONDS)


@pytest.fixture(scope="module")
def context():
    with chromium() as browser:
        context = browser.new_context(viewport={"width": 1440, "height": 1000}, timezone_id="Europe/Berlin")
        context.set_default_timeout(PATIENCE_MILLISECONDS)
        yield context


@pytest.fixture(scope="module")
def service(context, tmp_path_factory):
    service = RestartableService(tmp_path_factory.mktemp("dashboard"))
    service.start()
    yield service
    service.stop()


@pytest.fixture(scope="module")
def errors(context):
    errors = []
    context.on("console", lambda message: message.type == "error" and errors.append(message.text))
    context.on("weberror", lambda failure: errors.append(failure.error.stack))
    return errors


@pytest.fixture(autouse=True)
def no_console_errors(errors):
    errors.clear()
    yield
    assert errors == []


@pytest.fixture(scope="module")
def page(context, service):
    """A planner's tab. Tests share it, because opening one costs more than most of them."""
    with context.new_page() as page:
        sign_in(page, service.http_url, WRITER)
        expect(page.get_by_text("No chains yet")).to_be_visible()
        yield page


@pytest.fixture
def new_page(context):
    with context.new_page() as page:
        yield page


def test_a_planner_picks_a_plan_by_mouse_or_keyboard_and_commits_it(page, service):
    open_chain(page, service, "pick")
    expect(plan_rows(page)).to_have_count(5)

    page.mouse.click(*front_point(page, 0))
    expect(tile(page, "Cost")).to_have_text("8 EUR")
    expect(row_names(page)).to_have_text(["pick-E2"])

    plan_rows(page).first.press("End")
    page.keyboard.press("ArrowUp")
    expect(tile(page, "Cost")).to_have_text("5 EUR")
    chosen = plan_rows(page).nth(3).get_attribute("data-plan")

    press(page, "Commit plan")
    # A revision that still offers the plan is no reason to ask again.
    publish_over_nats(service, event("deadline.changed", None, chain="pick", deadline=21))
    shows_revision(page, 2)
    press(page, "Commit")
    shows_revision(page, 3)
    expect(page.get_by_role("button", name="Committed")).to_be_disabled()
    assert call(service, "chains/pick", token=READER)["committedPlan"]["id"] == chosen


def test_a_plan_is_committed_just_in_time_when_a_buffer_is_given(page, service):
    open_chain(page, service, "buffer")
    press(page, "Commit plan")
    page.get_by_label("Just-in-time buffer (days)").fill("2")
    press(page, "Commit")
    shows_revision(page, 2)
    expect(tile(page, "Deadline slack")).to_have_text("2 days")


def test_the_schedule_shows_a_plants_rules(page, service):
    open_chain(page, service, "plant", PLANT | {"startTime": FUTURE})
    for shape, count in ((".pause", 1), (".lag", 1), (".booking", 1), (".pin", 3), (".pin.lifted", 1)):
        expect(page.locator(f".plot {shape}")).to_have_count(count)
    expect(page.get_by_role("region", name="Cost split")).to_contain_text("Late penalty10 EURSunk cost7 EUR")
    expect(page.get_by_role("region", name="Critical path")).to_contain_text("Waits for its pinned start")
    page.locator(".plot .booking").hover()
    expect(page.locator(".gantt .tooltip")).to_contain_text("mill: 1 slot booked")


def test_equally_late_plans_are_spread_out_by_their_makespan(page, service):
    problem = ladder()
    problem["tasks"].append(task("overdue", offers={"E3": (2, 1)}, due=1))
    open_chain(page, service, "overdue", problem | {"enterprises": [*problem["enterprises"], {"id": "E3"}]})
    expect(plan_rows(page)).to_have_count(5)
    places = [front_point(page, nth)[0] for nth in range(5)]
    assert places == sorted(set(places))


def test_a_drag_zooms_the_front_and_the_zoom_outlives_a_revision(page, service):
    open_chain(page, service, "zoom")
    points = page.locator(".front-chart .point")
    expect(points).to_have_count(5)
    (left, top), (right, bottom) = front_point(page, 1), front_point(page, 2)

    page.mouse.move(left - 10, top - 10)
    page.mouse.down()
    page.mouse.move(right + 10, bottom + 10, steps=2)
    page.mouse.up()
    expect(points).to_have_count(2)
    page.mouse.click(*front_point(page, 0))
    expect(tile(page, "Cost")).to_have_text("7 EUR")

    publish_over_nats(service, event("deadline.changed", None, chain="zoom", deadline=21))
    shows_revision(page, 2)
    expect(points).to_have_count(2)
    page.mouse.dblclick(*front_point(page, 0))
    expect(points).to_have_count(5)


def test_a_nats_event_changes_the_chart_and_keeps_the_selection(page, service):
    open_chain(page, service, "live")
    plan_rows(page).last.click()
    expect(tile(page, "Cost")).to_have_text("4 EUR")
    page.locator(".bar", has_text="T3").click()
    page.evaluate("window.neverReloaded = true")

    close_enterprise(service, "live-E2")

    shows_revision(page, 2)
    expect(plan_rows(page)).to_have_count(1)
    expect(page.locator(".plot .outage")).to_have_count(1)
    expect(page.locator(".front-key")).to_contain_text("Previous front")

    publish_over_nats(service, event("capacity.changed", None, enterprise="live-E2", restored=True))

    shows_revision(page, 3)
    expect(plan_rows(page)).to_have_count(5)
    expect(plan_rows(page).last).to_have_attribute("aria-selected", "true")
    expect(plan_rows(page).last).not_to_contain_text("★")
    expect(page.locator(".task-detail")).to_contain_text("T3")
    assert page.evaluate("window.neverReloaded")


def test_a_plan_that_is_dropped_while_it_is_confirmed_is_not_committed(page, service, errors):
    open_chain(page, service, "stale")
    plan_rows(page).first.click()
    expect(tile(page, "Cost")).to_have_text("8 EUR")
    press(page, "Commit plan")

    close_enterprise(service, "stale-E2")
    shows_revision(page, 2)
    press(page, "Commit")

    expect(page.get_by_role("dialog")).to_contain_text("Nothing was committed. The chain was planned again")
    expect(page.locator(".plan-name")).to_contain_text("Nearest to your choice")
    assert call(service, "chains/stale", token=READER)["committedPlan"] is None
    assert "status of 412" in errors.pop()


def test_a_what_if_stores_nothing_until_it_is_sent(page, service):
    open_chain(page, service, "trial")
    press(page, "Commit plan")
    press(page, "Commit")
    shows_revision(page, 2)

    press(page, "What if…")
    answer(page, "Try it", Enterprise="trial-E1")
    shows_revision(page, "what-if")
    expect(tile(page, "Cost")).to_have_text("8 EUR")
    expect(page.get_by_role("region", name="Changes")).to_contain_text("2 reassigned")
    expect(page.locator(".plot .ghost").first).to_be_visible()
    assert call(service, "chains/trial", token=READER)["revision"] == 2

    send_what_if(page, 3)
    expect(page.get_by_text("The committed plan no longer holds.")).to_be_visible()
    expect(page.get_by_role("region", name="Events")).to_contain_text("from dashboard")


def test_a_committed_plan_that_slipped_by_minutes_is_still_shown_in_force(page, service):
    begun = (datetime.now(UTC) - timedelta(minutes=5)).isoformat()
    waiting = task("weld", offers={"E1": (2, 1)}, committed={"enterprise": "E1", "start": 0})
    open_chain(page, service, "slip", document(waiting, startTime=begun))

    expect(tile(page, "Against committed")).to_have_text("No change")
    expect(page.locator(".bar.moved")).to_have_count(0)


def test_a_start_and_a_finish_are_reported_from_the_chart(page, service):
    open_chain(page, service, "progress", document(task("weld", offers={"E1": (2, 1)})))
    page.get_by_role("application").press("ArrowRight")
    press(page, "Report start")
    press(page, "Send for real")
    expect(page.locator(".bar.running")).to_contain_text("weld")

    press(page, "Report finish")
    press(page, "Send for real")
    expect(page.locator(".task-detail")).to_contain_text("Finished")
    expect(page.locator(".bar.running")).to_have_count(0)


def weld_and_paint(**weld):
    """Welding is quick and cheap at E1. Only E3 paints."""
    return document(
        task("weld", offers={"E1": (2, 10), "E2": (3, 70)}, **weld),
        task("paint", "weld", offers={"E3": (2, 5)}),
        deadline=20,
        startTime=FUTURE,
    )


def test_a_task_is_pinned_and_released_by_keyboard(page, service):
    open_chain(page, service, "keys", weld_and_paint())
    page.get_by_role("application").press("ArrowRight")
    page.keyboard.press("Enter")
    page.keyboard.press("Enter")
    for key in ("ArrowDown", "Tab", "ArrowDown", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(banner(page)).to_contain_text("weld is pinned to keys-E2, to start on 1 Jan 2080, 00:00")
    expect(banner(page)).to_contain_text("1 day longer and 60 dearer")
    expect(panel(page).get_by_role("button", name="Pin", exact=True)).to_be_focused()
    assert not stored_task(service, "keys", "weld").HasField("pinned_enterprise")

    send_what_if(page, 2)
    pinned = stored_task(service, "keys", "weld")
    assert (pinned.pinned_enterprise, pinned.HasField("pinned_start")) == ("keys-E2", True)

    press(page, "Release")
    answer(page, "Send for real")
    expect(tile(page, "Cost")).to_have_text("15")
    expect(page.locator(".plot .pin")).to_have_count(0)


def test_a_dragged_task_is_tried_at_that_time_or_bidder(page, service):
    open_chain(page, service, "drag", weld_and_paint())

    def grip(label):
        x, y = middle(bar(page, label).locator(".shape"))
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x, y + 8)
        return x, y

    x, _ = grip("weld")
    expect(row_names(page)).to_have_text(["drag-E1", "drag-E3", "drag-E2"])
    page.mouse.move(x, middle(row_names(page).nth(1))[1])
    expect(page.locator(".gantt .tooltip")).to_have_text("drag-E3 has no offer for this task")
    page.mouse.move(x + 3, middle(row_names(page).last)[1])
    page.mouse.up()
    expect(banner(page).locator("b")).to_have_text(["weld is pinned to drag-E2"])
    shows_revision(page, "what-if")

    two_days = bar(page, "paint").locator(".shape").bounding_box()["width"] + 1
    x, y = grip("paint")
    page.mouse.move(x - two_days, y)
    page.keyboard.press("Escape")
    page.mouse.up()
    x, y = grip("paint")
    page.mouse.move(x + two_days / 2, y)
    page.mouse.up()
    expect(banner(page).locator("b").last).to_have_text("paint is pinned to drag-E3, to start on 5 Jan 2080, 00:00")
    expect(tile(page, "Finish")).to_have_text("7 Jan 2080 00:00")

    press(page, "Remove")
    expect(tile(page, "Cost")).to_have_text("15")
    send_what_if(page, 2)
    assert stored_task(service, "drag", "paint").pinned_start == 4


def test_a_task_dropped_on_a_weekend_is_pinned_to_monday_and_a_pin_that_fails_is_named(page, service):
    calendar = {"timeZone": "Europe/Berlin", "workingDays": ["mon", "tue", "wed", "thu", "fri"]}
    problem = weld_and_paint() | {"enterprises": [{"id": "E1"}, {"id": "E2"}, {"id": "E3", "calendar": calendar}]}
    open_chain(page, service, "weekend", problem | {"deadline": 6.3})
    x, y = middle(bar(page, "paint").locator(".shape"))
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 1.6 * bar(page, "paint").locator(".shape").bounding_box()["width"], y, steps=2)
    page.mouse.up()
    expect(banner(page)).to_contain_text("to start on 8 Jan 2080, 00:00")
    expect(banner(page)).not_to_contain_text("could not start")

    press(page, "Edit")
    answer(page, "Try it", Start="2080-01-02T00:00")
    expect(banner(page)).to_contain_text("paint could not start as pinned.")


def test_an_offer_and_a_due_date_are_tried_together_edited_and_sent(page, service):
    open_chain(page, service, "terms", weld_and_paint())
    bar(page, "weld").click()
    press(page, "Revise the offer of terms-E2")
    answer(page, "Try it", Price=8)
    expect(panel(page).get_by_role("row", name="terms-E2")).to_contain_text("3 days8")

    press(page, "Set due date")
    answer(page, "Try it", Due="2080-01-02T00:00")
    expect(banner(page)).to_contain_text("Late")
    banner(page).get_by_role("button", name="Edit").last.click()
    answer(page, "Try it", Due="2080-01-03T00:00")
    expect(banner(page).locator("b")).to_have_text(
        ["terms-E2 offers weld in 3 days for 8", "weld is due on 3 Jan 2080, 00:00"]
    )

    press(page, "Send for real")
    press(page, "Send 2 events")
    expect(page.get_by_role("region", name="Events").get_by_role("listitem")).to_have_count(2)
    weld = stored_task(service, "terms", "weld")
    assert (weld.due, weld.offers[1].cost) == (2, 8)


def test_a_change_that_cannot_be_made_is_refused_in_plain_words(page, service, errors):
    open_chain(page, service, "refused", weld_and_paint())
    press(page, "What if…")
    answer(page, "Try it", Change="pin", Timing="set", Start="2079-12-01T00:00")

    expect(page.get_by_role("dialog").get_by_role("alert")).to_have_text(
        "The start time is before the chain's present, 1 Jan 2080, 00:00."
    )
    assert "status of 400" in errors.pop()


def under_way(page, service, chain):
    """On day 3 the cut goods are on the road, and the welding has run for a day of its four."""
    begun = (datetime.now(UTC) - timedelta(days=3)).replace(hour=12, minute=0, second=0, microsecond=0)
    problem = document(
        task("cut", offers={"E1": (3, 1)}, actual={"enterprise": "E1", "end": 2}),
        task("weld", offers={"E2": (4, 1)}, actual={"enterprise": "E2", "start": 2}),
        task("join", "cut", "weld", offers={"E2": (1, 1)}),
        defaultRoute={"duration": 3},
        startTime=begun.isoformat(),
    )
    open_chain(page, service, chain, problem)
    return lambda days: (begun + timedelta(days=days)).astimezone(ZoneInfo("Europe/Berlin"))


def test_a_late_shipment_and_what_is_left_of_a_job_move_the_finish(page, service):
    on_day = under_way(page, service, "truck")

    def finishes_on(day):
        expect(tile(page, "Finish")).to_have_text(f"{on_day(day):%-d %b %Y %H:%M}".replace("Sep", "Sept"))

    bar(page, "join").click()
    press(page, "Revise the arrival of cut")
    answer(page, "Try it", Arrival=f"{on_day(8):%Y-%m-%dT%H:%M}")
    finishes_on(9)
    send_what_if(page, 2)
    assert stored_task(service, "truck", "join").shipments[0].arrival == pytest.approx(8)

    bar(page, "weld").click()
    press(page, "Report what is left")
    answer(page, "Try it", Given_as="expectedEndTime", Ends=f"{on_day(10):%Y-%m-%dT%H:%M}")
    finishes_on(11)
    press(page, "Discard")
    finishes_on(9)
    press(page, "Report what is left")
    answer(page, "Send for real", Working_time_left=0.5)
    expect(panel(page)).to_contain_text("Left0.5 days on")


def test_a_remedy_is_tried_and_carried_out(page, service):
    open_chain(page, service, "remedy", weld_and_paint(pinnedEnterprise="E2") | {"deadline": 4})
    best = page.get_by_role("region", name="What would help").get_by_role("listitem").first
    expect(best).to_contain_text("Afterwards On time")

    best.get_by_role("button", name="Try it").click()
    expect(row_names(page)).to_have_text(["remedy-E1", "remedy-E3"])
    press(page, "Discard")
    best.get_by_role("button", name="Carry out").click()
    press(page, "Send event")

    expect(page.locator(".title .badge")).to_have_text("On time")
    expect(page.get_by_role("region", name="What would help")).to_be_hidden()
    why = call(service, "chains/remedy", token=READER)["planSet"]["recommendation"]
    assert why
    expect(page.locator(".recommendation")).to_contain_text(why[:20])


def test_a_work_list_says_what_the_last_commit_changed_and_is_downloaded(page, service):
    open_chain(page, service, "lists", weld_and_paint())
    commit_recommended(service, "lists")
    close_enterprise(service, "lists-E1")
    shows_revision(page, 3)
    commit_recommended(service, "lists")
    shows_revision(page, 4)

    press(page, "Work lists")
    preview = page.get_by_role("region", name="Work list")
    expect(preview).to_contain_text("Withdrawn.")
    with page.expect_download() as download:
        answer(page, "Download", Enterprise="lists-E3")
    expect(preview).to_contain_text("Starts 1 day later. weld now comes from lists-E2.")

    assert download.value.suggested_filename == "lists-revision-4-work-lists-E3.xlsx"
    work, about = openpyxl.load_workbook(io.BytesIO(download.value.path().read_bytes()))
    assert work["I2"].value == "Starts 1 day later. weld now comes from lists-E2."
    assert about["B3"].value.startswith("Committed; revision 4")
    assert about["B4"].value.startswith("The commit in revision 2")


def test_a_finger_chooses_and_drags_a_task_on_a_phone_in_the_dark(context, service):
    create_chain(service, "phone", weld_and_paint(), WRITER)
    phone = {"viewport": {"width": 375, "height": 740}, "has_touch": True, "is_mobile": True, "color_scheme": "dark"}
    with context.browser.new_page(**phone) as page:
        page.set_default_timeout(PATIENCE_MILLISECONDS)
        sign_in(page, f"{service.http_url}/chains/phone", WRITER)
        page.locator(".bar").first.tap()
        expect(page.locator(".bar.chosen")).to_have_count(1)
        x, y = middle(page.locator(".bar.chosen .shape"))
        lane = row_names(page).first.bounding_box()["height"]
        touch = page.context.new_cdp_session(page)
        for kind, down in (("touchStart", 0), ("touchMove", lane), ("touchMove", 2 * lane), ("touchEnd", None)):
            points = [] if down is None else [{"x": x, "y": y + down}]
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

        expect(banner(page)).to_contain_text("weld is pinned to E2")
        expect(banner(page).get_by_role("button", name="Send for real")).to_be_in_viewport()
        assert page.evaluate("document.documentElement.scrollWidth") == 375


def test_a_bad_file_is_refused_by_field_or_cell_and_a_good_one_makes_a_chain(page, service, tmp_path):
    bad_json, good, bad_workbook = (tmp_path / name for name in ("bad.json", "New order.xlsx", "bad.xlsx"))
    bad_json.write_text(
        json.dumps(document(task("weld", "cutt", offers={"U1": (1, -5)}), task("cut", offers={"U1": (1, 1)})))
    )
    write_problem(as_problem(document(task("weld", offers={"U1": (3, 4321)}))), good)
    workbook = openpyxl.load_workbook(good)
    (cell,) = [cell for sheet in workbook for row in sheet.iter_rows() for cell in row if cell.value == 4321]
    cell.value = "dear"
    workbook.save(bad_workbook)
    go_to(page, "/")
    press(page, "New chain")
    picker, faults = page.get_by_label("Problem file"), page.locator(".faults")

    picker.set_input_files(bad_json)
    expect(faults).to_contain_text('tasks["weld"].offers["U1"].cost')
    expect(faults).to_contain_text("did you mean 'cut'?")
    picker.set_input_files(bad_workbook)
    expect(faults).to_contain_text(cell.coordinate)
    expect(page.get_by_role("button", name="Create chain")).to_be_disabled()
    expect(page.get_by_role("button", name="Create chain")).to_be_in_viewport()
    press(page, "See what is wrong")
    expect(faults).to_be_in_viewport()

    picker.set_input_files(good)
    answer(page, "Create chain", Pool="uploads", Priority=-2)
    expect(page.locator(".title .chip")).to_have_text("uploads, priority -2")
    expect(tile(page, "Cost")).to_have_text("4,321")
    expect(page).to_have_url(f"{service.http_url}/chains/New-order")


def test_a_file_with_unknown_headings_goes_through_the_preview_to_a_plan(page, tmp_path):
    order, saved = tmp_path / "semaine 12.csv", tmp_path / "mapping.json"
    order.write_text("Pièce;Atelier;Délai;Prix\ncarter;Fonderie;2;1.200 €\narbre;Tournage;1;$500\n", encoding="utf-8")
    go_to(page, "/")
    press(page, "New chain")
    page.get_by_label("Problem file").set_input_files(order)
    faults = page.locator(".faults")
    expect(page.get_by_role("group", name="What was read")).to_contain_text("Fonderie")
    for heading, column in {"Pièce": "Task", "Atelier": "Enterprise", "Délai": "Duration"}.items():
        expect(faults).to_contain_text(f"the column '{column}' is missing")
        page.get_by_label(f"What {heading} holds").select_option(column)
    # This column is taken for the cost by its currency, with a warning until that is confirmed.
    expect(faults).to_contain_text("'1.200'")
    page.get_by_label("What Prix holds").select_option("Cost")
    expect(faults).to_contain_text("'1.200' could be 1200 or 1.200")
    expect(faults).not_to_contain_text("--decimal-mark")
    page.get_by_label("Unit of Délai").select_option("weeks")
    page.get_by_label("Decimal mark").select_option("comma")
    page.get_by_label("1 USD in EUR").fill("0.9")
    page.keyboard.press("Tab")
    expect(page.get_by_role("table", name="First offers")).to_contain_text("arbreTournage1450")
    with page.expect_download() as download:
        press(page, "Save this mapping")
    download.value.save_as(saved)
    assert read_problem(order, mapping=json.loads(saved.read_bytes())).tasks[0].offers[0].cost == 1200

    press(page, "Reset")
    expect(faults).to_contain_text("the column 'Task' is missing")
    page.get_by_label("Mapping file").set_input_files(saved)
    press(page, "Create chain")
    expect(tile(page, "Cost")).to_contain_text("1,650")


def test_the_selected_plan_is_exported(page, service, tmp_path):
    open_chain(page, service, "export")
    plan_rows(page).first.click()
    press(page, "Export")
    page.get_by_role("radio", name="CSV").check()
    with page.expect_download() as download:
        press(page, "Download")

    text = download.value.path().read_text(encoding="utf-8-sig")
    assert re.fullmatch(r"export-.+\.csv", download.value.suggested_filename)
    assert "export-E2" in text
    assert "export-E1" not in text


def test_the_overview_follows_states_and_shows_why_an_event_was_rejected(page, service):
    create_chain(
        service, "lone", document(task("only", offers={"lone-E1": (2, 1)}), deadline=5, startTime=FUTURE), WRITER
    )
    go_to(page, "/")
    row = page.locator('[data-chain="lone"]')
    expect(row).to_contain_text("On time")
    expect(row).to_contain_text("+3 days")
    expect(page.get_by_role("region", name="Service health")).to_contain_text("Ready")

    publish_over_nats(service, event("task.started", None, chain="lone", task="onyl", enterprise="lone-E1"))
    expect(page.locator(".feed li", has_text="Rejected")).to_contain_text("onyl")
    close_enterprise(service, "lone-E1")
    expect(row).to_contain_text("No plan")
    expect(row).to_contain_text("power cut")

    row.get_by_role("link").click()
    expect(page.locator(".empty", has_text="No plan is possible")).to_contain_text("only")
    with Client(service.grpc_address, token=WRITER) as client:
        client.delete_chain("lone")
    expect(page.get_by_text("This chain was deleted")).to_be_visible()


def test_a_late_chain_says_why_and_ranks_its_exposure(page, service):
    open_chain(page, service, "late", document(*(task(name, offers={"E1": (4, 1)}) for name in "ABC"), deadline=10))

    expect(tile(page, "Late by")).to_have_text("2 days")
    expect(page.get_by_role("region", name="Why it is late")).to_contain_text("late-E1")
    expect(page.get_by_role("region", name="Exposure")).to_contain_text("Only source of A, B, C")


def test_dates_closed_hours_and_orders_are_shown_in_local_time(page, service):
    calendar = {"timeZone": "Europe/Berlin", "workingDays": ["mon", "tue", "wed", "thu", "fri"]}
    problem = document(
        task("切割", offers={"E1": (6, 1)}),
        task("ship", "切割", offers={"E2": (1, 1)}, due=12),
        task("other", offers={"E3": (1, 1)}),
        enterprises=[{"id": "E1", "name": "无锡铸造", "calendar": calendar}],
        startTime=FUTURE,
    )
    open_chain(page, service, "dates", problem)

    # Six working days from a Monday span a weekend.
    expect(tile(page, "Finish")).to_have_text("10 Jan 2080 00:00")
    expect(page.locator(".plot .closed")).to_have_count(1)
    page.get_by_label("Tasks to show").select_option("order:ship")
    expect(row_names(page)).to_have_text(["无锡铸造", "dates-E2"])


def test_a_thousand_tasks_can_be_zoomed_and_filtered(page, service):
    with Client(service.grpc_address, token=WRITER) as client:
        client.create_chain("large", example("network-1000"), {"options": {"timeLimit": 0.1}}, assignments=False)
    go_to(page, "/chains/large")
    bars = page.locator(".bar")
    expect(bars).to_have_count(1000)

    page.locator("[aria-label='Zoom in']").click()
    expect(bars).not_to_have_count(1000)
    page.get_by_title("Show the whole plan").click()
    expect(bars).to_have_count(1000)
    page.get_by_label("Find a task or enterprise").fill("T999")
    expect(bars).to_have_count(1)
    page.get_by_role("region", name="Critical path").get_by_role("button").first.click()
    expect(page.locator(".bar.critical.chosen")).to_be_in_viewport()


def test_an_outage_is_tried_on_a_pool_and_then_shows_as_a_conflict(page, service):
    add_order(service, "works", "a", milling("works", 5))
    add_order(service, "works", "b", milling("works", 4))
    go_to(page, "/")
    page.get_by_role("list", name="Pools").get_by_role("link", name="works").click()
    expect(page.locator(".plot .work")).to_have_text(["works-a", "works-b"])
    page.locator(".plot .work").last.click()
    expect(page.locator(".plot .work.faded")).to_have_text(["works-a"])

    press(page, "Rank the enterprises")
    expect(page.get_by_role("region", name="Exposure")).to_contain_text("No plan for 2")
    press(page, "Try losing works-mill")
    expect(tile(page, "Without a plan")).to_have_text("2 +2")
    press(page, "Edit")
    answer(page, "Try it", Until="2080-01-02T00:00")
    expect(order_row(page, "works-a").locator(".after")).to_contain_text("On time")
    expect(page.locator(".plot .outage")).to_have_count(1)
    assert call(service, "pools/works", token=READER)["conflicts"] == []

    press(page, "Send for real")
    press(page, "Send event")
    expect(page.get_by_role("region", name="Conflicts")).to_contain_text("works-a has no slot for mill")
    page.locator(".plot .work.lost").hover()
    expect(page.locator(".load .tooltip")).to_contain_text("Has no slotat works-mill")


def test_a_partner_that_is_booked_from_now_on_is_the_bottleneck(page, service):
    for name in "ab":
        add_order(service, "busy", name, milling("busy", 9) | {"startTime": None})
    go_to(page, "/pools/busy")

    expect(tile(page, "Bottleneck")).to_have_text("busy-mill")
    expect(page.locator(".names .bottleneck")).to_have_text(re.compile("busy-mill(100|>99)%"))
    expect(page.locator(".plot .moment.now")).to_have_count(1)


def test_a_late_order_leads_to_a_rebalance_that_is_committed_only_as_it_was_shown(page, service, errors):
    add_order(service, "queue", "patient", milling("queue", 9))
    add_order(service, "queue", "urgent", milling("queue", 2))
    go_to(page, "/chains/queue-urgent")
    page.get_by_role("link", name="See what it does to each order").click()
    urgent = order_row(page, "queue-urgent")
    expect(urgent.locator(".before")).to_contain_text("5 Jan 2080, 00:00 2 days late")
    expect(urgent.locator(".after")).to_contain_text("3 Jan 2080, 00:00 On time")
    expect(page.locator(".plot .work.moved")).to_have_count(2)

    change = event("offer.changed", None, chain="queue-patient", task="mill", enterprise="queue-mill", duration=3)
    publish_over_nats(service, change)
    expect(page.locator(".title")).to_contain_text("1 conflict")
    press(page, "Commit all")
    press(page, "Commit")
    expect(page.get_by_text("The pool changed meanwhile")).to_be_visible()
    assert "status of 412" in errors.pop()
    expect(order_row(page, "queue-patient").locator(".after")).to_contain_text("6 Jan 2080")

    press(page, "Commit all")
    press(page, "Commit")
    expect(page.locator(".title .badge")).to_have_text(["None late, no conflicts"])
    expect(page.locator(".plot .work")).to_have_text(["queue-urgent", "queue-patient"])


def test_a_quote_goes_round_the_bookings_and_becomes_an_order(page, service, tmp_path):
    add_order(service, "sales", "a", milling("sales", 9))
    (file := tmp_path / "enquiry.json").write_text(json.dumps(milling("sales", 9, spare=(3, 50))))
    go_to(page, "/pools/sales")
    press(page, "Quote an order")
    page.get_by_label("Problem file").set_input_files(file)
    press(page, "Quote")

    expect(banner(page)).to_contain_text("Soonest: 4 Jan 2080, 00:00 for 50. Cheapest: 5 Jan 2080, 00:00 for 10.")
    plan_rows(page).last.click()
    expect(page.locator(".plot .booking")).to_have_text("sales-a: mill")
    assert len(call(service, "pools/sales", token=READER)["chains"]) == 1

    press(page, "Create the order")
    press(page, "Create chain")
    page.locator(".title").get_by_role("link", name="sales").click()
    expect(order_row(page, "enquiry")).to_contain_text("not committed")


def test_a_chain_joins_a_pool_says_whom_it_displaces_and_leaves(page, service):
    add_order(service, "club", "a", milling("club", 9))
    open_chain(page, service, "guest", milling("club", 9))
    press(page, "Join a pool")
    answer(page, "Join", Pool="club")
    expect(tile(page, "Finish")).to_have_text("5 Jan 2080 00:00")
    expect(page.get_by_role("region", name="Critical path")).to_contain_text("booked for club-a")

    press(page, "Change pool")
    answer(page, "Save", Priority=1)
    expect(page.locator("aside")).to_contain_text("This plan displaces club-a")
    press(page, "Commit plan")
    expect(page.get_by_role("dialog")).to_contain_text("This plan displaces club-a")
    press(page, "Cancel")

    press(page, "Change pool")
    press(page, "Leave the pool")
    expect(page.get_by_role("button", name="Join a pool")).to_be_visible()
    assert len(call(service, "pools/club", token=READER)["chains"]) == 1


def test_a_commit_for_a_slot_that_was_just_taken_says_by_whom(page, service, errors):
    create_chain(service, "race-slow", milling("race", 9), WRITER, pool="race")
    go_to(page, "/chains/race-slow")
    press(page, "Commit plan")
    add_order(service, "race", "quick", milling("race", 9))
    press(page, "Commit")

    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text(re.compile("race-mill.*race-quick"))
    # The first answer depends on whether the chain had heard of the booking. By the second it has.
    shows_revision(page, 2)
    press(page, "Commit")
    expect(page.get_by_role("dialog")).to_contain_text("race-mill has been booked by race-quick from 1 Jan 2080, 00:00")
    errors[:] = [error for error in errors if not re.search("status of (409|412)", error)]
    press(page, "Cancel")
    expect(tile(page, "Finish")).to_have_text("5 Jan 2080 00:00")


def marked_up_problem():
    enterprises = [{"id": "E1", "name": MARKUP}]
    return document(
        task(MARKUP, offers={"E1": (9, 1), "E2": (5, 2)}), enterprises=enterprises, name=MARKUP, currency=MARKUP
    )


def assert_markup_stays_text(page):
    plan_rows(page).last.click()
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    expect(row_names(page)).to_have_text([MARKUP])
    page.locator(".bar").hover()
    expect(page.locator(".gantt .tooltip b")).to_have_text(MARKUP)
    page.mouse.move(*front_point(page, 0))
    expect(page.locator(".front-chart .tooltip")).to_contain_text(MARKUP)
    expect(page.locator(".cost-title")).to_contain_text(MARKUP)
    expect(page.locator("main img")).to_have_count(0)


def test_users_text_stays_text_on_the_dashboard(page, service):
    open_chain(page, service, "markup", marked_up_problem())
    assert_markup_stays_text(page)


def test_the_report_works_offline_and_keeps_text_as_text(new_page, tmp_path):
    fetched = []
    new_page.on("request", lambda request: request.url.startswith("data:") or fetched.append(request.url))

    open_report(new_page, marked_up_problem(), tmp_path)

    assert_markup_stays_text(new_page)
    expect(tile(new_page, "Makespan")).to_have_text("9 days")
    assert fetched == [new_page.url]


def test_four_hours_across_the_change_to_summer_time_end_at_five_in_berlin(new_page, tmp_path):
    night = document(task("A", offers={"E1": (4, 1)}), timeUnit="hour", startTime="2027-03-28T00:00:00+01:00")
    open_report(new_page, night, tmp_path)

    expect(tile(new_page, "Finish")).to_have_text("28 Mar 2027 05:00")


def test_a_reader_signs_in_without_a_trace_in_any_address_and_cannot_act(new_page, service):
    addresses = []
    new_page.on("request", lambda request: addresses.append(request.url))
    new_page.on("websocket", lambda socket: addresses.append(socket.url))
    sign_in(new_page, service.http_url, "no-such-token")
    expect(new_page.get_by_text("does not know this token")).to_be_visible()

    create_chain(service, "reader", ladder(), WRITER)
    sign_in(new_page, f"{service.http_url}/chains/reader", READER)

    expect(new_page.locator(".page-head button")).to_have_text(["What if…", "Work lists", "Export"])
    expect(new_page.locator(".connection")).to_have_text("Live")
    assert not [address for address in addresses if READER in address]
    press(new_page, "Sign out")
    expect(new_page.get_by_label("Access token")).to_be_visible()


def test_a_lost_connection_is_shown_and_mends_itself(page, service, errors):
    open_chain(page, service, "mend")
    plan_rows(page).last.click()
    expect(page.locator(".connection")).to_have_text("Live")

    service.stop()
    try:
        expect(page.locator("#offline")).to_contain_text("connection to the service is lost")
    finally:
        service.start()
    close_enterprise(service, "mend-E2")

    shows_revision(page, 2)
    expect(page.locator("#offline")).to_be_empty()
    expect(tile(page, "Cost")).to_have_text("4 EUR")
    # The browser itself logs each attempt that fails while the service is away.
    errors[:] = [error for error in errors if not re.search("net::ERR_|status of 503", error)]

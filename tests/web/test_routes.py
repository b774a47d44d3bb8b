"""The dashboard's routes against the real service: who gets in, and how a failure reads."""

import asyncio
import io
import json
import zipfile

import aiohttp
import pytest

from chainplan.model.errors import StoredStateError
from tests.support.browser import create_chain
from tests.support.events import event
from tests.support.problems import ladder
from tests.support.service import service_in_thread

WRITER, READER = "token-of-a-planner", "token-of-a-visitor"
OUTAGE = event("capacity.changed", None, enterprise="E2", slots=0)
READS = [
    "chains",
    "events",
    "pools",
    "pools/any",
    "pools/any/exposure",
    "chains/ladder",
    "chains/ladder/remedies",
    *(f"chains/ladder/plans/any{end}" for end in ("", "/exposure", "/export", "/work-lists", "/work-lists/export")),
]
CHANGES = ["events", "chains/other", "chains/ladder/commit", "chains/ladder/pool", "pools/any/rebalances/any/commit"]


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("routes")
    (folder / "write").write_text(WRITER)
    (folder / "read").write_text(READER)
    tokens = {"write_token_file": folder / "write", "read_token_file": folder / "read"}
    with service_in_thread(folder / "data", allowed_hosts="plans.example", **tokens) as service:
        create_chain(service, "ladder", ladder(), WRITER)
        yield service


@pytest.fixture
async def client(service):
    async with aiohttp.ClientSession(service.http_url, headers=bearer(WRITER)) as client:
        yield client


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


async def answer(request):
    async with request as response:
        return response.status, await response.json()


async def status(request):
    async with request as response:
        return response.status


async def first_plan(client, chain="ladder"):
    _, view = await answer(client.get(f"/api/chains/{chain}"))
    return view["planSet"]["plans"][0]["id"]


async def next_of(socket, kind):
    async with asyncio.timeout(60):
        while (message := await socket.receive_json())["type"] != kind:
            pass
    return message


@pytest.mark.parametrize("path", ["/", "/chains/ladder", "/static/js/dashboard/main.js", "/static/css/front.css"])
async def test_the_page_comes_from_the_service_under_a_content_security_policy(client, path):
    async with client.get(path, headers=bearer("")) as response:
        assert response.status == 200
        policy = response.headers["Content-Security-Policy"]
    assert "script-src 'self';" in policy
    assert "frame-ancestors 'none'" in policy


async def test_no_data_is_read_or_changed_without_a_token(client):
    for path in READS:
        assert await status(client.get(f"/api/{path}", headers=bearer("wrong"))) == 401, path
    for path in [*CHANGES, "chains/ladder/what-if"]:
        assert await status(client.post(f"/api/{path}", json=OUTAGE, headers=bearer(""))) == 401, path
    async with client.ws_connect("/api/live") as socket:
        await socket.send_str("wrong")
        message = await socket.receive()
    assert (message.type, message.data) == (aiohttp.WSMsgType.CLOSE, 4401)


async def test_a_reader_may_try_an_outage_but_change_nothing(client):
    for path in CHANGES:
        assert await status(client.post(f"/api/{path}", json=OUTAGE, headers=bearer(READER))) == 403, path
    _, view = await answer(client.post("/api/chains/ladder/what-if", json=OUTAGE, headers=bearer(READER)))
    assert [plan["cost"] for plan in view["planSet"]["plans"]] == [4]


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
async def test_another_sites_page_can_neither_read_nor_act(client, headers):
    assert await status(client.get("/api/chains", headers=headers)) == 403
    assert await status(client.post("/api/events", json=OUTAGE, headers=headers)) == 403
    with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
        await client.ws_connect("/api/live", headers=headers)


async def test_a_link_from_another_site_opens_the_page(client):
    assert await status(client.get("/chains/ladder", headers={"Sec-Fetch-Site": "cross-site"})) == 200


@pytest.mark.parametrize(
    ("host", "expected"),
    [
        ("localhost:80", 200),
        ("[::1]:80", 200),
        ("PLANS.example", 200),
        ("other.example", 403),
        ("localhost.other.example", 403),
    ],
)
async def test_only_known_host_names_are_served(client, host, expected):
    for path in ("/", "/api/chains"):
        assert await status(client.get(path, headers={"Host": host})) == expected
    assert await status(client.get("/healthz", headers={"Host": host})) == 200


@pytest.mark.parametrize(
    ("path", "body", "place"),
    [
        ("chains/ladder/commit", "{", "line 1"),
        ("chains/ladder/commit", '{"planId": "a", "revision": "latest"}', "revision"),
        ("chains/ladder/what-if", json.dumps(event("capacity.changed", None, enterprise="E1", slots=-1)), "slots"),
        ("events", json.dumps(event("capacity.changed", None, enterprize="E1", slots=0)), "enterprize"),
        ("chains/no spaces?filename=a.json", json.dumps(ladder()), "chain"),
        (
            "chains/ladder/what-if",
            json.dumps([OUTAGE, event("pin.changed", None, chain="ladder", task="T9", start=1)]),
            "events[1].data.task",
        ),
        ("chains/ladder/plans/any/work-lists?since=first", None, "since"),
        ("chains/ladder/plans/any/work-lists/export?kind=b2mml", None, "kind"),
        ("events?outcome=lost", None, "outcome"),
        ("events?size=-3", None, "size"),
        ("chains/ladder/plans/any?revision=²", None, "revision"),
        ("chains/ladder/plans/any/export?kind=pdf", None, "kind"),
    ],
)
async def test_bad_input_is_refused_with_its_place(client, path, body, place):
    code, failure = await answer(client.request("GET" if body is None else "POST", f"/api/{path}", data=body))
    assert code == 400
    assert any(place in violation["field"] for violation in failure["violations"])


async def test_what_does_not_exist_or_exists_already_is_named(client):
    assert await status(client.get("/api/chains/nowhere")) == 404
    assert await status(client.get("/api/chains/ladder/plans/nothing")) == 404
    assert await status(client.post("/api/chains/ladder?filename=a.json", json=ladder())) == 409


async def test_a_commit_is_safe_to_retry_and_refused_when_stale(client):
    await status(client.post("/api/chains/commits?filename=a.json", json=ladder(startTime="2080-01-01T00:00:00Z")))
    request = {"planId": await first_plan(client, "commits"), "revision": 1, "requestId": "once"}

    for _ in range(2):
        _, summary = await answer(client.post("/api/chains/commits/commit", json=request))
        assert summary["revision"] == 2
    assert await status(client.post("/api/chains/commits/commit", json=request | {"requestId": "other"})) == 412


@pytest.mark.parametrize(
    ("kind", "sign"), [("xlsx", b"PK"), ("csv", b"T4"), ("b2mml", b"OperationsSchedule"), ("html", b"<!doctype")]
)
async def test_every_export_is_a_download(client, kind, sign):
    async with client.get(f"/api/chains/ladder/plans/{await first_plan(client)}/export?kind={kind}") as response:
        assert response.headers["Content-Disposition"].startswith('attachment; filename="ladder-')
        assert sign in await response.read()


async def test_work_lists_are_downloaded_for_one_enterprise_or_for_all(client):
    path = f"/api/chains/ladder/plans/{await first_plan(client)}/work-lists/export"
    async with client.get(path, params={"kind": "csv"}) as response:
        assert zipfile.ZipFile(io.BytesIO(await response.read())).namelist() == ["work-E2.csv"]
    assert await status(client.get(path, params={"enterprise": "E2"})) == 200
    assert await status(client.get(path, params={"enterprise": "E1"})) == 404


async def test_the_live_connection_tells_of_a_new_chain(client):
    async with client.ws_connect("/api/live") as socket:
        await socket.send_str(READER)
        await next_of(socket, "following")
        await status(client.post("/api/chains/fresh?filename=a.json", json=ladder()))
        while (summary := (await next_of(socket, "revision"))["summary"])["chain"] != "fresh":
            pass
    assert summary["revision"] == 1


async def test_a_pool_is_shown_though_a_chain_of_it_cannot_be_read(client, monkeypatch):
    async def damaged(*arguments):
        raise StoredStateError("the state is damaged")

    await status(client.post("/api/chains/pooled?filename=a.json&pool=shop&priority=-1", json=ladder()))
    monkeypatch.setattr("chainplan.runtime.chains.Chains.get", damaged)
    code, pool = await answer(client.get("/api/pools/shop"))

    assert (code, pool["clock"], pool["chains"][0]["priority"]) == (200, "wall", -1)


async def test_an_internal_error_reaches_the_caller_as_an_id(client, monkeypatch):
    def broken(*arguments):
        raise KeyError("a secret detail")

    monkeypatch.setattr("chainplan.web.views.explain", broken)
    code, failure = await answer(client.get(f"/api/chains/ladder/plans/{await first_plan(client)}"))

    assert code == 500
    assert failure["message"].startswith("internal error ")
    assert "secret" not in failure["message"]

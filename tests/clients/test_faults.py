"""The client against a scripted server, which fails at exactly the moments that a real one fails at by chance."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from google.rpc import error_details_pb2, status_pb2
from grpc import StatusCode
from grpc_status import rpc_status

import chainplan_client as sdk
from chainplan.v1 import chain_service_pb2 as rpc
from chainplan.v1 import chain_service_pb2_grpc

HANG = "hang"


class Script(chain_service_pb2_grpc.ChainServiceServicer):
    """Each call takes the next of `replies`: a response, a status, HANG, or for a stream a list of those."""

    def __init__(self):
        self.replies, self.requests, self.metadata = [], [], []
        self.hanging = threading.Event()

    def _next(self, request, context):
        self.requests.append(request)
        self.metadata.append(dict(context.invocation_metadata()))
        return self.replies.pop(0)

    def _play(self, reply, context):
        if reply is HANG:
            ended = threading.Event()
            if context.add_callback(ended.set):
                self.hanging.set()
                ended.wait(60)
            reply = StatusCode.DEADLINE_EXCEEDED
        if isinstance(reply, StatusCode):
            context.abort(reply, "as scripted")
        if isinstance(reply, status_pb2.Status):
            context.abort_with_status(rpc_status.to_status(reply))
        return reply

    def _unary(self, request, context):
        return self._play(self._next(request, context), context)

    GetChain = GetPlan = ListChains = CommitPlan = _unary

    def WatchChain(self, request, context):  # noqa: N802
        for reply in self._next(request, context):
            yield self._play(reply, context)


@pytest.fixture
def script():
    script, server = Script(), grpc.server(ThreadPoolExecutor(4))
    chain_service_pb2_grpc.add_ChainServiceServicer_to_server(script, server)
    script.address = f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
    server.start()
    yield script
    server.stop(None).wait()


def revision(number):
    return rpc.WatchChainResponse(summary={"revision": number})


def chain(created=1, **fields):
    return rpc.GetChainResponse(chain={"id": "c", "create_time": {"seconds": created}, **fields})


COMMITTED = rpc.CommitPlanResponse(summary={"revision": 2})


def test_every_try_of_a_change_carries_one_request_id_and_the_next_change_another(script, connect):
    script.replies = [StatusCode.UNAVAILABLE, StatusCode.UNAVAILABLE, COMMITTED, COMMITTED]
    client = connect(script.address)
    assert client.commit_plan("c", "p").revision == 2
    client.commit_plan("c", "p")
    *tries, later = (request.request_id for request in script.requests)
    assert len(tries) == 3
    assert len(set(tries)) == 1
    assert tries[0] not in ("", later)


def test_giving_up_hands_over_the_request_id_for_a_later_retry(script, connect):
    script.replies = [StatusCode.UNAVAILABLE]
    with pytest.raises(sdk.NoAnswerError) as caught:
        connect(script.address, retry_for=0).commit_plan("c", "p")
    assert [caught.value.request_id] == [request.request_id for request in script.requests]


def test_a_call_that_is_never_answered_times_out(script, connect):
    script.replies = [HANG]
    with pytest.raises(sdk.NoAnswerError, match="did not answer in time") as caught:
        connect(script.address, timeout=0.2).commit_plan("c", "p", request_id="mine")
    assert caught.value.request_id == "mine"


def test_a_busy_service_that_says_when_to_return_is_tried_again(script, connect):
    busy = status_pb2.Status(code=StatusCode.RESOURCE_EXHAUSTED.value[0])
    busy.details.add().Pack(error_details_pb2.RetryInfo(retry_delay={"nanos": 1_000_000}))
    script.replies = [busy, COMMITTED]
    assert connect(script.address).commit_plan("c", "p").revision == 2


@pytest.mark.parametrize(
    ("code", "error"),
    [
        (StatusCode.INVALID_ARGUMENT, sdk.InvalidInputError),
        (StatusCode.ABORTED, sdk.StaleRevisionError),
        (StatusCode.FAILED_PRECONDITION, sdk.PreconditionError),
        (StatusCode.RESOURCE_EXHAUSTED, sdk.LimitExceededError),
        (StatusCode.PERMISSION_DENIED, sdk.AccessDeniedError),
        (StatusCode.INTERNAL, sdk.ServiceError),
    ],
)
def test_a_refusal_is_not_retried(script, connect, code, error):
    script.replies = [code, COMMITTED]
    with pytest.raises(error, match="as scripted"):
        connect(script.address).commit_plan("c", "p")
    assert len(script.requests) == 1


def test_a_watch_resumes_after_each_kind_of_break_with_no_gap_and_no_repeat(script, connect):
    script.replies = [
        *(chain(), [revision(3), revision(4), StatusCode.UNAVAILABLE]),
        *(StatusCode.UNAVAILABLE, chain(), [revision(4), revision(5)]),
        *(chain(), [revision(6), StatusCode.NOT_FOUND]),
    ]
    seen, losses = [], []
    with pytest.raises(sdk.NotFoundError):
        seen.extend(summary.revision for summary in connect(script.address).watch("c", on_disconnect=losses.append))
    assert seen == [3, 4, 5, 6]
    assert len(losses) == 2
    assert [request.after_revision for request in script.requests[4::2]] == [4, 5]


def test_a_watch_does_not_slip_onto_a_new_chain_with_the_old_id(script, connect):
    script.replies = [chain(created=1), [revision(7), StatusCode.UNAVAILABLE], chain(created=2)]
    with pytest.raises(sdk.NotFoundError, match="was deleted"):
        list(connect(script.address).watch("c"))


def test_a_watch_ends_at_its_timeout(script, connect):
    script.replies = [chain(), [HANG]]
    with pytest.raises(sdk.NoAnswerError, match="timeout"):
        list(connect(script.address).watch("c", timeout=0.3))


def test_a_watchs_timeout_covers_its_first_call(script, connect):
    script.replies = [*[StatusCode.UNAVAILABLE] * 8, StatusCode.NOT_FOUND]
    with pytest.raises(sdk.NoAnswerError):
        list(connect(script.address, retry_for=3600).watch("c", timeout=0.1))


def test_a_watch_that_is_turned_away_at_once_says_so_but_a_running_one_waits_for_room(script, connect):
    full = [StatusCode.RESOURCE_EXHAUSTED]
    script.replies = [
        chain(),
        full,
        chain(),
        [revision(1)],
        chain(),
        full,
        chain(),
        [revision(2), StatusCode.NOT_FOUND],
    ]
    client, seen = connect(script.address), []
    with pytest.raises(sdk.LimitExceededError):
        list(client.watch("c"))
    with pytest.raises(sdk.NotFoundError):
        seen.extend(summary.revision for summary in client.watch("c"))
    assert seen == [1, 2]


def test_closing_the_blocking_client_ends_its_watch(script):
    script.replies = [chain(), [HANG]]
    with ThreadPoolExecutor(1) as threads:
        with sdk.Client(script.address) as client:
            watching = threads.submit(list, client.watch("c"))
            assert script.hanging.wait(60)
        assert watching.result(60) == []


@pytest.mark.parametrize("ending", ["close", "cancel"])
async def test_an_asyncio_watch_ends_with_its_client_or_its_task(script, ending):
    script.replies = [chain(), [HANG]]
    async with sdk.AsyncClient(script.address) as client:
        watching = asyncio.ensure_future(anext(client.watch("c"), "ended"))
        assert await asyncio.to_thread(script.hanging.wait, 60)
        watching.cancel() if ending == "cancel" else await client.close()
        await asyncio.wait([watching], timeout=60)
    assert watching.cancelled() if ending == "cancel" else watching.result() == "ended"


def test_plans_that_did_not_fit_the_response_are_fetched_from_the_same_revision(script, connect):
    plans = [{"id": "a", "assignments": [{"task": "first"}]}, {"id": "b"}]
    rest = rpc.GetPlanResponse(plan={"assignments": [{"task": "second"}]})
    script.replies = [chain(revision=9, plan_set={"plans": plans, "truncated": True}), rest]
    plan_set = connect(script.address).get_chain("c").plan_set
    assert [plan.assignments[0].task for plan in plan_set.plans] == ["first", "second"]
    assert not plan_set.truncated
    assert (script.requests[1].choice.plan_id, script.requests[1].revision) == ("b", 9)


def test_a_list_follows_every_page_even_an_empty_one(script, connect):
    pages = [([{"chain": "a"}], "1"), ([], "2"), ([{"chain": "b"}], "")]
    script.replies = [rpc.ListChainsResponse(chains=chains, next_page_token=token) for chains, token in pages]
    assert [summary.chain for summary in connect(script.address).list_chains()] == ["a", "b"]
    assert [request.page_token for request in script.requests] == ["", "1", "2"]


def test_a_token_file_is_read_anew_for_each_call(script, connect, tmp_path, monkeypatch):
    script.replies = [COMMITTED, COMMITTED]
    monkeypatch.setenv("CHAINPLAN_SERVER", script.address)
    monkeypatch.setenv("CHAINPLAN_TOKEN_FILE", str(tmp_path / "token"))
    client = connect()
    for token, encoding in (("old", "utf-8"), ("new", "utf-16")):
        (tmp_path / "token").write_text(f"{token}\r\n", encoding=encoding)
        client.commit_plan("c", "p")
    assert [metadata["authorization"] for metadata in script.metadata] == ["Bearer old", "Bearer new"]


def test_a_malformed_token_is_refused_without_being_shown(script, connect):
    with pytest.raises(sdk.InvalidInputError, match="one token") as caught:
        connect(script.address, token="reader s3cret").list_chains()
    assert "s3cret" not in str(caught.value)


@pytest.mark.parametrize("server", ["http://127.0.0.1:50051", "127.0.0.1:0", "127.0.0.1:70000", "127.0.0.1:port", ":1"])
def test_a_malformed_address_is_refused_before_anything_connects(server):
    with pytest.raises(sdk.InvalidInputError, match="HOST:PORT"):
        sdk.Client(server)

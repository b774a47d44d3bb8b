import json

import pytest
from grpc import StatusCode

from chainplan.v1 import chain_service_pb2 as rpc
from chainplan.v1.event_service_pb2 import OUTCOME_APPLIED, OUTCOME_REJECTED, ListEventsRequest, PublishEventRequest
from chainplan.v1.plan_pb2 import STOP_REASON_TIME_LIMIT
from tests.support.calls import as_document, eventually, problem_message, refusal, violations
from tests.support.checker import check
from tests.support.problems import LADDER_FRONT, example, ladder
from tests.support.service import PATIENCE

LADDER = problem_message(ladder())
START = "2020-01-01T00:00:00Z"


def front(plan_set):
    return [(plan.makespan, plan.cost) for plan in plan_set.plans]


def closure(chain):
    """Closes the fast enterprise for good."""
    return {"time": chain.problem.start_time, "capacity_changed": {"enterprise": f"{chain.id}/E2", "slots": 0}}


def latest(stubs, chain):
    return stubs.chains.GetChain(rpc.GetChainRequest(chain_id=chain.id)).chain


def commit(stubs, chain, **fields):
    plan_id = latest(stubs, chain).plan_set.recommended_plan_id
    return stubs.chains.CommitPlan(rpc.CommitPlanRequest(chain_id=chain.id, plan_id=plan_id, **fields)).summary


def watch(stubs, chain, **fields):
    return stubs.chains.WatchChain(rpc.WatchChainRequest(chain_id=chain.id, **fields), timeout=PATIENCE)


def pages(method, request):
    while True:
        yield (page := method(request))
        if not page.next_page_token:
            return
        request.page_token = page.next_page_token


def test_a_created_chain_is_planned_and_can_be_read(stubs, chain):
    assert (chain.revision, front(chain.plan_set)) == (1, LADDER_FRONT)
    assert latest(stubs, chain) == chain
    check(as_document(chain.problem), as_document(chain.plan_set))


def test_the_problem_and_the_assignments_can_be_left_out(stubs, chain):
    request = rpc.GetChainRequest(chain_id=chain.id, omit_problem=True, view={"summary_only": True})
    brief = stubs.chains.GetChain(request).chain
    assert not brief.HasField("problem")
    assert [len(plan.assignments) for plan in brief.plan_set.plans] == [0] * 5


def test_creating_twice_is_refused_unless_it_is_a_retry(stubs, chain_id):
    request = rpc.CreateChainRequest(chain_id=chain_id, problem=LADDER, request_id="first")
    assert stubs.chains.CreateChain(request) == stubs.chains.CreateChain(request)
    request.request_id = "second"
    assert refusal(stubs.chains.CreateChain, request).code() is StatusCode.ALREADY_EXISTS


def test_validate_only_stores_nothing(stubs, chain, chain_id):
    create = rpc.CreateChainRequest(chain_id=f"{chain_id}-dry", problem=LADDER, validate_only=True)
    assert not stubs.chains.CreateChain(create).HasField("chain")
    assert refusal(stubs.chains.GetChain, rpc.GetChainRequest(chain_id=create.chain_id)).code() is StatusCode.NOT_FOUND
    update = rpc.UpdateChainRequest(chain_id=chain.id, problem=chain.problem, validate_only=True)
    assert not stubs.chains.UpdateChain(update).HasField("chain")
    assert latest(stubs, chain).revision == 1


def test_validate_only_finds_what_the_real_call_would(stubs, chain):
    create = rpc.CreateChainRequest(chain_id=chain.id, problem=LADDER, validate_only=True)
    assert refusal(stubs.chains.CreateChain, create).code() is StatusCode.ALREADY_EXISTS
    update = rpc.UpdateChainRequest(chain_id=chain.id, problem=chain.problem, revision=9, validate_only=True)
    assert refusal(stubs.chains.UpdateChain, update).code() is StatusCode.ABORTED


def test_every_fault_of_a_new_chain_is_reported_at_once(stubs):
    request = rpc.CreateChainRequest(
        chain_id="no.dots", problem=problem_message(ladder(deadline=-1)), settings={"options": {"time_limit": 999}}
    )
    found = dict(violations(refusal(stubs.chains.CreateChain, request)))
    assert found.keys() == {"chainId", "problem.deadline", "settings.options.timeLimit"}


def test_an_update_replaces_the_problem_and_keeps_the_settings(stubs, chain):
    chain.problem.deadline = 5
    updated = stubs.chains.UpdateChain(rpc.UpdateChainRequest(chain_id=chain.id, problem=chain.problem)).chain
    assert (updated.revision, front(updated.plan_set)) == (2, LADDER_FRONT[:2])
    assert updated.settings == chain.settings


def test_settings_can_be_changed_without_naming_the_clock_again(stubs, chain):
    request = rpc.UpdateChainRequest(chain_id=chain.id, settings={"auto_commit": True})
    settings = stubs.chains.UpdateChain(request).chain.settings
    assert (settings.auto_commit, settings.clock) == (True, chain.settings.clock)


def test_a_commit_is_guarded_by_its_revision_and_safe_to_retry(stubs, chain):
    plan_id = chain.plan_set.recommended_plan_id
    request = rpc.CommitPlanRequest(chain_id=chain.id, plan_id=plan_id, revision=1, request_id="once")
    first, again = (stubs.chains.CommitPlan(request).summary for _ in range(2))
    assert (first.revision, first.committed_plan_id, again.revision) == (2, plan_id, 2)
    request.request_id = "late"
    assert refusal(stubs.chains.CommitPlan, request).code() is StatusCode.ABORTED


@pytest.mark.parametrize(
    ("choice", "figures"), [({"cheapest_by": 5.5}, (5, 7)), ({"fastest_within": 5}, (7, 5)), ({"knee": True}, None)]
)
def test_a_plan_is_chosen_by_rule_and_explained(stubs, chain, choice, figures):
    response = stubs.chains.GetPlan(rpc.GetPlanRequest(chain_id=chain.id, choice=choice, include_analysis=True))
    assert (response.plan.makespan, response.plan.cost) in ([figures] if figures else LADDER_FRONT)
    assert (len(response.plan.assignments), len(response.analysis.slacks), response.revision) == (4, 4, 1)


def test_a_choice_that_no_plan_fits_is_not_found(stubs, chain):
    request = rpc.GetPlanRequest(chain_id=chain.id, choice={"cheapest_by": 1})
    assert refusal(stubs.chains.GetPlan, request).code() is StatusCode.NOT_FOUND


def test_a_stock_client_gets_every_plan_of_the_largest_example(stubs, chain_id):
    problem = problem_message(example("network-1000"))
    request = rpc.CreateChainRequest(chain_id=chain_id, problem=problem, settings={"options": {"generations": 2}})
    plans = stubs.chains.CreateChain(request).chain.plan_set.plans
    assert plans
    for plan in plans:
        fetched = stubs.chains.GetPlan(rpc.GetPlanRequest(chain_id=chain_id, choice={"plan_id": plan.id})).plan
        assert (fetched.id, len(fetched.assignments)) == (plan.id, 1000)


def test_chains_are_listed_in_pages_in_order_of_id(stubs, chain):
    for suffix in "cab":
        stubs.chains.CreateChain(rpc.CreateChainRequest(chain_id=f"{chain.id}{suffix}", problem=LADDER))
    listed = [
        [item.chain for item in page.chains]
        for page in pages(stubs.chains.ListChains, rpc.ListChainsRequest(page_size=2))
    ]
    ids = [name for page in listed for name in page]
    assert max(map(len, listed)) == 2
    assert ids == sorted(set(ids))
    assert {chain.id + suffix for suffix in ("", "a", "b", "c")} <= set(ids)


def test_history_is_listed_in_pages_newest_first(stubs, chain):
    for deadline in (20, 21):
        chain.problem.deadline = deadline
        stubs.chains.UpdateChain(rpc.UpdateChainRequest(chain_id=chain.id, problem=chain.problem))
    listed = pages(stubs.chains.ListRevisions, rpc.ListRevisionsRequest(chain_id=chain.id, page_size=2))
    assert [[item.revision for item in page.revisions] for page in listed] == [[3, 2], [1]]
    assert stubs.chains.GetChain(rpc.GetChainRequest(chain_id=chain.id, revision=2)).chain.problem.deadline == 20


@pytest.mark.parametrize(("fields", "field"), [({"page_size": -1}, "pageSize"), ({"page_token": "铸?"}, "pageToken")])
def test_a_bad_page_is_refused(stubs, chain, fields, field):
    for method, request in (
        (stubs.chains.ListChains, rpc.ListChainsRequest(**fields)),
        (stubs.chains.ListRevisions, rpc.ListRevisionsRequest(chain_id=chain.id, **fields)),
        (stubs.events.ListEvents, ListEventsRequest(**fields)),
    ):
        assert dict(violations(refusal(method, request))).keys() == {field}


def test_a_published_event_reaches_a_watcher_once_and_is_listed(stubs, chain):
    revisions = watch(stubs, chain)
    assert next(revisions).summary.revision == 1
    request = PublishEventRequest(event=closure(chain) | {"source": "mes"}, request_id=f"outage-{chain.id}")
    first, again = (stubs.events.PublishEvent(request) for _ in range(2))
    assert (first.duplicate, again.duplicate) == (False, True)
    summary = next(revisions).summary
    assert (summary.revision, front(summary), summary.causes[0].id) == (2, [(8, 4)], request.request_id)
    listing = ListEventsRequest(chain_id=chain.id, outcome=OUTCOME_APPLIED)
    (record,) = eventually(lambda: stubs.events.ListEvents(listing).events)
    assert record.sequence == first.sequence


def test_cloud_events_are_taken_as_text_and_their_records_come_in_pages(stubs, chain):
    data = {"chain": chain.id, "task": "T9", "enterprise": f"{chain.id}/E1"}
    event = {"specversion": "1.0", "source": chain.id, "type": "chainplan.task.started.v1", "time": START, "data": data}
    for request_id in "abc":
        stubs.events.PublishEvent(PublishEventRequest(cloud_event=json.dumps(event), request_id=request_id))

    def rejected():
        listing = ListEventsRequest(chain_id=chain.id, outcome=OUTCOME_REJECTED, page_size=2)
        return [[record.id for record in page.events] for page in pages(stubs.events.ListEvents, listing)]

    eventually(lambda: rejected() == [["c", "b"], ["a"]])


@pytest.mark.parametrize("fields", [{}, {"cloud_event": "{"}, {"cloud_event": "[]"}, {"event": {"id": "no-data"}}])
def test_a_malformed_event_is_refused(stubs, fields):
    assert violations(refusal(stubs.events.PublishEvent, PublishEventRequest(**fields)))


def test_a_watch_resumes_after_a_revision_and_ends_when_the_chain_is_deleted(stubs, chain):
    commit(stubs, chain)
    revisions = watch(stubs, chain, after_revision=0)
    assert [next(revisions).summary.revision for _ in range(2)] == [1, 2]
    request = rpc.DeleteChainRequest(chain_id=chain.id, request_id="once")
    stubs.chains.DeleteChain(request)
    stubs.chains.DeleteChain(request)
    assert revisions.code() is StatusCode.NOT_FOUND


def test_watchers_past_the_limit_are_refused_until_one_leaves(stubs, chain):
    def admitted():
        call = watch(stubs, chain)
        try:
            return next(call) and call
        except type(call):
            return None

    watches = [eventually(admitted) for _ in range(3)]
    error = refusal(stubs.chains.WatchChain, rpc.WatchChainRequest(chain_id=chain.id))
    assert error.code() is StatusCode.RESOURCE_EXHAUSTED
    assert "--max-watchers" in error.details()
    watches[0].cancel()
    eventually(admitted)


def test_what_if_stores_nothing(stubs, chain):
    copy = stubs.chains.WhatIf(rpc.WhatIfRequest(chain_id=chain.id, events=[closure(chain)])).chain
    assert front(copy.plan_set) == [(8, 4)]
    assert latest(stubs, chain) == chain


def test_exposure_names_the_harm_of_losing_an_enterprise(stubs, chain):
    fastest = chain.plan_set.plans[0]
    response = stubs.chains.AnalyzeExposure(
        rpc.AnalyzeExposureRequest(chain_id=chain.id, choice={"plan_id": fastest.id})
    )
    assert [(item.enterprise, item.delay) for item in response.exposures] == [(f"{chain.id}/E2", 4)]
    assert (response.plan_id, response.revision) == (fastest.id, 1)


@pytest.mark.parametrize("name", ["", "a.b", "*", ">", "a b", "铸", "a\n", "x" * 64])
def test_an_id_that_no_chain_can_have_is_refused(stubs, name):
    assert "chainId" in dict(violations(refusal(stubs.chains.GetChain, rpc.GetChainRequest(chain_id=name))))
    assert "chainId" in dict(violations(refusal(stubs.chains.DeleteChain, rpc.DeleteChainRequest(chain_id=name))))


def test_a_chain_created_anew_under_the_same_id_is_not_answered_from_memory(stubs, chain):
    assert front(latest(stubs, chain).plan_set) == LADDER_FRONT
    stubs.chains.DeleteChain(rpc.DeleteChainRequest(chain_id=chain.id))
    stubs.chains.CreateChain(rpc.CreateChainRequest(chain_id=chain.id, problem=problem_message(ladder(deadline=4))))
    assert front(latest(stubs, chain).plan_set) == LADDER_FRONT[:1]


def test_too_many_what_if_events_are_refused(stubs, chain):
    request = rpc.WhatIfRequest(chain_id=chain.id, events=[closure(chain)] * 1001)
    assert violations(refusal(stubs.chains.WhatIf, request)) == [("events", "1,001 are more than the limit of 1,000")]


def test_a_change_succeeds_for_a_caller_who_cannot_take_the_problem_back(stubs, chain_id):
    problem = problem_message(ladder())
    for task in problem.tasks:
        task.name = "x" * 400
    request = rpc.CreateChainRequest(chain_id=chain_id, problem=problem, view={"max_response_bytes": 1500})
    response = stubs.chains.CreateChain(request)
    assert response.ByteSize() <= 1500
    assert (response.chain.HasField("problem"), front(response.chain.plan_set)) == (False, LADDER_FRONT)


def test_create_update_and_what_if_end_their_searches_in_time_for_the_calls_deadline(stubs, chain_id):
    problem, view = problem_message(example("network-30") | {"startTime": START}), {"summary_only": True}
    settings = {"clock": "CLOCK_EVENTS", "options": {"generations": 2**31 - 1, "threads": 1}}
    event = {"deadline_changed": {"chain": chain_id, "deadline": 1000}}
    calls = [
        (stubs.chains.CreateChain, rpc.CreateChainRequest(chain_id=chain_id, problem=problem, settings=settings)),
        (stubs.chains.UpdateChain, rpc.UpdateChainRequest(chain_id=chain_id, problem=problem)),
        (stubs.chains.WhatIf, rpc.WhatIfRequest(chain_id=chain_id, events=[event])),
    ]
    try:
        for call, request in calls:
            request.MergeFrom(type(request)(view=view))
            assert call(request, timeout=2).chain.plan_set.stats.stop_reason == STOP_REASON_TIME_LIMIT
    finally:
        stubs.chains.DeleteChain(rpc.DeleteChainRequest(chain_id=chain_id))

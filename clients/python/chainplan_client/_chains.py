"""Chains that the service keeps planned.

A changing call takes a `request_id`. One is made up for its own retries; pass yours to be safe across a restart too.
"""

from collections.abc import Callable, Iterable

from chainplan.formats.cloudevents import event_from_document
from chainplan.formats.events import event_to_message
from chainplan.model.errors import ChainplanError
from chainplan.v1 import chain_service_pb2 as rpc
from chainplan.v1.chain_pb2 import Chain, ChainSettings, RevisionSummary
from chainplan.v1.events_pb2 import Event
from chainplan.v1.plan_pb2 import PlanChoice, PlanView
from chainplan.v1.problem_pb2 import Problem
from chainplan_client._base import AnyProblem, ClientBase, Json, as_message, new_request_id
from chainplan_client._operation import operation, streaming
from chainplan_client._steps import Emits, Steps
from chainplan_client._watch import Watch

_MAX_RESPONSE_BYTES = 2**31 - 1


class ChainMethods(ClientBase):
    @operation
    def create_chain(
        self,
        chain_id: str,
        problem: AnyProblem,
        settings: ChainSettings | Json | None = None,
        *,
        request_id: str | None = None,
        assignments: bool = True,
    ) -> Steps[Chain]:
        """Stores the problem and returns its first plans."""
        request = rpc.CreateChainRequest(
            chain_id=chain_id,
            problem=as_message(problem, Problem, "problem"),
            settings=as_message(settings, ChainSettings, "settings"),
            request_id=new_request_id(request_id),
            view=plan_view(assignments),
        )
        return (yield from self._fill_plans((yield from self._call(request, rpc.CreateChainResponse)).chain))

    @operation
    def get_chain(
        self, chain_id: str, *, revision: int = 0, assignments: bool = True, problem: bool = True
    ) -> Steps[Chain]:
        """The latest revision, or an earlier one that is still kept. `assignments` and `problem` say what to fetch."""
        request = rpc.GetChainRequest(
            chain_id=chain_id, revision=revision, view=plan_view(assignments), omit_problem=not problem
        )
        return (yield from self._fill_plans((yield from self._call(request, rpc.GetChainResponse)).chain))

    @operation
    def list_chains(self, *, limit: int | None = None) -> Steps[list[RevisionSummary]]:
        """Each chain's latest revision, in order of id."""
        return (yield from self._list(rpc.ListChainsRequest(), rpc.ListChainsResponse, "chains", limit))

    @operation
    def update_chain(
        self,
        chain_id: str,
        problem: AnyProblem | None = None,
        settings: ChainSettings | Json | None = None,
        *,
        revision: int = 0,
        request_id: str | None = None,
        assignments: bool = True,
    ) -> Steps[Chain]:
        """Replaces the problem or the settings, keeping progress. A `revision` must be the latest."""
        request = rpc.UpdateChainRequest(
            chain_id=chain_id,
            problem=as_message(problem, Problem, "problem"),
            settings=as_message(settings, ChainSettings, "settings"),
            revision=revision,
            request_id=new_request_id(request_id),
            view=plan_view(assignments),
        )
        return (yield from self._fill_plans((yield from self._call(request, rpc.UpdateChainResponse)).chain))

    @operation
    def delete_chain(self, chain_id: str, *, revision: int = 0, request_id: str | None = None) -> Steps[None]:
        """Removes the chain and its history. A `revision` must be the latest."""
        request = rpc.DeleteChainRequest(chain_id=chain_id, revision=revision, request_id=new_request_id(request_id))
        yield from self._call(request, rpc.DeleteChainResponse)

    @operation
    def get_plan(
        self, chain_id: str, choice: str | PlanChoice | Json | None = None, *, revision: int = 0, analysis: bool = False
    ) -> Steps[rpc.GetPlanResponse]:
        """One plan in full: by its id, by a rule such as `{"fastestWithin": 5000}`, or else the recommended one."""
        request = rpc.GetPlanRequest(
            chain_id=chain_id, choice=_choice(choice), revision=revision, include_analysis=analysis
        )
        return (yield from self._call(request, rpc.GetPlanResponse))

    @operation
    def commit_plan(
        self,
        chain_id: str,
        plan_id: str,
        *,
        revision: int = 0,
        request_id: str | None = None,
        just_in_time: float | None = None,
    ) -> Steps[RevisionSummary]:
        """Puts a plan in force. With a `revision`, raises StaleRevisionError if the chain has moved on since.

        With `just_in_time`, its work starts as late as it can while every order ends that long before its date.
        """
        request = rpc.CommitPlanRequest(
            chain_id=chain_id,
            plan_id=plan_id,
            revision=revision,
            request_id=new_request_id(request_id),
            just_in_time=just_in_time,
        )
        return (yield from self._call(request, rpc.CommitPlanResponse)).summary

    @streaming
    def watch(
        self,
        chain_id: str,
        *,
        after_revision: int | None = None,
        timeout: float | None = None,
        on_disconnect: Callable[[ChainplanError], object] | None = None,
    ) -> Emits[RevisionSummary]:
        """The latest revision, or those after `after_revision`, and then each new one: in order, and once each.

        A lost connection is reported to `on_disconnect` and resumed, however long that takes. Raises NotFoundError
        when the chain is deleted, and NoAnswerError once `timeout` seconds have passed in all.
        """
        watch = Watch(self.server, chain_id, after_revision, timeout, self._closed)
        first = yield from self._call(watch.probe, rpc.GetChainResponse, within=timeout)
        yield from watch.follow(first.chain, on_disconnect)

    @operation
    def list_revisions(self, chain_id: str, *, limit: int | None = None) -> Steps[list[RevisionSummary]]:
        """The revisions that are still kept, newest first."""
        request = rpc.ListRevisionsRequest(chain_id=chain_id)
        return (yield from self._list(request, rpc.ListRevisionsResponse, "revisions", limit))

    @operation
    def what_if(self, chain_id: str, events: Iterable[Event | Json], *, assignments: bool = True) -> Steps[Chain]:
        """A copy of the chain, planned with the events applied. Nothing is stored.

        An event is typed, or a CloudEvent as a dict. It needs no id or source, and may lie in the future.
        """
        request = rpc.WhatIfRequest(
            chain_id=chain_id, events=map(hypothetical_event, events), view=plan_view(assignments)
        )
        return (yield from self._call(request, rpc.WhatIfResponse)).chain

    @operation
    def analyze_exposure(
        self, chain_id: str, choice: str | PlanChoice | Json | None = None, *, time_limit: float | None = None
    ) -> Steps[rpc.AnalyzeExposureResponse]:
        """What losing each enterprise of a plan would do, worst first."""
        request = rpc.AnalyzeExposureRequest(chain_id=chain_id, choice=_choice(choice), time_limit=time_limit)
        return (yield from self._call(request, rpc.AnalyzeExposureResponse))

    @operation
    def find_remedies(
        self, chain_id: str, *, time_limit: float | None = None, assignments: bool = True
    ) -> Steps[rpc.FindRemediesResponse]:
        """What would help a chain that is late or at risk, best first. Publish a remedy's events to carry it out."""
        request = rpc.FindRemediesRequest(chain_id=chain_id, time_limit=time_limit, view=plan_view(assignments))
        return (yield from self._call(request, rpc.FindRemediesResponse))

    def _fill_plans(self, chain: Chain) -> Steps[Chain]:
        """Fetches, one by one, the plans that did not fit into the response."""
        plan_set = chain.plan_set
        if plan_set.truncated:
            for plan in (*plan_set.plans, plan_set.least_change, plan_set.just_in_time):
                if plan.id and not plan.assignments:
                    request = rpc.GetPlanRequest(chain_id=chain.id, choice=_choice(plan.id), revision=chain.revision)
                    plan.assignments.extend((yield from self._call(request, rpc.GetPlanResponse)).plan.assignments)
            plan_set.truncated = False
        return chain


def plan_view(assignments: bool) -> PlanView:
    return PlanView(summary_only=not assignments, max_response_bytes=_MAX_RESPONSE_BYTES)


def _choice(choice: str | PlanChoice | Json | None) -> PlanChoice | None:
    return PlanChoice(plan_id=choice) if isinstance(choice, str) else as_message(choice, PlanChoice, "choice")


def hypothetical_event(event: Event | Json) -> Event:
    if isinstance(event, Event):
        return event
    return event_to_message(event_from_document(dict(event), hypothetical=True))

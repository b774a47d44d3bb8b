"""The routes that only read."""

import asyncio
import json
from collections.abc import Sequence
from dataclasses import asdict

from aiohttp import web

from chainplan.chains import summarize
from chainplan.chains.state import ChainState
from chainplan.formats.cloudevents import write_event
from chainplan.formats.export import ExportKind, export_bytes
from chainplan.formats.json_text import to_document
from chainplan.formats.messages import to_message
from chainplan.model.analysis import PlanChoice
from chainplan.model.chain import Chain, Outcome, PlanFigures, RevisionSummary
from chainplan.model.errors import NotFoundError
from chainplan.model.remedy import Remedy
from chainplan.runtime.chains import Chains
from chainplan.v1 import analysis_pb2, chain_pb2, event_service_pb2
from chainplan.web.exchange import attachment, one_of, requested_plan, respond, whole_number
from chainplan.web.report import render_report
from chainplan.web.scene import Document
from chainplan.web.views import chain_facts, plan_set_view, schedule_view, whole_view

_HISTORY_LENGTH = 20
_DEFAULT_EVENTS = 50
_MAX_EVENTS = 200
_MAX_UNSTORED_ASSIGNMENTS = 20_000
_REPORT = "html"


class ReadRoutes:
    def __init__(self, chains: Chains) -> None:
        self._chains = chains

    async def chains(self, request: web.Request) -> web.Response:
        summaries = await self._chains.list()
        return await respond(lambda: {"chains": [summary_view(summary) for summary in summaries]})

    async def chain(self, request: web.Request) -> web.Response:
        chain = await self._chains.get_refreshed(request.match_info["chain"])
        history = await self._chains.revisions(chain.id, before=chain.revision + 1, limit=_HISTORY_LENGTH)
        return await respond(lambda: _chain_view(chain, history))

    async def schedule(self, request: web.Request) -> web.Response:
        chain, plan = await requested_plan(self._chains, request)
        return await respond(lambda: schedule_view(chain.problem, plan))

    async def exposure(self, request: web.Request) -> web.Response:
        choice = PlanChoice(plan_id=request.match_info["plan"])
        try:
            *_, exposures = await self._chains.exposure(request.match_info["chain"], choice)
        except NotFoundError:
            # Only the latest revision's plans can be ranked, and the page is about to receive a newer one.
            return web.json_response({"exposures": None})
        documents = [to_document(to_message(exposure, analysis_pb2.Exposure)) for exposure in exposures]
        return web.json_response({"exposures": documents})

    async def remedies(self, request: web.Request) -> web.Response:
        _, remedies = await self._chains.remedies(request.match_info["chain"])
        return await respond(lambda: {"remedies": [_remedy_view(remedy) for remedy in remedies]})

    async def export(self, request: web.Request) -> web.Response:
        name = one_of(request, "kind", [*ExportKind, _REPORT]) or ExportKind.XLSX
        chain, plan = await requested_plan(self._chains, request)
        if name == _REPORT:
            body = (await asyncio.to_thread(render_report, chain.problem, chain.plan_set, plan)).encode()
            suffix, media_type = ".html", "text/html"
        else:
            kind = ExportKind(name)
            body = await asyncio.to_thread(export_bytes, chain.problem, chain.plan_set, plan, kind)
            suffix, media_type = kind.suffix, kind.media_type
        return attachment(body, f"{chain.id}-revision-{chain.revision}-{plan.id[:8]}{suffix}", media_type)

    async def events(self, request: web.Request) -> web.Response:
        outcome = one_of(request, "outcome", list(Outcome))
        size = min(whole_number(request, "size") or _DEFAULT_EVENTS, _MAX_EVENTS)
        records = await self._chains.list_events(
            chain_id=request.query.get("chain", ""), outcome=Outcome(outcome) if outcome else None, limit=size + 1
        )
        documents = [to_document(to_message(record, event_service_pb2.EventRecord)) for record in records[:size]]
        return web.json_response({"events": documents, "more": len(records) > size})


def summary_view(summary: RevisionSummary) -> Document:
    """A revision in brief. Of its plans only the recommended one is kept, which is all that a list shows."""
    document = to_document(to_message(summary, chain_pb2.RevisionSummary))
    plans = [*document.pop("plans"), document.pop("leastChange", None)]
    recommended = next((plan for plan in plans if plan and plan["id"] == summary.recommended_plan_id), None)
    return document | {"recommended": recommended}


def unstored_view(copy: Chain) -> Document:
    """A what-if or a quote, with every schedule, since none can be asked for later."""
    plans = whole_view(copy.problem, copy.plan_set, _MAX_UNSTORED_ASSIGNMENTS)
    outlook = summary_view(summarize(ChainState(chain=copy)))["outlook"]
    return plans | chain_facts(copy) | {"hypothetical": True, "outlook": outlook}


def _remedy_view(remedy: Remedy) -> Document:
    return {
        "description": remedy.description,
        "events": [json.loads(write_event(event)) for event in remedy.events],
        "lateness": remedy.plan.lateness,
    }


def _chain_view(chain: Chain, history: Sequence[RevisionSummary]) -> Document:
    return (
        plan_set_view(chain.problem, chain.plan_set)
        | chain_facts(chain)
        | {
            "previous": [asdict(plan) for plan in _previous_front(history)],
            "history": [summary_view(summary) for summary in history],
        }
    )


def _previous_front(history: Sequence[RevisionSummary]) -> tuple[PlanFigures, ...]:
    """The latest front that looks different. A commit makes a revision too, and mostly leaves the front as it was."""

    def points(summary: RevisionSummary) -> list[tuple[float, float]]:
        return [(round(plan.makespan, 2), round(plan.cost, 2)) for plan in summary.plans]

    return next((older.plans for older in history[1:] if older.plans and points(older) != points(history[0])), ())

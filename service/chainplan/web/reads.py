"""The routes that only read. Documents are built off the event loop, because a large chain takes a while."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import asdict

from aiohttp import hdrs, web

from chainplan.formats.export import ExportKind, export_bytes
from chainplan.formats.json_text import dump_json, to_document
from chainplan.formats.messages import to_message
from chainplan.model.analysis import PlanChoice
from chainplan.model.chain import Chain, Outcome, PlanFigures, RevisionSummary
from chainplan.model.errors import NotFoundError, invalid
from chainplan.model.plan import Plan
from chainplan.runtime.chains import Chains
from chainplan.v1 import analysis_pb2, chain_pb2, event_service_pb2
from chainplan.web.report import render_report
from chainplan.web.scene import Document
from chainplan.web.views import plan_set_view, schedule_view

_HISTORY_LENGTH = 20
_DEFAULT_EVENTS = 50
_MAX_EVENTS = 200
_REPORT = "html"


class ReadRoutes:
    def __init__(self, chains: Chains) -> None:
        self._chains = chains

    async def chains(self, request: web.Request) -> web.Response:
        summaries = await self._chains.list()
        return await respond(lambda: {"chains": [summary_view(summary) for summary in summaries]})

    async def chain(self, request: web.Request) -> web.Response:
        chain = await self._chains.get(request.match_info["chain"])
        history = await self._chains.revisions(chain.id, before=chain.revision + 1, limit=_HISTORY_LENGTH)
        return await respond(lambda: _chain_view(chain, history))

    async def schedule(self, request: web.Request) -> web.Response:
        chain, plan = await self._plan(request)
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

    async def export(self, request: web.Request) -> web.Response:
        name = _one_of(request, "kind", [*ExportKind, _REPORT]) or ExportKind.XLSX
        chain, plan = await self._plan(request)
        if name == _REPORT:
            body = (await asyncio.to_thread(render_report, chain.problem, chain.plan_set, plan)).encode()
            suffix, media_type = ".html", "text/html"
        else:
            kind = ExportKind(name)
            body = await asyncio.to_thread(export_bytes, chain.problem, chain.plan_set, plan, kind)
            suffix, media_type = kind.suffix, kind.media_type
        disposition = f'attachment; filename="{chain.id}-revision-{chain.revision}-{plan.id[:8]}{suffix}"'
        return web.Response(body=body, content_type=media_type, headers={hdrs.CONTENT_DISPOSITION: disposition})

    async def events(self, request: web.Request) -> web.Response:
        outcome = _one_of(request, "outcome", list(Outcome))
        size = min(_whole_number(request, "size") or _DEFAULT_EVENTS, _MAX_EVENTS)
        records = await self._chains.list_events(
            chain_id=request.query.get("chain", ""), outcome=Outcome(outcome) if outcome else None, limit=size + 1
        )
        documents = [to_document(to_message(record, event_service_pb2.EventRecord)) for record in records[:size]]
        return web.json_response({"events": documents, "more": len(records) > size})

    async def _plan(self, request: web.Request) -> tuple[Chain, Plan]:
        choice = PlanChoice(plan_id=request.match_info["plan"])
        return await self._chains.get_plan(request.match_info["chain"], choice, _whole_number(request, "revision"))


async def respond(build: Callable[[], Document]) -> web.Response:
    return web.json_response(text=await asyncio.to_thread(lambda: dump_json(build())))


def summary_view(summary: RevisionSummary) -> Document:
    """A revision in brief. Of its plans only the recommended one is kept, which is all that a list shows."""
    document = to_document(to_message(summary, chain_pb2.RevisionSummary))
    plans = [*document.pop("plans"), document.pop("leastChange", None)]
    recommended = next((plan for plan in plans if plan and plan["id"] == summary.recommended_plan_id), None)
    return document | {"recommended": recommended}


def _chain_view(chain: Chain, history: Sequence[RevisionSummary]) -> Document:
    return plan_set_view(chain.problem, chain.plan_set) | {
        "id": chain.id,
        "revision": chain.revision,
        "createTime": chain.create_time.isoformat(),
        "clock": chain.settings.clock,
        "committedPlan": chain.committed_plan and asdict(chain.committed_plan),
        "previous": [asdict(plan) for plan in _previous_front(history)],
        "history": [summary_view(summary) for summary in history],
    }


def _previous_front(history: Sequence[RevisionSummary]) -> tuple[PlanFigures, ...]:
    """The latest front that looks different. A commit makes a revision too, and mostly leaves the front as it was."""

    def points(summary: RevisionSummary) -> list[tuple[float, float]]:
        return [(round(plan.makespan, 2), round(plan.cost, 2)) for plan in summary.plans]

    return next((older.plans for older in history[1:] if older.plans and points(older) != points(history[0])), ())


def _whole_number(request: web.Request, name: str) -> int:
    text = request.query.get(name, "0")
    if not (text.isascii() and text.isdigit() and len(text) < 10):
        raise invalid(name, "must be a whole number of at most nine digits")
    return int(text)


def _one_of(request: web.Request, name: str, known: Sequence[str]) -> str:
    value = request.query.get(name, "")
    if value and value not in known:
        raise invalid(name, f"must be one of {', '.join(known)}")
    return value

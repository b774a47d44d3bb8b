"""The routes that show and download the enterprises' work lists."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

from aiohttp import web

from chainplan.formats.export import ExportKind
from chainplan.formats.export.dated_plan import DatedPlan
from chainplan.formats.export.work_list_files import KINDS, Heading, file_stem, work_list_bytes, work_lists_zip
from chainplan.formats.export.work_lists import WorkItem, WorkList, work_lists
from chainplan.model.chain import Chain, RevisionSummary
from chainplan.model.errors import NotFoundError
from chainplan.model.paths import shorten
from chainplan.model.plan import Plan
from chainplan.runtime.chains import Chains
from chainplan.web.exchange import attachment, one_of, requested_plan, respond, whole_number
from chainplan.web.scene import Document
from chainplan.web.views import plan_id_in_force


@dataclass
class _Comparison:
    """A plan, and the commit that its work lists count their changes from."""

    chain: Chain
    plan: Plan
    commits: list[RevisionSummary]
    """Those that it can be compared with, newest first."""
    since: Chain | None

    @cached_property
    def dated(self) -> DatedPlan:
        return DatedPlan(self.chain.problem, self.chain.plan_set, self.plan)

    @cached_property
    def lists(self) -> list[WorkList]:
        return work_lists(self.dated, self.since.problem if self.since else None)

    def heading(self) -> Heading:
        chain, since = self.chain, self.since
        standing = "Committed" if _is_in_force(chain, self.plan) else "A proposal, not committed"
        return [
            ("Order", chain.problem.name or chain.id),
            ("Plan", f"{standing}; {_revision_text(chain)}"),
            ("Changes since", f"The commit in {_revision_text(since)}" if since else "No earlier commit is on record"),
        ]


class WorkListRoutes:
    def __init__(self, chains: Chains) -> None:
        self._chains = chains

    async def show(self, request: web.Request) -> web.Response:
        comparison = await self._comparison(request)
        return await respond(lambda: _view(comparison))

    async def download(self, request: web.Request) -> web.Response:
        """Without an enterprise, every list as a file of its own."""
        kind, enterprise = ExportKind(one_of(request, "kind", KINDS) or KINDS[0]), request.query.get("enterprise")
        return await asyncio.to_thread(_file, await self._comparison(request), kind, enterprise)

    async def _comparison(self, request: web.Request) -> _Comparison:
        wanted = whole_number(request, "since")
        chain, plan = await requested_plan(self._chains, request)
        commits = _commits(await self._chains.revisions(chain.id, before=chain.revision + 1))
        # A plan in force differs from its own commit in nothing. Partners need to know what that commit changed.
        if _is_in_force(chain, plan):
            commits = commits[1:]
        revision = wanted or next((commit.revision for commit in commits), 0)
        return _Comparison(chain, plan, commits, await self._chains.get(chain.id, revision) if revision else None)


def _commits(history: Sequence[RevisionSummary]) -> list[RevisionSummary]:
    """The first kept revision under each committed plan. It still has the tasks that were cancelled later."""
    runs = groupby(history, key=lambda summary: summary.committed_plan_id)
    return [list(summaries)[-1] for plan_id, summaries in runs if plan_id]


def _is_in_force(chain: Chain, plan: Plan) -> bool:
    return plan.id == plan_id_in_force(chain.problem, chain.plan_set)


def _revision_text(chain: Chain) -> str:
    return f"revision {chain.revision} of {chain.update_time:%Y-%m-%d %H:%M} UTC"


def _file(comparison: _Comparison, kind: ExportKind, enterprise: str | None) -> web.Response:
    dated, heading, chain = comparison.dated, comparison.heading(), comparison.chain
    stem = f"{chain.id}-revision-{chain.revision}-work"
    if enterprise is None:
        return attachment(work_lists_zip(dated, comparison.lists, kind, heading), f"{stem}.zip", "application/zip")
    work = next((work for work in comparison.lists if work.enterprise.id == enterprise), None)
    if work is None:
        raise NotFoundError(f"this plan has no work list for {shorten(enterprise)!r}")
    body = work_list_bytes(dated, work, kind, heading)
    return attachment(body, f"{stem}-{file_stem(work)}{kind.suffix}", kind.media_type)


def _view(comparison: _Comparison) -> Document:
    return {
        "since": comparison.since and comparison.since.revision,
        "commits": [{"revision": commit.revision, "time": commit.time.isoformat()} for commit in comparison.commits],
        "lists": [
            {"id": enterprise.id, "label": enterprise.name or enterprise.id, "items": list(map(_item_view, items))}
            for enterprise, items in comparison.lists
        ],
    }


def _item_view(item: WorkItem) -> Document:
    job = item.job and {"start": item.job.start, "end": item.job.end, "state": item.job.state}
    texts = {"receive": item.receive, "send": item.send, "change": item.change}
    return {"label": item.task.name or item.task.id, "job": job, "formerStart": item.former_start} | texts

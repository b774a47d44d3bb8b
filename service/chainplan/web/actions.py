"""The routes that take a body. They read it with the code that gRPC and NATS use, and pass it to `Chains`."""

from aiohttp import web

from chainplan.formats.cloudevents import event_from_document
from chainplan.formats.json_reader import parse_message
from chainplan.model.chain import Chain, ChainSettings
from chainplan.runtime.chains import Chains
from chainplan.v1 import chain_service_pb2
from chainplan.web.exchange import hypothetical_events, json_body, respond, uploaded_problem
from chainplan.web.pools import with_membership
from chainplan.web.reads import summary_view, unstored_view
from chainplan.web.scene import Document


class ActionRoutes:
    def __init__(self, chains: Chains) -> None:
        self._chains = chains

    async def create(self, request: web.Request) -> web.Response:
        problem, _ = await uploaded_problem(request)
        chain_id, request_id = request.match_info["chain"], request.query.get("requestId", "")
        await self._chains.create(chain_id, problem, with_membership(ChainSettings(), request), request_id=request_id)
        return web.json_response({"id": chain_id}, status=201)

    async def commit(self, request: web.Request) -> web.Response:
        wanted = parse_message(await json_body(request), chain_service_pb2.CommitPlanRequest)
        chain_id, buffer = request.match_info["chain"], wanted.just_in_time if wanted.HasField("just_in_time") else None
        summary = await self._chains.commit(
            chain_id, wanted.plan_id, revision=wanted.revision, request_id=wanted.request_id, buffer=buffer
        )
        return web.json_response(summary_view(summary))

    async def what_if(self, request: web.Request) -> web.Response:
        events = await hypothetical_events(request)
        chain = await self._chains.get(request.match_info["chain"])
        copy = await self._chains.what_if(chain.id, events)
        return await respond(lambda: _what_if_view(chain, copy))

    async def publish(self, request: web.Request) -> web.Response:
        receipt = await self._chains.publish_event(event_from_document(await json_body(request)))
        return web.json_response({"sequence": receipt.sequence})


def _what_if_view(chain: Chain, copy: Chain) -> Document:
    front = [{"makespan": plan.makespan, "cost": plan.cost, "lateness": plan.lateness} for plan in chain.plan_set.plans]
    return unstored_view(copy) | {"previous": front}

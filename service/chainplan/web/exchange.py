"""What the routes share: reading a request's parameters and body, and answering with a document or a file."""

import asyncio
import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from urllib.parse import quote

from aiohttp import hdrs, web

from chainplan.formats.cloudevents import event_from_document
from chainplan.formats.files import read_problem_bytes
from chainplan.formats.json_text import dump_json, load_json
from chainplan.formats.tables.reading import Reading
from chainplan.model import limits
from chainplan.model.analysis import PlanChoice
from chainplan.model.chain import Chain
from chainplan.model.errors import invalid
from chainplan.model.events import Event
from chainplan.model.plan import Plan
from chainplan.model.problem import Problem
from chainplan.runtime.chains import Chains
from chainplan.web.scene import Document


async def requested_plan(chains: Chains, request: web.Request) -> tuple[Chain, Plan]:
    choice = PlanChoice(plan_id=request.match_info["plan"])
    return await chains.get_plan(request.match_info["chain"], choice, whole_number(request, "revision"))


def whole_number(request: web.Request, name: str, *, signed: bool = False) -> int:
    text = request.query.get(name, "0")
    if not re.fullmatch("[0-9]{1,9}", text.removeprefix("-") if signed else text):
        raise invalid(name, "must be a whole number of at most nine digits")
    return int(text)


def one_of(request: web.Request, name: str, known: Sequence[str]) -> str:
    value = request.query.get(name, "")
    if value and value not in known:
        raise invalid(name, f"must be one of {', '.join(known)}")
    return value


async def respond(build: Callable[[], Document]) -> web.Response:
    """The document is built off the event loop, because a large chain takes a while."""
    return web.json_response(text=await asyncio.to_thread(lambda: dump_json(build())))


def attachment(body: bytes, name: str, media_type: str) -> web.Response:
    """A header holds only ASCII, so the name is percent-encoded, and the page decodes it."""
    disposition = f'attachment; filename="{quote(name)}"'
    return web.Response(body=body, content_type=media_type, headers={hdrs.CONTENT_DISPOSITION: disposition})


async def hypothetical_events(request: web.Request) -> list[Event]:
    """The body is one event, or a list of them."""
    body = await json_body(request)
    documents = body if isinstance(body, list) else [body]
    if len(documents) > limits.MAX_WHAT_IF_EVENTS:
        raise invalid("", f"a what-if takes at most {limits.MAX_WHAT_IF_EVENTS:,} events")
    return await asyncio.to_thread(lambda: [event_from_document(item, hypothetical=True) for item in documents])


async def uploaded_problem(request: web.Request, reading: Reading | None = None) -> tuple[Problem, list[str]]:
    """The parameter `mapping` holds what a mapping file does."""
    filename, data = request.query.get("filename", "upload"), await _body(request)
    warnings: list[str] = []
    mapping = load_json(request.query["mapping"]) if "mapping" in request.query else None
    problem = await asyncio.to_thread(
        read_problem_bytes, filename, data, datetime.now(UTC), warnings.append, mapping, reading
    )
    return problem, warnings


async def json_body(request: web.Request) -> object:
    return await asyncio.to_thread(load_json, await _body(request))


async def _body(request: web.Request) -> bytes:
    try:
        return await request.read()
    except web.HTTPRequestEntityTooLarge:
        raise invalid("", f"the upload is larger than the limit of {limits.MAX_FILE_BYTES >> 20} MiB") from None

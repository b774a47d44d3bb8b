"""What the routes share: reading an address's parameters, and answering with a document or a file."""

import asyncio
from collections.abc import Callable, Sequence
from urllib.parse import quote

from aiohttp import hdrs, web

from chainplan.formats.json_text import dump_json
from chainplan.model.analysis import PlanChoice
from chainplan.model.chain import Chain
from chainplan.model.errors import invalid
from chainplan.model.plan import Plan
from chainplan.runtime.chains import Chains
from chainplan.web.scene import Document


async def requested_plan(chains: Chains, request: web.Request) -> tuple[Chain, Plan]:
    choice = PlanChoice(plan_id=request.match_info["plan"])
    return await chains.get_plan(request.match_info["chain"], choice, whole_number(request, "revision"))


def whole_number(request: web.Request, name: str) -> int:
    text = request.query.get(name, "0")
    if not (text.isascii() and text.isdigit() and len(text) < 10):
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

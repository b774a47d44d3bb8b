"""Headless Chromium, and a plain client for the dashboard's routes and the broker behind them."""

import asyncio
import contextlib
import json
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlencode

from playwright.sync_api import sync_playwright

from tests.support.broker import plain_client, publish
from tests.support.tools import required_tool

PATIENCE_MILLISECONDS = 90_000


@contextlib.contextmanager
def chromium():
    path = required_tool("chromium", "chromium")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=path) as browser:
        yield browser


def call(service, path, body=None, token=""):
    """GET, or with a body POST, under /api/."""
    data = None if body is None else json.dumps(body).encode()
    request = urllib.request.Request(f"{service.http_url}/api/{path}", data, {"Authorization": f"Bearer {token}"})
    with urllib.request.urlopen(request, timeout=PATIENCE_MILLISECONDS / 1000) as response:
        return json.load(response)


def create_chain(service, chain, problem, token="", **settings):
    return call(service, f"chains/{chain}?{urlencode({'filename': 'problem.json'} | settings)}", problem, token)


def publish_over_nats(service, event):
    """Playwright holds this thread's event loop, so another thread does it."""

    async def send():
        async with plain_client(service.nats_url) as client:
            await publish(client, event)

    in_other_thread(send())


def in_other_thread(coroutine):
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, coroutine).result()

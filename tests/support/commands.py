"""The `chainplan` command, run from a test that has an event loop."""

import asyncio

from typer.testing import CliRunner

from chainplan.cli.main import app


async def chainplan(*arguments):
    return await asyncio.to_thread(CliRunner().invoke, app, list(map(str, arguments)))


async def succeeds(*arguments):
    result = await chainplan(*arguments)
    assert result.exit_code == 0, result.output
    return result.output

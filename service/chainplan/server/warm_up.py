"""Gets the engine ready without holding up the event loop."""

import asyncio
import contextlib
import subprocess
import sys

import structlog

from chainplan import planning, rebalancing

log = structlog.get_logger()


async def warm_up_engine() -> None:
    if not await asyncio.to_thread(lambda: planning.is_compiled() and rebalancing.is_compiled()):
        log.info("compiling the search engine; this takes about a minute, and later starts skip it")
        await _fill_cache()
    await asyncio.to_thread(planning.warm_up)
    await asyncio.to_thread(rebalancing.warm_up)


async def _fill_cache() -> None:
    """In a process of its own, which unlike a thread can be stopped, and which gives the compiler's memory back.

    If it fails, the warm-up that follows compiles again and reports why.
    """
    command = (sys.executable, "-P", "-m", "chainplan", "compile", "--quiet")
    compiler = await asyncio.create_subprocess_exec(
        *command, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL, start_new_session=True
    )
    try:
        await compiler.wait()
    finally:
        with contextlib.suppress(ProcessLookupError):
            compiler.kill()
        await compiler.wait()

import contextlib
import subprocess
from pathlib import Path

import pytest

from chainplan.broker.errors import StoreFullError
from chainplan.formats.cloudevents import event_from_document
from tests.support.broker import eventually, plain_client, publish
from tests.support.events import padded
from tests.support.replicas import at_revision, create, deadline
from tests.support.service import service_in_loop


@pytest.fixture
def small_disk(tmp_path):
    """A real file system of 8 MB, mounted in a namespace of its own, which takes no privileges."""
    script = 'mount -t tmpfs -o size=8m disk "$0" && echo mounted && read end'
    command = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, tmp_path]
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(FileNotFoundError):
            holder = stack.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE))
            if holder.stdout.readline():
                yield Path(f"/proc/{holder.pid}/root{tmp_path}")
                return
        pytest.skip("needs Linux with user namespaces")


async def test_a_disk_that_another_file_fills_means_refusals_and_not_ready_until_there_is_room(small_disk):
    async with service_in_loop(small_disk / "data") as service, plain_client(service.nats_url) as producer:
        chains = service.chains
        await create(chains)
        await publish(producer, deadline(50))
        await at_revision(chains, 2)

        with pytest.raises(OSError, match="No space"):
            (small_disk / "other").write_bytes(bytes(9_000_000))
        await producer.publish("chainplan.events.test", padded(deadline(60), 20_000))
        await eventually(lambda: "disk is full" in service.unready_reason)
        with pytest.raises(StoreFullError, match="disk is full"):
            await chains.publish_event(event_from_document(deadline(70)))
        assert (await chains.get("order")).problem.deadline == 50

        (small_disk / "other").unlink()
        await chains.wait_until_ready()
        await chains.publish_event(event_from_document(deadline(80)))

        assert (await at_revision(chains, 3)).problem.deadline == 80

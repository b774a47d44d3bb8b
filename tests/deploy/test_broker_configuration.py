"""The shipped configuration, on real brokers, with the real service as their client."""

import asyncio
import contextlib
import json
import subprocess

import nats
import pytest
import yaml

from chainplan.broker.server_process import announced_url, find_binary
from chainplan_client import Client
from tests.support.broker import free_ports
from tests.support.calls import eventually
from tests.support.events import outage, stamp
from tests.support.problems import ladder
from tests.support.service import PATIENCE, service_in_thread

FORBIDDEN_TO_PUBLISH = [
    "chainplan.store.heads.order.revision",
    "chainplan.store.chunks.order",
    "chainplan.plans.order",
    "$JS.API.STREAM.PURGE.CHAINPLAN_EVENTS",
    "$JS.API.STREAM.DELETE.CHAINPLAN_STATE",
    "$JS.API.STREAM.MSG.GET.CHAINPLAN_STATE",
    "$JS.API.CONSUMER.CREATE.CHAINPLAN_STATE",
]
FORBIDDEN_TO_READ = [">", "chainplan.>", "chainplan.store.>", "chainplan.events.>"]


@contextlib.contextmanager
def broker(deploy, config, folder, **variables):
    folder.mkdir(exist_ok=True)
    passwords = dict(line.split("=") for line in (deploy / "secrets" / "nats.env").read_text().split())
    flags = [
        "--config",
        config,
        "--store_dir",
        folder,
        "--addr",
        "127.0.0.1",
        "--port",
        "-1",
        "--ports_file_dir",
        folder,
    ]
    with subprocess.Popen([find_binary(), *flags, "--log", folder / "log"], env=passwords | variables) as process:
        try:
            eventually(lambda: announced_url(folder) or process.poll() is not None)
            assert process.poll() is None
            yield announced_url(folder)
        finally:
            process.kill()


@contextlib.contextmanager
def service_with_a_chain(deploy, url, **settings):
    login = {"nats_user": "chainplan", "nats_password_file": deploy / "secrets" / "nats-chainplan-password"}
    with service_in_thread(None, nats_url=url, **login, **settings) as service, Client(service.grpc_address) as client:
        client.create_chain("order", ladder(startTime=stamp(0)), settings={"clock": "CLOCK_EVENTS"})
        yield


@pytest.fixture(scope="module")
def url(deploy, tmp_path_factory):
    config = deploy / "nats" / "server.conf"
    with (
        broker(deploy, config, tmp_path_factory.mktemp("broker"), NATS_STORE_LIMIT="64MB") as address,
        service_with_a_chain(deploy, address),
    ):
        yield address


@contextlib.asynccontextmanager
async def logged_in(deploy, url, user):
    """Yields the connection, and a queue of what the broker refuses it."""
    refusals = asyncio.Queue()
    password = (deploy / "secrets" / f"nats-{user}-password").read_text()
    async with await nats.connect(url, user=user, password=password, error_cb=refusals.put) as connection:
        yield connection, refusals


async def replanned_by_a_producer(deploy, url):
    async with logged_in(deploy, url, "producer") as (producer, _):
        announcements = await producer.subscribe("chainplan.plans.>")
        body = json.dumps(outage("E2", 0)).encode()
        receipt = await producer.jetstream().publish("chainplan.events.mill", body, timeout=PATIENCE)
        assert receipt.stream == "CHAINPLAN_EVENTS"
        announcement = json.loads((await announcements.next_msg(PATIENCE)).data)
    return [(plan["makespan"], plan["cost"]) for plan in announcement["data"]["plans"]]


async def test_a_producer_publishes_events_and_reads_announcements(deploy, url):
    assert await replanned_by_a_producer(deploy, url) == [(8, 4)]


async def test_a_producer_cannot_touch_stored_state_or_forge_an_announcement(deploy, url):
    async with logged_in(deploy, url, "producer") as (producer, refusals):
        for act, subjects in ((producer.publish, FORBIDDEN_TO_PUBLISH), (producer.subscribe, FORBIDDEN_TO_READ)):
            for subject in subjects:
                await act(subject)
                refusal = str(await asyncio.wait_for(refusals.get(), PATIENCE))
                assert "permissions violation" in refusal
                assert subject.lower() in refusal


async def test_a_producers_acknowledgements_and_inboxes_are_apart_from_the_services(deploy, url):
    async with logged_in(deploy, url, "producer") as (producer, _), logged_in(deploy, url, "chainplan") as (owner, _):
        inboxes, stored = await producer.subscribe("_INBOX.>"), await owner.subscribe("chainplan.store.chunks.stray")
        await producer.flush()
        await owner.jetstream().account_info()
        await producer.publish("chainplan.events.mill", b"{}", reply="chainplan.store.chunks.stray")
        await producer.publish("chainplan.events.mill", b"{}", reply="_INBOX.own")
        # Acknowledgements come in order, so by now a stray one would have arrived too.
        assert (await inboxes.next_msg(PATIENCE)).subject == "_INBOX.own"
        await owner.flush()
        assert stored.pending_msgs == 0


async def test_nobody_gets_in_without_a_password(url):
    connection = nats.NATS()
    with pytest.raises(nats.errors.Error, match="Authorization Violation"):
        await connection.connect(url, allow_reconnect=False, error_cb=asyncio.Queue().put)
    await connection.close()


def test_the_brokers_of_the_kubernetes_manifest_form_a_cluster_that_serves_producers(deploy, tmp_path):
    stateful_set = next(yaml.safe_load_all((deploy / "kubernetes" / "nats.yaml").read_text()))
    settings = stateful_set["spec"]["template"]["spec"]["containers"][0]["env"]
    password = (deploy / "secrets" / "nats-route-password").read_text()
    addresses = [f"127.0.0.1:{port}" for port in free_ports(3)]
    variables = {item["name"]: item["value"] for item in settings if "value" in item}
    for index, address in enumerate(addresses):
        route = variables[f"NATS_ROUTE_{index}"].replace("$(NATS_ROUTE_PASSWORD)", password)
        assert route.endswith(f"@nats-{index}.nats:6222")
        variables[f"NATS_ROUTE_{index}"] = route.replace(f"nats-{index}.nats:6222", address)
    shipped = (deploy / "nats" / "cluster.conf").read_text()
    assert "port: 6222" in shipped
    with contextlib.ExitStack() as stack:
        urls = []
        for index, address in enumerate(addresses):
            config = deploy / "nats" / f"node-{index}.conf"
            config.write_text(shipped.replace("port: 6222", f'listen: "{address}"'))
            node = broker(deploy, config, tmp_path / str(index), POD_NAME=f"nats-{index}", **variables)
            urls.append(stack.enter_context(node))
        stack.enter_context(service_with_a_chain(deploy, ",".join(urls), nats_replicas=3))
        assert asyncio.run(replanned_by_a_producer(deploy, urls[0])) == [(8, 4)]

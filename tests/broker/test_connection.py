import contextlib
import ssl

import pytest
import trustme

from chainplan.broker import connection
from chainplan.broker.connection import BrokerSettings, Connection
from chainplan.broker.embedded import EmbeddedSettings, embedded_broker
from chainplan.broker.errors import BrokerError
from chainplan.broker.store import Store
from chainplan.model.errors import LimitExceededError, UnavailableError
from tests.support.broker import Broker, free_ports


async def connects(**settings):
    async with contextlib.aclosing(await Connection.open(BrokerSettings(**settings))) as opened:
        return opened.is_open


async def test_any_node_that_answers_will_do(broker):
    assert await connects(url=f"nats://127.0.0.1:{free_ports(1)[0]}, {broker.url.removeprefix('nats://')}")


@pytest.mark.parametrize("secret", [{"user": "planner", "password": 'pa$$ "wörd"\\'}, {"token": "$sesame"}])
async def test_the_right_secret_is_needed_and_is_never_shown(tmp_path, secret):
    async with embedded_broker(EmbeddedSettings(data_dir=tmp_path, port=0, **secret)) as url:
        assert await connects(url=url, **secret)
        with pytest.raises(UnavailableError, match="Authorization Violation") as refusal:
            await connects(url=url.replace("//", "//planner:guess@"))

    assert "guess" not in str(refusal.value)
    assert list(secret.values())[-1] not in repr(BrokerSettings(url=url, **secret))
    assert (tmp_path / "nats-server.conf").stat().st_mode & 0o077 == 0


async def test_with_tls_each_side_checks_the_other(tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "server.pem")
    files = {"cert_file": "server.pem", "key_file": "server.pem", "ca_file": "ca.pem"}
    trusting, known = (ssl.create_default_context(cafile=tmp_path / "ca.pem") for _ in range(2))
    authority.issue_cert("chainplan").configure_cert(known)

    with Broker(tmp_path, tls={"verify": True} | {key: str(tmp_path / name) for key, name in files.items()}) as broker:
        assert await connects(url=broker.url, tls=known)
        for context in (trusting, ssl.create_default_context()):
            with pytest.raises(UnavailableError):
                await connects(url=broker.url, tls=context)


async def test_tls_that_was_asked_for_is_never_left_out(broker):
    with pytest.raises(UnavailableError):
        await connects(url=broker.url, tls=ssl.create_default_context())


async def test_a_broker_that_is_too_old_is_refused_by_its_version(broker, monkeypatch):
    monkeypatch.setattr(connection, "OLDEST_BROKER", (9, 1))

    with pytest.raises(BrokerError, match=r"nats-server 2\.\d+\.\d+, and chainplan needs 9\.1 or later"):
        await connects(url=broker.url)


async def test_a_broker_that_takes_only_small_messages_is_refused(tmp_path):
    with Broker(tmp_path, max_payload=65_536) as broker, pytest.raises(BrokerError, match="max_payload is 65,536"):
        await connects(url=broker.url)


async def test_a_broker_without_jetstream_is_named_as_the_cause(tmp_path):
    broker = Broker(tmp_path)
    del broker.config["jetstream"]
    with broker, pytest.raises(UnavailableError, match="JetStream is off"):
        await Store(BrokerSettings(url=broker.url)).open()


async def test_a_message_that_only_its_headers_make_too_large_does_not_cost_the_connection(store):
    with pytest.raises(LimitExceededError):
        await store.events.publish("test", bytes(1024 * 1024), {"Content-Type": "text/plain"})

    assert await store.events.publish("test", b"small", {}) == 1

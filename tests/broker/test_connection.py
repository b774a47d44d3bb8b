import contextlib
import ssl

import pytest
import trustme

from chainplan.broker import connection, sockets
from chainplan.broker.connection import BrokerSettings, Connection
from chainplan.broker.embedded import EmbeddedSettings, embedded_broker
from chainplan.broker.errors import BrokerError
from chainplan.broker.store import Store
from chainplan.model.errors import LimitExceededError, UnavailableError
from tests.support.broker import Broker, eventually, free_ports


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


@pytest.fixture(scope="module")
def authority():
    return trustme.CA()


def tls_block(folder, authority, name="127.0.0.1", **more):
    authority.cert_pem.write_to_path(folder / "ca.pem")
    authority.issue_cert(name).private_key_and_cert_chain_pem.write_to_path(folder / "server.pem")
    files = {"cert_file": "server.pem", "key_file": "server.pem", "ca_file": "ca.pem"}
    return {key: str(folder / name) for key, name in files.items()} | more


def trusting(authority):
    authority.configure_trust(context := ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT))
    return context


@pytest.mark.parametrize("handshake_first", [False, True])
async def test_with_tls_each_side_checks_the_other(tmp_path, authority, monkeypatch, handshake_first):
    monkeypatch.setattr(sockets, "_GREETING_SECONDS", 0.1)
    authority.issue_cert("chainplan").configure_cert(known := trusting(authority))

    with Broker(tmp_path, tls=tls_block(tmp_path, authority, verify=True, handshake_first=handshake_first)) as broker:
        assert await connects(url=broker.url, tls=known)
        with pytest.raises(UnavailableError):
            await connects(url=broker.url, tls=trusting(authority))
        with pytest.raises(UnavailableError, match="CERTIFICATE_VERIFY_FAILED"):
            await connects(url=broker.url, tls=trusting(trustme.CA()))


async def test_a_broker_that_is_slow_to_greet_is_not_taken_for_one_with_handshake_first(
    tmp_path, authority, monkeypatch
):
    monkeypatch.setattr(sockets, "_GREETING_SECONDS", 0)
    monkeypatch.setattr(sockets, "_CONNECT_SECONDS", 1)

    with Broker(tmp_path, tls=tls_block(tmp_path, authority)) as broker:
        assert await connects(url=broker.url, tls=trusting(authority))


async def test_handshake_first_is_named_when_tls_was_not_asked_for(tmp_path, authority, monkeypatch):
    monkeypatch.setattr(sockets, "_CONNECT_SECONDS", 0.2)
    broker = Broker(tmp_path, tls=tls_block(tmp_path, authority, handshake_first=True))

    with broker, pytest.raises(UnavailableError, match="handshake_first, use a tls:// URL"):
        await connects(url=broker.url)


async def test_an_advertised_node_gets_the_login_and_the_certificate_name_of_the_url(tmp_path, authority):
    tls, login = tls_block(tmp_path, authority, "localhost"), {"user": "planner", "password": "sesame"}
    settings = BrokerSettings(url=f"tls://planner:sesame@localhost:{free_ports(1)[0]}", tls=trusting(authority))

    with Broker(tmp_path, tls=tls, authorization=login, server_name="peer") as peer:
        async with contextlib.aclosing(await Connection.open(settings, [peer.url])) as opened:
            assert opened.node == "peer"


async def test_a_node_that_fails_the_check_is_passed_over_or_left(tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "_CHECK_SECONDS", 0.01)
    unfit = {"a"}

    async def check(opened):
        if opened.node in unfit:
            raise UnavailableError(f"{opened.node} is cut off")

    with Broker(tmp_path / "a", server_name="a") as first, Broker(tmp_path / "b", server_name="b") as second:
        settings = BrokerSettings(url=f"{first.url},{second.url}")
        async with contextlib.aclosing(await Connection.open(settings, check=check)) as opened:
            assert opened.node == "b"
            unfit.add("b")
            await eventually(lambda: not opened.is_open)
        with pytest.raises(UnavailableError, match="a is cut off; b is cut off"):
            await Connection.open(settings, check=check)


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

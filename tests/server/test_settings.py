"""What `serve` refuses at its start. No address beyond loopback gets as far as a socket."""

import dataclasses
import socket

import pytest
import typer
from typer.testing import CliRunner

from chainplan.cli.main import app
from chainplan.model.errors import ChainplanError, InvalidInputError
from chainplan.server.settings import ServerSettings
from chainplan.server.startup import cautions, prepare
from tests.support.problems import ROOT
from tests.support.service import PATIENCE, ServiceProcess, service_in_loop

TOKEN = "token-0123456789abcdef"
LISTENERS = ["grpc", "http", "nats_listen"]


def flag(name):
    return "--" + name.replace("_", "-")


def refused(**settings):
    with pytest.raises(InvalidInputError) as caught:
        prepare(ServerSettings(**settings))
    return str(caught.value)


@pytest.fixture
def secret(tmp_path):
    (tmp_path / "secret").write_text(TOKEN + "\n")
    return tmp_path / "secret"


def test_every_flag_has_a_variable_and_is_in_the_manual():
    manual = (ROOT / "docs" / "operations.md").read_text(encoding="utf-8")
    options = typer.main.get_command(app).commands["serve"].params
    assert len(options) == len(dataclasses.fields(ServerSettings))
    for option in options:
        assert (option.opts, option.envvar) == ([flag(option.name)], f"CHAINPLAN_{option.name.upper()}")
        assert f"`{flag(option.name)}" in manual


def test_every_listener_is_on_loopback_by_default():
    startup = prepare(ServerSettings())
    assert [str(getattr(startup, name)) for name in LISTENERS] == [
        "127.0.0.1:50051",
        "127.0.0.1:8080",
        "127.0.0.1:4222",
    ]
    assert not cautions(ServerSettings(), startup)


@pytest.mark.parametrize("listener", LISTENERS)
@pytest.mark.parametrize("address", ["0.0.0.0:1", "[::]:1", "192.0.2.1:1", "localhost.example:1", "0:1"])
def test_listening_beyond_loopback_without_authentication_is_refused_unless_allowed(listener, address):
    message = refused(**{listener: address})
    assert message.startswith(flag(listener))
    assert "--allow-unauthenticated" in message
    allowed = ServerSettings(**{listener: address}, allow_unauthenticated=True)
    assert cautions(allowed, prepare(allowed)) == [f"{flag(listener)} is open to anyone who can reach it"]


async def test_the_refusal_comes_before_anything_is_started(monkeypatch, tmp_path):
    for part in ("embedded_broker", "Service"):
        monkeypatch.setattr(f"chainplan.server.service.{part}", lambda *_: pytest.fail("it was started"))
    with pytest.raises(InvalidInputError, match="beyond loopback"):
        async with service_in_loop(tmp_path, http="0.0.0.0:1"):
            pass


@pytest.mark.parametrize("address", ["localhost:0", "[::1]:0", "127.8.9.10:0"])
def test_any_loopback_address_needs_no_authentication(address):
    assert prepare(ServerSettings(grpc=address)).grpc.is_loopback


def test_each_listener_needs_a_guard_of_its_own(secret, keys):
    everywhere = dict.fromkeys(LISTENERS, "0.0.0.0:1")
    tls = {"tls_cert_file": keys.server_cert, "tls_key_file": keys.server_key}

    def unguarded(**guards):
        return [line.partition(":")[0] for line in refused(**everywhere, **guards).splitlines()]

    assert unguarded(**tls) == ["--grpc", "--http", "--nats-listen"]
    assert unguarded(**tls, tls_client_ca_file=keys.ca) == ["--http", "--nats-listen"]
    assert unguarded(write_token_file=secret) == ["--nats-listen"]
    assert unguarded(nats_token_file=secret) == ["--grpc", "--http"]
    in_the_clear = ServerSettings(**everywhere, write_token_file=secret, nats_token_file=secret)
    assert "without TLS" in cautions(in_the_clear, prepare(in_the_clear))[0]


@pytest.mark.parametrize("text", ["", "# none\n", "too-short", f"{TOKEN} {TOKEN}"])
def test_a_token_source_without_good_tokens_does_not_turn_authentication_off(text, secret, monkeypatch):
    secret.write_text(text)
    from_file = refused(write_token_file=secret)
    assert from_file.startswith(str(secret))
    assert "too-short" not in from_file and TOKEN not in from_file
    monkeypatch.setenv("CHAINPLAN_WRITE_TOKENS", text)
    assert refused().startswith("CHAINPLAN_WRITE_TOKENS")


def test_settings_that_do_not_go_together_are_named(secret, keys, tmp_path):
    outside = {"nats_url": "nats://127.0.0.1:1"}
    for expected, settings in {
        "both read-only and read-write": {"write_token_file": secret, "read_token_file": secret},
        "both a certificate and its key": {"tls_client_ca_file": keys.ca},
        "its unencrypted key": {"tls_cert_file": keys.server_cert, "tls_key_file": keys.client_key},
        "absent: cannot be read": {"tls_cert_file": tmp_path / "absent", "tls_key_file": keys.server_key},
        "holds no certificate": outside | {"nats_ca_file": secret},
        "--nats-listen, --nats-url": outside | {"nats_listen": "127.0.0.1:1"},
        "CHAINPLAN_NATS_PASSWORD": {"nats_user": "chainplan"},
        "not a NATS .creds file": outside | {"nats_creds_file": secret},
        "give --nats-url too": {"nats_ca_file": keys.ca},
        "expected nats://HOST:PORT": {"nats_url": "http://127.0.0.1:1"},
    }.items():
        assert expected in refused(**settings)


@pytest.mark.parametrize("address", ["8080", ":8080", "127.0.0.1", "127.0.0.1:65536", "::1:80", "a..b:80"])
def test_a_malformed_address_is_named(address):
    assert refused(http=address).startswith("--http: expected HOST:PORT")


@pytest.mark.parametrize("value", ["nan", "-1", "soon"])
def test_a_limit_that_is_no_good_number_is_bad_input(value):
    # The address is malformed as well, so that nothing starts should the limit pass.
    result = CliRunner().invoke(app, ["serve", "--grpc", "nowhere"], env={"CHAINPLAN_MAX_TIME_LIMIT": value})
    assert (result.exit_code, "--max-time-limit" in result.output) == (2, True)


@pytest.fixture
def taken_address():
    # A second gRPC server would share such a port unless told not to.
    with socket.create_server(("127.0.0.1", 0), reuse_port=True) as taken:
        yield f"127.0.0.1:{taken.getsockname()[1]}"


@pytest.mark.parametrize("listener", LISTENERS)
async def test_a_port_in_use_is_named_with_the_flag_that_changes_it(listener, taken_address, tmp_path):
    with pytest.raises(ChainplanError, match=f"^{taken_address} is in use.*{flag(listener)}"):
        async with service_in_loop(tmp_path, **{listener: taken_address}):
            pass


def test_a_port_in_use_ends_the_command_with_a_short_message(taken_address, tmp_path):
    service = ServiceProcess(tmp_path, grpc=taken_address, log_level="warning")
    try:
        assert service.process.wait(PATIENCE) == 1
    finally:
        service.kill()
    assert service.log.startswith(f"Error: {taken_address} is in use")
    assert len(service.log) < 150

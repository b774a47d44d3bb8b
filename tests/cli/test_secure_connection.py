"""Tokens and mutual TLS, from the flags through the client to the real service."""

import pytest
import trustme

from chainplan_client import AccessDeniedError, AsyncClient, Tls
from tests.cli.running import GEARBOX, run, run_json
from tests.support.service import ServiceProcess

WRITER, READER = "writer-" + "w" * 32, "reader-" + "r" * 32


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("secured"), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    trustme.CA().cert_pem.write_to_path(folder / "stranger.pem")
    for side, names in (("server", ("127.0.0.1", "plans.test")), ("client", ("mes.test",))):
        issued = authority.issue_cert(*names)
        issued.cert_chain_pems[0].write_to_path(folder / f"{side}.pem")
        issued.private_key_pem.write_to_path(folder / f"{side}.key")
    (folder / "writer").write_text(WRITER + "\n")
    (folder / "reader").write_text(READER + "\n")
    files = {
        "tls_cert_file": "server.pem",
        "tls_key_file": "server.key",
        "tls_client_ca_file": "ca.pem",
        "write_token_file": "writer",
        "read_token_file": "reader",
    }
    with ServiceProcess(folder / "service", **{key: folder / name for key, name in files.items()}) as service:
        yield folder, service.grpc_address


@pytest.fixture(autouse=True)
def beside_the_files(secured, monkeypatch):
    monkeypatch.chdir(secured[0])
    monkeypatch.setenv("CHAINPLAN_SERVER", secured[1])
    monkeypatch.setenv("CHAINPLAN_RETRY_FOR", "0")


IDENTITY = ["--cert-file", "client.pem", "--key-file", "client.key"]
MUTUAL = ["--ca-file", "ca.pem", *IDENTITY]


def test_a_writer_writes_and_a_reader_only_reads():
    run("chain", "create", "guarded", GEARBOX, *MUTUAL, "--server-name", "plans.test", "--token-file", "writer")
    reader = {"env": {"CHAINPLAN_TOKEN": READER}}
    assert run_json("chain", "get", "guarded", *MUTUAL, **reader)["revision"] == 1
    assert READER not in run("chain", "delete", "guarded", *MUTUAL, status=1, **reader).stderr


@pytest.mark.parametrize(
    ("flags", "status", "advice"),
    [
        (MUTUAL, 1, "CHAINPLAN_TOKEN"),
        ([], 1, "TLS"),
        (["--ca-file", "ca.pem"], 1, "client certificate"),
        (["--ca-file", "stranger.pem", *IDENTITY], 1, "not trusted"),
        ([*MUTUAL, "--server-name", "other.test"], 1, "another name"),
        (["--ca-file", "absent.pem"], 2, "absent.pem"),
        (["--ca-file", "writer"], 2, "no certificate"),
        (["--cert-file", "client.pem"], 2, "give both"),
        (["--cert-file", "client.pem", "--key-file", "server.key"], 2, "server.key"),
        ([*MUTUAL, "--token-file", "absent"], 2, "absent"),
    ],
)
def test_each_way_of_failing_to_get_in_says_what_to_mend(flags, status, advice):
    assert advice in run("chain", "list", *flags, status=status).stderr


async def test_the_asyncio_client_takes_the_same_from_arguments_or_the_environment(monkeypatch):
    async with AsyncClient(tls=Tls(ca_file="ca.pem", cert_file="client.pem", key_file="client.key")) as client:
        with pytest.raises(AccessDeniedError):
            await client.list_events()
    for variable, value in {"CA": "ca.pem", "CERT": "client.pem", "KEY": "client.key", "TOKEN": "reader"}.items():
        monkeypatch.setenv(f"CHAINPLAN_{variable}_FILE", value)
    async with AsyncClient() as client:
        assert await client.list_events() == []

from types import SimpleNamespace

import pytest
import trustme


@pytest.fixture(scope="session")
def keys(tmp_path_factory):
    """Files of a throwaway authority, its server and client certificates, and a client certificate from elsewhere."""
    folder, authority = tmp_path_factory.mktemp("keys"), trustme.CA()
    blobs = {"ca": authority.cert_pem}
    for name, issued in {
        "server": authority.issue_cert("127.0.0.1"),
        "client": authority.issue_cert("client.test"),
        "stranger": trustme.CA().issue_cert("client.test"),
    }.items():
        blobs |= {f"{name}_cert": issued.cert_chain_pems[0], f"{name}_key": issued.private_key_pem}
    for name, blob in blobs.items():
        blob.write_to_path(folder / name)
    return SimpleNamespace(**{name: folder / name for name in blobs})

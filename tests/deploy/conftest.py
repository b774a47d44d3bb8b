import shutil
import subprocess

import pytest
import trustme

from tests.support.problems import ROOT


@pytest.fixture(scope="session")
def deploy(tmp_path_factory):
    """A copy of deploy/ with secrets and a certificate of its own."""
    folder = tmp_path_factory.mktemp("checkout") / "deploy"
    shutil.copytree(ROOT / "deploy", folder, ignore=shutil.ignore_patterns("secrets"))
    subprocess.run([folder / "make-secrets"], check=True, capture_output=True)
    authority = trustme.CA()
    issued = authority.issue_cert("chainplan")
    files = {"ca.crt": authority.cert_pem, "tls.crt": issued.cert_chain_pems[0], "tls.key": issued.private_key_pem}
    for name, blob in files.items():
        blob.write_to_path(folder / "tls" / "secrets" / name)
    return folder

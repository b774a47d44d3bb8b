"""Checks of PEM files. OpenSSL does not name a missing file, and gRPC reports a bad one only as a failed connection."""

import ssl
from pathlib import Path

from chainplan.formats.disk import read_bytes
from chainplan.model.errors import invalid


def read_authority(ca_file: Path) -> bytes:
    data = read_bytes(ca_file)
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(ca_file)
    except ssl.SSLError:
        raise invalid(str(ca_file), "holds no certificate in PEM format") from None
    return data


def load_identity(context: ssl.SSLContext, cert_file: Path, key_file: Path) -> tuple[bytes, bytes]:
    """Loads the pair into `context`, and returns the key and the certificate, in gRPC's order."""
    certificate, key = read_bytes(cert_file), read_bytes(key_file)
    try:
        context.load_cert_chain(cert_file, key_file, password="")
    except ssl.SSLError:
        raise invalid(f"{cert_file}, {key_file}", "not a PEM certificate and its unencrypted key") from None
    return key, certificate

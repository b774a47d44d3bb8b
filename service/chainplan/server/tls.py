"""One certificate for both listeners."""

import ssl
from dataclasses import dataclass
from pathlib import Path

import grpc

from chainplan.formats.disk import read_bytes
from chainplan.model.errors import invalid
from chainplan.server.settings import ServerSettings


@dataclass(frozen=True, slots=True)
class ServerTls:
    for_grpc: grpc.ServerCredentials
    for_http: ssl.SSLContext


def server_tls(settings: ServerSettings) -> ServerTls | None:
    cert_file, key_file, client_ca_file = settings.tls_cert_file, settings.tls_key_file, settings.tls_client_ca_file
    if cert_file is key_file is client_ca_file is None:
        return None
    if cert_file is None or key_file is None:
        raise invalid("--tls-cert-file, --tls-key-file", "TLS needs both a certificate and its key")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    load_identity(context, cert_file, key_file)
    if client_ca_file is not None:
        check_authority(client_ca_file)
    credentials = grpc.ssl_server_credentials(
        [(read_bytes(key_file), read_bytes(cert_file))],
        root_certificates=None if client_ca_file is None else read_bytes(client_ca_file),
        require_client_auth=client_ca_file is not None,
    )
    return ServerTls(credentials, context)


def load_identity(context: ssl.SSLContext, cert_file: Path, key_file: Path) -> None:
    # Reading them first names a missing file, which OpenSSL does not.
    read_bytes(cert_file)
    read_bytes(key_file)
    try:
        context.load_cert_chain(cert_file, key_file, password="")
    except ssl.SSLError:
        raise invalid(f"{cert_file}, {key_file}", "not a PEM certificate and its unencrypted key") from None


def check_authority(ca_file: Path) -> None:
    read_bytes(ca_file)
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(ca_file)
    except ssl.SSLError:
        raise invalid(str(ca_file), "holds no certificate in PEM format") from None

"""One certificate for both listeners."""

import ssl
from dataclasses import dataclass

import grpc

from chainplan.formats.pem import load_identity, read_authority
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
    identity = load_identity(context, cert_file, key_file)
    authority = None if client_ca_file is None else read_authority(client_ca_file)
    credentials = grpc.ssl_server_credentials([identity], authority, require_client_auth=authority is not None)
    return ServerTls(credentials, context)

"""The options that say how to reach the service."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from chainplan.model.errors import invalid
from chainplan.server.settings import setting

if TYPE_CHECKING:
    from chainplan_client import Client


@dataclass(frozen=True, kw_only=True)
class ConnectionOptions:
    server: Annotated[str, setting("server", "HOST:PORT", "The service's gRPC address.")] = "127.0.0.1:50051"
    # There is no flag for the token itself, because other users can read a command line.
    token_file: Annotated[
        Path | None,
        Option(metavar="FILE", help="Holds the token.  [env var: CHAINPLAN_TOKEN_FILE, or CHAINPLAN_TOKEN itself]"),
    ] = None
    tls: Annotated[bool, setting("tls", None, "Use TLS; the next four imply it.")] = False
    ca_file: Annotated[Path | None, setting("ca-file", "FILE", "The authority that signed its certificate.")] = None
    cert_file: Annotated[Path | None, setting("cert-file", "FILE", "Your certificate, for mutual TLS.")] = None
    key_file: Annotated[Path | None, setting("key-file", "FILE", "That certificate's key.")] = None
    server_name: Annotated[str | None, setting("server-name", "NAME", "The name in its certificate.")] = None
    retry_for: Annotated[float, setting("retry-for", "SECONDS", "How long to try an unavailable service.")] = 3

    def connect(self) -> "Client":
        from chainplan_client import Client, Tls

        if not self.retry_for >= 0:
            raise invalid("--retry-for", "must be 0 or more")
        tls = Tls(ca_file=self.ca_file, cert_file=self.cert_file, key_file=self.key_file, server_name=self.server_name)
        secure = self.tls or tls != Tls()
        return Client(self.server, token=self.token_file, tls=secure and tls, retry_for=self.retry_for)

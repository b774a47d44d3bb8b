"""Addresses to listen on."""

import errno
import ipaddress
import re
import socket
from dataclasses import dataclass

from chainplan.model.errors import UnavailableError, invalid

_ADDRESS = re.compile(
    r"(?:\[(?P<v6>[0-9A-Fa-f:.]+)\]|(?P<host>(?:[A-Za-z0-9-]{1,63}\.)*[A-Za-z0-9-]{1,63})):(?P<port>[0-9]{1,5})"
)


@dataclass(frozen=True, slots=True)
class Address:
    """`flag` is the setting that it came from, for messages."""

    flag: str
    host: str
    port: int

    @classmethod
    def parse(cls, flag: str, text: str) -> "Address":
        match = _ADDRESS.fullmatch(text.strip())
        if match is None or int(match["port"]) >= 2**16:
            raise invalid(flag, f"expected HOST:PORT, such as 127.0.0.1:9000 or [::1]:9000, not {text!r}")
        host = match["v6"] or match["host"]
        return cls(flag, "127.0.0.1" if host.lower() == "localhost" else host, int(match["port"]))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        """A host name does not count: what it resolves to can change."""
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return False

    def bind(self) -> socket.socket:
        family = socket.AF_INET6 if ":" in self.host else socket.AF_INET
        try:
            return socket.create_server((self.host, self.port), family=family, dualstack_ipv6=self.host == "::")
        except OSError as error:
            if error.errno == errno.EADDRINUSE:
                raise self.taken() from None
            cause = "the port needs privileges" if error.errno == errno.EACCES else "it is no address of this machine"
            raise UnavailableError(f"cannot listen on {self}: {cause}; choose another with {self.flag}") from None

    def check_free(self) -> None:
        """gRPC does not say why it cannot bind, so try first."""
        self.bind().close()

    def taken(self) -> UnavailableError:
        other = Address(self.flag, self.host, self.port % 65_535 + 1)
        return UnavailableError(f"{self} is in use: stop the program that has it, or give {self.flag} {other}")

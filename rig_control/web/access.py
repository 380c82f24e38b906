"""Who may see the page: this computer, or whoever has the token."""

import contextlib
import hmac
import ipaddress
import os
import re
import secrets
import socket
from dataclasses import dataclass

from rig_control.home import home


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def stored_token(*, renew: bool = False) -> str:
    """It is kept, so that a bookmark goes on working. Only this user can read it."""
    path = home("web") / "token"
    with contextlib.suppress(OSError, ValueError):
        if not renew and re.fullmatch(r"[\w-]{22}", token := path.read_text("ascii")):
            return token
    token = secrets.token_urlsafe(16)
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w") as file:
        file.write(token)
    return token


@dataclass(frozen=True)
class Access:
    """`token` is empty only on loopback."""

    address: str
    token: str

    @classmethod
    def at(cls, address: str, *, token: bool = False, new_token: bool = False) -> "Access":
        needed = token or new_token or not is_loopback(address)
        return cls(address, stored_token(renew=new_token) if needed else "")

    def admits(self, host: str, token: str) -> bool:
        """Without a token the request must name loopback, or a web site could read the page by a name of its own."""
        return hmac.compare_digest(token.encode(), self.token.encode()) if self.token else is_loopback(host)

    def links(self, port: int) -> list[str]:
        hosts = _own_names() if self.address in ("0.0.0.0", "::") else [self.address]
        query = f"?token={self.token}" * bool(self.token)
        return [f"http://{f'[{host}]' if ':' in host else host}:{port}/{query}" for host in hosts]


def _own_names() -> list[str]:
    name, addresses = socket.gethostname(), list[str]()
    with contextlib.suppress(OSError):
        addresses = socket.gethostbyname_ex(name)[2]
    return [*(address for address in addresses if not is_loopback(address)), name]

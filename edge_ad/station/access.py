"""Who may use the station: the names that it answers to, and its secret."""

import hashlib
import hmac
import ipaddress
import re
import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from edge_ad._atomic import write_atomically
from edge_ad.errors import InputError

SECRET_FILE = "station-secret"
# Another site's page can send this only by leave of a CORS preflight, which never passes.
OWN_HEADER = "X-Station"

_STORED = re.compile(rb"edge-ad station secret 1 sha256 ([0-9a-f]{64})\n")


@dataclass(frozen=True)
class Doorkeeper:
    """`names` are accepted as a Host, beside the address reached. No `digest` means no secret."""

    names: frozenset[str]
    digest: str | None

    def knows(self, host_name: str, reached: str) -> bool:
        """Whether `host_name` means this station, and not a foreign name that points to it."""
        name = host_name.lower().removesuffix(".")
        if name in self.names:
            return True
        try:
            address = ipaddress.ip_address(name.removeprefix("[").removesuffix("]"))
        except ValueError:
            return False
        own = ipaddress.ip_address(reached.partition("%")[0])
        # A tunnel may come in by IPv4 and go on by IPv6.
        return address == own or (address.is_loopback and own.is_loopback)

    def admits(self, secret: str) -> bool:
        """Whether `secret` is the station's, or none is needed."""
        return self.digest is None or hmac.compare_digest(_digest(secret), self.digest)


def is_foreign(method: str, path: str, origin: str, headers: Mapping[str, str]) -> bool:
    """Whether a request may come from a page outside `origin`. Such a page may only link to /."""
    if headers.get("Origin", origin).lower() != origin.lower():
        return True
    if method not in ("GET", "HEAD") and OWN_HEADER not in headers:
        return True
    return path != "/" and headers.get("Sec-Fetch-Site", "none") not in ("same-origin", "none")


def keep_secret(folder: Path, *, renew: bool) -> tuple[str, str | None]:
    """The digest of the station's secret and, if it was made just now, the secret itself.

    Only the digest is kept. That lets a link outlast a restart, though nothing can show it again.
    """
    path = folder / SECRET_FILE
    if not renew:
        try:
            if stored := _STORED.fullmatch(path.read_bytes()):
                return stored[1].decode(), None
            raise InputError(f"{path} is damaged, or of a newer format. Give --new-secret.")
        except FileNotFoundError:
            pass
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}. Give --new-secret.") from error
    secret = secrets.token_urlsafe(24)
    write_atomically(path, f"edge-ad station secret 1 sha256 {_digest(secret)}\n".encode())
    return _digest(secret), secret


def _digest(secret: str) -> str:
    # 192 random bits cannot be guessed, so a slow hash would add nothing.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()

"""Listening for browsers."""

import asyncio
import ipaddress
import logging
import re
import socket
import ssl
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from tornado.httpserver import HTTPServer

from edge_ad.errors import InputError
from edge_ad.station.access import Doorkeeper, keep_secret
from edge_ad.station.routes import application
from edge_ad.station.station import Station

_ADDRESS = re.compile(r"(?:\[([0-9A-Fa-f:.]+)\]|([\w.-]+)):([0-9]{1,5})", re.ASCII)
_MAX_BODY_BYTES = 64_000  # of all but an upload
_IDLE_SECONDS = 60
_NAP_SECONDS = 0.25


@dataclass(frozen=True)
class Listener:
    """A bound socket, and how to reach it.

    Attributes
    ----------
    link : str or None
        `url` with the secret, if that was made just now.
    exposed : bool
        Whether other computers can connect.
    """

    bound: socket.socket
    tls: ssl.SSLContext | None
    doorkeeper: Doorkeeper
    url: str
    link: str | None
    exposed: bool

    def serve(self, station: Station, stopped: Callable[[], bool]) -> None:
        """Answer requests until `stopped()`."""
        # Its warnings are of clients' failed handshakes and the like, and can quote a request.
        logging.getLogger("tornado.general").setLevel(logging.ERROR)
        asyncio.run(self._serve(station, stopped))

    async def _serve(self, station: Station, stopped: Callable[[], bool]) -> None:
        server = HTTPServer(
            application(station, self.doorkeeper),
            ssl_options=self.tls,
            max_body_size=_MAX_BODY_BYTES,
            idle_connection_timeout=_IDLE_SECONDS,
            body_timeout=_IDLE_SECONDS,
        )
        self.bound.setblocking(False)
        server.add_socket(self.bound)
        try:
            while not stopped():
                await asyncio.sleep(_NAP_SECONDS)
        finally:
            server.stop()
            await server.close_all_connections()


@contextmanager
def listen(
    address: str,
    folder: Path,
    *,
    name: str | None = None,
    tls: ssl.SSLContext | None = None,
    new_secret: bool = False,
) -> Iterator[Listener]:
    """Bind HOST:PORT. Beyond loopback, or under a `name`, the secret kept in `folder` is needed."""
    if not (parts := _ADDRESS.fullmatch(address)) or int(parts[3]) > 65535:
        raise InputError(
            f"--listen takes HOST:PORT, such as 0.0.0.0:8750 or [::1]:8750, not {address!r}."
        )
    if name is not None and not re.fullmatch(r"[\w.-]+", name, re.ASCII):
        raise InputError(f"--name takes a host name or an IPv4 address alone, not {name!r}.")
    host = parts[1] or parts[2]
    with _bind(host, int(parts[3])) as bound:
        number, port = bound.getsockname()[:2]
        own_address = ipaddress.ip_address(number)
        exposed = not own_address.is_loopback
        names = {"localhost", host, name or host}
        if exposed:
            own = socket.gethostname()
            local = f"{own.partition('.')[0]}.local"
            names |= {own, local}
            host = local if own_address.is_unspecified else host
        digest, secret = None, None
        if exposed or name or new_secret:
            digest, secret = keep_secret(folder, renew=new_secret)
        shown = name or (f"[{host}]" if ":" in host else host)
        url = f"{'https' if tls else 'http'}://{shown}:{port}/"
        doorkeeper = Doorkeeper(frozenset(each.lower().removesuffix(".") for each in names), digest)
        yield Listener(bound, tls, doorkeeper, url, secret and f"{url}#secret={secret}", exposed)


def _bind(host: str, port: int) -> socket.socket:
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        return socket.create_server(address, family=family)
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"Cannot listen on port {port} of {host}: {getattr(error, 'strerror', error)}. "
            "Give --listen an address of this computer and a free port."
        ) from error


def load_tls(certificate: Path | None, key: Path | None) -> ssl.SSLContext | None:
    """The user's certificate, whose file may hold the key too; None for plain HTTP."""
    if certificate is None:
        if key is not None:
            raise InputError("--key needs its certificate. Give --cert too.")
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(certificate, key, password="")
    except OSError as error:
        cause = "they are no such pair" if isinstance(error, ssl.SSLError) else error.strerror
        raise InputError(
            f"Cannot use {certificate} with {key or 'the key inside it'}: {cause}. Give --cert "
            "a PEM certificate, and --key its private key without a passphrase."
        ) from error
    return context

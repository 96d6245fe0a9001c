"""What every route does: check who asks, set the policy, and answer a failure in JSON."""

import logging
from contextlib import suppress
from datetime import datetime
from http.client import responses
from types import TracebackType
from typing import Any, TypeVar

import msgspec
from tornado.web import HTTPError, RequestHandler

from edge_ad._clock import go_by
from edge_ad.errors import InputError
from edge_ad.station.access import Doorkeeper, is_foreign
from edge_ad.station.station import Conflict, Station

_T = TypeVar("_T")

_EARLIEST_YEAR = 2026  # a phone that says less is wrong itself
CONFINED = "default-src 'none'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
_HEADERS = {
    "Content-Security-Policy": f"{CONFINED}; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; require-trusted-types-for 'script'",
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Refusal(HTTPError):
    """A status, and the `words` to show the user."""

    def __init__(self, status: int, words: str) -> None:
        super().__init__(status)
        self.words = words


class Handler(RequestHandler):
    """Needs the secret, unless it is `public`."""

    public = False

    def initialize(self, station: Station, doorkeeper: Doorkeeper) -> None:
        self.station, self.doorkeeper = station, doorkeeper

    def set_default_headers(self) -> None:
        self.clear_header("Server")
        for name, value in _HEADERS.items():
            self.set_header(name, value)

    def compute_etag(self) -> None:
        """Nothing is cached."""

    def prepare(self) -> None:
        request = self.request
        if (connection := request.connection.stream.socket) is None:  # type: ignore[union-attr]
            raise Refusal(400, "The connection has closed.")
        address, port = connection.getsockname()[:2]
        # A browser sends a host's cookies to all its ports, and so to any other station there.
        self.cookie_name = f"edge-ad-{port}"
        if not self.doorkeeper.knows(request.host_name, address):
            raise Refusal(403, "This is not the station's name. Use its link, or see --name.")
        origin = f"{request.protocol}://{request.host}"
        if is_foreign(request.method or "", request.path, origin, request.headers):
            raise Refusal(403, "Only the station's own page may ask this.")
        if not (self.public or self.doorkeeper.admits(self.get_cookie(self.cookie_name) or "")):
            raise Refusal(401, "The station is locked. Open its link again.")
        if not self.public and request.method != "GET":
            with suppress(ValueError, OverflowError):  # a program need not say what time it is
                phone = datetime.fromisoformat(request.headers.get("X-Clock", ""))
                if phone.tzinfo and _EARLIEST_YEAR <= phone.year < _EARLIEST_YEAR + 100:
                    go_by(phone)

    def parse(self, text: str | bytes, kind: type[_T]) -> _T:
        """JSON from the page, as `kind`."""
        try:
            return msgspec.json.decode(text, type=kind)
        except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
            raise InputError(f"The request is malformed: {error}. Reload the page.") from error

    def number(self, name: str) -> int | None:
        """A count in the query, if it is there."""
        text = self.get_query_argument(name, None)
        if text is not None and not (text.isascii() and text.isdecimal() and len(text) < 16):
            raise InputError(f"{name} must be a whole number, 0 or more.")
        return None if text is None else int(text)

    def answer(self, content: object) -> None:
        """Finish with JSON."""
        self.set_header("Content-Type", "application/json")
        self.finish(msgspec.json.encode(content))

    def write_error(self, status_code: int, **kwargs: Any) -> None:
        error = kwargs["exc_info"][1] if "exc_info" in kwargs else None
        words = f"{responses.get(status_code, 'Failed')}."
        if isinstance(error, Refusal):
            words = error.words
        elif isinstance(error, InputError):
            self.set_status(409 if isinstance(error, Conflict) else 400)
            words = str(error)
        self.answer({"error": words})

    def log_exception(
        self,
        typ: type[BaseException] | None,
        value: BaseException | None,
        tb: TracebackType | None,
    ) -> None:
        """Only bugs are logged, and without the request, whose address can hold an ID."""
        if not isinstance(value, HTTPError | InputError):
            logging.getLogger(__name__).error("%s failed", type(self).__name__, exc_info=value)

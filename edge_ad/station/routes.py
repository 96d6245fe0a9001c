"""The addresses that the page asks for. They are the page's own, and no public interface."""

import asyncio
from pathlib import Path
from typing import get_args

import segno
from msgspec import Struct
from tornado.web import Application, stream_request_body

from edge_ad.errors import InputError
from edge_ad.recordings.live.marking import MarkName
from edge_ad.station import history_routes, uploads
from edge_ad.station.about import ABOUT
from edge_ad.station.access import Doorkeeper
from edge_ad.station.handler import Handler, Refusal
from edge_ad.station.state import Who
from edge_ad.station.station import Action, Station
from edge_ad.store.corrections import checked_date
from edge_ad.store.people import Copies

_STATIC = Path(__file__).with_name("static")
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_COOKIE_SECONDS = 365 * 86_400
_UPLOAD_SECONDS = 1800


class _Static(Handler):
    public = True

    def get(self, name: str = "index.html") -> None:
        path = _STATIC / name
        if path not in _STATIC.iterdir():
            raise Refusal(404, "There is no such file.")
        self.set_header("Content-Type", f"{_TYPES[path.suffix]}; charset=utf-8")
        self.finish(path.read_bytes())


class _Missing(Handler):
    public = True

    def prepare(self) -> None:
        super().prepare()
        raise Refusal(404, "There is no such page.")


class _Secret(Struct):
    secret: str


class _Unlock(Handler):
    public = True

    def post(self) -> None:
        secret = self.parse(self.request.body, _Secret).secret
        if not self.doorkeeper.admits(secret):
            raise Refusal(401, "That is not this station's secret. It may have a newer one.")
        if self.doorkeeper.digest is not None:
            self.set_cookie(
                self.cookie_name,
                secret,
                max_age=_COOKIE_SECONDS,  # and no date, which the station's clock may have wrong
                httponly=True,
                samesite="Strict",
                secure=self.request.protocol == "https",
            )
        self.answer({})


class _Link(Handler):
    def post(self) -> None:
        """The station keeps only a digest of its secret. A phone that is let in holds it whole."""
        secret = self.get_cookie(self.cookie_name) if self.doorkeeper.digest else None
        link = secret and f"{self.request.protocol}://{self.request.host}/#secret={secret}"
        rows = [list(row) for row in segno.make_qr(link).matrix] if link else []
        self.answer({"link": link, "code": rows})


class _About(Handler):
    def get(self) -> None:
        upload = {"megabytes": uploads.MAX_MEGABYTES, "suffixes": uploads.SUFFIXES}
        self.answer({**ABOUT, "upload": upload})


class _Visit(Handler):
    def get(self) -> None:
        revision = self.get_query_argument("revision", "")
        self.answer(self.station.display.news(revision, self.number("traces")))


class _Beginning(Struct, forbid_unknown_fields=True):
    person: Who
    wiring: tuple[str, ...]


class _Act(Handler):
    def post(self, action: Action) -> None:
        self.station.act(self.get_query_argument("visit"), action)
        self.answer({})


class _Begin(Handler):
    def post(self) -> None:
        beginning = self.parse(self.request.body, _Beginning)
        self.station.begin(self.get_query_argument("visit"), beginning.person, beginning.wiring)
        self.answer({})


class _Words(Struct, forbid_unknown_fields=True):
    text: str


class _Tap(Struct, forbid_unknown_fields=True):
    mark: MarkName


class _Mark(Handler):
    def post(self) -> None:
        self.station.mark(
            self.get_query_argument("visit"), self.parse(self.request.body, _Tap).mark
        )
        self.answer({})


class _Note(Handler):
    def post(self) -> None:
        text = self.parse(self.request.body, _Words).text
        self.station.note(self.get_query_argument("visit"), text)
        self.answer({})


class _Port(Handler):
    def get(self) -> None:
        self.answer({"ports": self.station.source.ports()})

    def post(self) -> None:
        port = self.parse(self.request.body, _Words).text
        self.station.choose_port(self.get_query_argument("visit"), port)
        self.answer({})


@stream_request_body
class _Upload(Handler):
    """GET says whether a file with these details would be taken, and PUT sends it."""

    _upload: uploads.Upload | None = None

    def prepare(self) -> None:
        super().prepare()
        details = self.parse(self.get_query_argument("details"), uploads.Details)
        details.suffix()
        checked_date(details.recorded)
        self.station.check_file(details.person)
        if self.request.method != "PUT":
            return
        limit, size = uploads.MAX_MEGABYTES * 10**6, self.request.headers.get("Content-Length", "")
        if not (size.isdecimal() and len(size) < 16):
            raise Refusal(411, "An upload must state its size.")
        if int(size) > limit:
            raise Refusal(413, f"{details.name} is over the limit of {uploads.MAX_MEGABYTES} MB.")
        self.request.connection.set_max_body_size(limit)  # type: ignore[union-attr]
        self.request.connection.set_body_timeout(_UPLOAD_SECONDS)  # type: ignore[union-attr]
        self._upload = uploads.Upload(self.station.store.folder, details)
        self._failure: InputError | None = None

    def data_received(self, chunk: bytes) -> None:
        if self._upload and not self._failure:
            try:
                self._upload.append(chunk)
            except InputError as error:  # A browser reads no answer before it has sent all.
                self._failure = error

    def get(self) -> None:
        self.answer({})

    async def put(self) -> None:
        upload, self._upload = self._upload, None  # from here on, a lost connection loses nothing
        if upload is None:
            return
        try:
            if self._failure:
                raise self._failure
            await asyncio.to_thread(upload.check)
            if upload.details.once:
                await asyncio.to_thread(self._refuse_copy, upload)
            self.station.screen_file(upload)
        except BaseException:
            upload.discard()
            raise
        self.answer({})

    def _refuse_copy(self, upload: uploads.Upload) -> None:
        for visit in map(self.station.store.get, Copies(self.station.store).visits_of(upload.path)):
            whose = f" of {visit.person}" if visit.person else ""
            raise Refusal(422, f"This file is stored already, as visit {visit.number}{whose}.")

    def on_connection_close(self) -> None:
        super().on_connection_close()
        self.on_finish()

    def on_finish(self) -> None:
        upload, self._upload = self._upload, None
        if upload:
            upload.discard()


class _Rate(Struct, forbid_unknown_fields=True):
    false_alarms: float | None


class _Calibration(Handler):
    def get(self) -> None:
        self.answer(self.station.calibrator.describe())

    def post(self) -> None:
        self.station.calibrate(self.parse(self.request.body, _Rate).false_alarms)
        self.answer({})


class _StoredCalibration(Handler):
    def get(self, number: str) -> None:
        in_use = self.station.calibrator.stored.in_use()
        if in_use is None or in_use.number != int(number) or not in_use.path.is_file():
            raise Refusal(404, "That calibration is not in use. Reload the page.")
        self.set_header("Content-Type", "application/octet-stream")
        self.set_header("Content-Disposition", f'attachment; filename="clinic-{in_use.path.name}"')
        self.finish(in_use.path.read_bytes())

    def delete(self, number: str) -> None:
        self.station.undo_calibration(int(number))
        self.answer({})


def application(station: Station, doorkeeper: Doorkeeper) -> Application:
    """The routes. No request is logged."""
    routes = {
        "/": _Static,
        r"/static/([a-z]+\.[a-z]+)": _Static,
        "/api/unlock": _Unlock,
        "/api/about": _About,
        "/api/visit": _Visit,
        "/api/link": _Link,
        "/api/visit/begin": _Begin,
        "/api/visit/mark": _Mark,
        "/api/visit/note": _Note,
        "/api/visit/port": _Port,
        f"/api/visit/({'|'.join(get_args(Action))})": _Act,
        "/api/upload": _Upload,
        **history_routes.ROUTES,
        "/api/calibration": _Calibration,
        "/api/calibration/([0-9]{1,15})": _StoredCalibration,
        ".*": _Missing,
    }
    shared = {"station": station, "doorkeeper": doorkeeper}
    return Application(
        [(path, handler, shared) for path, handler in routes.items()], log_function=lambda _: None
    )

"""The addresses that the page asks for. They are the page's own, and no public interface."""

import asyncio
from contextlib import suppress
from pathlib import Path
from typing import get_args

from msgspec import Struct
from tornado.iostream import StreamClosedError
from tornado.web import Application, stream_request_body

from edge_ad.errors import InputError
from edge_ad.recordings.sites import SITES_19
from edge_ad.reports.wording import LIMITS, MEANING
from edge_ad.station import uploads
from edge_ad.station.access import Doorkeeper
from edge_ad.station.handler import CONFINED, Handler, Refusal
from edge_ad.station.outcome import describe
from edge_ad.station.state import Who
from edge_ad.station.station import Action, Station
from edge_ad.store.export import history_csv
from firmware_bridge.scalp import ANGLES_10_10

PAGE_ROWS = 50

_STATIC = Path(__file__).with_name("static")
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_CHUNK_BYTES = 2**16
_COOKIE_DAYS = 365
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
                expires_days=_COOKIE_DAYS,
                httponly=True,
                samesite="Strict",
                secure=self.request.protocol == "https",
            )
        self.answer({})


class _About(Handler):
    def get(self) -> None:
        self.answer(
            {
                "angles": ANGLES_10_10,
                "usual_sites": SITES_19,
                "meanings": MEANING,
                "limits": LIMITS,
                "upload": {"megabytes": uploads.MAX_MEGABYTES, "suffixes": uploads.SUFFIXES},
            }
        )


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


@stream_request_body
class _Upload(Handler):
    """GET says whether a file with these details would be taken, and PUT sends it."""

    _upload: uploads.Upload | None = None

    def prepare(self) -> None:
        super().prepare()
        details = self.parse(self.get_query_argument("details"), uploads.Details)
        details.suffix()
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
            self.station.screen_file(upload)
        except BaseException:
            upload.discard()
            raise
        self.answer({})

    def on_connection_close(self) -> None:
        super().on_connection_close()
        self.on_finish()

    def on_finish(self) -> None:
        upload, self._upload = self._upload, None
        if upload:
            upload.discard()


class _History(Handler):
    def get(self) -> None:
        found = self.station.store.find(
            text=self.get_query_argument("text", None) or None,
            person=self.get_query_argument("person", None),
            offset=self.number("offset") or 0,
            limit=PAGE_ROWS + 1,
        )
        self.answer({"visits": [*map(describe, found[:PAGE_ROWS])], "more": len(found) > PAGE_ROWS})


class _Export(Handler):
    def get(self) -> None:
        found = self.station.store.find(text=self.get_query_argument("text", None) or None)
        self.set_header("Content-Type", "text/csv; charset=utf-8")
        self.set_header("Content-Disposition", 'attachment; filename="visits.csv"')
        self.finish(history_csv(found))


class _Stored(Handler):
    def get(self, number: str) -> None:
        self.answer(describe(self.station.store.get(int(number))))

    def delete(self, number: str) -> None:
        self.station.delete(int(number))
        self.answer({})


class _Marking(Struct, forbid_unknown_fields=True):
    volunteer: bool


class _Volunteer(Handler):
    def post(self, number: str) -> None:
        self.station.mark_volunteer(int(number), self.parse(self.request.body, _Marking).volunteer)
        self.answer({})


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


class _StoredFile(Handler):
    async def get(self, number: str, kind: str) -> None:
        stored = self.station.store.get(int(number))
        path = stored.report if kind == "report" else stored.recording
        if path is None or not path.is_file():
            raise Refusal(404, f"This visit has no {kind}.")
        if kind == "report":
            policy = f"{CONFINED}; img-src data:; style-src 'unsafe-inline'"
            self.set_header("Content-Security-Policy", policy)
        else:
            self.set_header("Content-Type", "application/octet-stream")
        if kind != "report" or self.get_query_argument("save", None):
            name = f"{'synthetic-' * stored.synthetic}visit-{stored.number}{path.suffix}"
            self.set_header("Content-Disposition", f'attachment; filename="{name}"')
        with path.open("rb") as file, suppress(StreamClosedError):
            while chunk := file.read(_CHUNK_BYTES):
                self.write(chunk)
                await self.flush()


def application(station: Station, doorkeeper: Doorkeeper) -> Application:
    """The routes. No request is logged."""
    routes = {
        "/": _Static,
        r"/static/([a-z]+\.[a-z]+)": _Static,
        "/api/unlock": _Unlock,
        "/api/about": _About,
        "/api/visit": _Visit,
        "/api/visit/begin": _Begin,
        f"/api/visit/({'|'.join(get_args(Action))})": _Act,
        "/api/upload": _Upload,
        "/api/history": _History,
        r"/api/history\.csv": _Export,
        "/api/history/([0-9]{1,15})": _Stored,
        "/api/history/([0-9]{1,15})/(report|recording)": _StoredFile,
        "/api/history/([0-9]{1,15})/volunteer": _Volunteer,
        "/api/calibration": _Calibration,
        "/api/calibration/([0-9]{1,15})": _StoredCalibration,
        ".*": _Missing,
    }
    shared = {"station": station, "doorkeeper": doorkeeper}
    return Application(
        [(path, handler, shared) for path, handler in routes.items()], log_function=lambda _: None
    )

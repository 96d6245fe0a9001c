"""A station on loopback in this process, and a client that asks as its page does."""

import json
import threading
import time
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from types import SimpleNamespace
from unittest import mock
from urllib.parse import urlencode

from edge_ad.station.server import listen
from edge_ad.station.station import Station
from edge_ad.store.store import Store
from edge_ad.visits.plan import Plan

HOSTILE = "../<img src=x onerror=alert(1)>=&#'\"/é"


class Client:
    def __init__(self, station, listener):
        self.station, self.listener, self.store = station, listener, station.store
        self.port = listener.bound.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}/"

    def connect(self):
        return HTTPConnection("127.0.0.1", self.port, timeout=60)

    def ask(self, method, path, body=None, headers=(), **query):
        """A header given as None is left out."""
        headers = {k: v for k, v in ({"X-Station": "1"} | dict(headers)).items() if v is not None}
        body = json.dumps(body) if isinstance(body, dict) else body
        with closing(self.connect()) as connection:
            connection.request(method, f"{path}?{urlencode(query)}", body, headers)
            response = connection.getresponse()
            content = response.read()
        is_json = response.headers["Content-Type"] == "application/json"
        fields = json.loads(content) if is_json else {}
        return SimpleNamespace(
            status=response.status, headers=response.headers, content=content, json=fields
        )

    def state(self):
        return self.ask("GET", "/api/visit").json["state"]

    def act(self, action, **body):
        return self.ask("POST", f"/api/visit/{action}", body, visit=self.state()["visit"])

    def until(self, reached):
        """The first state that has the phase `reached`, or of which that function holds."""
        deadline = time.monotonic() + 90
        while time.monotonic() < deadline:
            state = self.state()
            if reached(state) if callable(reached) else state["phase"] == reached:
                return state
            time.sleep(0.1)
        raise AssertionError(state)

    def find(self):
        assert self.act("find").status == 200
        return self.until("setup")

    def fit(self, person="p1", wiring=None):
        usual = self.find()["wiring"]
        assert self.act("begin", person={"id": person}, wiring=wiring or usual).status == 200
        return self.until(lambda state: state["contact"])

    def upload(self, name, content, person="p1", headers=(), **reading):
        details = json.dumps({"name": name, "person": {"id": person}, **reading})
        return self.ask("PUT", "/api/upload", content, headers, details=details)


def pretend_to_bind(address, family):
    """Stands in for `socket.create_server`, so that no test listens beyond loopback."""
    bound = mock.MagicMock()
    bound.__enter__.return_value = bound
    bound.getsockname.return_value = address
    return bound


@contextmanager
def serving(source, folder, plan=None, **listening):
    store, done = Store(folder), threading.Event()
    with (
        Station(source, store, plan or Plan()) as station,
        listen("127.0.0.1:0", store.folder, **listening) as listener,
    ):
        thread = threading.Thread(target=listener.serve, args=(station, done.is_set))
        thread.start()
        try:
            yield Client(station, listener)
        finally:
            done.set()
            thread.join()

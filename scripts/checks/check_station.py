"""Takes the installed station through a visit on loopback. It needs the `web` extra.

Run it from outside the checkout, so that `python -m edge_ad` is the installed package.
"""

import json
import sys
import tempfile
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

from check_install import CHECKOUT, expect, records, run

sys.path.append(str(CHECKOUT / "scripts" / "benchmarks"))  # which know how to drive a station

from _live import started
from station_budget import Viewer

SPEED = 40


def get(connection: HTTPConnection, path: str) -> bytes:
    connection.request("GET", path, headers={"X-Station": "1"})
    return connection.getresponse().read()


def check_station(folder: Path) -> None:
    port, store = str(folder / "board"), str(folder / "visits")
    with (
        started("simulate", "--slowed", "--link", port, "--speed", str(SPEED)),
        started("serve", "--port", port, "--store", store, "--listen", "127.0.0.1:0") as server,
        closing(HTTPConnection(urlsplit(server[1].split()[-1]).netloc, timeout=120)) as connection,
    ):
        files = sorted((CHECKOUT / "edge_ad/station/static").iterdir())
        served = [get(connection, f"/static/{file.name}") == file.read_bytes() for file in files]
        expect(served and all(served), f"the station serves the {len(files)} files of its page")
        Viewer(connection, server[0], SPEED).visit(0.2)
        (visit,) = json.loads(get(connection, "/api/history"))["visits"]
        expect(visit["verdict"] == "ad-like", "a visit calls slowed synthetic EEG ad-like")
    (stored,) = records(run(folder, "history", "--store", store, "--json"), "visit")
    expect("<img" in Path(stored["report"]).read_text(), "history has that visit and its report")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        check_station(Path(scratch))

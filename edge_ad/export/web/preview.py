"""Serving an exported app on this computer, as a static host would."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from edge_ad.errors import InputError

_TYPES = {".js": "text/javascript", ".mjs": "text/javascript", ".wasm": "application/wasm"}


class _Files(SimpleHTTPRequestHandler):
    extensions_map = _TYPES  # on Windows the registry may have others

    def send_head(self) -> BytesIO | BinaryIO | None:
        """No listing, no link out of the folder, and no page of another site under its own name."""
        self.path = self.path.replace("%00", "")
        path = Path(self.translate_path(self.path)).resolve()
        path = path / "index.html" if path.is_dir() else path
        is_own_name = self.headers.get("Host", "").rpartition(":")[0] in ("localhost", "127.0.0.1")
        if is_own_name and path.is_file() and path.is_relative_to(self.directory):
            return super().send_head()
        self.send_error(404)
        return None

    def end_headers(self) -> None:
        self.send_header("Cache-Control", "no-cache")
        super().end_headers()

    def log_message(self, *_: object) -> None:
        """Requests are of no interest."""


@contextmanager
def previewing(folder: Path, address: str) -> Iterator[str]:
    """Serve `folder` at HOST:PORT, and give its URL. Browsers trust localhost as they do HTTPS."""
    if not all((folder / name).is_file() for name in ("index.html", "model.json", "core.wasm")):
        raise InputError(f"{folder} is not an app. Give the --out of `edge-ad export --to web`.")
    host, _, port = address.rpartition(":")
    if host not in ("localhost", "127.0.0.1") or not (port.isdecimal() and int(port) < 2**16):
        raise InputError(
            "--app serves only this computer, so give --listen 127.0.0.1:PORT. A phone needs "
            "HTTPS to reach a headset: put the folder on any static host that has it."
        )
    try:
        server = ThreadingHTTPServer(
            (host, int(port)), partial(_Files, directory=str(folder.resolve()))
        )
    except OSError as error:
        raise InputError(
            f"Cannot listen on {address}: {error.strerror}. Give --listen a free port."
        ) from error
    with server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://{host}:{server.server_port}/"
        finally:
            server.shutdown()

"""Every download here is from a server on loopback that follows S3's documented behaviour."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, unquote, urlsplit
from xml.sax.saxutils import escape

import pytest
from click.testing import CliRunner
from datasets.cohorts import write_bids

from edge_ad.cli import main
from edge_ad.datasets import fetch as fetching
from edge_ad.datasets.load import load_dataset
from edge_ad.errors import InputError

BIG = "ds004504/sub-001/a b&c+d.set"
CONTENT = bytes(range(256)) * 10
PART = 1000
PAGE = 2


def etag(content):
    if len(content) <= PART:
        return hashlib.md5(content).hexdigest()
    parts = [hashlib.md5(content[i : i + PART]).digest() for i in range(0, len(content), PART)]
    return f"{hashlib.md5(b''.join(parts)).hexdigest()}-{len(parts)}"


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *args):
        pass

    def answer(self, status, body=b"", headers=(), cut=None):
        self.send_response(status)
        for name, value in (("Content-Length", len(body)), *headers):
            self.send_header(name, str(value))
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(body[:cut])

    def do_HEAD(self):
        url = urlsplit(self.path)
        content = self.server.files[unquote(url.path).removeprefix("/bucket/")]
        start = (int(parse_qs(url.query)["partNumber"][0]) - 1) * PART
        self.answer(206, content[start : start + PART] if self.server.tells_parts else content)

    def do_GET(self):
        server, url = self.server, urlsplit(self.path)
        if url.path == "/bucket":
            return self.answer(200, server.page or self.listing(parse_qs(url.query)))
        key = unquote(url.path).removeprefix("/bucket/")
        content = server.files[key]
        server.requests.append((key, self.headers["Range"]))
        fault = server.faults.pop(0) if key == server.faulty and server.faults else None
        if isinstance(fault, int):
            return self.answer(fault)
        if self.headers["If-Match"] != f'"{etag(content)}"':
            return self.answer(412)
        content = {"corrupt": content[::-1], "long": content * 2}.get(fault, content)
        cut = 100 if fault == "cut" else None
        if not self.headers["Range"] or fault == "no range":
            return self.answer(200, content, cut=cut)
        start = int(self.headers["Range"].removeprefix("bytes=").removesuffix("-"))
        span = ("Content-Range", f"bytes {start}-{len(content) - 1}/{len(content)}")
        return self.answer(206, content[start:], [span], cut)

    def listing(self, query):
        assert (query["list-type"], query["prefix"]) == (["2"], ["ds004504/"])
        start = int(query.get("continuation-token", ["+/=0"])[0].removeprefix("+/="))
        files = sorted(self.server.files.items())
        body = "".join(
            f"<Contents><Key>{escape(key)}</Key><ETag>&quot;{etag(content)}&quot;</ETag>"
            f"<Size>{len(content)}</Size></Contents>"
            for key, content in files[start : start + PAGE]
        )
        more = start + PAGE < len(files)
        body += f"<IsTruncated>{str(more).lower()}</IsTruncated>"
        body += f"<NextContinuationToken>+/={start + PAGE}</NextContinuationToken>" * more
        namespace = "http://s3.amazonaws.com/doc/2006-03-01/"
        return f'<ListBucketResult xmlns="{namespace}">{body}</ListBucketResult>'.encode()


@pytest.fixture(autouse=True)
def server(monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url = f"http://127.0.0.1:{server.server_port}/bucket"
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(fetching, "OPENNEURO", server.url)
        server.files = {BIG: CONTENT, "ds004504/participants.tsv": b"table", "ds004504/none": b""}
        server.requests, server.faults, server.faulty = [], [], BIG
        server.page, server.tells_parts = None, True
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


@pytest.fixture
def out(tmp_path):
    return tmp_path / "ds004504"


def fetch(server, out, **options):
    return fetching.fetch("ds004504", out, mirror=server.url, sleep=lambda _: None, **options)


def stored(out):
    files = (path for path in out.rglob("*") if path.is_file())
    return {path.relative_to(out.parent).as_posix(): path.read_bytes() for path in files}


def ranges(server):
    return [span for key, span in server.requests if key == BIG]


def test_the_command_downloads_a_cohort_that_loads(server, tmp_path, out):
    server.files = stored(write_bids(tmp_path / "published/ds004504"))
    result = CliRunner().invoke(
        main, ["fetch", "ds004504", "--out", str(out), "--mirror", f"{server.url}/"]
    )
    assert (result.exit_code, stored(out)) == (0, server.files)
    assert "Miltiadous" in result.stdout
    assert len(load_dataset(out).entries) == 3


def test_progress_reaches_the_total_and_a_second_run_downloads_nothing(server, out):
    steps = []
    assert fetch(server, out, progress=lambda *step: steps.append(step)).unverified == ()
    assert steps == sorted(steps)
    assert steps[-1] == (len(CONTENT) + 5, len(CONTENT) + 5)
    server.requests.clear()
    assert (fetch(server, out).files, server.requests) == (3, [])


@pytest.mark.parametrize(
    ("faults", "expected"),
    [
        (["cut", "cut"], [None, "bytes=100-", "bytes=200-"]),
        (["cut", "no range"], [None, "bytes=100-"]),
        (["cut", "corrupt"], [None, "bytes=100-", None]),
        (["long"], [None, None]),
        ([503], [None, None]),
    ],
)
def test_passing_faults_are_survived(server, out, faults, expected):
    server.faults = list(faults)
    fetch(server, out)
    assert (stored(out), ranges(server)) == (server.files, expected)


def test_an_interrupted_download_does_not_load_and_then_resumes(server, out):
    server.faults = ["cut", 403]
    with pytest.raises(InputError, match=r"HTTP 403.*same command"):
        fetch(server, out)
    assert not {BIG, "ds004504/participants.tsv"} & stored(out).keys()
    fetch(server, out)
    assert (stored(out), ranges(server)[-1]) == (server.files, "bytes=100-")


def test_two_versions_of_a_file_are_never_spliced(server, out):
    server.faults, server.tells_parts = ["cut", 412], False
    with pytest.raises(InputError, match="changed on the server"):
        fetch(server, out)
    server.files[BIG] = CONTENT[::-1]
    fetch(server, out)
    assert stored(out)[BIG] == CONTENT[::-1]


@pytest.mark.parametrize("key", [BIG, "ds004504/participants.tsv"])
def test_a_file_that_never_matches_its_checksum_is_not_kept(server, out, key):
    server.faults, server.faulty = ["corrupt"] * 9, key
    with pytest.raises(InputError, match="checksum"):
        fetch(server, out)
    assert stored(out).items() < server.files.items()


def test_a_file_without_a_usable_checksum_is_reported(server, out):
    server.tells_parts = False
    assert fetch(server, out).unverified == (BIG.removeprefix("ds004504/"),)


def test_a_users_changed_file_is_left_alone(server, out):
    out.mkdir()
    (out / "participants.tsv").write_bytes(b"mine!")
    with pytest.raises(InputError, match=r"left as they are.*participants\.tsv"):
        fetch(server, out)
    assert stored(out) == server.files | {"ds004504/participants.tsv": b"mine!"}


@pytest.mark.parametrize("key", ["ds004504/../x", "ds004504/{tmp}/x", "ds004504/..\\x", "other/x"])
def test_a_listed_path_cannot_leave_the_folder(server, out, tmp_path, key):
    server.files[key.format(tmp=tmp_path)] = b"x"
    with pytest.raises(InputError, match="lies outside"):
        fetch(server, out)
    assert not any(tmp_path.iterdir())


def test_hidden_files_and_folder_markers_are_skipped(server, out):
    wanted = dict(server.files)
    server.files |= {"ds004504/.git/config": b"x", "ds004504/sub-001/": b""}
    fetch(server, out)
    assert stored(out) == wanted


LISTING = "<ListBucketResult>{}</ListBucketResult>".format
MORE = "<IsTruncated>true</IsTruncated>"


@pytest.mark.parametrize(
    ("page", "message"),
    [
        ("<html>Sign in</html>", "S3 list"),
        ("not XML", "S3 list"),
        (LISTING(MORE), "S3 list"),
        (LISTING(""), "no files"),
        (LISTING(f"{MORE}<NextContinuationToken>a</NextContinuationToken>"), "does not end"),
        (LISTING(f"<Contents><Key>ds004504/a</Key><Size>{10**18}</Size></Contents>"), "GB free"),
    ],
)
def test_an_unusable_listing_is_refused(server, out, page, message):
    server.page = page.encode()
    with pytest.raises(InputError, match=message):
        fetch(server, out)


def test_a_mirror_must_be_a_web_address(server, out, tmp_path):
    for mirror in ("", tmp_path.as_uri(), server.url.removeprefix("http://"), f"{server.url}?a"):
        with pytest.raises(InputError, match="not a bucket's address"):
            fetching.fetch("ds004504", out, mirror=mirror)


@pytest.mark.parametrize("name", fetching.DIRECTIONS)
def test_other_cohorts_get_directions(server, name):
    result = CliRunner().invoke(main, ["fetch", name, "--mirror", server.url])
    assert (result.exit_code, server.requests) == (0, [])
    assert fetching.DIRECTIONS[name] in result.stdout

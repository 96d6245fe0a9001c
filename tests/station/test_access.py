"""Who gets an answer. Every server here is bound to loopback; other addresses are mocked."""

import shutil
import socket
import ssl
import subprocess
from http.client import HTTPSConnection

import pytest
from station.rig import pretend_to_bind, serving

from edge_ad.errors import InputError
from edge_ad.station import server
from edge_ad.station.access import SECRET_FILE, Doorkeeper, keep_secret
from edge_ad.station.board import Source
from firmware_bridge.drivers.driver import BoardSettings

NO_BOARD = Source(BoardSettings())
PRIVATE = [
    ("GET", "/api/about"),
    ("GET", "/api/visit"),
    ("POST", "/api/visit/begin"),
    ("POST", "/api/visit/stop"),
    ("PUT", "/api/upload"),
    ("GET", "/api/history"),
    ("GET", "/api/history.csv"),
    ("GET", "/api/history/1"),
    ("DELETE", "/api/history/1"),
    ("GET", "/api/history/1/report"),
    ("GET", "/api/history/1/recording"),
]


@pytest.fixture(scope="module")
def unlocked(tmp_path_factory):
    with serving(NO_BOARD, tmp_path_factory.mktemp("open")) as client:
        yield client


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    with serving(NO_BOARD, tmp_path_factory.mktemp("locked"), name="station.test") as client:
        yield client


@pytest.mark.parametrize("host", ["localhost", "LOCALHOST:9000", "127.0.0.1", "[::1]:9000"])
def test_loopback_needs_no_secret_even_through_a_tunnel(unlocked, host):
    assert unlocked.ask("GET", "/api/visit", headers={"Host": host}).status == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.test"},
        {"Host": "localhost.rebound.test"},
        {"Host": "192.0.2.1"},
        {"Origin": "http://other.test"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
    ids=str,
)
def test_a_foreign_host_or_origin_is_refused_on_loopback(unlocked, headers):
    for method, path in [*PRIVATE, ("GET", "/static/app.js"), ("POST", "/api/unlock")]:
        assert unlocked.ask(method, path, headers=headers).status == 403, path


def test_another_site_may_link_to_the_page_but_not_post_a_form(unlocked):
    assert unlocked.ask("GET", "/", headers={"Sec-Fetch-Site": "cross-site"}).status == 200
    assert unlocked.ask("POST", "/api/visit/find", headers={"X-Station": None}).status == 403


@pytest.mark.parametrize(("method", "path"), [each for each in PRIVATE if each[0] != "GET"])
def test_every_request_that_changes_something_needs_the_stations_header(unlocked, method, path):
    assert unlocked.ask(method, path, headers={"X-Station": None}).status == 403
    assert unlocked.ask(method, path).status != 403


@pytest.mark.parametrize("path", ["/", "/api/visit", "/nothing"])
def test_every_answer_has_the_policy_and_is_never_cached(unlocked, path):
    headers = unlocked.ask("GET", path).headers
    assert headers["Content-Security-Policy"].startswith("default-src 'none'")
    assert "unsafe" not in headers["Content-Security-Policy"]
    assert headers["Cache-Control"] == "no-store"


@pytest.mark.parametrize("name", ["../routes.py", "%2e%2e%2froutes.py", "routes.py", ""])
def test_only_the_static_files_are_served(unlocked, name):
    assert unlocked.ask("GET", f"/static/{name}").status == 404


def test_all_but_the_empty_page_needs_the_secret(locked):
    assert locked.ask("GET", "/").status == 200
    for cookie in (None, f"edge-ad-{locked.port}=wrong"):
        for method, path in PRIVATE:
            assert locked.ask(method, path, headers={"Cookie": cookie}).status == 401, path
    assert locked.ask("POST", "/api/unlock", {"secret": "wröng"}).status == 401


def test_the_link_s_secret_buys_a_cookie_that_no_script_or_other_site_gets(locked):
    url, _, secret = locked.listener.link.partition("#secret=")
    assert url == f"http://station.test:{locked.port}/"
    cookie = locked.ask("POST", "/api/unlock", {"secret": secret}).headers["Set-Cookie"]
    assert {"HttpOnly", "SameSite=Strict"} <= set(cookie.split("; "))
    headers = {"Cookie": cookie.partition(";")[0], "Host": "station.test"}
    assert locked.ask("GET", "/api/history", headers=headers).status == 200


def test_a_secret_is_shown_once_outlasts_a_restart_and_can_be_replaced(tmp_path):
    digest, secret = keep_secret(tmp_path, renew=False)
    assert secret not in (tmp_path / SECRET_FILE).read_text()
    assert keep_secret(tmp_path, renew=False) == (digest, None)
    digest, newer = keep_secret(tmp_path, renew=True)
    doorkeeper = Doorkeeper(frozenset(), digest)
    assert [doorkeeper.admits(each) for each in (newer, secret, digest, "")] == [True, *[False] * 3]


def test_a_secret_of_format_1_still_opens_and_a_damaged_one_never_does(tmp_path):
    abc = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"  # from FIPS 180-2
    (tmp_path / SECRET_FILE).write_text(f"edge-ad station secret 1 sha256 {abc}\n")
    assert Doorkeeper(frozenset(), keep_secret(tmp_path, renew=False)[0]).admits("abc")
    (tmp_path / SECRET_FILE).write_text("")
    with pytest.raises(InputError, match="--new-secret"):
        keep_secret(tmp_path, renew=False)


@pytest.mark.parametrize(
    ("host", "shown"),
    [("0.0.0.0", "pi.local"), ("[::]", "pi.local"), ("192.0.2.7", "192.0.2.7")],
)
def test_any_other_address_gets_a_secret(host, shown, tmp_path, monkeypatch):
    monkeypatch.setattr(socket, "create_server", pretend_to_bind)
    monkeypatch.setattr(socket, "gethostname", lambda: "pi")
    with server.listen(f"{host}:8750", tmp_path) as listener:
        assert listener.link.startswith(f"http://{shown}:8750/#secret=")
        assert not listener.doorkeeper.admits("")
        names = ("pi.local", "192.0.2.7", "192.0.2.8", "pi.other.test")
        known = [listener.doorkeeper.knows(name, "192.0.2.7") for name in names]
        assert known == [True, True, False, False]


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_tls_uses_the_certificate_given(tmp_path):
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    making = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=pi"
    files = ["-addext", "subjectAltName=IP:127.0.0.1", "-out", cert, "-keyout", key]
    subprocess.run([*making.split(), *files], check=True, capture_output=True)
    with pytest.raises(InputError, match="private key"):
        server.load_tls(cert, None)
    tls, trust = server.load_tls(cert, key), ssl.create_default_context(cafile=cert)
    with serving(NO_BOARD, tmp_path / "store", tls=tls, new_secret=True) as client:
        client.connect = lambda: HTTPSConnection("127.0.0.1", client.port, context=trust)
        url, _, secret = client.listener.link.partition("/#secret=")
        answer = client.ask("POST", "/api/unlock", {"secret": secret}, {"Origin": url})
    assert url.startswith("https://")
    assert "Secure" in answer.headers["Set-Cookie"].split("; ")

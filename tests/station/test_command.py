"""`edge-ad serve` and its systemd unit."""

import re
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from signals import edge_ad
from station.rig import pretend_to_bind

from edge_ad.cli.commands import serve
from edge_ad.station import server

UNIT = Path(serve.__file__).parents[2] / "deploy" / "edge-ad-station.service"


@pytest.fixture
def unserved(monkeypatch):
    """The command starts as usual, and ends where it would begin to answer."""
    monkeypatch.setattr(server.Listener, "serve", lambda *_: None)


def test_the_demo_needs_nothing_and_leaves_nothing(unserved):
    outcome = edge_ad("serve", "--demo", "--listen", "127.0.0.1:0")
    assert re.fullmatch(r"Open http://127\.0\.0\.1:\d+/\n", outcome.stdout)
    assert "synthetic" in outcome.stderr
    assert not Path(re.search(r"kept in (\S+)\. ", outcome.stderr)[1]).exists()


def test_it_listens_on_loopback_unless_told_and_then_shows_the_secret_once(
    unserved, tmp_path, monkeypatch
):
    monkeypatch.setattr(socket, "create_server", pretend_to_bind)
    assert edge_ad("serve", "--store", tmp_path).stdout == "Open http://127.0.0.1:8750/\n"
    first, second = (edge_ad("serve", "--store", tmp_path, "--listen", "0.0.0.0:1") for _ in "12")
    assert "#secret=" in first.stdout
    assert "█" in first.stdout
    assert second.stdout == first.stdout.partition("#")[0] + "\n"
    assert "plain HTTP" in second.stderr


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--listen 8750", "HOST:PORT"),
        ("--listen 127.0.0.1:99999", "HOST:PORT"),
        ("--name http://pi", "host name"),
        ("--key key.pem", "--cert"),
        ("--cert none.pem", "No such file"),
        ("--model none", "Unknown model"),
        ("--demo --gain 12", "its own board"),
    ],
)
def test_a_bad_option_is_named_before_anything_is_served(options, cause, tmp_path, unserved):
    outcome = edge_ad("serve", "--store", tmp_path, *options.split())
    assert (outcome.exit_code, cause in outcome.stderr) == (2, True)


def test_a_port_in_use_is_named(tmp_path, unserved):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        outcome = edge_ad("serve", "--store", tmp_path, "--listen", address)
    assert (outcome.exit_code, "in use" in outcome.stderr) == (2, True)


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "tornado", None)
    assert "[web]" in edge_ad("serve").stderr


def test_serve_accepts_the_unit_s_options():
    text = UNIT.read_text()
    fixed = re.search(r"ExecStart=\S+ serve (.*)", text)[1]
    words = fixed.replace("$OPTIONS", re.search(r'"OPTIONS=(.*?)"', text)[1]).split()
    assert serve.command.make_context("serve", words).params["address"] == "0.0.0.0:8750"


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
def test_systemd_has_no_complaint(tmp_path):
    unit = tmp_path / UNIT.name
    unit.write_text(UNIT.read_text().replace("/opt/edge-ad/bin/edge-ad", sys.executable))
    run = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert (run.returncode, "edge-ad" in run.stderr) == (0, False)

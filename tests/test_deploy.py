"""The udev rule and the systemd unit."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import edge_ad
from edge_ad.cli.commands import stream
from firmware_bridge.drivers.discovery import _DONGLES

DEPLOY = Path(edge_ad.__file__).with_name("deploy")
UNIT = (DEPLOY / "edge-ad.service").read_text()


def test_the_rule_matches_the_dongle_that_is_looked_for():
    vid, pid, product = _DONGLES[0]
    rule = (DEPLOY / "70-edge-ad.rules").read_text()
    matched = dict(re.findall(r'ATTRS\{(\w+)\}=="([\w ]+)"', rule))
    assert matched == {"idVendor": f"{vid:04x}", "idProduct": f"{pid:04x}", "product": product}


def test_stream_accepts_the_unit_s_options():
    fixed = re.search(r"ExecStart=\S+ stream (.*)", UNIT)[1]
    words = fixed.replace("$OPTIONS", re.search(r'"OPTIONS=(.*?)"', UNIT)[1]).split()
    parsed = stream.command.make_context("stream", words)
    assert (parsed.params["duration"], parsed.params["as_json"]) == (120, True)
    assert parsed.params["store"] == Path("/var/lib", re.search("StateDirectory=(.*)", UNIT)[1])


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
def test_systemd_has_no_complaint(tmp_path):
    unit = tmp_path / "edge-ad.service"
    unit.write_text(UNIT.replace("/opt/edge-ad/bin/edge-ad", sys.executable))
    run = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert "edge-ad" not in run.stderr
    assert run.returncode == 0

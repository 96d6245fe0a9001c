"""`edge-ad doctor` against the simulator and a mocked system."""

import grp
import os
import pwd
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from bridge.rig import simulated, usb_port
from signals import edge_ad, records

from edge_ad.cli.commands.doctor import _show
from edge_ad.doctor import software, system
from edge_ad.doctor.finding import Finding
from edge_ad.errors import InputError
from edge_ad.runtime import catalog
from firmware_bridge.simulator.firmware import make_firmware
from firmware_bridge.simulator.terminal import Terminal


def doctor(*arguments):
    """The exit status, and the findings by site or else by check."""
    outcome = edge_ad("doctor", *arguments, "--json")
    found = {line["site"] or line["check"]: line for line in records(outcome)}
    assert all(bool(f["fix"]) == (f["status"] in ("warning", "failed")) for f in found.values())
    return outcome.exit_code, found


@pytest.fixture
def terminal():
    terminal = Terminal(None)
    yield terminal
    terminal.close()


def test_a_sound_install_without_a_board_passes_and_says_what_to_do():
    status, found = doctor()
    assert status == 0
    assert list(found) == ["python", "runtime", "kernel", "ports", "dialout", "latency", "board"]
    assert (found["runtime"]["status"], found["ports"]["status"]) == ("ok", "warning")
    assert "Fix: Plug it in" in edge_ad("doctor").stdout


def test_a_long_message_is_wrapped(capsys):
    _show(Finding("board", "ok", "word " * 20))
    assert [line.count("word") for line in capsys.readouterr().out.splitlines()] == [12, 8]


def test_each_electrode_is_judged_by_its_site(ports):
    firmware, samples = make_firmware("cyton-daisy"), np.ones((16, 2000))
    firmware.ohms[[0, 2, 8]] = 12_000, 800_000, 3_000_000
    samples[3] = 200_000
    with simulated("cyton-daisy", samples=samples, firmware=firmware, speed=8) as path:
        ports.append(usb_port(path))
        status, found = doctor("--channels", "O1,-,Cz,T3,-,-,-,-,F4")
    electrodes = {site: (f["status"], f["ohms"]) for site, f in found.items() if f["site"]}
    assert electrodes == {
        "O1": ("ok", pytest.approx(12_000, rel=1e-3)),
        "Cz": ("warning", pytest.approx(800_000, rel=1e-3)),
        "T3": ("failed", None),
        "F4": ("failed", pytest.approx(3_000_000, rel=1e-3)),
    }
    assert status == 3
    assert "reference" not in found


def test_when_every_electrode_fails_the_reference_is_suspected():
    with simulated("cyton", samples=np.full((8, 2000), 200_000.0), speed=8) as path:
        assert "SRB" in doctor("--port", path, "--channels", "O1,O2")[1]["reference"]["fix"]


def test_firmware_1_is_never_asked_for_the_test_current():
    firmware = make_firmware("cyton")
    firmware._banner = lambda: b"OpenBCI V3 32bit Board\nADS1299 Device ID: 0x3E\n"
    with simulated("cyton", firmware=firmware) as path:
        status, found = doctor("--port", path)
    assert (status, found["impedance"]["status"], firmware.starts) == (0, "warning", 0)


def test_the_dongle_is_asked_for_its_radio_channel():
    with simulated("cyton", "firmware-2", speed=8) as path:
        status, found = doctor("--port", path, "--channels", "O1")
    assert (status, found["O1"]["status"]) == (0, "ok")
    assert "radio channel 12" in found["radio"]["message"]


def test_a_source_without_impedance_is_listened_to():
    firmware = make_firmware("unicorn", ["Fz", "-", "Cz"])
    firmware.battery = 0.1
    samples = np.array([np.random.default_rng(0).normal(0, 10, 2000), np.ones(2000)])
    with simulated("unicorn", "lose-1@1", samples=samples, firmware=firmware) as path:
        status, found = doctor("--board", "unicorn", "--port", path)
    assert status == 3
    assert found["battery"]["status"] == found["losses"]["status"] == "warning"
    assert found["Fz"]["message"] in ("Fz: 9 µV rms.", "Fz: 10 µV rms.")
    assert "at its limit" in found["C3"]["message"]
    assert "flat" in found["Cz"]["message"]


def test_a_pieeg_is_checked_before_it_is_wired_and_always_warns_of_the_mains():
    with simulated("pieeg") as path:
        status, found = doctor("--board", "pieeg", "--port", path)
    assert (status, found["board"]["status"], found["signal"]["status"]) == (0, "ok", "skipped")
    assert "battery" in found["power"]["fix"]


def test_another_kind_of_board_is_sent_nothing(terminal):
    status, found = doctor("--port", terminal.path, "--board", "text")
    assert (status, found["board"]["status"], terminal.read()) == (0, "skipped", b"")


def test_a_missing_or_silent_device_is_status_3_and_a_bad_choice_2(ports, tmp_path):
    assert doctor("--port", tmp_path / "gone")[0] == 3
    assert doctor("--port", tmp_path)[0] == 2
    with simulated("cyton", "no-board") as path:
        status, found = doctor("--port", path)
    assert status == 3
    assert found["board"]["fix"].startswith("Switch the board on")
    assert "is on radio channel 12" in found["board"]["message"]
    ports += [usb_port(tmp_path / "a"), usb_port(tmp_path / "b")]
    assert doctor()[0] == 2


def test_a_blank_wiring_is_status_2_even_without_a_board():
    status, found = doctor("--channels", "O1,,O2")
    assert status == 2
    assert "--channels" in found["board"]["message"]
    assert "--help" in found["board"]["fix"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_leaves_the_drive_off(number):
    script = (  # Loading a model takes seconds, and plays no part here.
        "from edge_ad.doctor import checkup\n"
        "checkup.check_runtime = checkup.check_kernel = checkup.check_python\n"
        "from edge_ad.cli import main\n"
        "main()"
    )
    firmware = make_firmware("cyton")
    with simulated("cyton", firmware=firmware, speed=0.2) as path:
        command = [sys.executable, "-c", script, "doctor", "--port", path]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
            while not firmware.driven.any() and process.poll() is None:
                time.sleep(0.02)
            process.send_signal(number)
            assert process.communicate()[1].strip() == b"Aborted!"
        assert not firmware.driven.any()


@pytest.mark.parametrize(
    ("error", "fix"),
    [(InputError("No runtime. Install one."), "Install one."), (ImportError("ELF"), "reinstall")],
)
def test_a_broken_runtime_is_a_finding_and_status_2(error, fix, monkeypatch):
    def broken():
        raise error

    monkeypatch.setattr(catalog, "load_model", broken)
    status, found = doctor()
    assert status == 2
    assert fix in found["runtime"]["fix"]


def test_a_missing_core_is_a_warning_and_the_reference_engine_runs(monkeypatch):
    monkeypatch.setattr("edge_ad.core.PATH", None)
    assert "build-essential" in software.check_kernel().fix
    assert software.check_runtime().message.startswith("The reference engine runs")


@pytest.mark.parametrize(("writable", "sudo"), [(True, ""), (False, "sudo ")])
def test_a_reinstall_goes_into_the_environment_that_is_running(writable, sudo, monkeypatch):
    monkeypatch.setattr("edge_ad.core.PATH", None)
    monkeypatch.setattr(sys, "executable", "/opt/my env/bin/python")
    monkeypatch.setattr(os, "access", lambda *_: writable)
    assert f"`{sudo}'/opt/my env/bin/python' -m pip install" in software.check_kernel().fix


@pytest.mark.parametrize(("milliseconds", "status"), [(16, "warning"), (1, "ok")])
def test_the_latency_timer_is_found_through_a_link(milliseconds, status, monkeypatch, tmp_path):
    monkeypatch.setattr(system, "_USB_SERIAL", tmp_path)
    (tmp_path / "ttyUSB3").mkdir()
    (tmp_path / "ttyUSB3/latency_timer").write_text(f"{milliseconds}\n")
    (tmp_path / "cyton").symlink_to("ttyUSB3")
    finding = system.check_latency(str(tmp_path / "cyton"))
    assert finding.status == status
    assert status == "ok" or str(system._RULE) in finding.fix
    assert system._RULE.is_file()


class TestDialout:
    @pytest.fixture(autouse=True)
    def _ann(self, monkeypatch):
        self.group = grp.struct_group(("dialout", "x", 20, []))
        self.session = []
        user = SimpleNamespace(pw_uid=1000, pw_name="ann")
        monkeypatch.setattr(os, "geteuid", lambda: 1000)
        monkeypatch.setattr(os, "getegid", lambda: 1000)
        monkeypatch.setattr(os, "getgroups", lambda: self.session)
        monkeypatch.setattr(pwd, "getpwall", lambda: [user])
        monkeypatch.setattr(grp, "getgrnam", lambda _: self.group)
        monkeypatch.setattr(grp, "getgrall", lambda: [self.group])

    def test_joining_then_logging_in_again(self):
        assert "usermod -aG dialout" in system.check_dialout(None).fix
        self.group.gr_mem.append("ann")
        assert system.check_dialout(None).fix == "Log out and in again."
        self.session.append(20)
        assert system.check_dialout(None).status == "ok"

    @pytest.mark.parametrize(
        ("gid", "mode", "fix"), [(20, 0o660, "usermod"), (20, 0o600, "udev"), (0, 0o660, "udev")]
    )
    def test_a_port_that_is_denied(self, gid, mode, fix, monkeypatch):
        with monkeypatch.context() as patch:
            patch.setattr(os, "access", lambda *_: False)
            patch.setattr(Path, "stat", lambda _: SimpleNamespace(st_gid=gid, st_mode=mode))
            finding = system.check_dialout("port")
        assert finding.status == "failed"
        assert fix in finding.fix

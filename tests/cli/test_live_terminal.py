"""`stream` and `demo` on a pseudo-terminal. Each test waits for output, never for the clock."""

import os
import pty
import re
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from bridge.rig import simulated
from signals import edge_ad, eeg, records

from firmware_bridge.drivers import acquisition, boards
from firmware_bridge.drivers.discovery import Address
from firmware_bridge.protocols.cyton import USUAL_WIRING

ENTER, LEAVE, CURSOR = "\x1b[?1049h", "\x1b[?1049l", "\x1b[?25h"
COLOUR = re.compile(r"\x1b\[(\d+;)*[349]\d[;m]")
QUICK = "from firmware_bridge.drivers import acquisition; acquisition.RECONNECT_SECONDS = 3"


class Terminal:
    def __init__(self, process, master):
        self.process, self._master, self.output = process, master, ""

    def read_until(self, cue=None):
        """Read until `cue` appears anew, or to the end."""
        start = len(self.output)
        with suppress(OSError):  # how Linux ends a pseudo-terminal
            while not (cue and cue in self.output[start:]) and (data := os.read(self._master, 999)):
                self.output += data.decode("latin-1")
        assert cue is None or cue in self.output[start:], self.output

    def hang_up(self):
        """Close the terminal, and signal as the kernel, the shell and sshd each may."""
        with Path(os.devnull).open("rb") as nothing:
            os.dup2(nothing.fileno(), self._master)
        for _ in range(3):
            self.process.send_signal(signal.SIGHUP)

    def ending(self):
        """The exit status, and what stays in the scrollback of a terminal that was restored."""
        self.read_until()
        assert self.output.count(ENTER) == self.output.count(LEAVE) > 0
        assert CURSOR in self.output.rpartition(ENTER)[2]
        return self.process.wait(), self.output.rpartition(LEAVE)[2]


@contextmanager
def on_terminal(*arguments, prelude="", **variables):
    master, slave = pty.openpty()
    script = f"{prelude}\nfrom edge_ad.cli import main\nmain()"
    environment = {k: v for k, v in os.environ.items() if k != "NO_COLOR"} | {"TERM": "xterm"}
    with subprocess.Popen(
        [sys.executable, "-c", script, *map(str, arguments)],
        stdin=slave,
        stdout=slave,
        stderr=slave,
        env=environment | variables,
    ) as process:
        os.close(slave)
        try:
            yield Terminal(process, master)
        finally:
            process.kill()
            os.close(master)


def daisy(*faults):
    return simulated("cyton-daisy", *faults, samples=eeg(60, sites=USUAL_WIRING), speed=20)


@pytest.mark.parametrize(("number", "no_color"), [(signal.SIGINT, ""), (signal.SIGTERM, "1")])
def test_a_signal_restores_the_terminal_and_leaves_the_result(number, no_color):
    with daisy() as port, on_terminal("stream", "--port", port, NO_COLOR=no_color) as terminal:
        terminal.read_until("95% interval")
        terminal.process.send_signal(number)
        status, scrollback = terminal.ending()
    assert status == 0
    assert "epochs used" in scrollback
    assert scrollback.count("Wiring assumed") == 1
    assert bool(COLOUR.search(terminal.output)) != bool(no_color)


def test_a_lost_board_is_shown_then_kept_in_the_scrollback_and_reported(tmp_path):
    page = tmp_path / "rest.html"
    with (
        daisy("vanish@12") as port,
        on_terminal("stream", "--port", port, "--report", page, prelude=QUICK) as terminal,
    ):
        status, scrollback = terminal.ending()
    assert status == 3
    assert re.search("Reconnecting.*epochs used.*Report: .*Error: ", scrollback, re.DOTALL)
    assert "vanished" in page.read_text()


def test_a_dropped_connection_finishes_as_ctrl_c_does(tmp_path):
    page = tmp_path / "rest.html"
    with daisy() as port, on_terminal("stream", "--port", port, "--report", page) as terminal:
        terminal.read_until("95% interval")
        terminal.hang_up()
        assert terminal.process.wait() == 0
    assert "95% interval" in page.read_text()


def test_an_error_restores_the_terminal_and_loses_no_note():
    broken = "from edge_ad.runtime.model import Model; Model.score = None"
    with daisy() as port, on_terminal("stream", "--port", port, prelude=broken) as terminal:
        status, scrollback = terminal.ending()
    assert status == 1
    assert re.search("Wiring assumed.*TypeError", scrollback, re.DOTALL)


def test_ctrl_z_gives_the_terminal_back_until_resumed():
    with daisy() as port, on_terminal("stream", "--port", port) as terminal:
        terminal.read_until("Reading")
        terminal.process.send_signal(signal.SIGTSTP)
        terminal.read_until(LEAVE)
        assert os.WIFSTOPPED(os.waitpid(terminal.process.pid, os.WUNTRACED)[1])
        terminal.process.send_signal(signal.SIGCONT)
        terminal.read_until(ENTER)
        terminal.process.terminate()
        assert terminal.ending()[0] == 0


@pytest.mark.parametrize(
    ("options", "term", "line"), [((), "dumb", "0.0 s  p_ad"), (("--json",), "xterm", '"epoch"')]
)
def test_a_dumb_terminal_and_json_get_plain_lines_without_rich(options, term, line):
    arguments, no_rich = ("--duration", 5, *options), "import sys; sys.modules['rich'] = None"
    with (
        daisy() as port,
        on_terminal("stream", "--port", port, *arguments, prelude=no_rich, TERM=term) as terminal,
    ):
        terminal.read_until()
        assert terminal.process.wait() == 0
    assert line in terminal.output
    assert "\x1b" not in terminal.output


def test_an_interrupted_demo_is_labelled_and_still_reported(tmp_path):
    page = tmp_path / "demo.html"
    with on_terminal("demo", "--report", page, PYTHONIOENCODING="ascii") as terminal:
        terminal.read_until("95% interval")
        assert "SYNTHETIC EEG" in terminal.output
        terminal.process.terminate()
        status, scrollback = terminal.ending()
    assert status == 1
    assert "synthetic EEG (healthy-looking)" in scrollback
    assert "healthy-looking" in page.read_text()


def test_a_piped_demo_is_plain_even_if_colour_is_forced_and_fills_one_page(tmp_path, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    page = tmp_path / "demo.html"
    outcome = edge_ad("demo", "--report", page)
    assert outcome.stdout.count(" s  p_ad ") == 16
    assert "40 times faster" in outcome.stderr
    assert all(label in page.read_text() for label in ("(healthy-looking)", "(slowed)"))


@pytest.mark.parametrize(("faults", "status"), [((), 0), (("no-board",), 3)])
def test_the_source_is_the_port_that_was_found_even_if_it_is_silent(monkeypatch, faults, status):
    if faults:
        monkeypatch.setattr(acquisition, "RECONNECT_SECONDS", 1.0)
    with daisy(*faults) as port:
        monkeypatch.setattr(boards, "find_port", lambda _kinds: Address(port))
        outcome = edge_ad("stream", "--duration", 5, "--json")
    assert (outcome.exit_code, records(outcome)[-1]["source"]) == (status, port)


def test_a_bad_report_is_refused_before_the_board_is_looked_for(tmp_path):
    record, link = tmp_path / "rest.bdf", tmp_path / "rest.html"
    link.symlink_to(record)
    for page, cause in ((record, "same file"), (link, "same file"), (tmp_path / "a.edf", ".html")):
        options = ("--port", tmp_path / "gone", "--record", record, "--report", page, "--json")
        outcome = edge_ad("stream", *options)
        assert outcome.exit_code == 2
        assert cause in records(outcome)[0]["message"]

"""Pressing Tab in real shells."""

import os
import select
import shlex
import shutil
import subprocess
import sys

import pytest

SHELLS = {
    "bash": (["--norc", "-i"], 'eval "$(_EDGE_AD_COMPLETE=bash_source edge-ad)"'),
    "zsh": (
        ["-f", "-i"],
        'autoload compinit; compinit -u -D; eval "$(_EDGE_AD_COMPLETE=zsh_source edge-ad)"',
    ),
    "fish": (["--no-config", "-i"], "_EDGE_AD_COMPLETE=fish_source edge-ad | source"),
}
# Completes as the real command does, and otherwise only notes the words it was given.
STAND_IN = f"""#!/bin/sh
[ -z "$_EDGE_AD_COMPLETE" ] && echo "$@" >words && exit
exec {shlex.quote(sys.executable)} -c 'from edge_ad.cli import main; main(prog_name="edge-ad")'
"""


@pytest.mark.parametrize("shell", SHELLS)
def test_tab_completes_a_command_a_file_an_option_and_a_model(shell, tmp_path):
    if not shutil.which(shell):
        pytest.skip(f"needs {shell}")
    (tmp_path / "resting.edf").touch()
    (tmp_path / "edge-ad").write_text(STAND_IN)
    (tmp_path / "edge-ad").chmod(0o755)
    # Its presence keeps fish from indexing the manual pages in the background.
    (tmp_path / ".local/share/fish/generated_completions").mkdir(parents=True)
    options, setup = SHELLS[shell]
    environment = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "HOME": tmp_path, "TERM": "vt100"}
    keyboard, terminal = os.openpty()
    with subprocess.Popen(
        ["setsid", "--ctty", "--wait", shell, *options],
        stdin=terminal,
        stdout=terminal,
        stderr=terminal,
        cwd=tmp_path,
        env=environment,
    ) as process:
        os.write(keyboard, f"{setup}\nedge-ad pred\t rest\t --mod\tspec\t\nexit\n".encode())
        screen = b""
        try:
            while process.poll() is None:
                if select.select([keyboard], [], [], 0.05)[0]:
                    screen += os.read(keyboard, 4096)
        finally:
            os.close(keyboard)
            os.close(terminal)
    assert (tmp_path / "words").read_text() == "predict resting.edf --model spectral\n", screen

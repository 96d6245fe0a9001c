"""Checks of the install. Libraries are imported inside them, since they may be what is broken."""

import os
import platform
import shlex
import sys

from edge_ad import __version__, core
from edge_ad.doctor.finding import Finding, from_error
from edge_ad.errors import InputError


def check_python() -> Finding:
    """The interpreter and the release."""
    python = f"Python {platform.python_version()} on {platform.system()} {platform.machine()}"
    bits = ", 32-bit" * (sys.maxsize < 2**32)
    return Finding("python", "ok", f"{python}{bits}, edge-ad {__version__}.")


def check_runtime() -> Finding:
    """Whether the default model loads and scores a few seconds of synthetic EEG."""
    try:
        from edge_ad.recordings.recording import Recording
        from edge_ad.runtime.catalog import load_model
        from edge_ad.runtime.classifiers.interpreter import runtime_name
        from edge_ad.runtime.screening import Screening
        from firmware_bridge.simulator.synthetic import synthetic_eeg

        runtime, model = runtime_name(), load_model()
        samples = synthetic_eeg(10, 125, sites=model.sites)
        signal = Recording.from_runs([samples], source="synthetic", sfreq=125, ch_names=model.sites)
        if Screening(model, signal).run().p_ad is None:
            raise RuntimeError("it gave no score")
    except InputError as error:
        return from_error("runtime", error, _reinstall())
    except Exception as error:  # Mismatched libraries fail in any number of ways.
        cause = f"{type(error).__name__}: {error}".strip().splitlines()[0]
        message = f"The default model does not run ({cause})."
        return Finding("runtime", "failed", message, _reinstall(), device=False)
    return Finding(
        "runtime", "ok", f"The {model.engine.name} engine runs the default model ({runtime})."
    )


def check_kernel() -> Finding:
    """Whether the C core was built."""
    if not core.PATH:
        linux = "Run `sudo apt install build-essential python3-dev`."
        compiler = linux if platform.system() == "Linux" else "Install GCC or Clang."
        return Finding(
            "kernel",
            "warning",
            "The C core is missing, so screening falls back to the slower reference engine.",
            f"{compiler} {_reinstall()}",
        )
    return Finding("kernel", "ok", f"The C core uses its {core.PATH} path.")


def _reinstall() -> str:
    """The `pip` on the path may belong to another environment than this command's."""
    sudo = "" if os.access(sys.prefix, os.W_OK) else "sudo "
    pip = f"{sudo}{shlex.quote(sys.executable)} -m pip"
    return f"In the edge-ad folder, run `{pip} install --force-reinstall .`"

import os
from pathlib import Path

import pytest
from hypothesis import settings
from serial.tools import list_ports
from signals import VECTOR_PATHS, write_cohort

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

# With CI=true and real EEG, a skip fails unless it gives one of these reasons.
MAY_SKIP = (
    "cannot make a loopback-only network namespace",  # containers forbid it
    "needs systemd-analyze",  # installing it would bring a second init system
)
CHROMIUM = Path("/usr/bin/chromium")
QUICK = """
validation_folds = 2

[[members]]
scope = "shared"
feature = { name = "spectral", low = 2, high = 24 }
learner = { name = "dense" }
fit = { passes = 3, pass_examples = 1280, batch_size = 64, learning_rate = 0.02 }
"""


def _refuse_skip(report):
    strict = os.environ.get("CI") == "true" and os.environ.get("EDGE_AD_DATA")
    if strict and report.skipped and not hasattr(report, "wasxfail"):
        reason = report.longrepr[2].removeprefix("Skipped: ")
        if not reason.startswith(MAY_SKIP):
            report.outcome = "failed"
            report.longrepr = f"Skipped in CI, and not in MAY_SKIP of tests/conftest.py: {reason}"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return _refuse_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _refuse_skip((yield))


def pytest_collection_modifyitems(config, items):
    """Under `make test`, one worker trains, so TensorFlow loads and traces each network once.

    That is the longest job, so it starts first. The other tests are dealt a file at a time.
    """
    if hasattr(config, "workerinput"):
        items.sort(key=lambda item: not item.get_closest_marker("train"))
        for item in items:
            group = "train" if item.get_closest_marker("train") else item.location[0]
            item.add_marker(pytest.mark.xdist_group(group))


@pytest.fixture(scope="session")
def data():
    """The folder of real EEG."""
    folder = os.environ.get("EDGE_AD_DATA")
    if not folder:
        pytest.skip("needs real EEG: set EDGE_AD_DATA to the folder that holds the cohorts")
    return Path(folder).resolve()


@pytest.fixture(scope="session", autouse=True)
def _private_folders(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("EDGE_AD_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("XDG_DATA_HOME", str(tmp_path_factory.mktemp("data")))  # the history
        yield


@pytest.fixture(autouse=True)
def ports(monkeypatch):
    """The ports that this computer seems to have, so that no test can find a real board."""
    found = []
    monkeypatch.setattr(list_ports, "comports", lambda: list(found))
    return found


@pytest.fixture(scope="module", params=[*VECTOR_PATHS, None], ids=lambda path: path or "reference")
def each_engine(request):
    """Make the default engine the core on each of its paths in turn, and then the reference."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("edge_ad.core.PATH", request.param)
        yield


@pytest.fixture(scope="session")
def cohort(tmp_path_factory):
    """Synthetic people: six AD, six controls and four FTD."""
    return write_cohort(tmp_path_factory.mktemp("cohort"), ["ad", "control"] * 6 + ["ftd"] * 4)


@pytest.fixture(scope="session")
def quick(tmp_path_factory):
    path = tmp_path_factory.mktemp("recipes") / "quick.toml"
    path.write_text(QUICK)
    return path


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="needs playwright: install .[dev]")
    if not CHROMIUM.exists():
        pytest.skip(f"needs {CHROMIUM}: apt install chromium")
    with api.sync_playwright() as playwright:
        # Nothing else resolves, so the browser's own background traffic goes nowhere.
        arguments = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=arguments)


@pytest.fixture
def patient(data):
    """A person with AD, from ds004504, as a Cyton would sample them."""
    from bridge.rig import joined

    from edge_ad.frontend.labels import match_sites
    from edge_ad.recordings.live.playback import recorded_signal
    from edge_ad.recordings.read import read_recording
    from firmware_bridge.protocols.cyton import PACKET_RATE, USUAL_WIRING

    recording = read_recording(next(data.glob("ds004504/sub-001/eeg/*_eeg.[es][de][ft]")))
    picks = match_sites(recording.ch_names, USUAL_WIRING)
    return joined(list(recorded_signal(recording, picks, PACKET_RATE)()))

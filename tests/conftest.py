import os
from pathlib import Path

import pytest
from hypothesis import settings
from serial.tools import list_ports

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real EEG."""
    folder = os.environ.get("EDGE_AD_DATA")
    if not folder:
        pytest.skip("needs real EEG: set EDGE_AD_DATA to the folder that holds the cohorts")
    return Path(folder).resolve()


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("EDGE_AD_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(autouse=True)
def ports(monkeypatch):
    """The ports that this computer seems to have, so that no test can find a real board."""
    found = []
    monkeypatch.setattr(list_ports, "comports", lambda: list(found))
    return found

import pytest
from serial.tools import list_ports


@pytest.fixture(autouse=True)
def ports(monkeypatch):
    """The ports that this computer seems to have, so that no test can find a real board."""
    found = []
    monkeypatch.setattr(list_ports, "comports", lambda: list(found))
    return found

from importlib.util import find_spec

import pytest

from edge_ad.reports.recording import RecordingPage

# Without the web extra there is no station to test.
collect_ignore_glob = [] if find_spec("tornado") and find_spec("segno") else ["*.py"]


@pytest.fixture
def plain_reports(monkeypatch):
    """Drawing takes seconds, and the browser's tests see real reports."""
    monkeypatch.setattr(RecordingPage, "render", lambda _: b"<!doctype html>a report")

"""Uploads and the history."""

import csv
import io
import json
import os
import time
from contextlib import closing
from urllib.parse import urlencode

import numpy as np
import pytest
from scipy.io import savemat
from signals import eeg, write_edf
from station.rig import HOSTILE, serving

from edge_ad import load_model
from edge_ad.features.norms import Person
from edge_ad.recordings.sites import SITES_16
from edge_ad.runtime.catalog import find_bundle
from edge_ad.station import history_routes, uploads
from edge_ad.station.board import Source
from firmware_bridge.drivers.driver import BoardSettings

pytestmark = pytest.mark.usefixtures("plain_reports")


@pytest.fixture(scope="module")
def edf(tmp_path_factory):
    return write_edf(tmp_path_factory.mktemp("edf") / "rest.edf", eeg(30, slowed=True))


@pytest.fixture
def client(tmp_path):
    with serving(Source(BoardSettings()), tmp_path / "store") as client:
        yield client
    assert list(tmp_path.iterdir()) == [tmp_path / "store"]
    assert not list(client.store.folder.glob(".upload*"))


def screened(client, *arguments, **options):
    assert client.upload(*arguments, **options).status == 200
    return client.until("result")["outcome"]


def test_a_file_gets_the_result_of_predict_and_its_name_stays_text(client, edf):
    outcome = screened(client, f"{HOSTILE}.EDF", edf.read_bytes(), person=HOSTILE)
    assert outcome["p_ad"] == load_model().predict(edf).p_ad
    assert (outcome["person"], outcome["source"]) == (HOSTILE, f"{HOSTILE}.EDF")
    assert not any("img" in path.name for path in client.store.folder.rglob("*"))
    saved = client.ask("GET", f"/api/history/{outcome['id']}/recording")
    assert saved.content == edf.read_bytes()
    assert saved.headers["Content-Disposition"] == 'attachment; filename="visit-1.edf"'
    report = client.ask("GET", f"/api/history/{outcome['id']}/report")
    assert "script-src" not in report.headers["Content-Security-Policy"]


def test_a_table_is_read_with_the_details_given(client):
    table = io.BytesIO()
    np.savetxt(table, eeg(10).T, "%.2f", ",")
    refusal = client.upload("rest.csv", table.getvalue()).json["error"]
    assert "rest.csv" in refusal
    assert str(client.store.folder) not in refusal
    reading = {"sfreq": 250, "channels": ",".join(SITES_16), "unit": "uV"}
    assert screened(client, "rest.csv", table.getvalue(), **reading)["clean_seconds"] == 10


@pytest.mark.parametrize("name", ["a.edgead", "a.edf", "a.csv", "a.set", "a.vhdr", "a"])
def test_a_bundle_is_refused_under_any_name(client, name):
    # Sent only if the name passes, since a refusal closes the connection.
    content = find_bundle("default").read_bytes() if name.endswith(uploads.SUFFIXES) else b""
    answer = client.upload(name, content)
    assert (answer.status, name in answer.json["error"]) == (400, True)
    assert client.store.find() == []


def test_a_header_cannot_name_samples_outside_its_upload(client):
    samples = eeg(10)
    samples.T.astype("<f4").tofile(client.store.folder / "other.fdt")
    header = io.BytesIO()
    sites = np.array([(site,) for site in SITES_16], [("labels", object)])
    fields = {"nbchan": 16, "pnts": 2500, "srate": 250, "chanlocs": sites}
    savemat(header, fields | {"data": "../other.fdt"})
    assert ".fdt" in client.upload("a.set", header.getvalue()).json["error"]
    savemat(header := io.BytesIO(), fields | {"data": samples})
    assert screened(client, "a.set", header.getvalue())["clean_seconds"] == 10


def test_a_file_over_the_limit_is_refused_before_it_is_sent(client):
    answer = client.upload("a.edf", None, headers={"Content-Length": "200000001"})
    assert (answer.status, answer.json["error"]) == (413, "a.edf is over the limit of 200 MB.")


def test_a_broken_off_upload_leaves_nothing(client):
    query = urlencode({"details": json.dumps({"name": "a.edf", "person": {"id": "p"}})})
    with closing(client.connect()) as connection:
        headers = {"X-Station": "1", "Content-Length": "9999"}
        connection.request("PUT", f"/api/upload?{query}", b"0", headers)
        client.until(lambda _: list(client.store.folder.glob(".upload*")))
    client.until(lambda _: not list(client.store.folder.glob(".upload*")))


def test_only_old_uploads_are_swept(tmp_path):
    for name, age in ((".upload-old", 7200), (".upload-new", 0), ("visit", 7200)):
        (tmp_path / name).mkdir()
        os.utime(tmp_path / name, (time.time() - age,) * 2)
    uploads.sweep(tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == [".upload-new", "visit"]


def test_visits_are_found_paged_exported_and_deleted(client, edf, monkeypatch):
    monkeypatch.setattr(history_routes, "PAGE_ROWS", 2)
    client.store.begin("board", "p10", Person()).close()
    for person in ("p1", "=1+1", "p1"):
        screened(client, "rest.edf", edf.read_bytes(), person=person)

    def found(**query):
        answer = client.ask("GET", "/api/history", **query).json
        return [visit["id"] for visit in answer["visits"]], answer["more"]

    assert (found(), found(offset=2)) == (([4, 3], True), ([2, 1], False))
    assert (found(text="P1"), found(person="p1")) == (([4, 2], True), ([4, 2], False))
    assert client.ask("GET", "/api/history/1").json["state"] == "interrupted"
    exported = client.ask("GET", "/api/history.csv", text="=").content.decode("utf-8-sig")
    assert [row["person"] for row in csv.DictReader(io.StringIO(exported))] == ["'=1+1"]
    assert client.ask("DELETE", "/api/history/4").status == 200
    assert (found(person="p1"), client.state()["outcome"]) == (([2], False), None)
    assert "no visit 4" in client.ask("GET", "/api/history/4/report").json["error"]

"""Marking volunteers, calibrating on them and undoing it."""

import io

import numpy as np
import pytest
from signals import eeg, write_edf
from station.rig import serving

from edge_ad import load_model
from edge_ad.recordings.sites import SITES_16
from edge_ad.station.board import DemoSource, Source
from firmware_bridge.drivers.driver import BoardSettings

pytestmark = pytest.mark.usefixtures("plain_reports")


def shifted(seed):
    return eeg(20, seed=seed) + 1.5 * eeg(20, seed=30 + seed, slowed=True)


def screen(client, tmp_path, seed, person, seconds=20):
    content = write_edf(tmp_path / "x.edf", shifted(seed)[:, : 250 * seconds]).read_bytes()
    assert client.upload("x.edf", content, person).status == 200
    return client.until("result")["outcome"]


def mark(client, outcome, volunteer=True):
    assert (
        client.ask(
            "POST", f"/api/history/{outcome['id']}/volunteer", {"volunteer": volunteer}
        ).status
        == 200
    )


def calibrate(client, rate):
    assert client.ask("POST", "/api/calibration", {"false_alarms": rate}).status == 200
    return client.until("setup")["problem"], client.ask("GET", "/api/calibration").json


def test_a_calibration_holds_from_the_next_visit_until_it_is_undone(tmp_path):
    with serving(Source(BoardSettings()), tmp_path / "store") as client:
        volunteers = [screen(client, tmp_path, seed, f"Secret{seed}") for seed in range(3)]
        volunteers += [
            screen(client, tmp_path, 4, "SECRET0"),
            screen(client, tmp_path, 5, "brief", 10),
        ]
        for outcome in volunteers:
            mark(client, outcome)
        problem, shown = calibrate(client, 0.2)
        assert (shown["volunteers"], shown["unusable"], shown["in_use"]) == (3, 1, None)
        assert "at least 4 healthy volunteers; got 3" in problem

        table = io.BytesIO()  # which can be read again only with its options
        np.savetxt(table, shifted(6).T, "%.2f", ",")
        client.upload(
            "t.csv", table.getvalue(), "table", sfreq=250, channels=",".join(SITES_16), unit="uV"
        )
        mark(client, client.until("result")["outcome"])
        before = screen(client, tmp_path, 9, "new")
        problem, shown = calibrate(client, 0.2)
        assert (problem, shown["in_use"]["volunteers"]) == (None, 4)
        assert "at most 20%" in shown["in_use"]["promise"]
        assert shown["in_use"]["changes"][1]["before"] == [
            volunteers[1]["figure"],
            volunteers[1]["verdict"],
        ]

    with serving(Source(BoardSettings()), tmp_path / "store") as client:
        after = screen(client, tmp_path, 9, "new")
        assert before["verdict"] == "ad-like" != after["verdict"]
        assert "of your 4 healthy volunteers" in after["standing"]
        saved = tmp_path / "saved.edgead"
        saved.write_bytes(client.ask("GET", "/api/calibration/1").content)
        assert load_model(saved).predict(tmp_path / "x.edf").p_ad == after["p_ad"]

        client.ask("DELETE", f"/api/history/{volunteers[1]['id']}")
        assert b"Secret1" not in (tmp_path / "store/index.sqlite").read_bytes()
        calibrate(client, None)
        for number in (2, 1):
            assert client.ask("GET", "/api/calibration").json["in_use"]["number"] == number
            client.ask("DELETE", f"/api/calibration/{number}")
        assert screen(client, tmp_path, 9, "new")["p_ad"] == before["p_ad"]
        for outcome in (before, after):
            assert client.ask("GET", f"/api/history/{outcome['id']}").json == outcome


def test_what_a_demo_calibrates_never_reaches_a_real_visit(tmp_path):
    with serving(DemoSource(), tmp_path / "store") as client:
        for seed in range(3):
            mark(client, screen(client, tmp_path, seed, str(seed)))
        assert calibrate(client, None)[1]["in_use"]
    with serving(Source(BoardSettings()), tmp_path / "store") as client:
        assert "Not calibrated" in screen(client, tmp_path, 9, "new")["cautions"][-1]

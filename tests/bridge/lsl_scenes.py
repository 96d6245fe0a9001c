"""Tests against real LSL outlets. `test_lsl.py` runs them where only loopback exists."""

import itertools
import socket
import struct
import threading
import time
from contextlib import contextmanager

import numpy as np
import pytest

if [name for _, name in socket.if_nameindex()] != ["lo"]:
    pytest.skip("LSL would look for peers on the network", allow_module_level=True)

from bridge.rig import gaps, joined, ramp, read_all, simulated
from mne_lsl import lsl

from edge_ad.recordings.live.board import open_live
from edge_ad.recordings.live.playback import link_for
from firmware_bridge.drivers import acquisition
from firmware_bridge.drivers.driver import BoardSettings
from firmware_bridge.errors import DeviceError, SettingsError
from firmware_bridge.simulator.firmware import make_firmware

NAME = "Ann's EEG"


@pytest.fixture(autouse=True)
def _brief_search(monkeypatch):
    """Loopback answers at once, and a search that misses is repeated."""
    monkeypatch.setattr("firmware_bridge.drivers.lsl._RESOLVE_SECONDS", 0.2)


@contextmanager
def outlet(labels=None, units=None, *, scale=1.0, sfreq=250, n_times=1000, last=False):
    """Sends a ramp, less three samples, to the first inlet. With `last` it then quits."""
    done, ready = threading.Event(), threading.Event()

    def send():
        info = lsl.StreamInfo(NAME, "EEG", 3, sfreq, "float32", "test")
        if labels:
            info.set_channel_names(labels)
        if units:
            info.set_channel_units(units)
        sender = lsl.StreamOutlet(info)
        ready.set()
        while not sender.has_consumers and not done.wait(0.05):
            pass
        kept = np.r_[0:400, 403:n_times]
        samples = np.ascontiguousarray(ramp(3, n_times).T[kept] * scale, np.float32)
        sender.push_chunk(samples, lsl.local_clock() + kept / 250)
        time.sleep(2) if last else done.wait()

    thread = threading.Thread(target=send)
    thread.start()
    ready.wait()
    try:
        yield
    finally:
        done.set()
        thread.join()


def test_labels_units_and_a_loss():
    with outlet(["Counter", "O1", "O2"], ["count", "volts", "0"], scale=1e-6):
        live, blocks = read_all(BoardSettings(lsl=NAME), 3)
    assert live.recording.ch_names == ("O1", "O2")
    assert gaps(blocks) == {400: 3}
    np.testing.assert_allclose(joined(blocks), ramp(3, 753)[1:, np.r_[0:400, 403:753]], atol=0.01)


def test_minutes_of_signal_sent_at_once_all_arrive():
    with outlet(["Cz", "O1", "O2"], n_times=60_000):
        _, blocks = read_all(BoardSettings(lsl=NAME), 200)
    assert gaps(blocks) == {400: 3}
    assert joined(blocks)[0, [0, -1]].tolist() == [1, 50_003]


def test_a_bare_stream_needs_its_sites():
    with outlet(), pytest.raises(SettingsError, match="--channels"):
        read_all(BoardSettings(lsl=NAME), 1)


def test_an_irregular_stream_is_refused():
    with outlet(sfreq=0), pytest.raises(SettingsError, match="regular rate"):
        read_all(BoardSettings(lsl=NAME), 1)


def test_a_sender_that_quits_is_reported_after_its_samples(monkeypatch):
    monkeypatch.setattr(
        "firmware_bridge.drivers.lsl._RESOLVE_SECONDS", 1.0
    )  # No time for a second try.
    monkeypatch.setattr(acquisition, "RECONNECT_SECONDS", 1.0)
    with (
        outlet(last=True),
        pytest.raises(DeviceError, match="did not come back"),
        open_live(BoardSettings(lsl=NAME, channels=("O1", "-", "O2"))) as live,
    ):
        samples = joined(live.recording.blocks([0, 1]))
    assert samples[:, -1].tolist() == [1000, 21_000]
    assert "µV is assumed" in live.recording.notes[1]


@pytest.mark.parametrize(
    ("board", "settings", "zero", "lost", "marked"),
    [
        ("muse", {"lsl": "Muse"}, 0, np.arange(384, 396), {384: None}),
        ("emotiv", {"board": "emotiv"}, 4200, [192], {192: 1}),
        ("crown", {"board": "crown"}, 0, [384], {384: 1}),
    ],
)
def test_a_headset_gives_its_sites_alone_and_its_losses(board, settings, zero, lost, marked):
    firmware = make_firmware(board)
    played = ramp(len(firmware.sites), 20_000) % 997
    link = link_for(firmware, None)
    with simulated(board, "lose-1@1.5", firmware=firmware, samples=played, link=link):
        live, blocks = read_all(BoardSettings(**settings), 2)
    assert live.recording.ch_names == firmware.sites
    assert gaps(blocks) == marked
    expected = np.delete(played, lost, 1)[:, : round(2 * firmware.sfreq)] + zero
    np.testing.assert_allclose(joined(blocks), expected, atol=0.25)


def test_a_headset_s_stream_without_labels_has_its_usual_sites_assumed():
    senders = [
        lsl.StreamOutlet(lsl.StreamInfo(name, "EEG", 4, 256, "float32", "test"))
        for name in ("Museum", "MuseS-1A2B")
    ]
    with open_live(BoardSettings("muse")) as live:
        assert live.recording.source == "lsl:MuseS-1A2B"
        assert "assumed (change it with --channels): 1=TP9 2=AF7" in live.recording.notes[0]
    senders.clear()


def test_a_headset_s_other_stream_is_not_taken_for_its_eeg(monkeypatch):
    monkeypatch.setattr(acquisition, "RECONNECT_SECONDS", 0.5)
    pulse = lsl.StreamOutlet(lsl.StreamInfo("Muse", "PPG", 3, 64, "float32", "test"))
    with pytest.raises(DeviceError, match=r"muselsl stream.*Muse \(PPG\)"):
        read_all(BoardSettings("muse"), 1)
    del pulse


def test_a_crown_s_osc_through_brainflow():
    def send():
        head = b"/neurosity/notion/test/raw\0\0,[ffffffff]sis\0\0"
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            for count in itertools.count():
                values = struct.pack(">8f", *ramp(8, 1)[:, 0] + count)
                tail = b"1.5\0" + struct.pack(">i", count) + bytes(4)
                if count % 100:
                    sender.sendto(head + values + tail, ("127.0.0.1", 9000))
                if done.wait(0.002):
                    return

    done = threading.Event()
    (thread := threading.Thread(target=send)).start()
    try:
        live, blocks = read_all(BoardSettings("brainflow:crown"), 1.5)
    finally:
        done.set()
        thread.join()
    assert live.recording.ch_names == make_firmware("crown").sites
    seams = np.flatnonzero(np.diff(joined(blocks)[0]) > 1) + 1
    assert [gaps(blocks)[seam] for seam in seams[1:3]] == [1, 1]


def test_the_zeros_that_muse_lsl_sends_for_one_channel_s_lost_packet_are_no_signal():
    sender = lsl.StreamOutlet(lsl.StreamInfo("Muse", "EEG", 4, 256, "float32", "test"))
    played = 1 + ramp(4, 600).astype(np.float32) % 97
    played[2, 300:312] = played[1, 100:102] = 0
    with open_live(BoardSettings("muse"), duration=2) as live:
        sender.push_chunk(np.ascontiguousarray(played.T))
        samples = joined(live.recording.blocks(range(4)))
    assert np.argwhere(np.isnan(samples)).tolist() == [[2, n] for n in range(300, 312)]

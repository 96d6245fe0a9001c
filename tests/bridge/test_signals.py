import numpy as np
import pytest
from bridge.rig import gaps, joined
from scipy.signal import welch

from edge_ad.recordings.live.playback import recorded_signal
from edge_ad.recordings.recording import Recording
from firmware_bridge.block import Block
from firmware_bridge.errors import SettingsError
from firmware_bridge.protocols.cyton import USUAL_WIRING
from firmware_bridge.simulator.faults import parse_faults
from firmware_bridge.simulator.firmware import make_firmware
from firmware_bridge.simulator.synthetic import synthetic_eeg
from firmware_bridge.simulator.terminal import Terminal


@pytest.mark.parametrize(("slowed", "peak"), [(False, 10), (True, 7)])
def test_synthetic_eeg_has_the_size_rhythm_and_smoothness_of_eeg(slowed, peak):
    eeg = synthetic_eeg(60, 125, slowed=slowed)
    eeg -= eeg.mean(axis=0)
    o1, p3, fp2 = (USUAL_WIRING.index(site) for site in ("O1", "P3", "Fp2"))
    freqs, power = welch(eeg[o1], 125, nperseg=250)
    assert 10 < eeg.std() < 20
    assert freqs[freqs > 4][power[freqs > 4].argmax()] == pytest.approx(peak, abs=0.5)
    assert np.corrcoef(eeg)[o1, p3] > 0.5 > 0 > np.corrcoef(eeg)[o1, fp2]


@pytest.mark.parametrize("sfreq", [95, 128, 500])
@pytest.mark.parametrize("chunk", [37, 10_000])
def test_a_tone_on_a_large_offset_keeps_its_frequency_and_phase(sfreq, chunk):
    def tone(rate):
        return 50_000 + 20 * np.sin(2 * np.pi * 30 * np.arange(8 * rate)[None] / rate)

    pieces = [Block(tone(sfreq)[:, at : at + chunk]) for at in range(0, 8 * sfreq, chunk)]
    recording = Recording("tone", sfreq, ("O1",), lambda _: iter(pieces))
    played = joined(recorded_signal(recording, [0], 250)())
    np.testing.assert_allclose(played[:, 100:-100], tone(250)[:, 100:-100], atol=0.01)


def test_a_file_s_gaps_are_played_as_gaps():
    pieces = [Block(np.ones((1, 500)), missing) for missing in (0, 4, None)]
    recording = Recording("gaps", 500, ("O1",), lambda _: iter(pieces))
    assert gaps(list(recorded_signal(recording, [0], 250)())) == {250: 2, 500: None}


@pytest.mark.parametrize(
    ("board", "commands", "reply"),
    [
        ("cyton", b"C", b"no daisy to attach!8$$$"),
        ("cyton", b"c", b""),
        ("cyton-daisy", b"CcC", b"16$$$daisy removed$$$daisy attached16$$$"),
        ("cyton", b"x3060110X", b"Success: Channel set for 3$$$"),
        ("cyton", b"x3060110Y", b"Failure: Err: 9th char not X$$$"),
        ("cyton", b"z401Z", b"Success: Lead off set for 4$$$"),
        ("cyton", b"z401Y", b"Failure: Err: 5th char not Z$$$"),
        ("cyton", b"bz401Z", b""),
        ("cyton", b"bdD", b""),
        ("cyton", b"bsD", b"060110$$$"),
    ],
)
def test_the_simulated_cyton_answers_as_the_firmware_does(board, commands, reply):
    assert make_firmware(board).receive(commands) == reply


@pytest.mark.parametrize("switch", ["gremlins", "junk@3", "stall@soon", "stall@-1", "restart"])
def test_a_bad_fault_switch_is_refused(switch):
    with pytest.raises(SettingsError):
        parse_faults([switch], "freeeeg32")


def test_a_link_replaces_only_a_dead_simulator_s(tmp_path):
    link = tmp_path / "port"
    link.write_text("kept")
    with pytest.raises(SettingsError, match="another --link"):
        Terminal(link)
    assert link.read_text() == "kept"
    link.unlink()
    link.symlink_to("/dev/pts/999999")
    terminal = Terminal(link)
    assert link.is_char_device()
    terminal.close()
    assert not link.is_symlink()

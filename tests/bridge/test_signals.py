import numpy as np
import pytest
from bridge.rig import gaps, joined, read_all, simulated
from scipy.signal import welch

from edge_ad.errors import InputError
from edge_ad.recordings.live.playback import parse_wiring, recorded_signal, wiring_for
from edge_ad.recordings.recording import Recording
from firmware_bridge.block import Block
from firmware_bridge.drivers.driver import BoardSettings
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


def test_any_site_can_be_synthesised_and_changes_no_other():
    o1, oz, af7 = synthetic_eeg(20, 125, sites=["O1", "Oz", "AF7"])
    np.testing.assert_array_equal(o1, synthetic_eeg(20, 125, sites=["O1"])[0])
    np.testing.assert_allclose(oz, synthetic_eeg(20, 125, sites=["TP9", "Oz"])[1], atol=1e-9)
    assert np.corrcoef(o1, oz)[0, 1] > 0.8 > 0.3 > np.corrcoef(o1, af7)[0, 1]


def test_an_open_input_sits_at_a_rail():
    firmware = make_firmware("cyton", parse_wiring("-, p7,O1"))
    assert firmware.options == " --channels -,T5,O1"
    with simulated("cyton", firmware=firmware, samples=np.full((2, 500), 7.0)) as port:
        _, blocks = read_all(BoardSettings(port=port), 1)
    expected = [187_500, 7, 7, -187_500, 187_500, -187_500, 187_500, -187_500]
    np.testing.assert_allclose(joined(blocks)[:, 100], expected, atol=0.03)


def test_a_file_s_sites_keep_their_usual_inputs_and_others_take_those_left():
    assert wiring_for("cyton", ["AF3", "O2", "Cz", "C3"]) == ("AF3", "-", "C3", "Cz", *"---", "O2")
    assert wiring_for("cyton-daisy", [*USUAL_WIRING, "Cz"]) == USUAL_WIRING


@pytest.mark.parametrize("text", ["O1,,O2", "T3,T7", "-,-", "EKG"])
def test_a_wiring_that_cannot_be_played_is_refused(text):
    with pytest.raises(InputError, match="--wiring"):
        parse_wiring(text)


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

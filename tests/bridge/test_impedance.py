"""Impedance against the vendor's formula, and the drive that must never be left on."""

import math
from contextlib import closing, contextmanager

import numpy as np
import pytest
from bridge.rig import decode, joined, simulated

from firmware_bridge.drivers import impedance
from firmware_bridge.drivers.discovery import Address
from firmware_bridge.drivers.driver import Cancelled, Patience
from firmware_bridge.drivers.impedance import ImpedanceMeter, Reading, read_impedance
from firmware_bridge.errors import DeviceError
from firmware_bridge.protocols.cyton import CytonDecoder
from firmware_bridge.simulator.firmware import make_firmware
from firmware_bridge.simulator.synthetic import synthetic_eeg

TIMES = np.arange(256) / 250  # 32 whole cycles of the tone
PATIENT = Patience(math.inf, lambda: False)


def vendor_ohms(microvolts):
    return math.sqrt(2) * np.std(microvolts) * 1e-6 / 6e-9 - 2200


def wave(hz, peak):
    return peak * np.sin(2 * np.pi * hz * TIMES + 1)


@contextmanager
def metered(board, *faults):
    firmware = make_firmware(board)
    eeg = synthetic_eeg(10, 250, sites=firmware.sites) + 40_000
    with (
        simulated(board, *faults, samples=eeg, firmware=firmware, speed=8) as path,
        closing(ImpedanceMeter(Address(path), daisy=None, channels=None)) as meter,
    ):
        meter.open(PATIENT)
        yield meter, firmware


@pytest.mark.parametrize(("peak", "ohms"), [(43.2, 5000), (600, 97_800), (15_013.2, 2_500_000)])
def test_a_pure_tone_gives_the_vendor_s_figure(peak, ohms):
    tone = wave(31.25, peak)
    assert read_impedance(TIMES, tone, 1).ohms == pytest.approx(ohms)
    assert vendor_ohms(tone) == pytest.approx(ohms)


@pytest.mark.parametrize("mains", [50, 60])
def test_eeg_offset_drift_and_hum_do_not_count_as_impedance(mains):
    rest = synthetic_eeg(1.024, 250)[0] + 90_000 + 2000 * TIMES + wave(mains, 1000)
    assert read_impedance(TIMES, wave(31.25, 43.2) + rest, 1).ohms == pytest.approx(5000, abs=500)


def test_a_railed_or_toneless_input_is_not_a_perfect_contact():
    assert read_impedance(TIMES, np.full(256, -187_500.0), 1) == Reading(None, railed=True)
    assert read_impedance(TIMES, np.zeros(256), 1) == Reading(None)
    assert read_impedance(TIMES, synthetic_eeg(1.024, 250)[0], 1) == Reading(None)


@pytest.mark.parametrize("end", [b"z300Z", b"d", b"v"])
def test_the_simulated_drive_fits_the_vendor_s_formula_until_it_is_ended(end):
    def played():
        data = b"".join(firmware.packets(np.ones((8, 256))))
        return joined(decode(CytonDecoder(daisy=False), data))

    firmware = make_firmware("cyton")
    firmware.ohms[2] = 51_000
    firmware.receive(b"z301Z")
    samples = played()
    assert vendor_ohms(samples[2]) == pytest.approx(51_000, rel=1e-3)
    assert np.flatnonzero(np.ptp(samples, axis=1)).tolist() == [2]
    firmware.receive(end)
    assert not np.ptp(played(), axis=1).any()


@pytest.mark.parametrize(("board", "inputs"), [("cyton", [7]), ("cyton-daisy", [0, 15])])
def test_electrodes_are_measured_through_leftovers_junk_and_a_loss(board, inputs):
    with metered(board, "stale", "junk", "lose-1@0.5") as (meter, firmware):
        firmware.ohms *= 10
        for index in inputs:
            assert meter.measure(index, PATIENT).ohms == pytest.approx(
                firmware.ohms[index], abs=600
            )
            assert not firmware.driven.any()
            assert not firmware.streaming


@pytest.mark.parametrize("fault", ["firmware-2", "left-fast"])
def test_firmware_2_and_a_board_left_above_250_hz_are_measured(fault):
    with metered("cyton", fault) as (meter, firmware):
        assert meter.measure(0, PATIENT).ohms == pytest.approx(5000, abs=600)
        assert not firmware.driven.any()


@pytest.mark.parametrize("ending", [Cancelled, KeyboardInterrupt])
def test_an_interruption_leaves_the_drive_off_even_if_the_radio_loses_a_command(
    ending, monkeypatch
):
    def cancelled():
        if firmware.driven.any():
            raise ending

    def lossy(data):
        if b"d" in data and not lost:
            lost.append(data)
            return b""
        return receive(data)

    monkeypatch.setattr(impedance, "_CONFIRM_SECONDS", 0.3)
    with metered("cyton") as (meter, firmware):
        lost, receive, firmware.receive = [], firmware.receive, lossy
        with pytest.raises(ending):
            meter.measure(0, Patience(math.inf, cancelled))
        assert lost
        assert not firmware.driven.any()


def test_a_board_lost_with_the_drive_on_must_be_switched_off(monkeypatch):
    monkeypatch.setattr(impedance, "_SWITCH_OFF_SECONDS", 0.3)
    with (
        metered("cyton", "vanish@0.5") as (meter, _),
        pytest.raises(DeviceError, match=r"test current is off\. Switch the board off and on"),
    ):
        meter.measure(0, PATIENT)

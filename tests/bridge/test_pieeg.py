"""The PiEEG: its driver against the simulator, and its relay against stand-ins for the bus."""

import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from bridge.rig import decode, gaps, joined, ramp, read_all, simulated

from firmware_bridge.drivers import spi_relay, timing
from firmware_bridge.drivers.driver import BoardSettings
from firmware_bridge.errors import DeviceError, WiringNeeded
from firmware_bridge.protocols import ads1299
from firmware_bridge.protocols.cyton import USUAL_WIRING
from firmware_bridge.protocols.framing import PacketDecoder
from firmware_bridge.simulator.firmware import make_firmware


@pytest.fixture
def pi(monkeypatch):
    """Makes the relay's process find the stand-ins."""
    monkeypatch.syspath_prepend(Path(__file__).with_name("pi"))
    for module in ("spidev", "gpiod"):
        monkeypatch.setitem(sys.modules, module, SimpleNamespace())
    monkeypatch.setattr(timing, "_MIN_RATE_SECONDS", 1e9)  # They do not keep real time.


@pytest.mark.parametrize("gain", [1, 24])
def test_the_data_sheet_s_ideal_codes(gain):
    codes = bytes.fromhex("7FFFFF 000001 000000 FFFFFF 800000 000000 000000 000000")
    data = b"".join(ads1299.packet(count, [b"\xc0\0\0" + codes]) for count in range(3))
    samples = joined(decode(PacketDecoder(27, 8, ads1299.rail(gain)), data))
    step = 2 * 4.5e6 / gain / 2**24
    expected = [4.5e6 / gain, step, 0, -step, -4.5e6 / gain]
    np.testing.assert_allclose(samples[:5, 0], expected, rtol=1e-6)


def test_the_gain_is_set_a_loss_is_marked_and_the_battery_warning_given():
    firmware = make_firmware("pieeg")
    with simulated("pieeg", "lose-1@1", firmware=firmware) as port:
        settings = BoardSettings("pieeg", port, channels=USUAL_WIRING[:8], gain=12)
        live, blocks = read_all(settings, 2)
        assert firmware.chips[0].registers[5:13] == b"\x50" * 8
        assert gaps(blocks) == {250: 1}
        np.testing.assert_allclose(joined(blocks), np.delete(ramp(8, 501), 250, 1), atol=0.03)
        assert "run the Pi from a battery" in live.recording.notes[1]
        assert joined(read_all(settings, 1)[1])[0, 0] == pytest.approx(1, abs=0.03)


def test_a_register_that_does_not_take_its_value_is_refused():
    firmware = make_firmware("pieeg")
    obey = firmware.chips[0].transfer
    firmware.chips[0].transfer = lambda data: bytes(3) if data[0] == 0x47 else obey(data)
    with (
        simulated("pieeg", firmware=firmware) as port,
        pytest.raises(DeviceError, match="holds 0x61 in register 0x07, not 0x00"),
    ):
        read_all(BoardSettings("pieeg", port, channels=("O1",)), 1)


def test_a_missing_second_converter_is_named():
    with simulated("pieeg") as port, pytest.raises(DeviceError, match=r"ID 0x00.*--board pieeg"):
        read_all(BoardSettings("pieeg-16", port, channels=("O1",)), 1)


def test_the_wiring_is_asked_for():
    with pytest.raises(WiringNeeded) as raised:
        read_all(BoardSettings("pieeg-16"), 1)
    assert raised.value.n_inputs == 16


@pytest.mark.usefixtures("pi")
def test_every_conversion_that_the_relay_missed_or_doubts_is_marked(monkeypatch):
    monkeypatch.setenv("PI_FAULT", "awkward")
    live, blocks = read_all(BoardSettings("pieeg-16", channels=USUAL_WIRING), 1)
    kept = np.setdiff1d(np.arange(1, 257), [50, 51, 52, 100, 150, 200]) - 1
    np.testing.assert_allclose(joined(blocks), ramp(16, 256)[:, kept], atol=0.27)
    assert gaps(blocks) == {49: 3, 96: 1, 145: 1, 194: 1}
    assert live.recording.source == "/dev/spidev0.0"


@pytest.mark.usefixtures("pi")
@pytest.mark.parametrize(
    ("fault", "advice"), [("ENOENT", "do_spi"), ("EACCES", "spi,gpio"), ("EBUSY", "in use")]
)
def test_a_bus_that_cannot_be_had_is_explained(fault, advice, monkeypatch):
    monkeypatch.setenv("PI_FAULT", fault)
    with pytest.raises(DeviceError, match=advice):
        read_all(BoardSettings("pieeg", channels=("O1",)), 1)


@pytest.mark.parametrize("pace", [0.99, 1.01])
def test_two_chips_on_different_clocks_stay_within_a_sample_and_slips_are_marked(pace, monkeypatch):
    edges = sorted(
        (round(4e6 * (n * each + chip / 3)), chip)
        for chip, each in enumerate((1, pace))
        for n in range(1000)
    )
    bus = SimpleNamespace(n_chips=2, edges=lambda: {chip: now})
    bus.transfer = lambda *_: ads1299.STATUS + b"\0" + (now // 1000).to_bytes(3, "big") * 8
    monkeypatch.setattr(spi_relay, "time", SimpleNamespace(monotonic_ns=lambda: now))
    follower, data = spi_relay.Follower(bus), b""
    for now, chip in edges[:1900]:  # noqa: B007
        data += follower.collect()
    blocks = decode(PacketDecoder(51, 16, 2**23 - 1), data)
    microseconds = joined(blocks)
    assert np.abs(microseconds[0] - microseconds[8]).max() <= 4040
    assert list(gaps(blocks).values()) in ([1] * 9, [1] * 10)

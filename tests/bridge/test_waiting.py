"""Reads that wait for a whole epoch, on a clock that only sleeping moves."""

import itertools

import numpy as np
import pytest
from bridge.rig import gaps, joined, ramp

from firmware_bridge.drivers import acquisition, port, serial_boards
from firmware_bridge.drivers.acquisition import Acquisition
from firmware_bridge.drivers.discovery import Address
from firmware_bridge.drivers.driver import Layout
from firmware_bridge.protocols.framing import FULL_SCALE, PacketDecoder, write_packets

SIZE, SECONDS = 33, 30


class Board(serial_boards.SerialDriver):
    """Its own clock and line too. It sends a ramp, less the packets that are `lost`."""

    def __init__(self, sfreq, lost=range(0), speed=1.0):
        super().__init__(Address("test"), 0)
        packets = write_packets(ramp(1, 2 * SECONDS * sfreq).astype(np.int32), SIZE, 0)
        self.bytes = np.delete(packets, lost, axis=0).tobytes()
        self.due = np.delete(np.arange(len(packets)), lost) / (sfreq * speed)
        self.sfreq, self.now, self.sent, self.reads = sfreq, 0.0, 0, []

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds

    def connect(self, patience):
        self._open()
        self._decoder = PacketDecoder(SIZE, 1, FULL_SCALE)
        return Layout("test", "test", self.sfreq, ("O1",), FULL_SCALE, 256)

    def _make_port(self):
        class Line:
            def read(_, size):
                first = self.sent
                self.sent = min(first + size, SIZE * int(np.searchsorted(self.due, self.now)))
                return self.bytes[first : self.sent]

            def close(_):
                pass

        return port.Port("test", 0, Line())

    def read(self, *arguments):
        began, blocks = self.now, super().read(*arguments)
        self.reads.append(self.now - began)
        return blocks


@pytest.fixture
def read(monkeypatch):
    def read(board, needed=10**9, cancelled=lambda: False):
        for module in (acquisition, port, serial_boards):
            monkeypatch.setattr(module, "time", board)
        source = Acquisition(board, duration=SECONDS, cancelled=cancelled)
        source.expect(needed)
        with source:
            return list(source.blocks())

    return read


@pytest.mark.parametrize("sfreq", [250, 512])
def test_an_even_flow_is_decoded_every_five_seconds_and_comes_whole(read, sfreq):
    blocks = read(board := Board(sfreq))
    np.testing.assert_array_equal(joined(blocks), ramp(1, SECONDS * sfreq))
    assert not gaps(blocks)
    assert sum(5 <= seconds < 5.4 for seconds in board.reads) >= 4
    assert board.now < SECONDS + 0.4


def test_a_read_ends_once_the_expected_samples_are_in(read):
    read(board := Board(250), needed=8 * 250)
    assert any(8 <= end < 8.4 for end in itertools.accumulate(board.reads))
    assert sum(seconds > 0.5 for seconds in board.reads) == 1


def test_a_request_to_stop_does_not_wait(read):
    board = Board(250)
    read(board, cancelled=lambda: board.now > 12)
    assert board.reads[-1] > 1
    assert board.now < 12.4


@pytest.mark.parametrize("sfreq", [250, 512])
@pytest.mark.parametrize("speed", [0.91, 0.97, 0.985, 1.015])
def test_a_slow_or_fast_clock_is_taken_for_no_loss(read, sfreq, speed):
    assert not gaps(read(Board(sfreq, speed=speed)))


@pytest.mark.parametrize("sfreq", [250, 512])
def test_a_loss_that_the_counter_hides_is_marked_wherever_it_falls(read, sfreq):
    for first in range(9 * sfreq, 16 * sfreq, 47):
        blocks = read(Board(sfreq, lost=range(first, first + 256)))
        marked = gaps(blocks)
        assert sum(filter(None, marked.values())) == 256
        before = max(at for at in marked if at <= first)
        after = min(at for at in marked if at >= first)
        assert after - before <= sfreq / 2
        assert max(marked) - first < sfreq  # the epoch after it is not lost too

import threading
import tracemalloc

import numpy as np
import pytest
from bridge.rig import gaps, joined

from firmware_bridge.block import Block
from firmware_bridge.drivers import acquisition
from firmware_bridge.drivers.acquisition import Acquisition
from firmware_bridge.drivers.driver import Layout
from firmware_bridge.errors import SettingsError
from firmware_bridge.protocols.cyton import CytonDecoder, CytonEncoder


class Scripted:
    """A driver whose reads come from an iterator."""

    def __init__(self, reads):
        self.reads = reads
        self.closed = False

    def connect(self, patience):
        return Layout("scripted", "test", 125.0, ("O1",))

    def read(self, can_wait=None):
        return next(self.reads)

    def flush(self):
        return []

    def excuses_speed(self, speed):
        return True

    def close(self):
        self.closed = True


def second(number):
    return [Block(np.arange(125.0)[None] + 125 * number)]


def test_a_stuck_consumer_never_holds_up_reading_and_the_overflow_is_a_gap(monkeypatch):
    monkeypatch.setattr(acquisition, "MAX_QUEUED_BYTES", 10_000)
    all_read, caught_up = threading.Event(), threading.Event()

    def reads():
        yield from map(second, range(100))
        all_read.set()
        caught_up.wait()
        yield from map(second, range(100, 200))

    blocks, remarks = [], []
    with Acquisition(Scripted(reads()), duration=10, notify=remarks.append) as source:
        assert all_read.wait(60)
        for block in source.blocks():
            blocks.append(block)
            if len(blocks) == 8:
                caught_up.set()
    assert gaps(blocks) == {1000: 92 * 125}
    assert joined(blocks)[0, 1000] == 100 * 125
    assert source.losses.overflow == 92 * 125
    assert "cannot keep up" in remarks[0]


def test_a_reader_s_fault_reaches_the_consumer_after_the_samples():
    def reads():
        yield second(0)
        yield second(1)
        raise ZeroDivisionError

    driver, blocks = Scripted(reads()), []
    with pytest.raises(ZeroDivisionError), Acquisition(driver) as source:
        blocks.extend(source.blocks())
    assert len(blocks) == 2
    assert driver.closed


def test_nothing_accumulates_over_an_hour_of_packets():
    turns = CytonEncoder(daisy=True).encode(np.ones((16, 3000)))[256 : 256 * 11].tobytes()
    taken, sizes = threading.Semaphore(2), []

    def reads():
        decoder = CytonDecoder(daisy=True)
        while True:
            taken.acquire(timeout=1)
            yield [Block(joined(decoder.feed(turns)))]

    tracemalloc.start()
    try:
        with Acquisition(Scripted(reads()), duration=3600) as source:
            for _ in source.blocks():
                sizes.append(tracemalloc.get_traced_memory()[0])
                taken.release()
    finally:
        tracemalloc.stop()
    assert min(sizes[-50:]) < max(sizes[:50]) + 100_000


@pytest.mark.parametrize("duration", [0, -1, float("nan"), float("inf")])
def test_a_duration_must_be_positive_and_finite(duration):
    with pytest.raises(SettingsError, match="--duration"):
        Acquisition(Scripted(iter([])), duration=duration)

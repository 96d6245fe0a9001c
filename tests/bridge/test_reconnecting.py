"""Reconnecting to a board whose library is slow to let go and to find it, as BrainFlow is."""

from types import SimpleNamespace

import numpy as np

from firmware_bridge.block import Block
from firmware_bridge.drivers import acquisition, driver
from firmware_bridge.errors import DeviceError


class SlowMuse:
    """It is lost once. Each step takes the seconds that it takes in BrainFlow's muse.cpp."""

    def __init__(self):
        self.now, self.n_reads, self.is_open = 0.0, 0, False

    def wait(self, seconds):
        self.now += seconds

    def connect(self, patience):
        self.is_open = True
        self.wait(1 + 6 + 3 * bool(self.n_reads))
        return driver.Layout("Muse", "muse", 256.0, ("TP9",))

    def read(self, can_wait=None):
        self.n_reads += 1
        self.wait(1)
        if self.n_reads == 3:
            raise DeviceError("It was lost.")
        return [Block(np.arange(256.0)[None])]

    def close(self):
        self.wait(4 * self.is_open)
        self.is_open = False

    def flush(self):
        return []


def test_a_board_that_has_come_back_is_not_given_up(monkeypatch):
    board, remarks = SlowMuse(), []
    for module in (acquisition, driver):
        monkeypatch.setattr(
            module, "time", SimpleNamespace(monotonic=lambda: board.now, sleep=board.wait)
        )
    with acquisition.Acquisition(board, duration=5, notify=remarks.append) as source:
        n_times = sum(block.samples.shape[1] for block in source.blocks())
    assert (n_times, remarks[-1]) == (5 * 256, "Reconnected.")

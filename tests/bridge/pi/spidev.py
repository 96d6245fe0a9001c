"""A stand-in for spidev, on the Pi of `gpiod` beside it."""

import errno

from gpiod import FAULT, frame, pi


class SpiDev:
    def open(self, bus, device):
        if FAULT in ("ENOENT", "EACCES"):
            raise OSError(getattr(errno, FAULT), FAULT)
        assert bus == 0
        self.chip = device

    def xfer2(self, data):
        assert self.mode == 1
        assert self.max_speed_hz <= 4_000_000
        assert (pi.select == 0) == (self.chip == 1), "GPIO 19 selects the second chip"
        return list(pi.chips[self.chip].transfer(bytes(data)) if any(data) else frame(self.chip))

"""A stand-in for libgpiod 2 on a Pi 5 under a PiEEG-16. Its clock is the conversions' own.

Each chip converts the ramp of `rig`. PI_FAULT names an errno, or `awkward` for the script below.
"""

import contextlib
import errno
import os
import time
from types import SimpleNamespace

import numpy as np

from firmware_bridge.simulator.pieeg import Ads1299

FAULT = os.environ.get("PI_FAULT", "")
# By conversion: not served before the next, served late, interrupted while read, or garbled.
UNSERVED, LATE, INTERRUPTED, GARBLED = (
    ({50, 51, 52}, 100, 150, 200) if FAULT == "awkward" else ((), -1, -1, -1)
)

line = SimpleNamespace(
    Edge=SimpleNamespace(FALLING="falling"),
    Direction=SimpleNamespace(INPUT="input", OUTPUT="output"),
    Value=SimpleNamespace(ACTIVE=1, INACTIVE=0),
)
LineSettings = SimpleNamespace
pi = SimpleNamespace(chips=[Ads1299(), Ads1299()], count=0, now=0, select=None)


def is_gpiochip_device(path):
    return path in ("/dev/gpiochip0", "/dev/gpiochip4")


def Chip(path):
    info = SimpleNamespace(label="pinctrl-rp1" if path.endswith("4") else "gpio-brcmstb")
    return contextlib.nullcontext(SimpleNamespace(get_info=lambda: info))


def request_lines(path, consumer, config):
    assert path == "/dev/gpiochip4"
    if FAULT == "EBUSY":
        raise OSError(errno.EBUSY, FAULT)
    time.monotonic_ns = lambda: pi.now
    os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
    return Lines({pin: settings for pins, settings in config.items() for pin in pins})


def frame(chip):
    if chip and pi.count == INTERRUPTED:
        pi.now += 4_000_000
    inputs = 10_000.0 * np.arange(8 * chip, 8 * chip + 8)[:, None] + pi.count
    return bytes(27) if pi.count == GARBLED else pi.chips[chip].frames(inputs)[0]


class Lines:
    def __init__(self, pins):
        self.fd = os.open(os.devnull, os.O_RDONLY)
        self.watched = [pin for pin in (26, 13) if pin in pins]
        assert all(pins[pin].edge_detection == "falling" for pin in self.watched)
        pi.select = pins[19].output_value if 19 in pins else 0  # a floating pin may read low
        self.waiting = False

    def set_value(self, pin, value):
        assert pin == 19
        pi.select = value

    def wait_edge_events(self, timeout):
        self.waiting = not self.waiting
        return self.waiting

    def read_edge_events(self):
        time.sleep(0.0005)
        events = []
        while not events or pi.count in UNSERVED:
            pi.count += 1
            ready = pi.count * 4_000_000
            events += [SimpleNamespace(line_offset=pin, timestamp_ns=ready) for pin in self.watched]
        pi.now = ready + (3_900_000 if pi.count == LATE else 200_000)
        return events

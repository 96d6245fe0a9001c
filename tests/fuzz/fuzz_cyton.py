"""Writes the seeds of fuzz_cyton.c into a folder: a board that starts, wraps and starts again."""

import sys
from pathlib import Path

import numpy as np

from firmware_bridge.protocols.cyton import CytonEncoder

for daisy in (False, True):
    samples = np.random.default_rng(0).normal(scale=50, size=(16 if daisy else 8, 260))
    packets = CytonEncoder(daisy=daisy).encode(samples)
    stream = packets[[*range(6), *range(250, 260), *range(6)]].tobytes()
    for chunking in (0, 6, 127):
        first = 2 * chunking + daisy
        Path(sys.argv[1], f"seed-{first}").write_bytes(bytes([first]) + stream)

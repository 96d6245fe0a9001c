"""A board's bytes without the board: synthetic EEG, encoded once and decoded for ever."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from edge_ad.frontend.settings import FrontEndSettings
from edge_ad.recordings.recording import Recording
from firmware_bridge.block import Block
from firmware_bridge.drivers.driver import POLL_SECONDS
from firmware_bridge.protocols import cyton, freeeeg
from firmware_bridge.protocols.framing import COUNTER_PERIOD
from firmware_bridge.simulator.synthetic import synthetic_eeg

_LOOP_SECONDS = 30
_CYTON_TOP_HZ = 50


def board_for(frontend: FrontEndSettings) -> str:
    """The smallest board that can feed a model."""
    if len(frontend.sites) > 16 or frontend.band[1] > _CYTON_TOP_HZ:
        return "freeeeg32"
    return "cyton-daisy" if len(frontend.sites) > 8 else "cyton"


def replay(board: str, sites: Sequence[str]) -> Recording:
    """An endless recording. Reading it runs the real decoder on chunks as a port delivers them."""
    encoder: cyton.CytonEncoder | freeeeg.FreeEegEncoder
    decoder: cyton.CytonDecoder | freeeeg.FreeEegDecoder
    if board == "freeeeg32":
        encoder, decoder = freeeeg.FreeEegEncoder(), freeeeg.FreeEegDecoder()
        n_inputs, rail = freeeeg.N_CHANNELS, freeeeg.rail()
        packet_rate = sfreq = freeeeg.SFREQ
    else:
        daisy = board == "cyton-daisy"
        encoder, decoder = cyton.CytonEncoder(daisy=daisy), cyton.CytonDecoder(daisy=daisy)
        n_inputs, rail = 16 if daisy else 8, cyton.rail()
        packet_rate, sfreq = cyton.PACKET_RATE, cyton.PACKET_RATE / (1 + daisy)

    # Whole turns of the packet counter, so that the loop has no seam.
    n_packets = round(_LOOP_SECONDS * packet_rate / COUNTER_PERIOD) * COUNTER_PERIOD
    eeg = synthetic_eeg(n_packets / packet_rate, packet_rate, sites=sites)
    inputs = np.resize(eeg, (n_inputs, n_packets))
    encoder.encode(inputs)  # a stream's first packets are special
    data = encoder.encode(inputs).tobytes()
    size = round(len(data) / n_packets * packet_rate * POLL_SECONDS)
    chunks = [data[start : start + size] for start in range(0, len(data), size)]

    def blocks(picks: Sequence[int]) -> Iterator[Block]:
        rows = np.array(picks)
        for chunk in itertools.cycle(chunks):
            for block in decoder.feed(chunk):
                yield Block(block.samples[rows], block.missing)

    rails = ((-rail, rail),) * len(sites)
    return Recording(f"synthetic EEG as {board} bytes", sfreq, tuple(sites), blocks, rails)

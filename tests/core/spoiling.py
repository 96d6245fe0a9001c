"""Synthetic recordings with every kind of trouble, drawn from a seed."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from signals import eeg, recording, sine

from edge_ad.frontend.scalp import positions
from edge_ad.recordings.events import Event, Kind
from edge_ad.recordings.sites import ALL_SITES, SITES_16, SITES_19
from firmware_bridge.block import Block

# With a large prime factor, no whole number of samples an epoch, or mains near the Nyquist rate.
RATES = (75, 95, 102.1, 122.3, 125, 128, 173.61, 200, 220, 249.8, 250, 256, 500, 1000, 2048)
RAIL = 187_500
_CHAINS = ("Fp1 F7 T3 T5 O1", "Fp2 F8 T4 T6 O2", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2")
WIRINGS = {
    "cap": SITES_19,
    "dense": ALL_SITES[::2],
    "headband": ("TP9", "AF7", "AF8", "TP10"),
    "forehead": ("Fp1", "Fp2", "F3", "F4"),
    "cyton": ("Fp1", "Fp2", "C3", "C4", "T5", "T6", "O1", "O2"),
    "bipolar": tuple(f"{a}-{b}" for chain in _CHAINS for a, b in pairwise(chain.split())),
    "ears": tuple(f"{site}-A{2 - int(site[-1]) % 2}" for site in SITES_16),
    "vertex": tuple(f"{site}-Cz" for site in SITES_16),
    "one short": SITES_16[:5] + SITES_16[6:],
}


def _bump(rng, n_times, sfreq):
    return np.exp(-(((np.arange(n_times) - rng.uniform(0, n_times)) / (0.08 * sfreq)) ** 2))


_LEAD_TROUBLES = {
    "nan": lambda x, rng, _: np.where(np.arange(len(x)) == len(x) // 2, np.nan, x),
    "infinite": lambda x, rng, _: x * np.inf,
    "absurd": lambda x, rng, _: x * 10 ** rng.uniform(3, 40),
    "rail": lambda x, rng, _: np.minimum(x + RAIL - rng.uniform(0, 400), RAIL),
    "clipped": lambda x, rng, _: np.minimum(x, np.percentile(x, rng.uniform(85, 99))),
    "flat": lambda x, rng, _: x * 0 + rng.normal(0, 1000),
    "weak": lambda x, rng, _: x * rng.uniform(0.01, 0.2),
    "hum": lambda x, rng, hz: x + rng.uniform(20, 3000) * sine(rng.choice((50, 60)), len(x), hz),
    "muscle": lambda x, rng, _: x + rng.normal(0, rng.uniform(10, 60), len(x)),
    "pop": lambda x, rng, hz: x + rng.uniform(60, 400) * _bump(rng, len(x), hz),
}


def spoiled(seed, wiring="cap", sfreq=250, seconds=40):
    """Blinks, lines, drift, bad leads, gaps and marks, each with some chance."""
    rng, labels = np.random.default_rng(seed), WIRINGS[wiring]
    ends = [label.split("-") for label in labels]
    sites = list(dict.fromkeys(end for pair in ends for end in pair if end in ALL_SITES))
    share = rng.uniform(0, 1)
    scalp = np.sqrt(1 - share) * eeg(seconds, sfreq, sites, seed=seed)
    scalp += np.sqrt(share) * eeg(seconds, sfreq, sites, slowed=True, seed=seed + 1)
    n_times = scalp.shape[1]
    for _ in range(rng.integers(4)):
        field = rng.uniform(80, 300) * np.exp(4 * (positions(sites)[:, 1] - 1))
        scalp += np.outer(field, _bump(rng, n_times, sfreq))
    for _ in range(rng.integers(3)):
        wander = rng.choice((0, 1)) * sine(0.05, n_times, sfreq)
        line = sine(rng.uniform(2, 29), n_times, sfreq, wander)
        scalp += np.outer(rng.uniform(0, rng.uniform(3, 40), len(sites)), line)
    at = dict(zip(sites, scalp, strict=True))
    samples = np.array([at[first] - sum(at.get(end, 0) for end in rest) for first, *rest in ends])
    samples += rng.normal(0, 3000, (len(labels), 1)) * np.linspace(1, 1.1, n_times)

    for trouble in rng.choice(list(_LEAD_TROUBLES), rng.integers(6)):
        start = rng.integers(n_times - 100)
        stretch = slice(start, start + max(100, round(rng.uniform(0, 15) * sfreq)))
        for row in rng.choice(len(labels), rng.choice((1, 1, 1, 4, len(labels))), replace=False):
            with np.errstate(all="ignore"):
                samples[row, stretch] = _LEAD_TROUBLES[trouble](samples[row, stretch], rng, sfreq)

    edges = np.sort(rng.integers(0, n_times, rng.choice((0, 3, 60))))
    longest = int(0.025 * sfreq)  # that is bridged
    losses = [0, 1, longest] * len(edges) + [longest + 1, None]
    blocks = [Block(part, rng.choice(losses)) for part in np.split(samples, edges, axis=1)]
    events = tuple(
        Event(Kind.BAD, rng.uniform(0, seconds), rng.choice((0, 0.3, 6)), channel=channel)
        for channel in rng.choice([None, *range(2)], rng.integers(3))
    )
    return replace(
        recording(samples, sfreq, labels),
        blocks=lambda picks: (Block(part[list(picks)], missing) for part, missing in blocks),
        rails=((-RAIL, RAIL),) * len(labels) if rng.random() < 0.5 else None,
        events=events,
    )


def in_blocks_of(source, size):
    """The same recording, handed over at most `size` samples at a time."""

    def blocks(picks):
        for samples, missing in source.blocks(picks):
            for start in range(0, max(samples.shape[1], 1), size):
                yield Block(samples[:, start : start + size], 0 if start else missing)

    return replace(source, blocks=blocks)

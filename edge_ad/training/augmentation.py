"""Variations of an epoch that leave the person's group unchanged."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edge_ad.frontend.pipeline import Epoch
from edge_ad.frontend.quality import Fault
from edge_ad.frontend.scalp import at_the_back, own_average, positions, reference_matrix
from edge_ad.frontend.settings import FrontEndSettings

_SCATTERED_SHARE = 0.75
_FILTERED_SHARE = 0.5
_HIGHPASS_HZ = (0.5, 1.6)
_LOWPASS_HZ = (15, 15, 20, 30, 35)


def augment_epoch(epoch: Epoch, frontend: FrontEndSettings, rng: np.random.Generator) -> Epoch:
    """`epoch` as another amplifier or a live session might give it.

    Published cohorts are cleaned and share one amplifier. This filters the signal, varies each
    electrode's gain, adds slow eye movement and muscle noise too weak for the quality gate, and
    loses electrodes. Where the montage is not fixed, it may keep only a few, or split the sides.
    Its `traits` and `power` stay those of the original.
    """
    signal = epoch.signal
    n_sites, n_times = signal.shape
    freqs = np.fft.rfftfreq(n_times, 1 / frontend.sfreq)
    low, high = frontend.band
    in_band = (freqs >= low) & (freqs <= high)
    above_zero = np.maximum(freqs, low)

    def noise(n_rows: int, exponent: float) -> NDArray[np.float64]:
        white = np.fft.rfft(rng.standard_normal((n_rows, n_times)))
        shaped = np.fft.irfft(white * in_band * above_zero**exponent, n_times)
        return np.asarray(shaped / shaped.std() * signal.std())

    varied = np.fft.irfft(np.fft.rfft(signal) * amplifier_gain(freqs, rng), n_times)
    varied *= rng.lognormal(0, 0.08, (n_sites, 1))
    right, front, _ = positions(frontend.sites).T
    near_eyes = np.exp(4 * (front - 1))
    varied += np.stack([near_eyes, near_eyes * right], 1) * rng.exponential(0.8, 2) @ noise(2, -1.5)
    varied += rng.exponential(0.12, (n_sites, 1)) * noise(n_sites, 0.5)
    if frontend.flexible:
        groups = _montage(frontend.sites, epoch.groups.astype(np.intp), rng)
        referencing = own_average(groups)
    else:
        good = _good_sites(frontend, rng)
        groups = np.where(good, 0, -1)
        referencing = reference_matrix(
            frontend.sites, good, average=frontend.reference == "average"
        )
    return epoch._replace(
        signal=np.asarray(referencing @ varied, np.float32),
        faults=np.where(groups >= 0, epoch.faults, Fault.FLAT).astype(np.int8),
        groups=groups.astype(np.int8),
    )


def amplifier_gain(freqs: NDArray[np.floating], rng: np.random.Generator) -> NDArray[np.float64]:
    """A random amplifier's gain at `freqs`: a tilt, and often a clinic's high-pass or low-pass."""
    hz = np.maximum(freqs, 0.1)
    gain = (np.maximum(hz, 1) / 10) ** rng.uniform(-0.2, 0.2)
    if rng.random() < _FILTERED_SHARE:
        gain /= np.sqrt(1 + (rng.uniform(*_HIGHPASS_HZ) / hz) ** (2 * rng.choice((1, 2))))
    if rng.random() < _FILTERED_SHARE:
        gain /= np.sqrt(1 + (hz / rng.choice(_LOWPASS_HZ)) ** (2 * rng.choice((1, 2, 4))))
    return np.asarray(gain)


def _montage(
    sites: tuple[str, ...], groups: NDArray[np.intp], rng: np.random.Generator
) -> NDArray[np.intp]:
    """New groups for the sites: as they are, one for each side, or a few with one at the back."""
    good, kind = groups >= 0, rng.choice(("whole", "sides", "few"), p=(0.4, 0.2, 0.4))
    varied = groups
    if kind == "sides":
        side = np.sign(positions(sites)[:, 0].round(6)).astype(np.intp)
        varied = np.where(good & (side != 0), 2 * groups + (side > 0), -1)
    elif kind == "few":
        chance = good * np.where(at_the_back(sites), 3.0, 1.0)
        count = min(rng.choice((2, 4, 4, 8)), good.sum())
        kept = rng.choice(len(sites), count, replace=False, p=chance / chance.sum())
        varied = np.where(np.isin(np.arange(len(sites)), kept), groups, -1)
    alone = (varied[:, None] == varied).sum(axis=1) == 1
    varied = np.where(alone, -1, varied)
    return varied if (at_the_back(sites) & (varied >= 0)).any() else groups


def _good_sites(frontend: FrontEndSettings, rng: np.random.Generator) -> NDArray[np.bool_]:
    """Often all; else without one site, or without both sides of one, as the gate may allow."""
    points, n_sites = positions(frontend.sites), len(frontend.sites)
    lost = points[rng.integers(n_sites)]
    both_sides = np.isclose(points[:, 1:], lost[1:]).all(axis=1)
    choices = np.array([np.zeros(n_sites, bool), (points == lost).all(axis=1), both_sides])
    bad = choices[rng.choice(3, p=(0.4, 0.2, 0.4))]
    allowed = bad.sum() <= frontend.quality.bad_share * n_sites
    return np.asarray(~bad if allowed else np.ones(n_sites, bool))


def rearrange(
    batch: NDArray[np.float32], steps: Sequence[str], rng: np.random.Generator
) -> NDArray[np.float32]:
    """Randomly "shift", "flip" the sign of and "reverse" each example of (n, ..., n_times).

    "scatter" shifts and flips the rows of most examples apart. How sites relate in phase depends
    on the cap and on which electrodes work, and this keeps a network from leaning on it.
    """
    if not steps:
        return batch
    varied = np.empty_like(batch)
    for index, example in enumerate(batch):
        if "scatter" in steps and rng.random() < _SCATTERED_SHARE:
            rows = np.atleast_2d(example)
            moved = [np.roll(row, rng.integers(len(row))) * rng.choice((-1, 1)) for row in rows]
            example = np.reshape(moved, example.shape)
        if "shift" in steps:
            example = np.roll(example, rng.integers(example.shape[-1]), axis=-1)
        if "flip" in steps and rng.random() < 0.5:
            example = -example
        if "reverse" in steps and rng.random() < 0.5:
            example = example[..., ::-1]
        varied[index] = example
    return varied

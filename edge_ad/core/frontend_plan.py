"""The front end's part of a plan. Each function writes what one `ead_load_` function reads."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edge_ad.core.plan import PlanWriter
from edge_ad.core.transforms import (
    Taps,
    write_cosine_synthesis,
    write_cosine_transform,
    write_transform,
)
from edge_ad.frontend.conditioning import Conditioner
from edge_ad.frontend.epoching import BRIDGE_SECONDS
from edge_ad.frontend.lines import Grid
from edge_ad.frontend.montage import Montage
from edge_ad.frontend.quality import STUCK_SECONDS
from edge_ad.frontend.scalp import at_the_back, distances, opposites, positions
from edge_ad.frontend.settings import FrontEndSettings
from edge_ad.frontend.spectrum import FREQS, taper
from edge_ad.frontend.traits import HIGHEST_WAXING_HZ, waxing_times


def write_frontend(
    plan: PlanWriter,
    montage: Montage,
    sfreq: float,
    rails: NDArray[np.float64] | None,
    picks: Sequence[int],
    n_channels: int,
) -> None:
    """For frames of `n_channels`, of which `picks` are the traces, each with its `rails`."""
    settings, conditioner = montage.settings, Conditioner(montage.settings, sfreq)
    _write_montage(plan, montage)
    plan.ints(settings.n_times)
    plan.ints(n_channels, len(picks), conditioner.n_times, int(BRIDGE_SECONDS * sfreq))
    plan.array(picks, np.uint32)
    _write_conditioner(plan, conditioner, settings.n_times)

    limits = settings.quality
    plan.floats(limits.flat_rms, limits.hum_rms, limits.peak, limits.blink_peak, limits.muscle_rms)
    plan.ints(int(limits.bridged_share * conditioner.n_times), round(STUCK_SECONDS * sfreq))
    plan.ints(rails is not None)
    if rails is not None:
        plan.array(rails, np.float64)

    plan.ints(settings.remove_lines)
    if settings.remove_lines:
        _write_lines(plan, settings)
    write_spectrum(plan, settings)
    _write_waxing(plan, settings)


def write_sites(plan: PlanWriter, montage: Montage) -> None:
    """Where the sites lie. Depths go as ranks, so that single precision cannot move a voter."""
    front = montage.front
    plan.ints(len(front), montage.needs_all_sites)
    plan.array(
        at_the_back(montage.sites) + 2 * montage.reached_by_blinks + 4 * montage.above_eyes, "u1"
    )
    plan.array(np.searchsorted(np.sort(front), front), np.uint8)
    plan.array(np.searchsorted(np.sort(front), front + montage.voters_depth), np.uint8)


def count_bands(settings: FrontEndSettings) -> int:
    """The core measures the power at each whole frequency below this one."""
    return max(int(FREQS[-1]), int(settings.band[1])) + 4


def write_spectrum(plan: PlanWriter, settings: FrontEndSettings) -> None:
    """The periodogram, as far as a band that is read reaches."""
    n_times, step = settings.n_times, settings.sfreq / settings.n_times
    plan.ints(count_bands(settings))
    plan.floats(step)
    inputs = Taps.single(np.arange(n_times), taper(n_times, settings.sfreq))
    bins = _bins_up_to(count_bands(settings) - 3, settings)
    write_transform(plan, n_times, inputs, Taps.single(bins), power=True)


def _bins_up_to(hz: float, settings: FrontEndSettings) -> NDArray[np.intp]:
    return np.arange(min(settings.n_times // 2, int(hz * settings.n_times / settings.sfreq)) + 1)


def _write_montage(plan: PlanWriter, montage: Montage) -> None:
    sites, traces = montage.sites, montage.wiring.traces
    nodes = list(dict.fromkeys([*sites, *(node for trace in traces for node in trace)]))
    write_sites(plan, montage)
    plan.ints(len(traces), len(nodes))
    plan.array([nodes.index(node) for trace in traces for node in trace], np.uint32)
    plan.ints(montage.settings.reference == "average", not montage.wiring.on_scalp)
    plan.ints(montage.fewest_for_median, montage.dense_sites)
    plan.doubles(montage.settings.quality.bad_share)
    plan.array(positions(sites), np.float32)
    plan.array(distances(sites), np.float32)
    plan.array(opposites(sites), np.uint32)


def _write_conditioner(plan: PlanWriter, conditioner: Conditioner, n_resampled: int) -> None:
    plan.ints(len(conditioner.mains))
    plan.doubles(*conditioner.mains)
    to_terms = np.linalg.inv(np.linalg.qr(conditioner.nuisance(), mode="r"))
    plan.array(to_terms, np.float32)
    plan.array(-to_terms.T, np.float32)

    n_times, n_passed = conditioner.n_times, len(conditioner.gains)
    alpha, muscle = np.arange(n_times)[conditioner.alpha], np.arange(n_times)[conditioner.muscle]
    coefficients = np.concatenate([np.arange(n_passed), alpha, muscle])
    gains = np.concatenate([conditioner.gains, np.ones(len(alpha) + len(muscle))])
    write_cosine_transform(plan, n_times, coefficients, gains / math.sqrt(n_times))
    write_cosine_synthesis(plan, n_resampled, n_passed, math.sqrt(n_resampled))
    plan.ints(len(alpha), len(muscle))
    plan.floats(conditioner.muscle.start * conditioner.freqs[1], conditioner.freqs[1])


def _write_lines(plan: PlanWriter, settings: FrontEndSettings) -> None:
    grid = Grid(settings)
    inputs = Taps.single(np.arange(min(settings.n_times, grid.length)), grid.length**-0.5)
    write_transform(
        plan, grid.length, inputs, Taps.single(np.arange(grid.sides.max() + 1)), power=True
    )
    plan.ints(grid.places[0], len(grid.places), grid.per_bin)
    plan.floats(grid.step, grid.tiny)
    plan.doubles(settings.sfreq)


def _write_waxing(plan: PlanWriter, settings: FrontEndSettings) -> None:
    """To each bin's real and imaginary part, and from those to the squared envelope."""
    n_times, bins = settings.n_times, _bins_up_to(HIGHEST_WAXING_HZ, settings)
    parts = Taps.single(bins.repeat(2), np.tile((1, -1j), len(bins)))
    plan.floats(settings.sfreq / n_times)
    write_transform(plan, n_times, Taps.single(np.arange(n_times), 1 / n_times), parts)
    write_transform(plan, n_times, parts, Taps.single(waxing_times(n_times)), power=True)

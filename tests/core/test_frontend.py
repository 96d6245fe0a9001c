"""The core's front end and features against the reference, epoch by epoch, on spoiled EEG."""

from dataclasses import replace

import numpy as np
import pytest
from core.spoiling import RATES, WIRINGS, in_blocks_of, spoiled
from hypothesis import given
from hypothesis import strategies as st
from signals import eeg, front_end, recording

from edge_ad.features.catalog import Complexogram, Pbp, Ratio, Raw, Spectral
from edge_ad.frontend.quality import CAUSES
from edge_ad.frontend.settings import FrontEndSettings
from edge_ad.recordings.events import Event, Kind
from edge_ad.runtime.engines import choose_engine
from firmware_bridge.block import Block

pytestmark = pytest.mark.usefixtures("each_path")

ANY = FrontEndSettings(montage="any", remove_lines=True)
FIXED = FrontEndSettings(remove_lines=True)
OTHERS = (
    FrontEndSettings(montage="any", remove_lines=True, epoch_seconds=2),
    FrontEndSettings(montage="subset", remove_lines=True, sfreq=64),
    FrontEndSettings(sfreq=256, remove_lines=True),
    FrontEndSettings(epoch_seconds=1, sfreq=97),
    FrontEndSettings(epoch_seconds=3.3, reference="recorded", remove_lines=True),
    FrontEndSettings(sites=("O1",), reference="recorded", band=(0.5, 20)),
)


def compare(settings, source):
    """Hold the two front ends together, and give the epochs."""
    native, reference = (front_end(settings, source, name) for name in ("native", "reference"))
    assert native.engine == "native"
    epochs = []
    for raw, theirs in zip(native.raw_epochs(), reference.epochs(), strict=True):
        ours = native.prepare(raw)
        assert (ours.start, ours.rejected) == (theirs.start, theirs.rejected)
        np.testing.assert_array_equal(ours.faults, theirs.faults)
        assert native.epocher.lacking == reference.epocher.lacking
        if not ours.rejected:
            # Single precision loses more where a huge step, the same at every site, cancels.
            slack = 1 + np.median(np.nan_to_num(np.abs(raw.samples)).max(axis=1)) / 1e4
            np.testing.assert_array_equal(ours.groups, theirs.groups)
            np.testing.assert_allclose(
                ours.signal, theirs.signal, atol=2e-3 * slack * theirs.signal.std()
            )
            np.testing.assert_allclose(
                ours.power, theirs.power, atol=2e-4 * slack * theirs.power.max()
            )
            np.testing.assert_allclose(ours.traits, theirs.traits, atol=1e-3 * slack)
        epochs.append(ours)
    assert native.notes == reference.notes
    for count in ("bridged", "breaks", "seconds"):
        assert getattr(native.epocher, count) == getattr(reference.epocher, count)
    return epochs


@pytest.mark.parametrize("wiring", WIRINGS)
def test_any_wiring(wiring):
    epochs = [epoch for seed in range(4) for epoch in compare(ANY, spoiled(seed, wiring))]
    assert any(not epoch.rejected for epoch in epochs)


@pytest.mark.parametrize("sfreq", RATES)
def test_any_rate(sfreq):
    assert compare(ANY, spoiled(round(sfreq), "cyton", sfreq, seconds=25))


@pytest.mark.parametrize("settings", OTHERS)
@pytest.mark.parametrize("sfreq", [122.3, 250])
def test_other_settings(settings, sfreq):
    assert compare(settings, spoiled(round(sfreq), "cap", sfreq, seconds=25))


@pytest.mark.parametrize(("settings", "wiring"), [(ANY, "cyton"), (FIXED, "one short")])
def test_every_fault_is_met_and_found_alike(settings, wiring):
    epochs = [
        epoch for seed in range(30) for epoch in compare(settings, spoiled(seed, wiring, 125))
    ]
    met = {CAUSES[fault] for epoch in epochs for fault in epoch.faults}
    assert met >= {None, "non-finite", "railed", "flat", "humming", "artefact", "marked bad"}
    assert len({epoch.rejected for epoch in epochs}) > 2


SPANS = st.lists(st.tuples(st.floats(-1, 6), st.sampled_from([0, 0.01, 0.7, np.inf])), max_size=3)
LOSSES = st.sampled_from([0, 1, 2, 3, 4, None])


@given(st.lists(st.tuples(st.integers(0, 130), LOSSES), max_size=25), SPANS, SPANS)
def test_gaps_and_marks_at_any_sample(pieces, skipped, bad):
    sites, edges = ("O1", "O2", "T5"), np.cumsum([size for size, _ in pieces], dtype=int)
    parts = np.split(eeg(6, 120, sites), edges, axis=1)
    blocks = list(map(Block, parts, [0, *(lost for _, lost in pieces)]))
    events = [Event(Kind.BAD, *span) for span in skipped]
    events += [Event(Kind.BAD, *span, channel=0) for span in bad]
    source = replace(recording(parts[0], 120, sites), blocks=lambda _: iter(blocks), events=events)
    compare(FrontEndSettings(sites=sites, montage="subset", epoch_seconds=1), source)


def test_the_highest_rate_that_a_file_may_have():
    sites = ("O1", "O2")
    samples = np.repeat(eeg(5, 1000, sites), 100, axis=1) + np.linspace(0, 1, 500_000)
    (epoch,) = compare(ANY, recording(samples, 100_000, sites))
    assert not epoch.rejected


@pytest.mark.parametrize("size", [1, 7, 625, 4000])
def test_the_block_size_changes_nothing(size):
    source = spoiled(5, "cyton", 125)
    pairs = zip(
        *(front_end(ANY, s).epochs() for s in (source, in_blocks_of(source, size))), strict=True
    )
    for whole, in_pieces in pairs:
        np.testing.assert_equal(whole._asdict(), in_pieces._asdict())


@pytest.mark.parametrize(
    "layout", [np.asfortranarray, np.float32, lambda x: x[:, ::-1].copy()[:, ::-1]]
)
def test_a_block_may_be_laid_out_in_any_way(layout):
    samples = eeg(5).astype(np.float32).astype(np.float64)
    source = recording(samples)
    (block,) = source.blocks(range(16))
    other = front_end(FIXED, source)
    raw = next(other.epocher.cut([block._replace(samples=layout(samples))]))
    np.testing.assert_array_equal(
        other.prepare(raw).signal, next(front_end(FIXED, source).epochs()).signal
    )


@pytest.mark.parametrize(
    "feature",
    [
        Raw(),
        Spectral(),
        Spectral(low=1, high=30, positions=True),
        Ratio(),
        Ratio(band=(8, 9), of=(1, 30), lowpass_bias=0.5, positions=True),
    ],
)
@pytest.mark.parametrize("settings", [ANY, FIXED])
def test_features(feature, settings):
    frontend = front_end(settings, spoiled(3, "one short"))
    native, reference = (
        choose_engine(name).feature(feature, frontend.settings) for name in ("native", "reference")
    )
    usable = [epoch for epoch in frontend.epochs() if not epoch.rejected]
    assert type(native).__name__ == "NativeFeature"
    assert any(not epoch.good.all() for epoch in usable)
    for epoch in usable:
        np.testing.assert_allclose(native(epoch), reference(epoch), atol=2e-4)


@pytest.mark.parametrize(
    "feature", [Complexogram(hop=40), Complexogram(bands=((4, 8),), order=4, hop=4096)]
)
def test_the_complexogram(feature):
    frontend = front_end(FIXED, recording(eeg(5)))
    (epoch,) = frontend.epochs()
    native, reference = (
        choose_engine(name).feature(feature, FIXED)(epoch) for name in ("native", "reference")
    )
    assert np.mean(np.abs(native - reference) < 1e-4) > 0.995


@pytest.mark.parametrize("feature", [Pbp(), Complexogram(bands=((30, 60),))])
def test_a_feature_that_the_core_lacks_is_left_to_numpy(feature):
    settings = FrontEndSettings(sites=("O1", "O2"), epoch_seconds=10)
    (epoch,) = front_end(settings, recording(eeg(10))).epochs()
    found = choose_engine("native").feature(feature, settings)(epoch)
    np.testing.assert_array_equal(found, feature.compute(epoch.signal, epoch.good, settings))

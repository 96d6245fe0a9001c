import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge_ad.frontend.epoching import Epocher
from firmware_bridge.block import Block

RAMP = np.arange(2000.0)[None]


def cut(blocks, sfreq=250):
    epocher = Epocher(sfreq, 2)
    return list(epocher.cut(blocks)), epocher


@given(st.lists(st.integers(0, 2000), max_size=12))
def test_chunk_size_does_not_change_the_epochs(edges):
    epochs, _ = cut(Block(part) for part in np.split(RAMP, sorted(edges), axis=1))
    assert [epoch.start for epoch in epochs] == [0, 2, 4, 6]
    np.testing.assert_array_equal(np.hstack([epoch.samples for epoch in epochs]), RAMP)


def test_a_loss_of_24_ms_is_bridged_and_counted():
    epochs, epocher = cut([Block(RAMP[:, :497]), Block(RAMP[:, 503:], 6)])
    np.testing.assert_allclose(np.hstack([epoch.samples for epoch in epochs]), RAMP)
    assert [epoch.bridged for epoch in epochs] == [3, 3, 0, 0]
    assert (epocher.bridged, epocher.breaks) == (6, 0)


@pytest.mark.parametrize("missing", [7, None])
def test_no_epoch_spans_a_longer_or_unknown_loss(missing):
    epochs, epocher = cut([Block(RAMP[:, :700]), Block(RAMP[:, 707:], missing)])
    assert [epoch.samples[0, 0] for epoch in epochs] == [0, 707, 1207]
    assert all((np.diff(epoch.samples) == 1).all() for epoch in epochs)
    assert (epocher.bridged, epocher.breaks) == (0, 1)


def test_short_losses_around_an_empty_block_add_up():
    _, epocher = cut([Block(RAMP[:, :100]), Block(RAMP[:, :0], 4), Block(RAMP[:, 108:], 4)])
    assert (epocher.bridged, epocher.breaks) == (0, 1)

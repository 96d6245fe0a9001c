"""The complexogram kernel against the NumPy reference."""

import shutil
import sys
import threading

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from edge_ad.core.butterworth import resonators
from edge_ad.core.complexogram import kernel_path
from edge_ad.features.complexogram import PAPER_BANDS, reference

if kernel_path() == "numpy" and not shutil.which("cc"):
    pytest.skip("no compiler, so no extension", allow_module_level=True)

from edge_ad.core import _core  # with a compiler, a failed build is a failure

FILTERS = resonators(np.array(PAPER_BANDS), 128).astype(np.float32)


@st.composite
def jobs(draw):
    order, delay = draw(st.just(3) | st.integers(2, 7)), draw(st.integers(1, 4))
    window = (order - 1) * delay + draw(st.integers(1, 70))
    n_times = max(28, window + draw(st.integers(0, 150)))
    hop = draw(st.integers(1, 3) | st.integers(1, n_times))
    n_bands, seed = draw(st.integers(1, 35)), draw(st.integers(0, 1000))
    return n_bands, n_times, (window, hop, order, delay), seed


@given(jobs())
@example((16, 28, (28, 1, 3, 1), 0))
@example((17, 90, (33, 1, 3, 1), 0))  # the most patterns that one tally holds
@example((17, 90, (34, 1, 3, 1), 0))
@example((17, 400, (129, 3, 3, 1), 0))  # the most that are looked up in pairs
@example((17, 400, (130, 3, 3, 1), 0))
@example((3, 3000, (1025, 9, 3, 1), 0))  # the most that two hold
@example((3, 3000, (1026, 9, 3, 1), 0))
def test_every_path_equals_the_reference(job):
    n_bands, n_times, sliding, seed = job
    rng = np.random.default_rng(seed)
    lows = rng.uniform(0.5, 45, n_bands)
    bands = np.stack([lows, lows + rng.uniform(0.5, 15, n_bands)], axis=1)
    rows = rng.normal(size=(4, n_times)).cumsum(axis=1) + rng.normal(0, 1e5, (4, 1))
    rows[2] = rows[2, 0]  # one pattern only, which fills its counter
    rows[3, rng.integers(n_times)] = np.nan
    expected = reference(rows, 128, tuple(map(tuple, bands)), *sliding)
    for path in _core.complexogram_paths():
        out = np.full_like(expected, -1)
        _core.fill_complexogram(
            rows, resonators(bands, 128).astype(np.float32), out, *sliding, path
        )
        np.testing.assert_array_equal(out[2:], expected[2:])
        assert 0 <= out[:2].min() <= out[:2].max() <= 1 + 1e-6
        # Rounding may swap two nearly equal samples, which moves the windows that hold them.
        differing = (np.abs(out[:2] - expected[:2]) > 1e-5).any(axis=-1)
        assert differing.sum() <= 1 + n_bands // 10, path


def arguments(**changes):
    good = {
        "samples": np.zeros((2, 64)),
        "filters": FILTERS,
        "out": np.zeros((2, 29, 33), np.float32),
        "window": 32,
        "hop": 1,
        "order": 3,
        "delay": 1,
        "path": _core.complexogram_paths()[0],
    }
    return (good | changes).values()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"samples": np.zeros((2, 64), np.float32)}, "wrong type"),
        ({"samples": np.zeros((2, 64), ">f8")}, "wrong type"),
        ({"samples": np.zeros(64)}, "dimensions"),
        ({"samples": np.zeros((2, 27))}, "samples must"),
        ({"samples": np.zeros((2, 128))[:, ::2]}, "contiguous"),
        ({"samples": np.frombuffer(bytes(1025), offset=1).reshape(2, 64)}, "aligned|wrong type"),
        ({"filters": FILTERS[:, :7].copy()}, "8 columns"),
        ({"out": np.zeros((2, 29, 32), np.float32)}, "out must have shape"),
        ({"out": np.zeros((1, 29, 33), np.float32)}, "out must have shape"),
        ({"out": np.frombuffer(bytes(2 * 29 * 33 * 4), "f4").reshape(2, 29, 33)}, "read-only"),
        ({"window": 65}, "window"),
        ({"window": -1}, "window"),
        ({"hop": 0}, "hop"),
        ({"hop": sys.maxsize}, "hop"),
        ({"order": 1}, "order"),
        ({"order": 8}, "order"),
        ({"delay": 0}, "delay"),
        ({"delay": 16}, "delay"),
        ({"delay": sys.maxsize}, "delay"),
        ({"path": "sve"}, "no path"),
    ],
)
def test_the_extension_checks_its_own_arguments(change, message):
    with pytest.raises(ValueError, match=message):
        _core.fill_complexogram(*arguments(**change))


def test_the_output_may_not_overlap_the_input():
    out = np.zeros((2, 29, 33), np.float32)
    with pytest.raises(ValueError, match="overlap"):
        _core.fill_complexogram(
            *arguments(out=out, samples=out.ravel()[:256].view(float).reshape(2, 64))
        )


def test_a_refused_call_releases_its_buffers():
    samples = np.zeros((2, 64))
    before = sys.getrefcount(samples)
    with pytest.raises(TypeError):
        _core.fill_complexogram(*arguments(samples=samples, out=None))
    assert sys.getrefcount(samples) == before


def test_python_runs_while_the_kernel_does():
    rows = np.random.default_rng(0).normal(size=(200, 512))
    out = np.empty((200, 29, 8), np.float32)
    for _ in range(200):  # a busy machine may not schedule this thread during one call
        out[:] = -1
        job = arguments(samples=rows, out=out, hop=64)
        worker = threading.Thread(target=_core.fill_complexogram, args=job)
        worker.start()
        half_done = False
        while worker.is_alive() and not half_done:
            half_done = out[0, 0, 0] >= 0 > out[-1, -1, -1]
        worker.join()
        if half_done:
            return
    pytest.fail("never saw the output half written: the kernel holds the GIL")

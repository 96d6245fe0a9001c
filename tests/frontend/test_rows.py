"""scripts/test-asan.sh runs these under sanitizers."""

import shutil

import numpy as np
import pytest

from edge_ad.frontend import rows
from edge_ad.frontend.fourier import cosine_transform
from edge_ad.frontend.rows import medians, survey


def test_medians_are_numpys_for_any_number_of_rows(either_path):
    rng = np.random.default_rng(0)
    for n_rows in [*range(1, 70), 257]:
        values = rng.normal(size=(2, n_rows, rng.integers(1, 140))).round(1).astype(np.float32)
        np.testing.assert_array_equal(medians(values), np.median(values, axis=1, keepdims=True))


@pytest.mark.parametrize("layout", ["C", "F", "part", "backwards", "unaligned", "single"])
def test_a_survey_finds_what_a_plain_look_does(layout, either_path):
    rng = np.random.default_rng(0)
    for n_times in (1, 3, 4, 23, 64, 101):
        epoch = 50_000.0 + rng.integers(-1, 2, (40, n_times)) * rng.integers(1, 9, (40, 1))
        spare = np.frombuffer(b"\0" + epoch.tobytes(), offset=1).reshape(epoch.shape)
        given = {
            "C": epoch,
            "F": np.asfortranarray(epoch),
            "part": np.hstack([epoch, -epoch])[:, :n_times],
            "backwards": epoch[::-1].copy()[::-1],
            "unaligned": spare,
            "single": epoch.astype(np.float32),
        }[layout]
        found = survey([given, given], 4)
        for index, row in enumerate((epoch - epoch[:, :1]).tolist()):
            ends = min(row), max(row)
            stuck = any(len(set(row[at : at + 4])) == 1 for at in range(0, n_times - 3, 4))
            expected = [row, *ends, sum(value in ends for value in row), stuck]
            assert [field[1, index].tolist() for field in found] == expected


@pytest.mark.parametrize("value", [np.nan, -np.nan, np.inf, -np.inf, 1e300, -1e300])
@pytest.mark.parametrize("place", [0, 17, 99])
def test_a_sample_that_is_no_number_shows_in_its_own_rows_extremes(value, place, either_path):
    epoch = np.random.default_rng(0).normal(size=(3, 100))
    epoch[1, place] = value
    found = survey([epoch], 10)
    assert (np.isfinite(found.lowest) & np.isfinite(found.highest)).tolist() == [[1, 0, 1]]


@pytest.mark.skipif(not shutil.which("cc"), reason="no compiler, so no extension")
def test_the_extension_refuses_arrays_that_would_take_it_outside_them():
    assert rows.COMPILED
    extension, floats = rows._rows, lambda *shape: np.zeros(shape, np.float32)
    roots, inputs, outputs, _ = plan = cosine_transform(64, np.ones(8))._plan
    beyond, before = inputs.copy(), outputs.copy()
    beyond["place"][3], before["place"][3] = len(roots), -1
    for function, *arguments in (
        (extension.survey, np.zeros((2, 8)), 4, floats(2, 7), floats(2, 4)),
        (extension.survey, np.zeros((2, 8)), 4, floats(2, 8), floats(1, 4)),
        (extension.survey, np.zeros((2, 8)), 0, floats(2, 8), floats(2, 4)),
        (extension.survey, np.zeros((2, 0)), 4, floats(2, 0), floats(2, 4)),
        (extension.survey, floats(2, 8), 4, floats(2, 8), floats(2, 4)),
        (extension.survey, None, 4, floats(2, 8), floats(2, 4)),
        (extension.medians, floats(2, 3, 4), (2, 4, 4), floats(2, 4)),
        (extension.medians, floats(2, 3, 4), (2, 3, 4), floats(2, 3)),
        (extension.medians, floats(2, 0, 4), (2, 0, 4), floats(2, 4)),
        (extension.medians, floats(2, 3, 4), (2, 2**62, 4), floats(2, 4)),
        (extension.reorder, inputs.copy(), 35),
        (extension.reorder, beyond, len(roots)),
        (extension.transform, plan, floats(2, 63), floats(2, 8)),
        (extension.transform, plan, floats(2, 64), floats(1, 8)),
        (extension.transform, (roots, beyond, outputs, 0), floats(2, 64), floats(2, 8)),
        (extension.transform, (roots, inputs, before, 0), floats(2, 64), floats(2, 8)),
        (extension.transform, (np.resize(roots, 35), *plan[1:]), floats(2, 64), floats(2, 8)),
    ):
        with pytest.raises(ValueError, match="do not fit"):
            function(*arguments)

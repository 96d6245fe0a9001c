import numpy as np
import pytest
from msgspec.structs import replace

from edge_ad.datasets.load import load_dataset
from edge_ad.features.catalog import Ratio
from edge_ad.training.arrays import load_arrays
from edge_ad.training.distillation import teacher_probabilities
from edge_ad.training.examples import Examples
from edge_ad.training.recipe import Teacher
from edge_ad.training.recipe_files import load_recipe
from edge_ad.training.trainer import train

pytestmark = pytest.mark.train


def test_a_teacher_learns_from_the_rear_sites_of_training_people_alone():
    label, training = np.arange(12) % 2, np.arange(12) < 8
    values = np.stack([-3 * label, label], axis=1).astype("f4")  # the forehead says the opposite
    examples = Examples(
        [], np.ones((12, 2), bool), None, np.arange(12).astype(str), label, [], None, ("Fp1", "O1")
    )

    def taught(values):
        given = Examples(**vars(examples) | {"teaching": values[:, None, :, None]})
        return teacher_probabilities(given, training, whole_head=True)[:, 0, 1]

    assert np.array_equal(taught(values) > 0.5, label == 1)
    changed = np.where(training[:, None], values, 50)
    assert np.array_equal(taught(changed)[training], taught(values)[training])


def test_a_network_follows_its_teacher_by_the_teachers_share(cohort, quick, tmp_path):
    # The share of a band in itself says nothing, so this teacher answers one half throughout.
    teacher = Teacher(feature=Ratio(band=(4, 8), of=(4, 8)), share=0.6)
    train(load_dataset(cohort), replace(load_recipe(str(quick)), teacher=teacher), tmp_path)
    surest = load_arrays(tmp_path / "member0-round0.npz")["held_out"].max(axis=2)
    assert surest.mean() == pytest.approx(0.4 + 0.6 / 2, abs=0.04)

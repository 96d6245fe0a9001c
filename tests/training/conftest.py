import pytest
from signals import write_cohort

QUICK = """
validation_folds = 2

[[members]]
scope = "shared"
feature = { name = "spectral", low = 2, high = 24 }
learner = { name = "dense" }
fit = { passes = 3, pass_examples = 1280, batch_size = 64, learning_rate = 0.02 }
"""


@pytest.fixture(scope="session")
def cohort(tmp_path_factory):
    """Synthetic people: six AD, six controls and four FTD."""
    return write_cohort(tmp_path_factory.mktemp("cohort"), ["ad", "control"] * 6 + ["ftd"] * 4)


@pytest.fixture(scope="session")
def quick(tmp_path_factory):
    path = tmp_path_factory.mktemp("recipes") / "quick.toml"
    path.write_text(QUICK)
    return path

"""A run's networks as .keras files, which load without edge-ad."""

import tempfile
from pathlib import Path

import msgspec

from edge_ad.errors import InputError
from edge_ad.training.learners.catalog import Network
from edge_ad.training.networks import trained
from edge_ad.training.run import Run, read_finished_run, slots

_ABOUT = """# Keras networks from edge-ad

A research tool, not a medical device. These are the float networks of one training run.

    import keras
    network = keras.saving.load_model("{first}")

Each network takes features as `edge_ad.model_inputs` gives them, and scales them itself. It gives
one probability for each class, in the order of `classes` in `about.json`. That file also has the
recipe and the credit for the data.

These probabilities are not `p_ad`. edge-ad goes on to average the networks, vote across electrodes,
pool the epochs and apply its probability scaling. `edge-ad export --to tflite` describes each step.
"""


def keras_files(folder: Path) -> dict[str, bytes]:
    """The files of the export, by name."""
    run, _ = read_finished_run(folder)
    files = {}
    with tempfile.TemporaryDirectory() as scratch:
        for slot in slots(run):
            if isinstance(run.recipe.members[slot.member].learner, Network):
                path = Path(scratch, f"{slot.name}.keras")
                trained(run, folder, slot).with_scaling().save(path)
                files[path.name] = path.read_bytes()
    if not files:
        raise InputError(
            f"{folder} holds nearest neighbours, and no Keras network. Choose another run."
        )
    about = _ABOUT.format(first=next(iter(files)))
    return files | {"README.md": about.encode(), "about.json": _summary(run)}


def _summary(run: Run) -> bytes:
    """Nothing that says which person is in which group."""
    facts = {"recipe": run.recipe, "classes": run.classes, "credit": run.training.credit}
    return msgspec.json.format(msgspec.json.encode(facts))

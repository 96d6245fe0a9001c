"""A user's own Keras architecture. Only its description is kept: no weights, and no code."""

import json
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from edge_ad._quiet import quiet_stderr
from edge_ad.errors import InputError
from edge_ad.recordings.limits import MAX_TEXT_BYTES
from edge_ad.training.backend import keras

# Keras's own classes that run code, or that load it or data from another file.
_REACHING_OUT = (
    *("Lambda", "__lambda__", "TFSMLayer", "TorchModuleWrapper", "JaxLayer", "FlaxLayer"),
    *("StringLookup", "IntegerLookup", "TextVectorization"),
)
_PACKAGES = (
    "layers",
    "models",
    "ops",
    "activations",
    "initializers",
    "regularizers",
    "constraints",
)
_DESCRIPTIONS = ("__keras_tensor__", "__tuple__", "__slice__", "__ellipsis__", "__numpy__")
_BUILT_IN = "Build it from Keras's own layers and keras.ops."


def read_architecture(path: Path) -> str:
    """The description in a .keras file, as JSON. Reading it needs no TensorFlow."""
    try:
        with zipfile.ZipFile(path) as archive, archive.open("config.json") as file:
            config = json.loads(file.read(MAX_TEXT_BYTES))
        config.pop("compile_config", None)  # the recipe says how to train
    except OSError as error:
        raise InputError(f"Cannot read the network {path}: {error.strerror}.") from error
    except (zipfile.BadZipFile, KeyError, ValueError, AttributeError, TypeError) as error:
        raise InputError(
            f"{path} is not a Keras 3 model. Save it with model.save('own.keras')."
        ) from error
    _check_holds_no_code(config, str(path))
    numbers: dict[int, int] = {}
    for node in _nodes(config):
        # These are addresses in the memory of whoever saved it, and would differ at each saving.
        if "shared_object_id" in node:
            node["shared_object_id"] = numbers.setdefault(node["shared_object_id"], len(numbers))
        if "trainable" in node:
            node["trainable"] = True  # it starts from random weights
        if isinstance(node.get("batch_shape"), list):
            node["batch_shape"][:1] = [None]
    return json.dumps(config)


def build_own(file: str, architecture: str, input_shape: tuple[int, ...], n_classes: int) -> Any:
    """The network with fresh weights, ending in a softmax.

    Raises
    ------
    InputError
        If it does not take `input_shape`, or does not give one score for each class.
    """
    k = keras()
    try:
        config = json.loads(architecture)
        _check_holds_no_code(config, file)  # again, since a run or a bundle may be anyone's
        with quiet_stderr():
            network = k.saving.deserialize_keras_object(config, safe_mode=True)
        inputs, outputs = network.inputs, network.outputs
    except InputError:
        raise
    except Exception as error:  # Keras raises whatever a layer does
        cause = str(error).strip().splitlines()[-1:]
        raise InputError(
            f"Keras cannot build {file} ({''.join(cause)[:200]}). Begin it with keras.Input, and "
            f"save it with this Keras, version {k.__version__}."
        ) from error
    takes, gives = ([tuple(each.shape[1:]) for each in ends] for ends in (inputs, outputs))
    if takes != [input_shape]:
        raise InputError(
            f"{file} takes the shape {' and '.join(map(str, takes))}, but this recipe gives "
            f"{input_shape}. Begin it with keras.Input({input_shape})."
        )
    last = network.layers[-1]
    activation = getattr(getattr(last, "activation", None), "__name__", "linear")
    if gives != [(n_classes,)] or activation not in ("linear", "softmax"):
        raise InputError(
            f"{file} gives the shape {' and '.join(map(str, gives))} and ends in {activation}, "
            f"but {n_classes} groups need the shape {(n_classes,)} and a softmax. End it with "
            f'keras.layers.Dense({n_classes}, activation="softmax").'
        )
    if not network.trainable_weights:
        raise InputError(f"{file} has no weights to train. Give it a layer such as Dense.")
    scores = np.asarray(network(np.ones((1, *input_shape), np.float32)))
    if activation == "softmax" or (scores.min() >= 0 and abs(scores.sum() - 1) < 1e-5):
        return network
    return k.Model(inputs[0], k.layers.Softmax()(outputs[0]), name=network.name)  # it gives logits


def _check_holds_no_code(config: object, file: str) -> None:
    for node in _nodes(config):
        name, module = node.get("class_name"), str(node.get("module") or "")
        if name is None or name in _DESCRIPTIONS:
            continue
        package = module.removeprefix("keras").removeprefix(".src").split(".")[1:2]
        is_own = module.split(".")[0] == "keras" and (
            package[0] in (*_PACKAGES, "dtype_policies") if package else name != "function"
        )
        is_activation = name == "function" and module == "builtins" and "." not in node["config"]
        if name in _REACHING_OUT or not (is_own or is_activation):
            called = node["config"] if name == "function" else name
            raise InputError(
                f"{file} holds code of its own ({called}), which is never run. {_BUILT_IN}"
            )


def _nodes(value: object) -> Iterator[dict[str, Any]]:
    waiting = [value]
    while waiting:
        if isinstance(node := waiting.pop(), dict):
            yield node
            waiting += node.values()
        elif isinstance(node, list):
            waiting += node

"""Screen resting EEG for signs of Alzheimer's disease. A research tool, not a medical device.

The names in `__all__` and `transformers` are the public interface. They load on first use, so that
importing the package costs nothing.
"""

import importlib
from typing import TYPE_CHECKING

from edge_ad.errors import InputError

if TYPE_CHECKING:
    from edge_ad.core.complexogram import complexogram
    from edge_ad.evaluation.rows import evaluate, screen_study
    from edge_ad.runtime.catalog import load_model
    from edge_ad.runtime.model import Model, ResultWithEpochs
    from edge_ad.runtime.result import Result
    from edge_ad.runtime.screening import EpochResult
    from edge_ad.training.tensors import model_inputs, paper_network

__version__ = "0.3.0"

__all__ = [
    "EpochResult",
    "InputError",
    "Model",
    "Result",
    "ResultWithEpochs",
    "complexogram",
    "evaluate",
    "load_model",
    "model_inputs",
    "paper_network",
    "screen_study",
]

_HOMES = {
    "EpochResult": "runtime.screening",
    "Model": "runtime.model",
    "Result": "runtime.result",
    "ResultWithEpochs": "runtime.model",
    "complexogram": "core.complexogram",
    "evaluate": "evaluation.rows",
    "load_model": "runtime.catalog",
    "model_inputs": "training.tensors",
    "paper_network": "training.tensors",
    "screen_study": "evaluation.rows",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__

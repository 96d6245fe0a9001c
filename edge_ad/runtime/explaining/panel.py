"""Which models are explained: first the one whose result `predict` gives, then second opinions."""

from collections.abc import Callable, Iterator

from edge_ad.errors import InputError
from edge_ad.recordings.recording import Recording
from edge_ad.runtime.explaining.explanation import Explanation, explain
from edge_ad.runtime.second_opinions import Panel

IMAGE_MODELS = ("qeeg", "mobilenetv2")


def explain_all(
    panel: Panel, recording: Recording, declined: Callable[[str, InputError], None]
) -> Iterator[Explanation]:
    """Each explanation as it is ready. `declined` hears why a second opinion cannot be had."""
    yield explain(panel.first, recording, panel.min_seconds)
    for model in panel.others:
        try:
            explanation = explain(model, recording, panel.min_seconds)
        except InputError as error:
            declined(model.name, error)
        else:
            yield explanation

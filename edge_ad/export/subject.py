"""A model on its way out of Python, and what every target makes of it."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from numpy.typing import NDArray

from edge_ad import __version__, core
from edge_ad.errors import InputError
from edge_ad.export.inputs import Inputs
from edge_ad.recordings.recording import Recording
from edge_ad.reports import wording
from edge_ad.reports.markdown import as_text
from edge_ad.runtime.clinic import differences
from edge_ad.runtime.fingerprint import fingerprint
from edge_ad.runtime.model import Model
from edge_ad.runtime.plans import whole_plan

Files = dict[str, bytes]


@dataclass(frozen=True)
class Subject:
    """`model` for frames of `inputs`. `name` tells it from others in one program."""

    model: Model
    inputs: Inputs
    name: str

    @cached_property
    def wired(self) -> Model:
        """The model on these channels. Raises InputError if it cannot use them or their rate."""
        self.model.manifest.frontend.check_rate(self.inputs.sfreq)
        return self.model.for_channels(self.inputs.labels)

    @cached_property
    def plan(self) -> bytes:
        """What the core runs. Raises InputError if it cannot."""
        inputs = self.inputs
        try:
            plan = whole_plan(self.wired.bundle, inputs.sfreq, inputs.labels, inputs.rails)
            portable_memory(plan)  # which checks the core's limits
        except core.Unsupported as reason:
            raise InputError(
                f"The model {self.model.name} cannot run in the C core: {reason}. Export another "
                "model, such as default."
            ) from reason
        return plan

    @property
    def symbol(self) -> str:
        """Its name in C."""
        return "ead_model_" + "_".join(re.findall("[a-z0-9]+", self.name.lower()))[:48]

    @property
    def warnings(self) -> list[str]:
        """How these inputs differ from those that it was calibrated on."""
        return differences(self.wired, self.recording(np.empty((len(self.inputs.labels), 0))))

    def recording(self, samples: NDArray[np.float64]) -> Recording:
        """`samples`, shape (n_channels, n_times), as they would come from its inputs."""
        plain = Recording.from_runs(
            [samples], source=self.name, sfreq=self.inputs.sfreq, ch_names=self.inputs.labels
        )
        return replace(plain, rails=self.inputs.rails)

    def render(self, template: str, **values: object) -> bytes:
        """One of the templates, which must pass a user's text through `text` or `c_string`."""
        environment = Environment(
            loader=PackageLoader("edge_ad.export"),
            undefined=StrictUndefined,
            trim_blocks=True,
            keep_trailing_newline=True,
        )
        environment.filters |= {"text": as_text, "c_string": _c_string}
        manifest = self.model.manifest
        training = manifest.training
        credits: Sequence[tuple[str, str]] = [(each.name, each.credit) for each in training.cohorts]
        facts = {
            "manifest": manifest,
            "inputs": self.inputs,
            "symbol": self.symbol,
            "warnings": self.warnings,
            "fingerprint": fingerprint(manifest),
            "credits": credits or [(training.dataset, training.credit)],
            "version": __version__,
            "wording": wording,
        }
        return environment.get_template(f"{template}.j2").render(facts | values).encode()


def portable_memory(plan: bytes) -> int | None:
    """The bytes that it needs in plain C here, which no microcontroller exceeds.

    It is None in an install without the core.
    """
    with suppress(ImportError):
        from edge_ad.core import _core

        try:
            return _core.portable_memory(plan)
        except ValueError as error:
            raise core.Unsupported(error) from error
    return None


def _c_string(text: str) -> str:
    """Octal escapes leave no quote, trigraph or line break."""
    content = text.replace("\0", "").encode(errors="backslashreplace")
    plain = re.sub(rb"[^A-Za-z0-9 _.+-]", lambda found: b"\\%03o" % found[0][0], content)
    return f'"{plain.decode()}"'

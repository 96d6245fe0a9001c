"""A bundle made ready to judge epochs."""

import os
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_ad.errors import InputError
from edge_ad.features.traits import TRAITS, traits
from edge_ad.frontend.pipeline import Epoch
from edge_ad.runtime.bundle import Bundle, damaged, unpack_array
from edge_ad.runtime.evidence import Judgement, Result
from edge_ad.runtime.interpreter import Int8Network, runtime_module, standardise
from edge_ad.runtime.manifest import Manifest, MemberSpec
from edge_ad.runtime.screening import Screening
from edge_ad.runtime.voting import to_scores, vote


class _Network(NamedTuple):
    run: Int8Network
    scaling: NDArray[np.float32]


class Member:
    """One feature's networks. `features`, `infer` and `vote` are the stages of an epoch."""

    def __init__(self, spec: MemberSpec, bundle: Bundle) -> None:
        self.spec = spec
        self._frontend = bundle.manifest.frontend
        sites = self._frontend.sites
        self._voters = np.isin(sites, spec.voters)
        self._networks: dict[str | None, list[_Network]] = defaultdict(list)
        shape = spec.feature.shape(self._frontend)
        batch = {"head": (1, *shape), "shared": shape, "per-site": (1, *shape[1:])}[spec.scope]
        for files in spec.networks:
            run = Int8Network(bundle.files[files.graph])
            scaling = unpack_array(bundle.files[files.scaling])
            if (
                run.input_shape != (*batch, 1)
                or run.output_shape != (batch[0], len(bundle.manifest.classes))
                or scaling.shape[:1] != (2,)
                or np.broadcast_shapes(scaling.shape[1:], batch) != batch
                or not (np.isfinite(scaling).all() and (scaling[1] > 0).all())
            ):
                raise ValueError(f"{files.graph} does not fit its feature, scaling or classes")
            self._networks[files.site].append(_Network(run, scaling))

    def features(self, epoch: Epoch) -> NDArray[np.float32]:
        """The networks' input, shape (n_sites, ...)."""
        return self.spec.feature.compute(epoch.signal, epoch.good, self._frontend)

    def infer(self, features: NDArray[np.float32]) -> NDArray[np.float64]:
        """Scores of shape (n_sites, n_classes), or (1, n_classes) for the whole head."""
        if self.spec.scope == "per-site":
            pairs = zip(self._frontend.sites, features, strict=True)
            return np.concatenate([self._run(site, row[None]) for site, row in pairs])
        return self._run(None, features[None] if self.spec.scope == "head" else features)

    def vote(self, scores: NDArray[np.float64], good: NDArray[np.bool_]) -> NDArray[np.float64]:
        """Reduce what `infer` gave to shape (n_classes,)."""
        return scores[0] if self.spec.scope == "head" else vote(scores, self._voters, good)

    def _run(self, site: str | None, batch: NDArray[np.float32]) -> NDArray[np.float64]:
        outputs = [each.run(standardise(batch, each.scaling)) for each in self._networks[site]]
        return np.asarray(to_scores(np.stack(outputs)).mean(axis=0))


class Model:
    """A screening model; get one from `edge_ad.load_model`. Use it from one thread at a time.

    Its public parts are `name`, `sites` and `predict`.
    """

    def __init__(self, bundle: Bundle, source: str = "The bundle") -> None:
        self.bundle = bundle
        self.manifest: Manifest = bundle.manifest
        self.notes: tuple[str, ...] = ()
        runtime_module()  # its absence is no fault of the bundle
        try:
            self.members = [Member(spec, bundle) for spec in self.manifest.members]
        except ValueError as error:
            raise damaged(source, error) from error
        weights = np.array([spec.weight for spec in self.manifest.members])
        self._weights = weights / weights.sum()
        self._familiar = np.array([self.manifest.calibration.familiar[name] for name in TRAITS])

    @property
    def name(self) -> str:
        """The name of the recipe that made it."""
        return self.manifest.name

    @property
    def sites(self) -> tuple[str, ...]:
        """The 10-20 sites that a recording must have."""
        return self.manifest.frontend.sites

    def predict(
        self,
        raw: Any,
        *,
        min_seconds: float | None = None,
        sfreq: float | None = None,
        channels: Sequence[str] | None = None,
        unit: str | None = None,
    ) -> Result:
        """Screen one resting, eyes-closed recording.

        Parameters
        ----------
        raw : mne.io.Raw or path
        min_seconds : float, optional
            Less clean signal than this is inconclusive. The model has its own default.
        sfreq, channels, unit : optional
            The rate in Hz, the site of each EEG column and the unit, for a file that lacks them.

        Raises
        ------
        edge_ad.InputError
            If the recording cannot be read or lacks what the model needs.
        """
        from edge_ad.recordings.read import read_recording, recording_from_raw

        if isinstance(raw, str | os.PathLike):
            recording = read_recording(raw, sfreq=sfreq, channels=channels, unit=unit)
        elif not (hasattr(raw, "annotations") and hasattr(raw, "n_times")):
            raise InputError(f"Expected an mne.io.Raw or a path, not {type(raw).__name__}.")
        elif (sfreq, channels, unit) != (None, None, None):
            raise InputError("A Raw states its own rate, channels and unit; leave those out.")
        else:
            recording = recording_from_raw(raw)
        return Screening(self, recording, min_seconds=min_seconds).run()

    def judge(self, epoch: Epoch) -> Judgement | None:
        """Score one epoch, unless the quality gate rejected it."""
        if epoch.rejected:
            return None
        outputs = [member.infer(member.features(epoch)) for member in self.members]
        return self.combine(epoch, outputs)

    def combine(self, epoch: Epoch, outputs: Sequence[NDArray[np.float64]]) -> Judgement:
        """Vote on what each member inferred, and check that the epoch looks like EEG."""
        good = epoch.good
        scores = self._weights @ [
            m.vote(o, good) for m, o in zip(self.members, outputs, strict=True)
        ]
        by_site = [i for i, member in enumerate(self.members) if member.spec.scope != "head"]
        site_scores = None
        if by_site:
            weights = self._weights[by_site]
            site_scores = np.tensordot(weights / weights.sum(), [outputs[i] for i in by_site], 1)
        found = traits(epoch.signal, good, self.manifest.frontend)
        outside = np.stack([found < self._familiar[:, 0], found > self._familiar[:, 1]], axis=1)
        return Judgement(scores, site_scores, outside)

"""Reasons to distrust a local calibration."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import expit

from edge_ad._metrics import auc
from edge_ad.runtime.calibration.fitting import fitted_people, of_group
from edge_ad.runtime.calibration.measuring import Measured
from edge_ad.runtime.manifest import Manifest
from edge_ad.runtime.voting import log_odds

# How far a clinic's controls may sit from the model's, in distances from those to ad-like.
_TOO_ILL, _TOO_WELL = 2 / 3, 1.5


def doubts(manifest: Manifest, people: Sequence[Measured]) -> Iterator[str]:
    """Each reason to distrust a calibration on `people`, of whom some are controls."""
    fitted = fitted_people(people)
    controls, patients = ([e.log_odds for e in of_group(fitted, g)] for g in ("control", "ad"))
    mislabelled = [
        f"{each.person} ({each.trained_as})"
        for each in people
        if each.group == "control" and each.trained_as not in (None, "control")
    ]
    if mislabelled:
        yield (
            "The model was trained on these people as patients, and they are given here as "
            f"healthy: {', '.join(mislabelled)}. Leave them out, or give their group in a labels "
            "file."
        )
    if cleared := [p.person for p in people if p.group == "ad" and p.trained_as == "control"]:
        yield (
            "The model was trained on these people as healthy, and they are given here as "
            f"patients: {', '.join(cleared)}. Check the labels."
        )
    yield from _unhealthy_shift(manifest, controls)
    area = auc([False] * len(controls) + [True] * len(patients), [*controls, *patients])
    if area is not None and area <= 0.5:
        yield (
            f"The model ranks these controls no lower than these patients (AUC {area:.2f}), which "
            "calibration cannot mend. Check that the groups are not swapped."
        )
    if len({each.sites for each in fitted}) > 1:
        yield (
            "These recordings were read from different sets of electrodes, and a calibration "
            "holds for only one. Calibrate each cap separately."
        )


def _unhealthy_shift(manifest: Manifest, controls: Sequence[float]) -> Iterator[str]:
    usual, mean = manifest.probability_scaling.control_log_odds, float(np.mean(controls))
    reach = log_odds(manifest.own_thresholds.ad_like) - usual
    figures = (
        f"their typical p_ad is {expit(mean):.2f}, against {expit(usual):.2f} for the model's own "
        "controls"
    )
    if mean - usual >= _TOO_ILL * reach:
        yield (
            f"The people given as healthy look like patients: {figures}. Healthy people at rest "
            "are not expected to cause such a shift, and with it patients may be called "
            "control-like. Check that they are healthy, awake and have their eyes closed."
        )
    elif usual - mean >= _TOO_WELL * reach:
        yield (
            f"The people given as healthy look far healthier than most: {figures}. With such a "
            "shift, ordinary healthy people may be called ad-like. Check that they are as old "
            "as those you will screen."
        )

"""The generated pages: a card for each shipped model, and the table of int8 parity."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from edge_ad.evaluation.summary import with_interval
from edge_ad.reports.markdown import markdown_table
from edge_ad.runtime.manifest import Manifest
from edge_ad.training.quantizing import parity_faults

_GENERATED = "<!-- Written by `make models`. Edit scripts/model_card.py, not this file. -->"
_ROWS = {
    "ds004504": "ds004504, 5 folds by person*",
    "ds004504 leaky": "ds004504, split by epoch (**leaky**)",
    "valladolid": "valladolid, never trained on*",
    "valladolid calibrated": "valladolid, site-calibrated*†",
    "florida": "florida, never trained on*",
    "eegmat": "eegmat, never trained on*",
    "eegmat calibrated": "eegmat, site-calibrated*†",
}
_METRICS = {
    "balanced_accuracy": "Balanced accuracy",
    "auc": "AUC",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "brier": "Brier",
}
_CALIBRATED = (
    "\n\n† Each person is scored after `edge-ad calibrate` on the cohort's other controls."
)
_LIMITS = """\
- It learned from clinic patients with established dementia. It has not been tried on mild
  cognitive impairment, on people without symptoms, or on any other illness or medicine.
- Rest with eyes closed only. Drowsiness and open eyes also weaken alpha.
- One hospital and one amplifier, in recordings that their authors had cleaned. Patients there are
  mostly women and controls mostly men. On another amplifier the ranking holds better than the
  thresholds: [calibrate your site](../docs/calibration.md).
- It has never been tried on a live amplifier, only on recordings played through a simulated one.
- `p_ad` assumes that AD and health are equally common. Where AD is rare, most ad-like results will
  be false alarms."""


def _verdicts(scores: dict[str, Any], group: str) -> str:
    counts = scores["verdicts"].get(group)
    return " / ".join(map(str, counts.values())) if counts else "-"


def model_card(manifest: Manifest) -> str:
    """What a model is, how well it does, and where it should not be trusted."""
    frontend, limits = manifest.frontend, manifest.thresholds
    rows = {label: manifest.scores[key] for key, label in _ROWS.items() if key in manifest.scores}
    people = Counter(manifest.training.people.values())
    members = "\n".join(
        f"- `{member.learner}` on `{member.feature.name}` features, scope `{member.scope}`: "
        f"{len(member.networks)} x {member.parameters:,} parameters."
        + (f" Voters: {' '.join(member.voters)}." if member.voters else "")
        for member in manifest.members
    )
    scores = markdown_table(
        ["Test", "People", *_METRICS.values(), "Epoch accuracy"],
        (
            [
                label,
                row["n"],
                *(with_interval(row, m) for m in _METRICS),
                f"{row['epoch_accuracy']:.2f}",
            ]
            for label, row in rows.items()
        ),
    )
    verdicts = markdown_table(
        ["Test", "AD", "Controls", "Inconclusive"],
        (
            [label, _verdicts(row, "ad"), _verdicts(row, "control"), f"{row['inconclusive']:.0%}"]
            for label, row in rows.items()
        ),
    )
    ftd = manifest.scores["ds004504"]["verdicts"]["ftd"]
    return f"""\
{_GENERATED}
# {manifest.name}

{manifest.description}. A research tool, not a medical device.

{members}
- {frontend.epoch_seconds:g} s epochs from {" ".join(frontend.sites)}.
- Control-like up to `p_ad` {limits.control_like:g} and ad-like from {limits.ad_like:g}, given \
{limits.min_seconds:g} s of clean signal.

Fitted on {people["ad"]} people with AD and {people["control"]} controls, as diagnosed by the
cohort's publishers: {manifest.training.credit}.

## Scores

Int8, by person, with 95% intervals. [The method](../docs/accuracy.md) explains each row.

{scores}

\\* These scores were in view while the recipes and thresholds were chosen, so they are somewhat
optimistic.{_CALIBRATED if "eegmat calibrated" in manifest.scores else ""}

## Verdicts

People called ad-like / inconclusive / control-like.

{verdicts}

## Limits

- Ad-like is not specific to AD: of {sum(ftd.values())} people with frontotemporal dementia, \
{ftd["ad-like"]} were called ad-like and {ftd["inconclusive"]} inconclusive.
{_LIMITS}
"""


def parity_page(built: Iterable[tuple[Manifest, int]]) -> str:
    """Float against int8 for each bundle, given with its size in bytes."""
    rows = []
    for manifest, size in built:
        parity = manifest.scores["parity"]
        rows.append(
            [
                manifest.name,
                f"{size / 1000:,.0f} kB",
                parity["people"],
                f"{parity['probability_difference']:.4f}",
                f"{parity['same_decision']:.1%}",
                f"{parity['auc_float']:.3f} / {parity['auc_int8']:.3f}",
                "**no**" if parity_faults(parity) else "yes",
            ]
        )
    header = ["Model", "Size", "People", "Mean difference in p_ad", "Same decision"]
    table = markdown_table([*header, "AUC, float / int8", "Within limits"], rows)
    return f"""\
{_GENERATED}
# Float against int8

The shipped models, measured as [README.md](README.md) describes.

{table}
"""

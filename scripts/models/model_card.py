"""The generated pages: a card for each shipped model, and the tables that compare them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from edge_ad.evaluation.summary import with_interval
from edge_ad.reports.markdown import markdown_table
from edge_ad.runtime.bundle import read_bundle
from edge_ad.runtime.manifest import Manifest
from edge_ad.runtime.result import VERDICTS
from edge_ad.training.quantizing import parity_faults

Row = dict[str, Any]

_GENERATED = "<!-- Written by `make models`. Edit scripts/models/model_card.py, not this file. -->"
COHORTS: tuple[str, ...] = ("ds004504", "valladolid", "florida", "eegmat", "mumtaz", "bissau")
SAME_AGE = ("ds004504", "valladolid")  # the cohorts with patients, and controls as old as those
YOUNGER = ("eegmat", "mumtaz", "bissau")
_OTHERS = {"ftd": "frontotemporal dementia", "depression": "depression", "epilepsy": "epilepsy"}
_LIMITS = """\
- Ad-like means slowed EEG, which is not specific to AD. Mild cognitive impairment, people without
  symptoms, medicines and illnesses other than those above have not been tried.
- Its only patients are from one hospital, with established dementia, in recordings that their
  authors had cleaned. They are mostly women, and that hospital's controls mostly men.
- The healthy people of eegmat, mumtaz and bissau are young or of unknown age, which flatters
  specificity. Florida's files last 8 s, so `predict` calls every one inconclusive, and its
  patients are inferred from its folders.
- The thresholds do not carry over to a new clinic or amplifier. [Calibrate](../docs/calibration.md)
  on your own healthy volunteers.
- Rest with eyes closed only. Drowsiness and open eyes also weaken alpha.
- `p_ad` assumes that AD and health are equally common. Where AD is rare, most ad-like results will
  be false alarms."""


def verdicts(rows: Iterable[Row | None], group: str) -> str:
    """People called ad-like / inconclusive / control-like, summed over `rows`."""
    counts: Counter[str] = Counter()
    for row in filter(None, rows):
        counts.update(row["verdicts"].get(group, {}))
    return " / ".join(str(counts[verdict]) for verdict in VERDICTS) if counts else "-"


def _auc(row: Row | None) -> str:
    return with_interval(row, "auc") if row else "-"


def _cohort_table(manifest: Manifest, baseline: Manifest) -> str:
    fitted = {each.name for each in manifest.training.cohorts} or {manifest.training.dataset}
    labels: dict[str, str] = {}
    for name in COHORTS:
        how = (
            "subject-wise" if name == "ds004504" else "left out" if name in fitted else "never seen"
        )
        labels |= {name: f"{name}, {how}", f"{name} any length": f"{name}, `--min-seconds 0`"}
    labels["florida any length"] += ", each inferred person's files pooled"
    labels["ds004504 leaky"] = "ds004504, split by epoch (**leaky**)"
    return markdown_table(
        ["Cohort", "AD", "Healthy", "AUC", "AUC of `theta`"],
        (
            [label, verdicts([row], "ad"), verdicts([row], "control"), _auc(row), _auc(other)]
            for key, label in labels.items()
            if (row := manifest.scores.get(key))
            for other in [baseline.scores.get(key)]
        ),
    )


def _montage_table(manifest: Manifest, baseline: Manifest) -> str:
    keys = [key for key in manifest.scores if key.startswith("pooled")]
    if len(keys) < 2:
        return ""
    table = markdown_table(
        ["Electrodes", "AD", "Healthy", "AUC", "AUC of `theta`"],
        (
            [
                key.removeprefix("pooled").strip() or "all",
                *(verdicts([manifest.scores[key]], group) for group in ("ad", "control")),
                *(_auc(each.scores.get(key)) for each in (manifest, baseline)),
            ]
            for key in keys
        ),
    )
    return f"""## Other montages

These are derived from the same recordings. Use the rows only to compare montages: they mix the
young controls with the old, and pool the files of Florida's patients, which flatters all of them.

{table}

"""


def _headline(manifest: Manifest) -> str:
    older, younger = (list(map(manifest.scores.get, names)) for names in (SAME_AGE, YOUNGER))
    return markdown_table(
        ["People", "Verdicts"],
        [
            ["AD, in ds004504 and valladolid", verdicts(older, "ad")],
            ["healthy and of their age, in the same two", verdicts(older, "control")],
            ["healthy, and young or of unknown age", verdicts(younger, "control")],
        ],
    )


def _low_cost(manifest: Manifest) -> str:
    if (row := manifest.scores.get("lowcost")) is None:
        return "This model needs more electrodes than the Muse and the Cyton of `lowcost` have."
    counts = row["verdicts"]["control"]
    return f"""`lowcost` has eight Muse recordings of four volunteers (Jordan Bird's \
eeg-feature-generation) and one Cyton recording of a fifth (theyoungkwon/CNB). All are presumably
healthy, and the Muse's eye state is not stated. This model can read {row["n"]} of them.
It calls {counts["ad-like"]} ad-like, {counts["inconclusive"]} inconclusive and \
{counts["control-like"]} control-like.
**Without local calibration, do not expect it to recognise a healthy person on such hardware.**"""


def _teacher(manifest: Manifest) -> str:
    if not (teacher := (manifest.recipe or {}).get("teacher")):
        return ""
    return (
        f"\n- **Distilled from the theta ratio**: {teacher['share']:.0%} of each training target "
        "is that model's output,\n  and the rest is the diagnosis. So it is no independent check "
        "of `default` or `theta`."
    )


def _apart_table(manifest: Manifest, baseline: Manifest) -> str:
    kinds = {label: (COHORTS, group) for group, label in _OTHERS.items()}
    kinds["healthy, eyes open"] = (tuple(f"{name} eyes open" for name in COHORTS), "control")
    rows = []
    for label, (keys, group) in kinds.items():
        if own := [
            key for key in keys if group in manifest.scores.get(key, {}).get("verdicts", {})
        ]:
            cells = (verdicts(map(each.scores.get, own), group) for each in (manifest, baseline))
            rows.append([label, *cells])
    return markdown_table(["People", "Verdicts", "Verdicts of `theta`"], rows)


def model_card(manifest: Manifest, baseline: Manifest) -> str:
    """What a model is, how well it does beside `baseline`, and where it should not be trusted."""
    frontend, limits, training = manifest.frontend, manifest.thresholds, manifest.training
    members = "\n".join(
        f"- `{member.learner}` on `{member.feature.name}` features, scope `{member.scope}`: "
        f"{len(member.networks)} x {member.parameters:,} parameters."
        + (f" Voters: {' '.join(member.voters)}." if member.voters else "")
        for member in manifest.members
    )
    sites = {
        "any": "any two or more electrodes of the 10-10 system",
        "subset": f"any two or more of {' '.join(frontend.sites)}",
        "fixed": " ".join(frontend.sites),
    }[frontend.montage]
    people = Counter(training.people.values())
    credits = [f"{each.name}: {each.credit}" for each in training.cohorts] or [training.credit]
    credit = "\n".join(f"- {each}" for each in credits)
    summary = ""
    if folds := manifest.scores.get("folds"):
        summary = (
            f"ds004504 was split into {folds['by_person']} folds, and the scores rest on "
            f"{folds['fits']} fits.\n\n"
        )
    return f"""\
{_GENERATED}
# {manifest.name}

{manifest.description}. A research tool, not a medical device.

{members}{_teacher(manifest)}
- {frontend.epoch_seconds:g} s epochs from {sites}.
- Control-like up to `p_ad` {limits.control_like:g} and ad-like from {limits.ad_like:g}, given \
{limits.min_seconds:g} s of clean signal.

Fitted on {people["ad"]} people with AD and {people["control"]} controls, as labelled by the \
cohorts' publishers:

{credit}

## Verdicts

People called ad-like / inconclusive / control-like at the default settings, each by an int8 model
that was not trained on them; 95% intervals. **All these cohorts were in view while the recipe was
chosen**, so expect somewhat less. [The method](../docs/accuracy.md) explains each row.

{_headline(manifest)}

{_cohort_table(manifest, baseline)}

{summary}## Low-cost hardware

{_low_cost(manifest)}

{_montage_table(manifest, baseline)}## Counted apart

{_apart_table(manifest, baseline)}

## Limits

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


def write_pages(paths: Sequence[Path]) -> None:
    """Write the cards and the parity table from what the bundles at `paths` hold."""
    built = {path: read_bundle(path).manifest for path in paths if path.exists()}
    baseline = next(manifest for manifest in built.values() if manifest.name == "theta")
    for path, manifest in built.items():
        path.with_suffix(".md").write_text(model_card(manifest, baseline), encoding="utf-8")
    parity = parity_page((manifest, path.stat().st_size) for path, manifest in built.items())
    (paths[0].parents[1] / "calibration" / "parity.md").write_text(parity, encoding="utf-8")

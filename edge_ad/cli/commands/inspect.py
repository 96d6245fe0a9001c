from collections import Counter

import click

from edge_ad.cli.options import json_option
from edge_ad.cli.output import emit, say

_SITES = {
    "fixed": "{}",
    "subset": "any two or more of {}",
    "any": "any two or more of the 10-10 system",
}


@click.command("inspect")
@click.argument("model_name", metavar="[NAME|FILE]", default="default")
@json_option
def command(model_name: str, as_json: bool) -> None:
    """Describe a shipped model or a bundle.

    \b
    Example:
      edge-ad inspect mobilenetv2
    """
    import msgspec

    from edge_ad.reports.identity import identify
    from edge_ad.reports.wording import stated_rate
    from edge_ad.runtime.catalog import find_bundle, load_model
    from edge_ad.runtime.result import VERDICTS

    path = find_bundle(model_name)
    model, size = load_model(path), path.stat().st_size
    manifest = model.manifest
    if as_json:
        emit({"type": "bundle", "bytes": size, **msgspec.to_builtins(manifest)})
        return
    frontend, limits, training = manifest.frontend, manifest.thresholds, manifest.training
    people = ", ".join(f"{n} {group}" for group, n in Counter(training.people.values()).items())
    say(f"{manifest.name}: {manifest.description}".rstrip(": "))
    rows = [
        ("File", f"{path}, {size / 1000:,.0f} kB, format {manifest.format_version}"),
        ("Electrodes", _SITES[frontend.montage].format(" ".join(frontend.sites))),
        (
            "Epochs",
            f"{frontend.epoch_seconds:g} s at {frontend.sfreq:g} Hz, "
            f"{frontend.band[0]:g}-{frontend.band[1]:g} Hz, {frontend.reference} reference"
            + (", with ICA" if frontend.ica else ""),
        ),
        ("Classes", ", ".join(manifest.classes)),
    ]
    for member, loaded in zip(manifest.members, model.members, strict=True):
        rows.append(
            (
                "Member",
                f"{member.learner} on {member.feature.name}, scope {member.scope}, "
                f"{len(member.networks)} x {member.parameters:,} parameters, int8",
            )
        )
        if member.voters:
            rows.append(("  voters", " ".join(member.voters)))
        if loaded.norms:
            rows.append(("  norms", str(loaded.norms.controls)))
    rows += [
        (
            "Verdict",
            f"control-like up to p_ad {limits.control_like:g}, ad-like from {limits.ad_like:g}, "
            f"given {limits.min_seconds:g} s of clean signal",
        ),
        ("Trained on", f"{training.dataset} ({people}), seed {training.seed}"),
        *([(f"  {c.name}", c.credit) for c in training.cohorts] or [("Credit", training.credit)]),
    ]
    if local := manifest.local_calibration:
        rows.append(("Clinic", f"log-odds {local.offset:+.2f}, from {local.recordings} recordings"))
        rows.append(("  false alarms", stated_rate(manifest)))
    if volunteers := manifest.volunteers:
        rates = (f"{sfreq:g} Hz" for sfreq in volunteers.sfreqs)
        ages = [f"aged {min(known):g} to {max(known):g}"] if (known := volunteers.ages) else []
        facts = [f"{len(volunteers.log_odds)} healthy", *ages, *volunteers.boards, *rates]
        rows.append(("  volunteers", ", ".join(facts)))
        rows += [("  electrodes", " ".join(sites)) for sites in volunteers.sites]
    if tests := identify(manifest).tests:
        rows.append(("Past tests", f"people called {' / '.join(VERDICTS)}; --json has all scores"))
    rows += [(f"  {name}", " / ".join(str(counts[v]) for v in VERDICTS)) for name, counts in tests]
    if isinstance(parity := manifest.scores.get("parity"), dict):
        figures = (
            f"{key} {value:.3g}" for key, value in parity.items() if isinstance(value, float)
        )
        rows.append(("parity", ", ".join(figures)))
    width = max(len(name) for name, _ in rows)
    for name, text in rows:
        if text:
            say(f"  {name:{width}}  {text}")

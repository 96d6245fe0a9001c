from collections import Counter
from typing import TYPE_CHECKING, Any

import click

from edge_ad.cli.options import engine_option, json_option
from edge_ad.cli.output import emit, say, table

if TYPE_CHECKING:
    from edge_ad.runtime.model import Model

_SITES = {
    "fixed": "{}",
    "subset": "any two or more of {}",
    "any": "any two or more of the 10-10 system",
}


@click.command("inspect")
@click.argument("model_name", metavar="[NAME|FILE]", default="default")
@engine_option
@json_option
def command(model_name: str, engine: str | None, as_json: bool) -> None:
    """Describe a shipped model or a bundle, down to its layers.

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
    model, size = load_model(path, engine=engine), path.stat().st_size
    manifest, graphs = model.manifest, _graphs(model)
    if as_json:
        emit({"type": "bundle", "bytes": size, **msgspec.to_builtins(manifest), "graphs": graphs})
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
    _show_graphs(graphs)


def _graphs(model: "Model") -> list[dict[str, Any]]:
    from edge_ad.core.networks.tflite import Graph
    from edge_ad.runtime.layers import layers_of, peak_activation_bytes

    found = []
    for index, member in enumerate(model.members):
        for files in (each for each in member.spec.networks if isinstance(each.graph, str)):
            content = model.bundle.files[str(files.graph)]
            graph = Graph(content)
            found.append(
                {
                    "file": files.graph,
                    "member": index,
                    "engine": model.engine.runner_of(content),
                    "input_shape": graph.inputs[0].shape,
                    "peak_activation_bytes": peak_activation_bytes(graph),
                    "layers": [layer._asdict() for layer in layers_of(graph)],
                }
            )
    return found


def _show_graphs(graphs: list[dict[str, Any]]) -> None:
    """A member's graphs differ only in their weights, so one stands for all."""
    for member in dict.fromkeys(graph["member"] for graph in graphs):
        first, *others = (graph for graph in graphs if graph["member"] == member)
        batch_size, *shape = first["input_shape"]
        say(f"\n{first['file']}{f', and {len(others)} more like it' * bool(others)}")
        say(f"Engine: {first['engine']}. Input: {_shape(shape)}, in batches of {batch_size}.")
        peak = first["peak_activation_bytes"]
        say(f"Peak activation memory: {peak:,} bytes for one example, with no operators fused.")
        table(
            ("layer", "operator", "output", "FLOPs", "weight bytes"),
            (
                (name, operator, _shape(shape), "?" if flops is None else f"{flops:,}", f"{size:,}")
                for name, operator, shape, flops, size, _ in map(dict.values, first["layers"])
            ),
        )


def _shape(sizes: list[int]) -> str:
    return " x ".join(map(str, sizes))

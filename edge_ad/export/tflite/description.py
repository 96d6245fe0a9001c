"""Making pipeline.json from the constants of the reference engine. steps.toml has its words."""

import json
import math
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from edge_ad import __version__
from edge_ad.core.frontend_plan import count_bands
from edge_ad.core.networks.tflite import Graph
from edge_ad.errors import InputError
from edge_ad.export import golden
from edge_ad.export.folder import shipped_sources
from edge_ad.export.subject import Files, Subject
from edge_ad.features import complexogram, spectral
from edge_ad.features.catalog import Complexogram, Feature, Ratio, Raw, Spectral
from edge_ad.frontend import lines, quality, reference, scalp, traits
from edge_ad.frontend.conditioning import DRIFT_TERMS, Conditioner
from edge_ad.frontend.epoching import BRIDGE_SECONDS
from edge_ad.frontend.montage import Montage
from edge_ad.frontend.spectrum import band_weights, taper
from edge_ad.frontend.waves import envelopes
from edge_ad.runtime import confidence, pooling, voting
from edge_ad.runtime.bundle import Bundle, pack_array, unpack_array
from edge_ad.runtime.classifiers.interpreter import CLIP
from edge_ad.runtime.fingerprint import fingerprint
from edge_ad.runtime.manifest import AD, Manifest, MemberSpec

FORMAT_VERSION = 1
_MOST_TIMES = 8192  # of an epoch as it is recorded, beyond which the matrices are unwieldy
_Steps = Iterator[tuple[str, dict[str, Any]]]


def tflite(subject: Subject) -> Files:
    """The graphs, pipeline.json with its arrays, and a program that follows it."""
    _check(subject)
    manifest, montage, files = subject.wired.manifest, subject.wired.montage, Files()
    words = tomllib.loads(Path(__file__).with_name("steps.toml").read_text(encoding="utf-8"))

    def stored(value: Any, name: str) -> Any:
        """`value` for JSON, with the names of new files in place of arrays and graphs."""
        if isinstance(value, dict):
            return {key: stored(each, f"{name}-{key}") for key, each in value.items()}
        if isinstance(value, list):
            return [stored(each, f"{name}{index}") for index, each in enumerate(value)]
        if isinstance(value, bytes):
            files[path := f"graphs/{name}.tflite"] = value
        elif isinstance(value, np.ndarray):
            files[path := f"arrays/{name}.npy"] = pack_array(value, value.dtype.str)
        else:
            return value
        return {"file": path}

    steps = [*_front_end(subject), *_gate(montage), *_spectrum(manifest, montage)]
    for member in manifest.members:
        steps += _feature(member.feature, montage), _graphs(member, subject.model.bundle, montage)
    steps += _verdict(manifest, montage)
    description = {
        "format": "edge-ad pipeline",
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "model": manifest.name,
        "fingerprint": fingerprint(manifest),
        "calibrated": manifest.local_calibration is not None,
        "input": {"channels": subject.inputs.labels, "sfreq": subject.inputs.sfreq, "unit": "uV"},
        "steps": [
            {"step": name, "does": words[name], **stored(values, f"{index:02}-{name}")}
            for index, (name, values) in enumerate(steps)
        ],
    }
    files["pipeline.json"] = json.dumps(description, indent=1).encode()
    files["README.md"] = subject.render("tflite.md", golden=golden.NAMES)
    files |= shipped_sources("edge_ad/export/tflite", "", "screen.py")
    return files | golden.golden_files(subject)


def _check(subject: Subject) -> None:
    manifest, wiring = subject.wired.manifest, subject.wired.montage.wiring
    reasons = [
        f"its feature {member.feature.name} is computed only by edge-ad itself"
        for member in manifest.members
        if not isinstance(member.feature, Raw | Ratio | Spectral | Complexogram)
    ]
    if not all(isinstance(n.graph, str) for m in manifest.members for n in m.networks):
        reasons.insert(0, "it classifies by nearest neighbours, and has no graph")
    if manifest.frontend.ica:
        reasons.append("ICA needs the whole recording")
    if reasons:
        raise InputError(
            f"The model {manifest.name} cannot be exported to TFLite: {reasons[0]}. Export another "
            "model, such as default."
        )
    if wiring.on_scalp or len({reference for _, reference in wiring.traces}) > 1:
        raise InputError(
            "The TFLite export describes channels that share one reference. Name only their "
            "electrodes, or use --to c."
        )
    if subject.inputs.sfreq * manifest.frontend.epoch_seconds > _MOST_TIMES:
        most = _MOST_TIMES / manifest.frontend.epoch_seconds
        raise InputError(f"The TFLite export takes up to {most:g} Hz. Resample, or use --to c.")


def _constants(source: object, names: str) -> dict[str, Any]:
    return {name.lower(): getattr(source, name) for name in names.split()}


def _front_end(subject: Subject) -> _Steps:
    montage, sfreq, rail = subject.wired.montage, subject.inputs.sfreq, subject.inputs.rail
    settings, limits = montage.settings, montage.settings.quality
    conditioner = Conditioner(settings, sfreq)
    n_times = conditioner.n_times
    yield (
        "cut",
        {
            "picks": montage.wiring.picks,
            "n_times": n_times,
            "longest_bridge": int(BRIDGE_SECONDS * sfreq),
            "most_bridged": int(limits.bridged_share * n_times),
        },
    )
    yield (
        "check_raw",
        {
            **_constants(
                quality, "LARGEST_UV CLIPPED_SHARE LEAST_CLIPPED_UV CERTAIN_RAIL_UV AT_RAIL_SHARE"
            ),
            "stuck_times": round(quality.STUCK_SECONDS * sfreq),
            "rail": rail and rail * (1 - 2 * quality.RAIL_MARGIN),
        },
    )
    # Conditioning is linear, so what it makes of each single sample is its matrix.
    matrices = conditioner(np.eye(n_times))[0]._asdict()
    matrices["mains"] = conditioner.orthonormal[:, DRIFT_TERMS:] / math.sqrt(n_times)
    yield "condition", {name: matrix.astype(np.float32) for name, matrix in matrices.items()}
    yield (
        "check_electrodes",
        _constants(quality, "FLAT_RATIO HUM_RATIO") | _constants(limits, "flat_rms hum_rms"),
    )
    rows = {site: row for row, (site, _) in enumerate(montage.wiring.traces)}
    yield "to_sites", {"sites": montage.sites, "rows": tuple(map(rows.get, montage.sites))}
    if settings.remove_lines:
        grid = lines.Grid(settings)
        yield (
            "remove_lines",
            {
                **_constants(grid, "length tiny per_bin places sides"),
                **_constants(lines, "PEAK SUSPECT CERTAIN RECURRING_SHARE MEMORY_EPOCHS"),
                "weights": np.where(scalp.at_the_back(montage.sites), 1, lines.FRONT_WEIGHT),
                "hz_per_bin": grid.step,
                "sfreq": settings.sfreq,
                "envelopes": envelopes(settings.n_times, lines.WANDERING_TERMS),
                "muscle_hz": conditioner.freqs[conditioner.muscle],
                "reach_hz": reference.LINE_REACH_HZ,
            },
        )


def _gate(montage: Montage) -> _Steps:
    limits, sites = montage.settings.quality, montage.sites
    yield (
        "find_artefacts",
        {
            **_constants(limits, "peak muscle_rms blink_peak"),
            **_constants(quality, "SD_PER_MEDIAN_SIZE BLINK_RATIO LOUD_RATIO"),
            "fewest_for_median": montage.fewest_for_median,
            "may_be_few": montage.dense_sites > 0,
        },
    )
    gate = {"bad_share": limits.bad_share, "above_eyes": montage.above_eyes}
    if montage.needs_all_sites:
        yield "gate_fixed", gate
        yield (
            "reference_fixed",
            {
                "average": montage.settings.reference == "average",
                "distances": scalp.distances(sites),
                "opposites": scalp.opposites(sites),
            },
        )
    else:
        yield "gate_flexible", gate | {"reached_by_blinks": montage.reached_by_blinks}
        yield "reference_flexible", {"flat_rms": limits.flat_rms}


def _spectrum(manifest: Manifest, montage: Montage) -> _Steps:
    settings = montage.settings
    n_times, sfreq = settings.n_times, settings.sfreq
    yield (
        "band_powers",
        {
            "taper": taper(n_times, sfreq),
            "bands": band_weights(n_times, sfreq, 0, count_bands(settings)),
        },
    )
    yield (
        "check_traits",
        {
            **_constants(traits, "LOW_HZ HIGH_HZ NEAREST_OF_19 RHYTHM_WIDTH_HZ CLOSE USUAL"),
            "sfreq": sfreq,
            "dense_sites": montage.dense_sites,
            "distances": scalp.distances(montage.sites),
            "positions": scalp.positions(montage.sites),
            "familiar": manifest.probability_scaling.familiar,
        },
    )


def _feature(feature: Feature, montage: Montage) -> tuple[str, dict[str, Any]]:
    settings, values = montage.settings, {}
    if isinstance(feature, Ratio):
        values = _constants(feature, "band of lowpass_bias") | _constants(spectral, "BETA_FALL")
        values["places"] = feature.places(settings)
    elif isinstance(feature, Spectral):
        values = _constants(feature, "low high") | {"places": feature.places(settings)}
    elif isinstance(feature, Complexogram):
        from scipy.signal import sosfilt_zi

        sections = np.array([complexogram.sections(b, settings.sfreq) for b in feature.bands])
        values = _constants(feature, "window hop order delay") | _constants(complexogram, "PAD")
        values |= {"sections": sections, "settled": np.array([*map(sosfilt_zi, sections)])}
    return f"feature_{feature.name}", values


def _graphs(member: MemberSpec, bundle: Bundle, montage: Montage) -> tuple[str, dict[str, Any]]:
    networks = []
    for files in member.networks:
        graph = Graph(content := bundle.files[str(files.graph)])
        (source,), (answer,) = graph.inputs, graph.outputs
        networks.append(
            {
                "graph": content,
                "site": None if files.site is None else montage.sites.index(files.site),
                "scaling": unpack_array(bundle.files[files.scaling]),
                "batch": source.shape[0],
                **dict(zip(("input_step", "input_zero"), source.scale, strict=True)),
                **dict(zip(("output_step", "output_zero"), answer.scale, strict=True)),
            }
        )
    values = {"scope": member.scope, "clip": CLIP, "floor": voting.FLOOR, "networks": networks}
    return "run_graphs", values


def _verdict(manifest: Manifest, montage: Montage) -> _Steps:
    scaling, seconds = manifest.probability_scaling, manifest.frontend.epoch_seconds
    yield (
        "vote",
        {
            "front": montage.front,
            "depth": None if montage.needs_all_sites else montage.voters_depth,
            "preferred": [
                tuple(map(montage.sites.index, each.voters)) for each in manifest.members
            ],
            "weights": voting.member_shares(manifest)[0].tolist(),
            "slope": scaling.slope,
            "bias": [
                bias + manifest.offset * (index == AD) for index, bias in enumerate(scaling.bias)
            ],
            "classes": manifest.classes,
        },
    )
    yield (
        "pool",
        {
            **_constants(manifest.thresholds, "ad_like control_like min_seconds"),
            **_constants(confidence, "WORTH_EXPONENT USUAL_EPOCHS STANDARD_ERRORS"),
            "unfamiliar_share": pooling.UNFAMILIAR_SHARE,
            "epoch_seconds": seconds,
            "usual_variance": confidence.usual_variance(seconds),
            "at_the_back": None if montage.needs_all_sites else scalp.at_the_back(montage.sites),
        },
    )

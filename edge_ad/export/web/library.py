"""The JavaScript library, with the plans of a model for each way to feed it."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from edge_ad.errors import InputError
from edge_ad.export.folder import shipped_sources
from edge_ad.export.subject import Files, Subject
from edge_ad.runtime.fingerprint import fingerprint
from firmware_bridge.protocols import cyton
from firmware_bridge.wiring import presets, wire

FOLDER = "edge_ad/export/web"
CYTONS = {"cyton": 8, "cyton-daisy": 16}
_MOST_CLASSES = 16  # as in binding.c
_ALIGNMENT, _SHORTEST_SHARED = 8, 256  # bytes


def wirings(subject: Subject) -> Iterator[tuple[str, Subject]]:
    """`subject` under its wiring's name. A Cyton in its usual wiring also gets the smaller ones."""
    inputs = subject.inputs
    if (n_inputs := CYTONS.get(inputs.board or "")) is None:
        yield "As exported", subject
        return
    own, known = wire(inputs.labels, n_inputs, "Cyton"), presets(n_inputs)
    name = next((name for name, labels in known.items() if labels == own), "As exported")
    yield name, replace(subject, inputs=inputs._replace(labels=own))
    for other, labels in known.items() if own == cyton.USUAL_WIRING[:n_inputs] else ():
        smaller = replace(subject, inputs=inputs._replace(labels=labels))
        with suppress(InputError):  # the model needs more electrodes
            if other != name and smaller.plan:
                yield other, smaller


def library(named: Sequence[tuple[str, Subject]]) -> Files:
    """The module, its types, the core, and the model for each of the `named` wirings."""
    manifest, plans = named[0][1].model.manifest, [subject.plan for _, subject in named]
    if len(manifest.classes) > _MOST_CLASSES:
        raise InputError(f"The library takes at most {_MOST_CLASSES} classes. Export to c.")
    (content, pieces), inputs = _shared(plans), []
    for (wiring, subject), plan in zip(named, pieces, strict=True):
        inputs.append(
            {
                "board": subject.inputs.board,
                "wiring": wiring,
                "channels": subject.inputs.labels,
                "sfreq": subject.inputs.sfreq,
                "rail": subject.inputs.rail,
                "sites": subject.wired.sites,
                "warnings": subject.warnings,
                "plan": plan,
            }
        )
    description = {
        "name": manifest.name,
        "fingerprint": fingerprint(manifest),
        "calibrated": manifest.local_calibration is not None,
        "classes": manifest.classes,
        "thresholds": (manifest.thresholds.control_like, manifest.thresholds.ad_like),
        "inputs": inputs,
    }
    files = shipped_sources(f"{FOLDER}/built", "")
    for name in ("edge-ad.js", "screen.mjs"):
        files |= shipped_sources(FOLDER, "", name)
    return files | {
        "model.json": json.dumps(description).encode(),
        "plans.bin": content,
        "package.json": b'{"type": "module", "main": "edge-ad.js", "types": "edge-ad.d.ts"}\n',
    }


def _shared(plans: Sequence[bytes]) -> tuple[bytes, list[list[list[int]]]]:
    """All of the plans' bytes, and the spans of those that make up each.

    Plans have the networks in common, and at one rate the filters. Gzip does not look back so far.
    """
    content, seen, pieces = bytearray(), dict[bytes, int](), []
    for plan in plans:
        spans: list[list[int]] = []
        done, n_before = 0, len(content)
        while done < len(plan):
            start, size = seen.get(plan[done : done + _SHORTEST_SHARED]), _SHORTEST_SHARED
            if start is None:
                start, size = len(content), min(_ALIGNMENT, len(plan) - done)
                content += plan[done : done + size]
            if spans and spans[-1][1] == start:
                spans[-1][1] += size
            else:
                spans.append([start, start + size])
            done += size
        for start in range(n_before, len(content) - _SHORTEST_SHARED + 1, _ALIGNMENT):
            seen.setdefault(bytes(content[start : start + _SHORTEST_SHARED]), start)
        content += bytes(-len(content) % _ALIGNMENT)
        pieces.append(spans)
    return bytes(content), pieces

"""The phone app: the station's own page, answered on the device in place of a server."""

import base64
import hashlib
import json
from contextlib import suppress
from dataclasses import replace

import numpy as np

from edge_ad.errors import InputError
from edge_ad.export import golden
from edge_ad.export.folder import shipped_sources
from edge_ad.export.inputs import Inputs, choose_inputs
from edge_ad.export.subject import Files, Subject
from edge_ad.export.web.library import CYTONS, FOLDER, library, wirings
from edge_ad.recordings.live.marking import MARKS
from edge_ad.reports import wording
from edge_ad.runtime import evidence
from edge_ad.runtime.result import SYNTHETIC
from edge_ad.runtime.tally import Reason
from edge_ad.station.about import ABOUT
from edge_ad.visits.plan import CONFIDENT_SECONDS
from firmware_bridge.wiring import wire

# The app reads these. Their names are those that a station records, so calibrations carry over.
BOARDS = {
    "muse": "Muse",
    "cyton": "Cyton at gain 24",
    "cyton-daisy": "Cyton+Daisy at gain 24",
    "unicorn": "Unicorn",
    "demo": "synthetic EEG (demo)",
}
_DEMO_SITES, _DEMO_SFREQ, _DEMO_SECONDS = ("T5", "T6", "O1", "O2"), 128, 30
# How json_lines.c begins the words for each reason.
_REASONS = {
    Reason.NO_EPOCH: "no unbroken epoch",
    Reason.TOO_LITTLE_SIGNAL: "too little clean signal",
    Reason.MANY_REJECTED: "epochs were rejected",
    Reason.UNLIKE_EEG: "the signal is unlike EEG",
    Reason.ONLY_FRONTAL: "only frontal electrodes",
}
_HEAD = b"""<meta http-equiv="Content-Security-Policy" content="default-src 'none'; \
script-src 'self' 'wasm-unsafe-eval'; style-src 'self'; img-src 'self' data:; connect-src 'self'; \
manifest-src 'self'; base-uri 'none'; form-action 'none'">
<link rel="manifest" href="manifest.json">
<title>edge-ad</title>"""
_MANIFEST = {
    "name": "edge-ad",
    "description": "Screens resting EEG. A research tool, not a medical device.",
    "start_url": ".",
    "display": "standalone",
    "theme_color": "#0f6470",
    "background_color": "#f3f6f8",
    "icons": [{"src": "static/icon.svg", "sizes": "any", "type": "image/svg+xml"}],
}
_NOT_OF_THE_APP = ("edge-ad.d.ts", "screen.mjs", "package.json", "index.html")


def web(*subjects: Subject) -> Files:
    """The library and the app, for each of `subjects`, which are of one model."""
    named = [each for subject in subjects for each in wirings(_as_sent(subject))]
    demo = _demo_of(subjects[0])
    files = library([*named, ("Demo", demo)]) | _page() | _facts(demo)
    kept = ["./", *sorted(files.keys() - _NOT_OF_THE_APP)]
    version = hashlib.sha256(b"".join(files[name] for name in sorted(files))).hexdigest()[:16]
    (worker,) = shipped_sources(FOLDER, "", "offline.js").values()
    listed = json.dumps({"version": version, "files": kept}).encode()
    first = named[0][1]
    values = {"named": named, "boards": BOARDS, "golden": golden.NAMES}
    return (
        files
        | {"offline.js": worker.replace(b'{ version: "", files: [] }', listed)}
        | {"README.md": first.render("web.md", **values)}
        | golden.golden_files(first)
    )


def _as_sent(subject: Subject) -> Subject:
    """With a label for each value that the headset sends."""
    board = subject.inputs.board
    if board not in BOARDS or board in CYTONS:
        return subject
    usual = choose_inputs(board, None, None).labels
    labels = wire(subject.inputs.labels, len(usual), board)
    return replace(subject, inputs=subject.inputs._replace(labels=labels))


def _demo_of(subject: Subject) -> Subject:
    """Few electrodes at a low rate, where the model takes those, keep the download small."""
    frontend = subject.model.manifest.frontend
    sfreq = float(max(_DEMO_SFREQ, np.ceil(frontend.min_sfreq or 2.5 * frontend.band[1])))
    few = replace(subject, inputs=Inputs("demo", _DEMO_SITES, sfreq))
    with suppress(InputError):
        if few.plan:
            return few
    return replace(subject, inputs=Inputs("demo", subject.wired.sites, sfreq))


def _page() -> Files:
    files = shipped_sources("edge_ad/station/static", "static")
    files |= shipped_sources(f"{FOLDER}/app", "app")
    page = files.pop("static/index.html").replace(b'="/static/', b'="static/')
    page = page.replace(b"<title>edge-ad station</title>", _HEAD)
    # A browser would ask for the tab's icon again at each step.
    icon = b"data:image/svg+xml;base64," + base64.b64encode(files["static/icon.svg"])
    page = page.replace(b'href="static/icon.svg"', b'href="%b"' % icon)
    return files | {
        "index.html": page.replace(b'<body class="station">', b'<body class="device">'),
        "static/transport.js": b'export { send } from "../app/transport.js";\n',
        "manifest.json": json.dumps(_MANIFEST).encode(),
    }


def _facts(demo: Subject) -> Files:
    manifest = demo.model.manifest
    signals = [golden.synthetic_frames(demo, _DEMO_SECONDS, slowed=each) for each in (False, True)]
    frames = np.concatenate(
        [signal - signal.mean(axis=1, keepdims=True) for signal in signals], 1
    ).T
    step, calibration = float(np.abs(frames).max() / 127), wording.NOT_CALIBRATED
    if local := manifest.local_calibration:
        calibration = f"Calibrated to a clinic, on {local.recordings} people."
    facts = {
        "about": {**ABOUT, "on_device": True},
        "advice": wording.ADVICE,
        "marks": MARKS,
        "next_steps": {_REASONS[reason]: text for reason, text in evidence.NEXT_STEPS.items()},
        "boards": BOARDS,
        "words": {
            "uncertain": evidence.WHILE_UNCERTAIN,
            "certain": evidence.ONCE_CERTAIN,
            "hum": evidence.HUM,
            "synthetic": f"{SYNTHETIC}: nobody's brain, and no evidence of accuracy.",
            "not_calibrated": wording.NOT_CALIBRATED,
            "calibration": f"{calibration} {wording.stated_rate(manifest)}".strip(),
        },
        "min_seconds": manifest.thresholds.min_seconds,
        "most_seconds": CONFIDENT_SECONDS,
        "demo_microvolts": step,
    }
    return {
        "app/facts.json": json.dumps(facts).encode(),
        "app/demo.bin": np.rint(frames / step).astype(np.int8).tobytes(),
    }

"""One epoch in Chromium against the native engine, in one run, and the size of the app.

Both take the same synthetic samples of a Cyton+Daisy, in turns, and the best turn of each counts.
It needs Chromium and the dev extra, and exits with 1 if a model takes over four times as long.
"""

import gzip
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from edge_ad import load_model
from edge_ad.export.folder import write_folder
from edge_ad.export.golden import synthetic_frames
from edge_ad.export.inputs import choose_inputs
from edge_ad.export.subject import Subject
from edge_ad.export.web.phone_app import web
from edge_ad.export.web.preview import previewing
from edge_ad.runtime.screening import Screening

MODELS = ("default", "mobilenetv2", "lcadnet", "lcadnet-power")
SECONDS, N_TURNS, MOST_RATIO = 100, 7, 4
LOAD = """async (values) => {
    window.model = await (await import("./edge-ad.js")).loadModel();
    window.values = Float64Array.from(values);
}"""
TURN = """async () => {
    const screener = await model.start();
    const began = performance.now();
    const nEpochs = screener.push(values).length;
    return (performance.now() - began) / nEpochs;
}"""


def measure(name: str, browser: Browser, folder: Path) -> tuple[float, float, int]:
    """Milliseconds an epoch natively and in Chromium, and the app's bytes under gzip."""
    subject = Subject(
        load_model(name, engine="native"), choose_inputs("cyton-daisy", None, None), name
    )
    files, samples = web(subject), synthetic_frames(subject, SECONDS, slowed=False)
    write_folder(files, folder)
    native, in_browser = [], []
    with previewing(folder, "127.0.0.1:0") as url, browser.new_page() as page:
        page.goto(f"{url}model.json")
        page.evaluate(LOAD, samples.T.ravel().tolist())
        for _ in range(N_TURNS):
            in_browser.append(page.evaluate(TURN))
            screening = Screening(subject.model, subject.recording(samples))
            began = time.perf_counter()
            n_epochs = sum(1 for _ in screening.epochs())
            native.append(1000 * (time.perf_counter() - began) / n_epochs)
    size = sum(len(gzip.compress(each)) for path, each in files.items() if "golden" not in path)
    return min(native), min(in_browser), size


def main() -> None:
    ratios = []
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        offline = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        browser = playwright.chromium.launch(executable_path="/usr/bin/chromium", args=offline)
        print(f"Chromium {browser.version}, synthetic EEG")
        for name in MODELS:
            native, in_browser, size = measure(name, browser, Path(folder, name))
            ratios.append(in_browser / native)
            print(
                f"{name}: native {native:.2f} ms, Chromium {in_browser:.2f} ms, "
                f"{ratios[-1]:.1f} times as long; download {size / 1000:.0f} kB"
            )
    sys.exit(max(ratios) > MOST_RATIO)


if __name__ == "__main__":
    main()

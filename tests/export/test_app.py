"""The phone app in Chromium, on real EEG sent as each device's own bytes."""

import gzip
import json
import re
from contextlib import contextmanager
from http.client import HTTPConnection
from pathlib import Path

import numpy as np
import pytest
from browsing import at, expect, phone, press, record
from export.exporting import export, real_eeg
from signals import edge_ad, records

from edge_ad.export.web.preview import previewing
from edge_ad.recordings.read import read_recording
from firmware_bridge.protocols import cyton, unicorn

BOARDS = [word for b in ("muse", "cyton", "cyton-daisy", "unicorn") for word in ("--board", b)]
BANNER = "OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n{}Firmware: v3.1.2\n$$$"
STUBS = Path(__file__).with_name("devices.js")
KEPT = Path(__file__).parents[1] / "fixtures" / "synthetic-app-format-1.json"
KEEP_IN_FORMAT_1 = """({visits, frames}) => new Promise((resolve) => {
    const request = indexedDB.open("edge-ad /", 1);
    request.onupgradeneeded = () => {
        const first = request.result.createObjectStore("visits", {keyPath: "id"});
        const second = request.result.createObjectStore("frames");
        for (const visit of visits) first.put(visit);
        for (const [key, values] of frames) second.put(Float32Array.from(values), key);
    };
    request.onsuccess = () => resolve(request.result.close());
})"""


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    return export(tmp_path_factory.mktemp("web") / "app", "web", *BOARDS)


@contextmanager
def opened(browser, folder, before=lambda page: page.add_init_script(path=STUBS)):
    """The page, once it is ready to work offline. From then on it must ask for nothing."""
    with previewing(folder, "127.0.0.1:0") as url, phone(browser, url, before) as page:
        at(page, "setup", "app-setup")
        page.evaluate("navigator.serviceWorker.ready")
        page.wait_for_load_state("networkidle")
        page.requests_since = asked = []
        page.context.on(
            "request", lambda sent: sent.url.startswith("blob:") or asked.append(sent.url)
        )
        yield page
        assert asked == []


def muse_packets(samples):
    """Ten seconds in, one electrode loses a packet, and later all lose two. The counter wraps."""
    counts = np.clip(
        np.rint((samples - samples.mean(1, keepdims=True)) / 0.48828125) + 2048, 0, 4095
    )
    for number in range(samples.shape[1] // 12):
        for channel in (3, 1, 0, 2):
            if (number, channel) != (213, 1) and number not in (330, 331):
                bits = "".join(f"{int(c):012b}" for c in counts[channel, 12 * number :][:12])
                counter = ((number + 65_400) % 2**16).to_bytes(2, "big")
                yield [3 + channel, *counter, *int(bits, 2).to_bytes(18, "big")]


def serial_packets(frames):
    """One packet is lost and later twenty, and the bytes come in pieces that ignore the packets."""
    data = b"".join(each for n, each in enumerate(frames) if n != 2500 and not 3800 <= n < 3820)
    return [[0, *data[start : start + 500]] for start in range(0, len(data), 500)]


def device(name, data):
    """A patient's samples, and the packets that carry them."""
    sites, sfreq = {
        "muse": (("T5", "F7", "F8", "T6"), 256),
        "unicorn": (("Fz", "C3", "Cz", "C4", "Pz", "T5", "O1", "T6"), 250),
        "cyton": (cyton.USUAL_WIRING[:8], 250),
        "cyton-daisy": (cyton.USUAL_WIRING, 250),
    }[name]
    samples = next(iter(real_eeg(data, sites, sfreq)))[:, : 30 * sfreq]
    if name == "muse":
        return samples, list(muse_packets(samples))
    if name == "unicorn":
        return samples, serial_packets(unicorn.encode_frames(samples, 2**32 - 1000, 1))
    packets = cyton.CytonEncoder(daisy=name == "cyton-daisy").encode(samples)
    return samples, serial_packets(map(bytes, packets))


def connect(page, name, person="P017"):
    page.evaluate(
        "banner => device.banner = banner", BANNER.format("On Daisy\n" * ("daisy" in name))
    )
    press(page, f"Connect a {name.partition('-')[0].capitalize()}")
    expect(page.locator("#board .good")).to_be_visible()
    page.locator("#setup").get_by_label("ID", exact=True).fill(person)
    press(page, "Fit the electrodes")
    if "cyton" in name:
        press(page, "Yes, it is")
    at(page, "fit")


def play(page, packets):
    for start in range(0, len(packets), 400):
        page.evaluate("packets => device.send(packets)", packets[start : start + 400])


def saved(page, folder):
    """The result and the recording, as the page saves them."""
    paths = []
    for text in ("Save result", "Save recording"):
        with page.expect_download() as download:
            press(page, text, "link")
        download.value.save_as(path := folder / download.value.suggested_filename)
        paths.append(path)
    return json.loads(paths[0].read_text()), paths[1]


def assert_as_predict(result, bdf, model="default"):
    (wanted,) = records(edge_ad("predict", bdf, "--json", "--model", model))
    keys = "verdict", "epochs_used", "epochs_rejected"
    assert [result[key] for key in keys] == [wanted[key] for key in keys]
    assert result["p_ad"] == pytest.approx(wanted["p_ad"], abs=0.01)


@pytest.mark.parametrize(
    ("name", "gaps", "first_commands"),
    [
        ("muse", [12, 24], b"\2h\n\4p21\n\2s\n\2d\n"),
        ("cyton", [1, 20], b"svb"),
        ("cyton-daisy", [1, 11], b"svb"),
        ("unicorn", [1, 20], unicorn.START),
    ],
)
def test_a_lost_device_ends_in_the_result_of_its_saved_recording(
    browser, app, data, tmp_path, name, gaps, first_commands
):
    samples, packets = device(name, data)
    with opened(browser, app) as page:
        connect(page, name, person="../<b>P 17")
        assert b"".join(map(bytes, page.evaluate("device.commands"))) == first_commands
        record(page)
        at(page, "recording")
        play(page, packets[: len(packets) * 6 // 10])
        expect(page.locator("#clean")).to_have_text(re.compile("1[05] s"))
        at(page, "recording", "app-recording")
        page.evaluate("setTimeout(device.lose, 100)")
        expect(at(page, "result", "app-result")).to_contain_text("Not calibrated")
        expect(page.locator("#problem")).to_contain_text("result so far")
        result, bdf = saved(page, tmp_path)
    assert (result["person"], bdf.name[:8]) == ("../<b>P 17", "-b-P-17-")
    assert_as_predict(result, bdf)
    recording = read_recording(bdf)
    blocks = list(recording.blocks(range(len(samples))))
    assert [block.missing for block in blocks if block.missing] == gaps
    if name != "cyton-daisy":  # which averages pairs of samples
        offsets = blocks[0].samples[:, 10:1000] - samples[:, 10:1000]
        assert np.ptp(offsets, axis=1).max() < 0.7
    assert recording.board.lower().startswith(name.partition("-")[0])


def test_a_whole_visit_with_a_mark_stops_by_itself(browser, data, tmp_path):
    folder = export(tmp_path / "app", "web", "--model", "mobilenetv2", "--board", "cyton")
    samples = next(iter(real_eeg(data, ("T5", "T6", "O1", "O2") * 2, 250)))
    samples = np.tile(samples, 3)
    samples[4:] = 1e6
    packets = [[0, *each] for each in cyton.CytonEncoder(daisy=False).encode(samples).tolist()]
    with opened(browser, folder) as page:
        connect(page, "cyton")
        play(page, packets[:750])
        press(page, "Use that wiring")
        expect(page.locator("#fit-head .site")).to_have_count(4)
        play(page, packets[750:1500])
        expect(page.locator("#contact")).to_contain_text("look good")
        at(page, "fit", "app-fit")
        record(page)
        at(page, "recording")
        play(page, packets[1500:2800])
        press(page, "Eyes opened")
        expect(page.locator("#marked")).to_contain_text("Marked")
        play(page, packets[2800:])
        expect(at(page, "result").locator(".word")).to_have_text("AD-like")
        expect(page.locator("#problem")).to_be_hidden()
        result, bdf = saved(page, tmp_path)
        press(page, "Calibrate", "link")
        expect(at(page, "calibration", "app-calibration")).to_contain_text(
            "Record healthy volunteers"
        )
    assert_as_predict(result, bdf, "mobilenetv2")
    assert [mark.meaning for mark in read_recording(bdf).marks if mark.duration > 1] == [
        "eyes open"
    ]


def test_a_reload_offline_and_a_hidden_tab_keep_the_result_so_far(browser, app, data, tmp_path):
    _, packets = device("muse", data)
    with opened(browser, app) as page:
        for person in ("reloaded", "hidden"):
            connect(page, "muse", person)
            record(page)
            at(page, "recording")
            play(page, packets[:520])
            expect(page.locator("#clean")).to_have_text("5 s")
            if person == "reloaded":
                page.context.set_offline(True)
                page.reload()
                expect(at(page, "result")).to_contain_text("This visit was interrupted")
                assert_as_predict(*saved(page, tmp_path))
                page.wait_for_load_state("networkidle")
                page.requests_since.clear()
                press(page, "Next visit")
        page.evaluate(
            "Object.defineProperty(document, 'hidden', {value: true, configurable: true});"
            "document.dispatchEvent(new Event('visibilitychange')); delete document.hidden"
        )
        expect(page.locator("#problem")).to_contain_text("The page was hidden")
        press(page, "Record again")
        press(page, "Discard it")
        at(page, "fit")
        press(page, "History", "link")
        expect(at(page, "history", "app-history").locator("#visits b")).to_have_text(["reloaded"])
        press(page, "reloaded", "link")
        press(page, "Delete this visit")
        page.locator("#confirm .danger").press("Enter")
        expect(at(page, "history")).to_contain_text("No visits yet")


def test_a_visit_kept_in_format_1_opens_whole(browser, app, tmp_path):
    kept = json.loads(KEPT.read_text())

    def keep(page):
        page.add_init_script(f"({KEEP_IN_FORMAT_1})({json.dumps(kept)})")

    with opened(browser, app, keep) as page:
        press(page, "History", "link")
        press(page, "synthetic", "link")
        result, bdf = saved(page, tmp_path)
    assert result.items() >= kept["visits"][0]["result"].items()
    frames = np.concatenate([values for _, values in kept["frames"]]).reshape(-1, 4)
    (block,) = read_recording(bdf).blocks(range(4))
    np.testing.assert_allclose(block.samples[:, : len(frames)], frames.T, atol=0.06)  # half a step


def test_without_the_interfaces_it_points_to_the_station_and_the_demo_is_labelled(
    browser, app, tmp_path
):
    def as_an_iphone(page):
        page.add_init_script(
            "delete Navigator.prototype.serial; delete Navigator.prototype.bluetooth;"
            "{ const now = performance.now.bind(performance); performance.now = () => 10 * now(); }"
        )

    with opened(browser, app, as_an_iphone) as page:
        expect(page.locator("#sources")).to_contain_text("edge-ad station")
        expect(page.get_by_role("button", name="Connect a Muse")).to_be_disabled()
        press(page, "Demo with synthetic EEG")
        at(page, "setup", "app-iphone").get_by_label("ID", exact=True).fill("x")
        press(page, "Fit the electrodes")
        expect(page.locator("#contact")).to_contain_text("look good")
        record(page)
        expect(at(page, "result")).to_contain_text("Synthetic EEG")
        result, bdf = saved(page, tmp_path)
        manifest = page.context.new_cdp_session(page).send("Page.getInstallabilityErrors")
        page.requests_since.clear()  # that reads the manifest
    assert [each["errorId"] for each in manifest["installabilityErrors"]] in ([], ["in-incognito"])
    assert (result["verdict"], result["synthetic"]) == ("control-like", True)
    assert bdf.name.startswith("synthetic-")
    assert_as_predict(result, bdf)


@pytest.mark.parametrize("model", ["default", "mobilenetv2"])
def test_the_download_is_under_500_kb(tmp_path, model):
    folder = export(tmp_path / "app", "web", "--model", model, *BOARDS)
    files = [path for path in folder.rglob("*") if path.is_file() and "golden" not in path.parts]
    assert sum(len(gzip.compress(path.read_bytes())) for path in files) < 500_000


def test_the_preview_serves_the_folder_and_nothing_else(app, tmp_path):
    def status(path, host=None):
        connection = HTTPConnection(address := url[7:-1])
        connection.request("GET", path, headers={"Host": host or address})
        with connection.getresponse() as response:
            return response.status

    (app.parent / "private").write_text("x")
    with previewing(app, "127.0.0.1:0") as url:
        assert [status(path) for path in ("/", "/core.wasm", "/app/", "/../private")] == [
            200,
            200,
            404,
            404,
        ]
        assert status("/", "other.example:80") == 404
    assert "is not an app" in edge_ad("serve", "--app", tmp_path).stderr
    assert "HTTPS" in edge_ad("serve", "--app", app, "--listen", "0.0.0.0:1").stderr

"""The page in headless Chromium at a phone's width, against the simulator playing real EEG."""

import os
import re
from contextlib import contextmanager
from pathlib import Path

import pytest
from bridge.rig import joined, simulated
from signals import eeg, write_edf
from station.rig import HOSTILE, serving

from edge_ad.frontend.labels import match_sites
from edge_ad.recordings.live.playback import recorded_signal
from edge_ad.recordings.read import read_recording
from edge_ad.station.board import Source
from edge_ad.visits.plan import Plan
from firmware_bridge.drivers import acquisition
from firmware_bridge.drivers.driver import BoardSettings
from firmware_bridge.protocols.cyton import PACKET_RATE, USUAL_WIRING
from firmware_bridge.simulator.firmware import make_firmware

api = pytest.importorskip("playwright.sync_api", reason="needs playwright: install .[dev]")
expect = api.expect
expect.set_options(timeout=60_000 if os.environ.get("CI") else 20_000)
CHROMIUM = Path("/usr/bin/chromium")


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM.exists():
        pytest.skip(f"needs {CHROMIUM}: apt install chromium")
    with api.sync_playwright() as playwright:
        # Nothing else resolves, so the browser's own background traffic goes nowhere.
        arguments = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=arguments)


@pytest.fixture
def patient(data):
    """A person with AD, from ds004504, as a Cyton would sample them."""
    recording = read_recording(next(data.glob("ds004504/sub-001/eeg/*_eeg.[es][de][ft]")))
    picks = match_sites(recording.ch_names, USUAL_WIRING)
    return joined(list(recorded_signal(recording, picks, PACKET_RATE)()))


@contextmanager
def phone(browser, url):
    """A page, which must raise nothing, keep to its policy and ask only its own station."""
    faults, origin = [], url.partition("/#")[0]
    size = {"width": 390, "height": 800}
    with browser.new_context(viewport=size, reduced_motion="reduce") as context:
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("console", lambda line: "Failed to load" in line.text or faults.append(line.text))
        page.on("request", lambda sent: sent.url.startswith(origin) or faults.append(sent.url))
        page.goto(url)
        yield page
    assert faults == []


def at(page, section):
    """Wait for `section`, and check that it fits the screen and names its controls."""
    expect(page.locator(f"#{section}")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    controls = re.findall(
        r"- (?:button|link|textbox|searchbox|combobox|spinbutton)\b.*",
        page.locator("body").aria_snapshot(),
    )
    assert [each for each in controls if '"' not in each] == []
    if folder := os.environ.get("EDGE_AD_SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{section}.png", full_page=True, caret="initial")
    return page.locator(f"#{section}")


def press(page, name, role="button"):
    """By the keyboard."""
    control = page.get_by_role(role, name=name).first
    expect(control).to_be_enabled()
    control.press("Enter")


def begin(page, person):
    at(page, "setup").get_by_label("ID", exact=True).fill(person)
    press(page, "Fit the electrodes")
    return at(page, "fit")


def record(page):
    press(page, re.compile("Start recording|Record anyway"))
    expect(page.locator("#ready")).to_contain_text("close your eyes")
    page.keyboard.press("Enter")


def test_a_whole_visit_by_keyboard(browser, patient, tmp_path):
    with (
        simulated("cyton-daisy", "junk", samples=patient, speed=8) as port,
        serving(Source(BoardSettings(port=port)), tmp_path, name="127.0.0.1") as client,
        phone(browser, client.url) as page,
    ):
        at(page, "locked")
        page.goto(client.listener.link)
        expect(at(page, "setup")).to_contain_text("Cyton+Daisy")
        assert "secret" not in page.url
        for site in ("Fp1, input 1", "Fp2, input 2", "Fp2, not wired", "Fp1, not wired"):
            press(page, site)
        expect(page.get_by_label("Preset")).to_have_value("")
        expect(begin(page, HOSTILE).locator("#contact")).to_contain_text("look good")
        assert client.station.display.state.wiring[:3] == ("Fp2", "Fp1", "C3")
        record(page)
        expect(at(page, "recording").locator("#spectrum .curve")).to_be_visible()

        result = at(page, "result")
        (stored,) = client.store.find()
        low, high = stored.result.interval
        assert any(note.startswith("Settled") for note in stored.result.notes)
        for words in (f"{low:.2f} to {high:.2f}", "not a diagnosis", HOSTILE):
            expect(result).to_contain_text(words)
        expect(result.locator(".word")).to_have_text("AD-like")
        with page.expect_popup() as opened:
            press(page, "Open report to print", "link")
        expect(opened.value.locator("body")).to_contain_text("Wiring: 1=Fp2 2=Fp1")
        opened.value.wait_for_load_state()
        assert opened.value.evaluate("[...document.images].every(image => image.naturalWidth)")
        opened.value.close()
        with page.expect_download() as saved:
            press(page, "Save report", "link")
        assert Path(saved.value.path()).read_bytes() == stored.report.read_bytes()

        press(page, "Visits over time", "link")
        expect(at(page, "person").locator("#trend .point")).to_have_count(1)
        press(page, "History", "link")
        at(page, "history").get_by_label("Search").fill("nobody")
        expect(page.locator("#found")).to_have_text("No visit matches.")
        page.get_by_label("Search").fill("IMG")
        press(page, "AD-like", "link")
        expect(at(page, "stored").locator(".word")).to_be_visible()
        press(page, "Delete this visit")
        page.locator("#confirm .danger").press("Enter")
        expect(at(page, "history")).to_contain_text("No visit matches.")
        assert client.store.find() == []


def test_faults_of_the_electrodes_the_phone_and_the_board(
    browser, patient, tmp_path, monkeypatch, plain_reports
):
    monkeypatch.setattr(acquisition, "RECONNECT_SECONDS", 3.0)
    patient[USUAL_WIRING.index("T3")] = 0
    firmware = make_firmware("cyton-daisy")
    firmware.ohms[0] = 1e6
    link, plan = tmp_path / "board", Plan(min_seconds=1e5, duration=1e4)
    with (
        serving(Source(BoardSettings(port=str(link))), tmp_path / "store", plan) as client,
        phone(browser, client.url) as page,
    ):
        expect(page.locator("#board .alert")).to_contain_text(str(link))
        with simulated("cyton-daisy", samples=patient, speed=10, link=link, firmware=firmware):
            press(page, "Look again")
            expect(begin(page, "p1")).to_contain_text("T3 flat: plug its lead in")
            expect(page.locator("#fit-head .bad")).to_have_text("T3!")
            press(page, "Measure impedance")
            expect(page.locator("#impedance")).to_contain_text(re.compile(r"Fp1 .* kΩ, over 750"))
            press(page, "Stop measuring")
            expect(page.locator("#record")).to_have_text("Record anyway")
            record(page)
            at(page, "recording")

            page.context.set_offline(True)
            expect(page.locator("#offline")).to_be_visible()
            before = client.state()["progress"]["clean_seconds"]
            client.until(lambda state: state["progress"]["clean_seconds"] >= before + 10)
            page.context.set_offline(False)
            expect(page.locator("#offline")).to_be_hidden()
            page.reload()
            expect(at(page, "recording")).to_contain_text("p1")
            with phone(browser, client.url) as second:
                expect(at(second, "recording")).to_contain_text("T3 flat")
                expect(second.locator("#begin")).to_be_hidden()
        expect(at(page, "result")).to_contain_text("T3 (flat)")
        expect(page.locator("#problem")).to_contain_text("result so far")
        assert client.store.find()[0].result.clean_seconds >= before + 10


def test_a_dropped_file_is_screened_and_a_bundle_is_not(browser, tmp_path, plain_reports):
    edf = write_edf(tmp_path / "rest.edf", eeg(10))
    with (
        serving(Source(BoardSettings()), tmp_path / "store") as client,
        phone(browser, f"{client.url}#history") as page,
    ):
        at(page, "history").evaluate(
            """section => {
                const dataTransfer = new DataTransfer();
                dataTransfer.items.add(new File(["PK"], "mine.edgead"));
                section.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
            }"""
        )
        page.keyboard.type("p1\n")
        expect(page.locator("#problem")).to_contain_text("mine.edgead cannot be uploaded")
        page.locator("#upload [type=file]").set_input_files(edf)
        press(page, "Screen the file")
        result = at(page, "result")
        expect(result.locator(".word")).to_have_text("Inconclusive")
        expect(result).to_contain_text("rest.edf")
        expect(result.locator(".gauge")).to_have_count(0)  # 10 s are too few to rely on


def test_volunteers_are_counted_calibrated_on_and_undone(browser, tmp_path, plain_reports):
    with (
        serving(Source(BoardSettings()), tmp_path / "store") as client,
        phone(browser, f"{client.url}#history") as page,
    ):
        for seed in range(4):
            press(page, "History", "link")
            at(page, "history").locator("#uploading").evaluate("details => details.open = true")
            form = page.locator("#upload")
            form.locator("[type=file]").set_input_files(
                write_edf(tmp_path / "v.edf", eeg(20, seed=seed))
            )
            form.get_by_label("ID", exact=True).fill(f"{HOSTILE}{seed}")
            form.get_by_label("A healthy volunteer").set_checked(seed > 0)
            press(page, "Screen the file")
            expect(at(page, "result")).to_contain_text(f"{HOSTILE}{seed}")
            expect(page.locator("#outcome .verdict")).to_contain_text("Not calibrated")
            page.locator("#outcome").get_by_label("A healthy volunteer").check()
            client.until(lambda state: state["outcome"]["volunteer"])
        press(page, "Calibrate", "link")
        expect(at(page, "calibration").locator("#volunteers")).to_have_text("4")
        press(page, "Calibrate")
        expect(page.locator("#in-use tbody tr")).to_have_count(4)
        expect(at(page, "calibration")).to_contain_text("at most 20% of healthy people")
        press(page, "Undo this calibration")
        expect(page.locator("#in-use")).to_contain_text("No calibration")

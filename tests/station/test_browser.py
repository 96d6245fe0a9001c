"""The page in headless Chromium at a phone's width, against the simulator playing real EEG."""

import re
from datetime import datetime
from pathlib import Path

import pytest
from bridge.rig import simulated, usb_port
from browsing import at, begin, expect, phone, press, record
from signals import dated, eeg, write_edf
from station.rig import HOSTILE, serving

from edge_ad.recordings.read import read_recording
from edge_ad.station.board import Source
from edge_ad.visits.plan import Plan
from firmware_bridge.drivers import acquisition
from firmware_bridge.drivers.driver import BoardSettings
from firmware_bridge.protocols.cyton import USUAL_WIRING
from firmware_bridge.simulator.firmware import make_firmware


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


def test_four_leads_marks_a_note_and_recording_again(browser, patient, tmp_path, plain_reports):
    patient[4:] = 1e6
    plan = Plan(min_seconds=1e5, duration=1e4)
    with (
        simulated("cyton", samples=patient[:8], speed=6) as port,
        serving(Source(BoardSettings(port=port)), tmp_path, plan) as client,
        phone(browser, client.url, as_an_old_phone_three_weeks_ahead) as page,
    ):
        expect(page.locator("#clock")).to_contain_text("21 days behind")
        page.locator("#setup").get_by_label("Age").fill("74")
        expect(begin(page, "P017").locator("#suggestion")).to_contain_text("Back of the head")
        expect(at(page, "fit", "suggestion").locator("#fit-head .ok")).to_have_count(0)
        press(page, "Use that wiring")
        expect(page.locator("#fit-head .ok")).to_have_text(["T5✓", "T6✓", "O1✓", "O2✓"])
        record(page)
        at(page, "recording")
        press(page, "Stop")
        at(page, "recording", "stopping")
        press(page, "Discard it")
        expect(at(page, "fit").locator(".who")).to_have_text("P017")
        assert client.store.find() == []

        record(page)
        page.get_by_label("Note on this visit").fill("Coughed twice")
        press(page, "Eyes opened")
        expect(page.locator("#marked")).to_contain_text("Marked: eyes opened.")
        client.until(lambda state: state["note"] and state["progress"]["clean_seconds"] >= 20)
        assert page.locator("#progress").evaluate("bar => bar.position") < 0.1
        assert page.locator("#recording .traces").evaluate(IS_DRAWN)
        at(page, "recording")
        press(page, "Stop")
        press(page, "Stop and keep it")
        expect(at(page, "result")).to_contain_text("Coughed twice")
        assert page.evaluate("[window.nTones, window.nLocks > 0]") == [2, True]
        (stored,) = client.store.find()
        ahead = datetime.fromisoformat(stored.recorded) - datetime.now().astimezone()
        assert ahead.total_seconds() == pytest.approx(21 * 86_400, abs=300)
        assert read_recording(stored.recording).recorded[:13] == stored.recorded[:13]
        press(page, "Record again")
        press(page, "Keep it too")
        at(page, "fit")
        assert (client.state()["person"]["age"], len(client.store.find())) == (74, 1)


IS_DRAWN = "c => c.getContext('2d').getImageData(0, 0, c.width, c.height).data.some(Boolean)"


def as_an_old_phone_three_weeks_ahead(page):
    page.add_init_script(
        """delete AbortSignal.timeout;
        const [Real, ahead] = [Date, 21 * 864e5];
        window.Date = class extends Real {
            constructor(...given) { super(...(given.length ? given : [Real.now() + ahead])); }
            static now() { return Real.now() + ahead; }
        };
        window.nTones = window.nLocks = 0;
        OscillatorNode.prototype.start = OscillatorNode.prototype.stop = () => (nTones += 0.5);
        navigator.wakeLock.request = async () => ({ release() {}, n: nLocks++ });"""
    )


def test_ids_are_offered_questioned_corrected_and_merged(browser, tmp_path):
    def upload(person, year, age="74"):
        press(page, "History", "link")
        at(page, "history").locator("#uploading").evaluate("details => details.open = true")
        form = page.locator("#upload")
        form.locator("[type=file]").set_input_files(dated(tmp_path / f"{year}.edf", year))
        form.get_by_label("ID", exact=True).fill(person)
        form.get_by_label("Age").fill(age)
        press(page, "Screen the file")

    with (
        serving(Source(BoardSettings()), tmp_path / "store", name="127.0.0.1") as client,
        phone(browser, client.listener.link) as page,
    ):
        upload("P017", 2024)
        expect(at(page, "result")).to_contain_text("Mar 1, 2024")
        upload("p017", 2024, age="47")
        expect(page.locator("#people option")).to_have_attribute("value", "P017")
        at(page, "history", "near")
        press(page, "Use P017")
        expect(page.locator("#question")).to_contain_text("P017 was 74")
        press(page, "It is right as it is")
        expect(page.locator("#question")).to_contain_text("stored already, as visit 1 of P017")
        press(page, "Cancel")
        upload("p017", 2022)
        press(page, "No, a new person")
        expect(at(page, "result").locator(".who")).to_have_text("p017")
        press(page, "Correct details", "link")
        at(page, "stored").get_by_text("Correct the details").click()
        page.locator("#details").get_by_label("Age").fill("72")
        press(page, "Save the details")
        press(page, "No, a new person")
        expect(at(page, "stored")).to_contain_text("age changed from 74 to 72")
        press(page, "Visits over time", "link")
        at(page, "person").get_by_text("This person has another ID").click()
        page.get_by_label("The ID to keep").fill("P017")
        press(page, "Move these visits there")
        press(page, "Merge them")
        expect(page.locator("#trend .point")).to_have_count(2)
        at(page, "person")
        with page.expect_popup() as opened:
            press(page, "Open the page to print", "link")
        expect(opened.value.locator("img")).to_have_count(3)

        press(page, "History", "link")
        page.get_by_text("Add another phone", exact=True).click()
        expect(page.locator("#phones")).to_contain_text(client.listener.link)
        at(page, "history", "phones")
        (cookie,) = page.context.cookies()
        assert cookie["httpOnly"]


def test_another_port_is_chosen_from_a_list(browser, tmp_path, ports):
    with (
        simulated("cyton") as port,
        serving(Source(BoardSettings(port=str(tmp_path / "absent"))), tmp_path) as client,
        phone(browser, client.url) as page,
    ):
        ports.append(usb_port(port))
        press(page, "Choose another port")
        expect(page.get_by_label("Port", exact=True)).to_have_value(port)
        at(page, "setup", "ports")
        press(page, "Use it")
        expect(page.locator("#board")).to_contain_text("8 inputs")

"""The JavaScript library of `export --to web`, in Node."""

import json
import re

import pytest
from export.exporting import assert_as_predict, export, lines, need, real_eeg, rows, run, spoiled
from signals import edge_ad, eeg

from edge_ad.recordings.sites import SITES_16
from firmware_bridge.protocols import cyton

SITES = ("T5", "T6", "O1", "O2")
SCREEN = "node", "screen.mjs"


@pytest.fixture(scope="module")
def four(tmp_path_factory):
    need("node")
    folder = tmp_path_factory.mktemp("web") / "a #folder"
    return export(folder, "web", "--channels", ",".join(SITES), "--sfreq", 250)


@pytest.mark.parametrize(
    "model", ["default", "mobilenetv2", "lcadnet", "lcadnet-power", "spectral"]
)
def test_real_eeg_gets_the_result_of_predict(four, data, tmp_path, model):
    folder = export(
        tmp_path / "w", "web", "--model", model, "--channels", ",".join(SITES_16), "--sfreq", 128
    )
    signals = list(real_eeg(data, SITES_16, 128))
    for samples in (*signals, spoiled(signals[0], 128)):
        printed = lines(run(folder, *SCREEN, text=rows(samples)))
        wanted = assert_as_predict(printed, model, samples, 128, SITES_16)
        assert [e["channels_left_out"] for e in printed[:-1]] == [
            e.channels_left_out for e in wanted.epochs
        ]
        assert set(printed[0]["votes"].values()) <= {"ad", "control"}


def test_the_golden_vectors_hold_however_the_text_is_written(four):
    text = (four / "golden/synthetic-slowed.csv").read_bytes()
    wanted = json.loads((four / "golden/synthetic-slowed.jsonl").read_text().splitlines()[-1])
    for varied in (
        text,
        b"\xef\xbb\xbf# a\r\n" + text.replace(b"\n", b"\r\n").replace(b",", b' ,"'),
    ):
        result = lines(run(four, *SCREEN, text=varied))[-1]
        assert (result["verdict"], result["p_ad"]) == (
            "ad-like",
            pytest.approx(wanted["p_ad"], abs=0.01),
        )


@pytest.mark.parametrize(
    "text", ["O1,O2,T5,T6", "1,2,3", "1,2,3,4,5", "1,2,,4", "1,2,3,0x1", "#N/A,2,3,4", "gap -1"]
)
def test_a_bad_row_is_one_error(four, text):
    done = run(four, *SCREEN, text=text.encode(), status=2)
    assert (
        done.stdout,
        re.fullmatch(rb"Error: line 1 .*T5,T6,O1,O2\n", done.stderr) is not None,
    ) == (b"", True)


def script(folder, body):
    (folder / "try.js").write_text(f'import {{ loadModel }} from "./edge-ad.js";\n{body}')
    return lines(run(folder, "node", "try.js"))


def test_the_readme_s_example_runs(four):
    (example,) = re.findall(r"```js\n(.*?)```", (four / "README.md").read_text(), re.DOTALL)
    (four / "example.js").write_text(example)
    assert run(four, "node", "example.js").stdout == b"inconclusive\n"


def test_a_cyton_s_bytes_and_two_screeners_at_once(four, tmp_path):
    folder = export(tmp_path / "w", "web", "--board", "muse", "--board", "cyton")
    samples = eeg(26, sites=cyton.USUAL_WIRING[:8], slowed=True)
    (folder / "bytes").write_bytes(cyton.CytonEncoder(daisy=False).encode(samples).tobytes())
    *printed, other, refusals = script(
        folder,
        """import { readFileSync } from "node:fs";
        const model = await loadModel();
        const [cyton, muse] = [await model.start("cyton"), await model.start()];
        const tries = [() => muse.push([1, 2, 3]), () => muse.push([[1, 2, 3, 4]]),
            () => muse.push(["1", 2, 3, 4]), () => muse.markGap(-1),
            () => muse.pushCytonBytes(new Uint8Array(33)), () => model.start("crown")];
        const failed = await Promise.allSettled(tries.map(async (each) => each()));
        const epochs = cyton.pushCytonBytes(readFileSync("bytes"), true);
        const statuses = failed.map(({ status }) => status);
        for (const each of [...epochs, cyton.result(), muse.result(), statuses])
            console.log(JSON.stringify(each));""",
    )
    assert_as_predict(printed, "default", samples, 250, cyton.USUAL_WIRING[:8])
    assert (other["epochs_used"], other["p_ad"], refusals) == (0, None, ["rejected"] * 6)


def test_a_damaged_plan_is_refused(four, tmp_path):
    folder = export(tmp_path / "w", "web", "--board", "muse")
    plans = bytearray((folder / "plans.bin").read_bytes())
    plans[10] ^= 1
    (folder / "plans.bin").write_bytes(plans)
    assert b"damaged" in run(folder, *SCREEN, text=b"", status=2).stderr


def test_the_app_s_recordings_close_the_loop_through_calibrate(four, tmp_path, monkeypatch):
    folder = export(tmp_path / "w", "web", "--board", "muse")
    (folder / "healthy").mkdir()
    for seed in range(9):
        samples = eeg(25, 256, ("TP9", "AF7", "AF8", "TP10"), seed=seed)
        (folder / f"{seed}.json").write_text(json.dumps(samples.T.ravel().tolist()))
    script(
        folder,
        """import { readFileSync, writeFileSync } from "node:fs";
        import { asBdf } from "./app/bdf.js";
        const [input] = (await loadModel()).inputs;
        const visit = { input, annotations: [], recorded: "2026-03-01T09:30:00", source: "Muse" };
        for (let seed = 0; seed < 9; seed++) {
            const file = asBdf(visit, Float32Array.from(JSON.parse(readFileSync(`${seed}.json`))));
            writeFileSync(`healthy/${seed}.bdf`, new Uint8Array(await file.arrayBuffer()));
        }""",
    )
    edfio = pytest.importorskip("edfio")
    assert edfio.read_bdf(folder / "healthy/0.bdf").labels == ("TP9", "AF7", "AF8", "TP10")
    monkeypatch.chdir(folder)
    for call in re.findall(r"(?m)^edge-ad (.*--out .*)", (folder / "README.md").read_text()):
        words = [each for word in call.split() for each in list(folder.glob(word)) or [word]]
        assert edge_ad(*words).exit_code == 0, call
    again = folder / "app-calibrated"
    assert lines(run(again, *SCREEN, text=b""))[-1]["calibrated"]
    assert "on 9 people" in (again / "app/facts.json").read_text()

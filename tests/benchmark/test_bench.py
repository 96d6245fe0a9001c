import itertools
import json
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner
from msgspec.structs import replace

from edge_ad.benchmark.graphs import as_float32, graphs_of
from edge_ad.benchmark.machine import describe_machine
from edge_ad.benchmark.measure import _executed_flops
from edge_ad.benchmark.papers import lcadnet_flops
from edge_ad.benchmark.records import STAGES
from edge_ad.benchmark.replay import board_for, replay
from edge_ad.benchmark.timing import time_stages
from edge_ad.cli import main
from edge_ad.frontend.settings import FrontEndSettings, QualityLimits
from edge_ad.recordings.sites import SITES_16, SITES_19
from edge_ad.runtime.bundle import Bundle, read_bundle, write_bundle
from edge_ad.runtime.catalog import find_bundle, load_model, shipped
from edge_ad.runtime.classifiers.interpreter import Int8Network, runtime_module
from edge_ad.runtime.layers import count_flops
from edge_ad.runtime.screening import Screening

QUICK = ["--model", "lcadnet", "--epochs", "3"]


def bench(*arguments):
    return CliRunner().invoke(main, ["bench", *map(str, arguments)])


@pytest.fixture(scope="module")
def record():
    """One real run, in a Python that cannot import the training libraries."""
    code = (
        "import sys; sys.modules.update(tensorflow=None, keras=None, sklearn=None)\n"
        "from edge_ad.cli import main; main()"
    )
    output = subprocess.check_output([sys.executable, "-c", code, "bench", *QUICK, "--json"])
    (line,) = output.splitlines()
    return json.loads(line)


def test_json_describes_the_model(record):
    assert (record["type"], record["model"], record["epochs"]) == ("benchmark", "lcadnet", 3)
    assert record["file_bytes"] == find_bundle("lcadnet").stat().st_size
    assert record["parameters"] == record["networks"] * record["published"]["parameters"]
    assert record["paper_architecture_flops"] == record["networks"] * 8_497_122
    assert 0.9 < record["flops"] / record["paper_architecture_flops"] < 2
    assert "P100" in record["published"]["caveat"]


def test_json_times_every_stage(record):
    assert tuple(record["stages"]) == STAGES
    for stage in record["stages"].values():
        assert 0 < stage["p50_ms"] <= stage["p95_ms"] <= stage["p99_ms"] < record["p99_ms"]
    assert min(record["startup_ms"], record["peak_memory_mb"], record["realtime_factor"]) > 0
    assert min(record["int8_ms"], record["float32_ms"]) > 0


def test_compare_marks_what_got_worse_and_nothing_else(record, tmp_path):
    old = tmp_path / "old.json"
    released = {key: value for key, value in record.items() if key not in ("int8_ms", "float32_ms")}
    old.write_text(json.dumps(released | {"flops": record["flops"] // 2, "p50_ms": 1e9}))
    result = bench(*QUICK, "--compare", old)
    assert result.exit_code == 0
    rows = [line.split() for line in result.stdout.splitlines() if line.startswith("lcadnet ")]
    marked = {row[1]: row[-1] == "REGRESSION" for row in rows}
    assert (marked["flops"], marked["p50_ms"], marked["file_bytes"]) == (True, False, False)
    assert "papers' own figures" in result.stdout


@pytest.mark.parametrize(
    "content",
    [None, b"", b"model  p50", b"\xff\xfe", b"[]", b'{"type": "result"}', b'{"type": "benchmark"}'],
)
def test_compare_refuses_what_is_not_a_benchmark_before_it_times_anything(tmp_path, content):
    if content is not None:
        (tmp_path / "old.json").write_bytes(content)
    result = bench("--compare", tmp_path / "old.json")
    assert result.exit_code == 2
    assert "edge-ad bench --json" in result.stderr
    assert "Timing" not in result.stderr


def test_the_page_sets_the_figures_beside_the_papers_and_names_no_folder(tmp_path):
    result = bench(*QUICK, "--json", "--report", tmp_path / "pi.html")
    record, page = json.loads(result.stdout), (tmp_path / "pi.html").read_text()
    for cell in (f"{record['p50_ms']:.2f}", f"{record['float32_ms']:.3f}", "0.064 (GPU)"):
        assert f"<td>{cell}</td>" in page
    assert page.count("<td>151,302</td>") >= 2
    assert "cannot be compared" in page
    assert str(find_bundle("lcadnet").parent) not in page


def test_a_page_that_would_replace_another_file_is_refused_before_any_timing(tmp_path):
    (tmp_path / "notes.html").write_text("mine")
    result = bench("--report", tmp_path / "notes.html")
    assert (result.exit_code, "Timing" in result.stderr) == (2, False)


@pytest.mark.parametrize("name", sorted(set(shipped()) - {"pbp"}))
def test_a_graph_in_float32_gives_what_it_gives_in_int8(name):
    graph, _ = next(graphs_of(read_bundle(find_bundle(name))))
    int8, twin = Int8Network(graph), runtime_module().Interpreter(model_content=as_float32(graph))
    twin.allocate_tensors()
    (source,), (sink,) = twin.get_input_details(), twin.get_output_details()
    differences = []
    for batch in np.random.default_rng(0).normal(0, 0.7, (8, *int8.input_shape)).astype("f4"):
        twin.set_tensor(source["index"], batch)
        twin.invoke()
        differences.append(np.abs(twin.get_tensor(sink["index"]) - int8(batch)))
    assert np.mean(differences) < 0.03


def test_an_unknown_model_is_refused():
    result = bench("--model", "resnet")
    assert result.exit_code == 2
    assert "Unknown model" in result.stderr


def test_a_model_that_rejects_every_epoch_is_not_timed_as_fast(tmp_path):
    manifest, files = read_bundle(find_bundle("lcadnet"))
    strict = replace(manifest.frontend, quality=QualityLimits(peak=1.0))
    write_bundle(Bundle(replace(manifest, frontend=strict), files), tmp_path / "strict.edgead")
    result = bench("--model", tmp_path / "strict.edgead")
    assert result.exit_code == 2
    assert "nothing to time" in result.stderr


def test_time_goes_to_the_stage_that_spent_it(monkeypatch):
    screening, clock = Screening(load_model("lcadnet"), replay("cyton-daisy", SITES_16)), [0.0]
    model = screening.model

    def taking(seconds, owner, name):
        function = getattr(owner, name)

        def slowed(*arguments):
            clock[0] += seconds
            return function(*arguments)

        monkeypatch.setattr(owner, name, slowed)

    taking(1, screening.frontend, "prepare")
    taking(2, model.members[0], "features")
    taking(4, model.members[0], "infer")
    taking(8, screening, "add")
    monkeypatch.setattr("time.perf_counter", lambda: clock[0])
    expected = {"decode": 0, "condition": 1, "features": 2, "inference": 4, "vote": 8}
    assert time_stages(screening, 2) == [expected] * 2


@pytest.mark.parametrize(
    ("sites", "board"),
    [(SITES_16[:8], "cyton"), (SITES_16, "cyton-daisy"), (SITES_19, "freeeeg32")],
)
def test_the_replay_loops_without_a_gap(sites, board):
    assert board_for(FrontEndSettings(sites=sites)) == board
    recording = replay(board, sites)
    blocks = list(itertools.islice(recording.blocks(range(len(sites))), 1000))
    samples = np.hstack([block.samples for block in blocks])
    assert samples.shape[1] > 60 * recording.sfreq
    assert {block.missing for block in blocks} == {0}
    assert 5 < samples.std() < 50


@pytest.mark.parametrize(
    ("flags", "expected"),
    [("0\n", ()), ("50001\n", ("under-voltage now", "throttled since boot")), ("error", None)],
)
def test_a_pi_reports_its_model_and_throttling(tmp_path, flags, expected):
    for name, text in {
        "proc/device-tree/model": "Raspberry Pi 4 Model B Rev 1.4\0",
        "sys/devices/platform/soc/soc:firmware/get_throttled": flags,
    }.items():
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(text)
    machine = describe_machine(tmp_path)
    assert (machine.cpu, machine.throttling) == ("Raspberry Pi 4 Model B Rev 1.4", expected)


def test_a_graph_for_four_sites_counts_four_times_on_sixteen():
    bundle = load_model("lcadnet-power").bundle
    once = sum(count_flops(bundle.files[n.graph]) for n in bundle.manifest.members[0].networks)
    assert 4 * once == _executed_flops(bundle) < lcadnet_flops(16, 1280, 2)

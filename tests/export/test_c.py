"""`export --to c`, built and run as its README says."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from export.exporting import (
    HOSTILE,
    assert_as_predict,
    export,
    lines,
    need,
    real_eeg,
    rows,
    run,
    spoiled,
)
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace
from signals import edge_ad, eeg

from edge_ad import load_model
from edge_ad.recordings.recording import Recording
from edge_ad.recordings.sites import SITES_16
from edge_ad.runtime.bundle import write_bundle
from edge_ad.runtime.screening import Screening
from firmware_bridge.block import Block

SITES = ("T5", "T6", "O1", "O2")
ON_FOUR = ("--channels", ",".join(SITES), "--sfreq", 250)
STRICT = "CFLAGS=-O1 -Wall -Wextra -Werror"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    need("make", "cc")
    folder = export(tmp_path_factory.mktemp("c") / "a folder", "c", *ON_FOUR)
    run(folder, "make", STRICT)
    return folder


def beside(built, folder, *options):
    """Another export, which reuses the core that is already compiled."""
    export(folder, "c", *options)
    (folder / "build").mkdir()
    run(folder, "cp", "-r", built / "build/core", "build")
    run(folder, "make", STRICT)
    return folder


def test_make_check_passes_and_can_fail(built, tmp_path):
    folder = beside(built, tmp_path / "c", "--board", "muse")
    assert run(folder, "make", "check").stdout.count(b"ok: ") == 2
    golden = folder / "golden/synthetic-slowed.jsonl"
    *epochs, result = golden.read_text().splitlines()
    golden.write_text("\n".join([*epochs, re.sub(r'"p_ad": 0\.\d', '"p_ad": 0.0', result)]))
    assert b"FAILED" in run(folder, "make", "check", status=2).stderr


@pytest.mark.parametrize(
    "model", ["default", "mobilenetv2", "lcadnet", "lcadnet-power", "spectral"]
)
def test_real_eeg_gets_the_result_of_predict(built, data, tmp_path, model):
    folder = beside(
        built, tmp_path / "c", "--model", model, "--channels", ",".join(SITES_16), "--sfreq", 128
    )
    signals = list(real_eeg(data, SITES_16, 128))
    for samples in (*signals, spoiled(signals[0], 128)):
        printed = lines(run(folder, "./screen", text=rows(samples)))
        wanted = assert_as_predict(printed, model, samples, 128, SITES_16)
        assert [e["channels_left_out"] for e in printed[:-1]] == [
            e.channels_left_out for e in wanted.epochs
        ]


def test_a_calibrated_bundle_with_hostile_text_and_bipolar_channels(built, tmp_path):
    bundle = load_model(Path(__file__).parents[1] / "fixtures/synthetic-format-4.edgead").bundle
    calibration = {k: getattr(bundle.manifest, k) for k in ("thresholds", "local_calibration")}
    bundle = load_model().bundle
    manifest = replace(bundle.manifest, name=HOSTILE, description=HOSTILE, **calibration)
    write_bundle(bundle._replace(manifest=manifest), path := tmp_path / "$(own) 1.edgead")
    labels = ("T5-O1", "-", "T3-T5", "T6-O2")
    folder = beside(
        built, tmp_path / "c", "--model", path, "--channels", ",".join(labels), "--sfreq", 200
    )
    run(folder, "make", "check")
    samples = eeg(30, 200, SITES).round(3)
    printed = lines(run(folder, "./screen", text=rows(samples)))
    assert_as_predict(printed, path, samples, 200, labels)
    assert (printed[-1]["model"], printed[-1]["calibrated"]) == (HOSTILE, True)
    readme = (folder / "README.md").read_text()
    assert "<b>" not in readme
    assert "the sampling rate is 200 Hz" in readme


def test_gaps_are_bridged_or_break_an_epoch_as_in_python(built):
    samples, cuts = eeg(30, sites=SITES).round(3), [0, 1248, 3000, 4000, 7500]
    blocks = [
        Block(samples[:, a:b], gap)
        for a, b, gap in zip(cuts, cuts[1:], (0, 3, 40, None), strict=False)
    ]
    text = b"".join(
        b"gap %b\n" % str(b.missing).replace("None", "").encode() + rows(b.samples) for b in blocks
    )
    recording = Recording(
        "", 250, SITES, lambda picks: (b._replace(samples=b.samples[list(picks)]) for b in blocks)
    )
    wanted = list(Screening(load_model(), recording).epochs())
    for key in ("start", "p_ad"):
        got = [each[key] for each in lines(run(built, "./screen", text=text))[:-1]]
        assert got == pytest.approx([getattr(each, key) for each in wanted], abs=0.01)


@pytest.mark.parametrize(
    "vary",
    [
        lambda text: text.replace(b"\n", b"\r\n"),
        lambda text: text.replace(b"\n", b"\r"),
        lambda text: b"\xef\xbb\xbf" + text.rstrip(),
        lambda text: (
            b'\xef\xbb\xbf# note\n"T5", t6 ,O1,O2\n\n' + text.replace(b",", b" ,\t") + b"\n"
        ),
    ],
)
def test_harmless_differences_in_the_text_change_nothing(built, vary):
    text = rows(eeg(5, sites=SITES))
    wanted = lines(run(built, "./screen", text=text))
    assert (len(wanted), lines(run(built, "./screen", text=vary(text)))) == (2, wanted)


@pytest.mark.parametrize(
    "text",
    [
        "O1,O2,T5,T6",
        "1,2,3",
        "1,2,3,4,5",
        "1,2,,4",
        "1;2;3;4",
        "1,2,3,4 5",
        "1,2,3,0x1",
        "#DIV/0!,2,3,4",
        "gap -1",
        "1,2,3,4\nT5,T6,O1,O2",
        "1\0,2,3,4",
        "1" * 9999,
    ],
    ids=lambda text: repr(text[:20]),
)
def test_a_row_that_could_be_misread_is_refused(built, text):
    done = run(built, "./screen", text=text.encode(), status=2)
    assert (done.stdout, re.match(rb"Error: line \d .*: T5,T6,O1,O2\n$", done.stderr) is None) == (
        b"",
        False,
    )


@given(
    st.lists(
        st.sampled_from([b"1", b",", b",", b"\n", b"-", b"e9", b"nan", b"gap ", b'"', b"\xff"])
    )
)
def test_any_text_gives_a_result_or_one_error(built, pieces):
    done = subprocess.run([built / "screen"], input=b"".join(pieces), capture_output=True)
    assert (done.returncode, len(lines(done)), done.stderr.count(b"\n")) in [(0, 1, 0), (2, 0, 1)]


def test_the_readme_s_program_links_with_a_second_model_from_cpp_by_cmake(built, tmp_path):
    need("cmake", "c++")
    export(tmp_path / "one", "c", *ON_FOUR)
    export(tmp_path / "two", "c", "--model", "mobilenetv2", "--board", "cyton")
    (example,) = re.findall(r"```c\n(.*?)```", (tmp_path / "one/README.md").read_text(), re.DOTALL)
    (tmp_path / "main.cpp").write_text(
        example
        + """#include "ead_model_mobilenetv2_cyton.h"
        static float frames[1250 * 4];
        int main() {
            size_t n = 0;
            const EadModel &two = ead_model_mobilenetv2_cyton;
            return ead_memory_needed(two.plan, two.plan_bytes, &n)
                || screen(frames, 1250).epochs_rejected != 1;
        }"""
    )
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.16)\nproject(own CXX)\n"
        "add_subdirectory(one)\nadd_subdirectory(two)\nadd_executable(own main.cpp)\n"
        "target_link_libraries(own ead_model_default ead_model_mobilenetv2_cyton)\n"
    )
    run(tmp_path, "sh", "-c", "cmake -B b && cmake --build b && b/own")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--to c --model pbp --board cyton-daisy", "feature pbp"),
        ("--to tflite --model pbp --board cyton-daisy", "nearest neighbours"),
        ("--to c --model lcadnet --board cyton", "F3"),
        ("--to firmware --board muse", "drives a Cyton"),
        ("--to tflite --channels T5-O1,T6-O2 --sfreq 250", "one reference"),
        ("--to c --channels O1,O2", "--channels with --sfreq"),
        ("--to c --channels O1,02 --sfreq 250", "'02'"),
        ("--to c --channels T5,P7,O1 --sfreq 250", "twice"),
        ("--to c --channels O1,O2 --sfreq 30", "Hz"),
        ("--to c --channels O1,O2 --sfreq nan", "Hz"),
        ("--to c --board cyton --sfreq 125", "runs at 250 Hz"),
        ("--to c --board pieeg", "no usual wiring"),
        ("--to c --board cyton --board muse", "one --board"),
    ],
)
def test_what_cannot_be_exported_is_refused_with_the_reason(tmp_path, options, words):
    outcome = edge_ad("export", *options.split(), "--out", tmp_path / "out")
    assert (outcome.exit_code, words in outcome.stderr, list(tmp_path.iterdir())) == (2, True, [])


def test_a_folder_with_the_user_s_work_is_kept_and_an_empty_one_is_filled(tmp_path):
    export(tmp_path, "c", *ON_FOUR)
    (tmp_path / "Makefile").write_text("mine")
    assert edge_ad("export", "--to", "c", *ON_FOUR, "--out", tmp_path).exit_code == 2
    assert (tmp_path / "Makefile").read_text() == "mine"
    assert (
        np.loadtxt(tmp_path / "golden/synthetic-healthy.csv", delimiter=",", skiprows=1).shape[1]
        == 4
    )

import subprocess
import sys

import mne
import pytest
from signals import edge_ad, eeg, records, write_edf

import edge_ad as package
from edge_ad.recordings.sites import SITES_16


@pytest.fixture(scope="module")
def rest(tmp_path_factory):
    return write_edf(tmp_path_factory.mktemp("predict") / "synthetic.edf", eeg())


def test_json_ends_each_recording_with_its_result(rest):
    outcome = edge_ad("predict", rest, "--json")
    (result,) = records(outcome)
    assert outcome.exit_code == 0
    assert 0 < result["p_ad"] < 0.4
    assert result["clean_seconds"] == 30
    expected = {"type": "result", "source": str(rest), "verdict": "control-like", "reasons": []}
    assert expected.items() <= result.items()


def test_text_shows_each_epoch_with_its_votes_and_names_the_engine(rest):
    outcome = edge_ad("predict", rest, "--model", "mobilenetv2")
    assert outcome.stdout.count("AD votes") == 15
    epoch = records(edge_ad("predict", rest, "--model", "mobilenetv2", "--epochs", "--json"))[0]
    assert {"O1", "O2"} <= set(epoch["voters"]) < set(epoch["votes"]) - {"Fp1", "Fp2"}
    assert outcome.stdout.count(f"/{len(epoch['voters'])}") >= 15
    assert "not a diagnosis" in outcome.stdout
    assert "native engine" in outcome.stderr


def test_a_bad_file_is_reported_and_the_others_go_on(rest, tmp_path):
    few = write_edf(tmp_path / "few.edf", eeg(5)[:12], ch_names=SITES_16[:12])
    outcome = edge_ad(
        "predict", tmp_path / "absent.edf", few, rest, "--model", "spectral", "--json"
    )
    absent, lacking, result = records(outcome)
    assert outcome.exit_code == 2
    assert [absent["type"], lacking["type"], result["type"]] == ["error", "error", "result"]
    assert "O1" in lacking["message"]


def test_a_raw_a_path_and_the_command_agree(rest):
    model, (printed,) = package.load_model(), records(edge_ad("predict", rest, "--json"))
    assert model.predict(rest).p_ad == printed["p_ad"]
    raw = mne.io.read_raw_edf(rest, verbose="error")
    assert model.predict(raw).p_ad == pytest.approx(printed["p_ad"], abs=1e-3)


@pytest.mark.parametrize("wrong", [{"raw": eeg(1)}, {"min_seconds": float("nan")}])
def test_the_python_interface_refuses_what_it_cannot_use(rest, wrong):
    with pytest.raises(package.InputError):
        package.load_model().predict(**{"raw": rest} | wrong)


def test_control_characters_in_a_name_do_not_reach_the_terminal(tmp_path):
    outcome = edge_ad("predict", write_edf(tmp_path / "a\x1b]0;b.edf", eeg(5)))
    assert "a\\x1b]0;b.edf" in outcome.stdout
    assert "\x1b" not in outcome.output


def loaded_by(*arguments):
    program = (
        "import sys; from edge_ad.cli import main; main(sys.argv[1:], standalone_mode=False);"
        "print(*sys.modules)"
    )
    command = [sys.executable, "-c", program, *map(str, arguments)]
    return set(subprocess.run(command, check=True, capture_output=True, text=True).stdout.split())


def test_help_imports_nothing_heavy():
    assert not loaded_by("--help") & {"numpy", "scipy", "mne", "rich", "serial", "msgspec"}


def test_predicting_imports_no_training_library(rest):
    modules = loaded_by("predict", rest, "--model", "mobilenetv2")
    assert "edge_ad.runtime.model" in modules
    assert not modules & {"tensorflow", "keras", "sklearn", "edge_ad.training", "numpy.ma"}


def test_a_recording_s_own_sidecars_are_not_named_as_skipped(tmp_path):
    write_edf(tmp_path / "sub-01_task-rest_eeg.edf", eeg(5))
    for name in ("sub-01_task-rest_channels.tsv", "sub-02_task-rest_channels.tsv"):
        (tmp_path / name).write_text("name\ttype\nO1\tEEG\n")
    (skipped,) = [
        line for line in edge_ad("predict", tmp_path).stderr.splitlines() if "Skip" in line
    ]
    assert "sub-02" in skipped
    assert "sub-01" not in skipped

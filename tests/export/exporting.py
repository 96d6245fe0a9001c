"""What the tests of the exports share."""

import json
import shutil
import subprocess

import numpy as np
import pytest
from bridge.rig import joined
from signals import edge_ad

from edge_ad import load_model
from edge_ad.frontend.labels import match_sites
from edge_ad.recordings.live.playback import recorded_signal
from edge_ad.recordings.read import read_recording

HOSTILE = 'a"\\ */ ??/\n$(x) `y` <b>é'


def need(*tools):
    if missing := [tool for tool in tools if not shutil.which(tool)]:
        pytest.skip(f"needs {', '.join(missing)}")


def export(folder, target, *options):
    outcome = edge_ad("export", "--to", target, "--out", folder, *options)
    assert outcome.exit_code == 0, outcome.output
    return folder


def run(folder, *command, text=b"", status=0):
    done = subprocess.run(command, cwd=folder, input=text, capture_output=True, timeout=280)
    assert done.returncode == status, done.stderr.decode()[-2000:]
    return done


def lines(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def rows(samples):
    return "".join(",".join(f"{v:.3f}" for v in frame) + "\n" for frame in samples.T).encode()


def real_eeg(data, sites, sfreq, seconds=40):
    """A patient's cleaned EEG, and raw EEG with blinks, an interference line or heavy hum."""
    paths = [
        next(data.glob("ds004504/sub-001/eeg/*_eeg.[es][de][ft]")),
        next(data.glob("mumtaz/**/H01_closed.edf")),
        sorted(data.glob("ancona/**/*.edf"))[0],
    ]
    for recording in map(read_recording, paths):
        picks = match_sites(recording.ch_names, sites)
        samples = joined(list(recorded_signal(recording, picks, sfreq)()))
        yield samples[:, : round(seconds * sfreq)].round(3)


def spoiled(samples, sfreq):
    """With a flat electrode, one that hums, and a sample that is no number."""
    samples, second = samples.copy(), round(sfreq)
    samples[-1, : 12 * second] = 0
    samples[2, 10 * second :] += 900 * np.sin(
        np.arange(10 * second, samples.shape[1]) * 100 * np.pi / sfreq
    )
    samples[0, 21 * second] = np.nan
    return samples


def assert_as_predict(printed, model, samples, sfreq, channels):
    wanted = load_model(model).predict(
        samples, sfreq=sfreq, channels=channels, unit="uV", epochs=True
    )
    *epochs, result = printed
    assert [each["p_ad"] is None for each in epochs] == [e.p_ad is None for e in wanted.epochs]
    assert (result["type"], result["verdict"]) == ("result", wanted.verdict)
    assert result["p_ad"] == pytest.approx(wanted.p_ad, abs=0.01)
    assert result["interval"] == pytest.approx(wanted.interval, abs=0.01)
    return wanted

import pytest
from msgspec.structs import replace
from signals import eeg

from edge_ad import load_model
from edge_ad.recordings.sites import SITES_16
from edge_ad.runtime.fingerprint import fingerprint, weights_fingerprint
from edge_ad.runtime.manifest import LocalCalibration

# As 0.2.0 printed them.
RELEASED = {
    "default": "da61f2cf30b1857c",
    "default-8": "db1ba81ea0d65ef3",
    "lcadnet": "5d59e8b5997220e1",
    "lcadnet-power": "33738a6ca3c50529",
    "mobilenetv2": "2cee19c1afff15fc",
    "pbp": "155cae614f9475ef",
    "qeeg": "727cd14669103453",
    "spectral": "0c1348cddaeb4ebb",
    "theta": "b78393bad365aae4",
}


@pytest.mark.parametrize("name", RELEASED)
def test_a_shipped_model_and_its_calibrated_copies_keep_their_fingerprints(name):
    manifest = load_model(name).manifest
    assert fingerprint(manifest) == RELEASED[name]
    calibrated = replace(manifest, local_calibration=LocalCalibration(offset=0.3, recordings=4))
    assert fingerprint(calibrated) == weights_fingerprint(calibrated) != RELEASED[name]


def test_the_electrodes_of_a_recording_do_not_change_it():
    result = load_model().predict(eeg(5)[-4:], sfreq=250, channels=SITES_16[-4:], unit="uV")
    assert result.fingerprint == result.weights_fingerprint == RELEASED["default"]


def test_each_setting_that_can_change_a_verdict_changes_it():
    manifest = load_model().manifest
    changes = [
        ("thresholds", {"ad_like": 0.7}),
        ("thresholds", {"control_like": 0.3}),
        ("thresholds", {"min_seconds": 5.0}),
        ("probability_scaling", {"slope": 2.0}),
        ("probability_scaling", {"bias": (0.0, 1.0)}),
        ("frontend", {"ica": True}),
        ("frontend", {"remove_lines": False}),
    ]
    changed = [
        replace(manifest, **{part: replace(getattr(manifest, part), **change)})
        for part, change in changes
    ]
    assert len({fingerprint(each) for each in (manifest, *changed)}) == len(changes) + 1
    assert {weights_fingerprint(each) for each in changed} == {RELEASED["default"]}

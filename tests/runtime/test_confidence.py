"""The interval and the stopping rule. Synthetic signals check behaviour here, never accuracy."""

import numpy as np
import pytest
from bridge.rig import simulated
from msgspec.structs import replace
from signals import edge_ad, eeg, recording, records

from edge_ad import load_model
from edge_ad.runtime.confidence import half_width
from edge_ad.runtime.screening import Screening
from firmware_bridge.protocols.cyton import USUAL_WIRING

pytestmark = pytest.mark.usefixtures("each_engine")


class Scripted:
    """A model whose epochs have the log-odds, against control, that the test dictates."""

    def __init__(self, n_classes=2, min_seconds=None):
        model = load_model("spectral")
        calibration = replace(
            model.manifest.probability_scaling, slope=1.0, bias=(0.0,) * n_classes
        )
        classes = ("control", "ad", "ftd")[:n_classes]
        model.manifest = replace(model.manifest, probability_scaling=calibration, classes=classes)
        self.screening = Screening(model, recording(eeg(5)), min_seconds)
        self.evidence, self._epoch = self.screening.evidence, next(self.screening.frontend.epochs())

    def settled_after(self, *odds, rejected=None, fault=0, unfamiliar=False):
        faults, traits = np.array([fault] + [0] * 15, np.int8), self._epoch.traits + 9 * unfamiliar
        epoch = self._epoch._replace(faults=faults, rejected=rejected, traits=traits)
        self.screening.add(epoch, None if rejected else [np.float32([[0.0, *odds]])])
        return self.evidence.obstacle() is None


def test_the_interval_holds_the_true_mean_at_every_look_though_epochs_drift():
    # Fractional Gaussian noise with a Hurst exponent of 0.7, whose mean is known to be 0.
    lags = np.abs(np.subtract.outer(np.arange(60.0), np.arange(60.0)))
    covariance = ((lags + 1) ** 1.4 - 2 * lags**1.4 + np.abs(lags - 1) ** 1.4) / 2
    noise = np.random.default_rng(1).normal(size=(4000, 60)) @ np.linalg.cholesky(covariance).T
    sums, squares = np.cumsum(0.6 * noise, axis=1).T, np.cumsum((0.6 * noise) ** 2, axis=1).T
    held = [
        np.abs(sums[n - 1] / n) <= half_width(n, sums[n - 1], squares[n - 1], 0.36)
        for n in range(1, 61)
    ]
    assert 0.94 < np.all(held, axis=0).mean() < 0.98


def test_one_epoch_has_an_interval_of_three_usual_spreads():
    model = Scripted()
    assert model.evidence.interval() is None
    model.settled_after(0.0)
    assert model.evidence.interval() == pytest.approx((0.14185, 0.85815), abs=1e-5)


@pytest.mark.parametrize("odds", [-5.0, 5.0])
@pytest.mark.parametrize(("min_seconds", "epochs"), [(None, 4), (42, 9)])
def test_a_plain_case_settles_at_the_minimum_and_no_sooner(odds, min_seconds, epochs):
    model = Scripted(min_seconds=min_seconds)
    assert [model.settled_after(odds) for _ in range(epochs)].index(True) == epochs - 1


def test_scattered_epochs_take_longer_than_steady_ones():
    steady, scattered = Scripted(), Scripted()
    assert [steady.settled_after(2.0) for _ in range(10)][-1]
    assert not any(scattered.settled_after(2.0 + 2 * (-1) ** n) for n in range(10))


@pytest.mark.parametrize("trouble", [{"rejected": "artefact"}, {"fault": 2}, {"unfamiliar": True}])
def test_nothing_settles_while_the_signal_has_a_problem(trouble):
    model = Scripted()
    for _ in range(3):
        model.settled_after(5.0)
    model.settled_after(5.0, unfamiliar="unfamiliar" in trouble)
    assert not any(model.settled_after(5.0, **trouble) for _ in range(5))
    assert [model.settled_after(5.0) for _ in range(15)][-1]


def test_the_middle_settles_as_inconclusive_and_a_threshold_never_settles():
    middle, edge = Scripted(), Scripted()
    assert any(middle.settled_after(0.1) for _ in range(60))
    assert middle.screening.result().verdict == "inconclusive"
    assert not any(edge.settled_after(0.62) for _ in range(60))
    assert edge.evidence.settling_note().startswith("Not settled")


def test_doubt_between_control_and_a_third_class_is_not_settled():
    model = Scripted(n_classes=3)
    assert not any(model.settled_after(-9.0, -0.5 + (-1) ** n) for n in range(20))
    assert model.evidence.interval()[1] < 0.01


def stream(samples, *options):
    with simulated("cyton-daisy", samples=samples, speed=40) as port:
        outcome = edge_ad("stream", "--port", port, "--until-confident", "--json", *options)
    assert outcome.exit_code == 0
    return records(outcome)[-1]


def test_stream_stops_when_settled_and_its_recording_opens(tmp_path):
    path = tmp_path / "rest.bdf"
    result = stream(eeg(60, sites=USUAL_WIRING, slowed=True), "--record", path)
    assert (result["verdict"], result["clean_seconds"]) == ("ad-like", 20)
    assert any(note.startswith("Settled.") for note in result["notes"])
    assert records(edge_ad("predict", path, "--json"))[0]["verdict"] == "ad-like"


def test_a_dead_electrode_keeps_only_a_fixed_montage_from_settling():
    samples = eeg(40, sites=USUAL_WIRING, slowed=True)
    samples[2] = 0
    assert "Settled." in stream(samples, "--duration", 30)["notes"]
    result = stream(samples, "--duration", 30, "--model", "spectral")
    assert (result["verdict"], result["clean_seconds"]) == ("ad-like", 30)
    assert any("Not settled" in note and "electrode" in note for note in result["notes"])


def test_without_a_duration_there_is_a_cap_too(monkeypatch):
    monkeypatch.setattr("edge_ad.visits.plan.CONFIDENT_SECONDS", 10)
    assert stream(eeg(20, sites=USUAL_WIRING))["clean_seconds"] == 10

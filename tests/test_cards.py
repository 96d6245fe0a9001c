"""The shipped models still give the figures on their cards, on a cohort that they never saw."""

import pytest

from edge_ad import load_model
from edge_ad.datasets.load import load_dataset
from edge_ad.evaluation.protocols import score_cohort
from edge_ad.evaluation.summary import summarise, with_interval
from edge_ad.runtime.catalog import shipped


@pytest.mark.parametrize("name", ["default", "lcadnet", "mobilenetv2"])
def test_a_card_is_true_of_valladolid(data, name):
    model = load_model(name)
    found, stored = (
        summarise(score_cohort(model, load_dataset(data / "valladolid"))),
        model.manifest.scores["valladolid"],
    )
    assert found["verdicts"] == stored["verdicts"]
    assert found["people"]["auc"] == pytest.approx(stored["auc"], abs=0.01)
    assert found["people"]["brier"] == pytest.approx(stored["brier"], abs=0.001)
    counts = (" / ".join(map(str, found["verdicts"][g].values())) for g in ("ad", "control"))
    row = " | ".join(["valladolid, never seen", *counts, with_interval(stored, "auc")])
    assert row in shipped(".md")[name].read_text(encoding="utf-8")

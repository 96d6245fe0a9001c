import numpy as np
import pytest

from edge_ad.training.conversion import to_int8
from edge_ad.training.learners.catalog import Dense, Lcadnet, LcadnetPower, MobileNetV2
from edge_ad.training.learners.recovery import recover

pytestmark = pytest.mark.train


@pytest.mark.parametrize(
    ("learner", "shape"),
    [
        (Lcadnet(), (9, 70, 1)),
        (LcadnetPower(), (130, 1)),
        (MobileNetV2(width=0.35, stages=2), (8, 8, 1)),
    ],
)
def test_a_network_comes_back_from_its_int8_graph(learner, shape):
    rng = np.random.default_rng(0)
    inputs = rng.standard_normal((32, *shape), "f4")
    network, blank = learner.build(shape, 2), learner.build(shape, 2)
    network.set_weights([w + rng.normal(0, 0.15, w.shape) for w in network.get_weights()])
    recover(learner, blank, to_int8(learner.for_device(network), inputs, 2))
    original, recovered = (np.diff(np.log(each(inputs))).ravel() for each in (network, blank))
    assert recovered == pytest.approx(original, abs=0.05 * float(np.abs(original).max()))
    assert np.corrcoef(original, recovered)[0, 1] > 0.99


def test_another_architectures_graph_is_refused():
    graph = to_int8(Dense(hidden=(3,)).build((4, 1), 2), np.ones((2, 4, 1), "f4"))
    with pytest.raises(ValueError, match="not in list"):
        recover(Dense(), Dense().build((4, 1), 2), graph)

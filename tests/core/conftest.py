import importlib
import shutil

import pytest
from signals import VECTOR_PATHS as CORE_PATHS

module = importlib.import_module("edge_ad.core.complexogram")
VECTOR_PATHS = () if module.kernel_path() == "numpy" else module._core.complexogram_paths()


@pytest.fixture(params=(*VECTOR_PATHS, "numpy"), scope="module")
def path(request):
    """Send `complexogram` down each path that this machine has, in turn."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(module, "_PATH", request.param)
        yield request.param


@pytest.fixture(params=CORE_PATHS or [None], scope="module")
def each_path(request):
    """Run the core on each path that this machine has, in turn."""
    if request.param is None:
        assert not shutil.which("cc"), "there is a compiler, but the core was not built"
        pytest.skip("no compiler, so no core")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("edge_ad.core.PATH", request.param)
        yield request.param

import importlib

import pytest

module = importlib.import_module("edge_ad.features.complexogram")
VECTOR_PATHS = () if module.kernel_path() == "numpy" else module._kernel.paths()


@pytest.fixture(params=(*VECTOR_PATHS, "numpy"), scope="module")
def path(request):
    """Send `complexogram` down each path that this machine has, in turn."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(module, "_PATH", request.param)
        yield request.param

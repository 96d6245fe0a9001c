import pytest

from edge_ad.frontend import fourier, rows


@pytest.fixture(params=["c", "numpy"] if rows.COMPILED else ["numpy"])
def either_path(request, monkeypatch):
    for module in (rows, fourier):
        monkeypatch.setattr(module, "COMPILED", request.param == "c")

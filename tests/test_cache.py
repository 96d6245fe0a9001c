import os

import pytest

from edge_ad import InputError, _cache
from edge_ad._cache import cache_entry, source_files


def test_a_key_follows_imports_into_folders_and_functions(tmp_path):
    sources = {
        "edge_ad/top.py": "import numpy\ndef late():\n    from edge_ad.deep import middle",
        "edge_ad/deep/middle.py": "from firmware_bridge.end import value",
        "firmware_bridge/end.py": "import edge_ad.top",
        "edge_ad/unrelated.py": "",
    }
    for name, text in sources.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    found = {str(f.relative_to(tmp_path)) for f in source_files("edge_ad.top", root=tmp_path)}
    assert found == sources.keys() - {"edge_ad/unrelated.py"}


def test_a_module_that_has_moved_is_an_error():
    with pytest.raises(ModuleNotFoundError):
        source_files("edge_ad.training.folds")


@pytest.mark.parametrize(
    "user", ["training.examples", "training.cross_validation.folds", "papers.catalog"]
)
def test_each_key_reaches_the_readers_the_front_end_and_the_kernel(user):
    found = {"/".join(file.parts[-2:]) for file in source_files(f"edge_ad.{user}")}
    assert found >= {"edf/header.py", "frontend/quality.py", "csrc/lanes.h", "layouts/published.py"}


@pytest.mark.parametrize(
    "module",
    ["training.examples", "training.cross_validation.folds", "papers.study", "datasets.archives"],
)
def test_each_cache_is_keyed_on_code(module):
    files = {file.stem: file for file in source_files(f"edge_ad.{module}")}
    assert "code_digest(" in files[module.rpartition(".")[2]].read_text()


def test_the_longest_unused_entries_go_first_and_foreign_files_stay(tmp_path, monkeypatch):
    monkeypatch.setenv("EDGE_AD_CACHE", str(tmp_path))
    monkeypatch.setenv("EDGE_AD_CACHE_GB", "0.0025")
    (tmp_path / "features").mkdir()
    names = ["notes", *(letter * 24 for letter in "abcd")]
    for age, name in enumerate(names):
        (tmp_path / "features" / name).write_bytes(bytes(10**6))
        os.utime(tmp_path / "features" / name, (age, age))
    cache_entry("features", "a" * 24)
    assert {path.name for path in (tmp_path / "features").iterdir()} == {*names[:2], names[4]}


def test_a_limit_that_is_no_number_is_refused(monkeypatch):
    monkeypatch.setenv("EDGE_AD_CACHE_GB", "lots")
    monkeypatch.setattr(_cache, "_pruned_at", {})
    with pytest.raises(InputError, match="number of gigabytes"):
        cache_entry("folds", "a" * 24)

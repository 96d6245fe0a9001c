"""Keeping the file that a rerun replaces."""

import errno
from pathlib import Path

import pytest

from edge_ad._atomic import keeping_earlier, write_atomically


def write(path, *contents):
    said = []
    for content in contents:
        with keeping_earlier(path, said.append):
            write_atomically(path, content)
    return said, {each.name: each.read_bytes() for each in path.parent.iterdir()}


@pytest.mark.parametrize("links", [True, False])
def test_each_different_file_is_kept_under_a_free_number(tmp_path, monkeypatch, links):
    def refuse(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    if not links:
        monkeypatch.setattr(Path, "hardlink_to", refuse)
    (tmp_path / "a.1.csv").write_bytes(b"other")
    said, files = write(tmp_path / "a.csv", b"", b"one", b"one", b"two", b"three")
    assert files == {"a.1.csv": b"other", "a.2.csv": b"one", "a.3.csv": b"two", "a.csv": b"three"}
    assert [Path(remark.split()[-1]).name for remark in said] == ["a.2.csv.", "a.3.csv."]

import gzip
import io
import stat
import tarfile
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge_ad.datasets import archives
from edge_ad.datasets.archives import unpack
from edge_ad.datasets.load import load_dataset
from edge_ad.errors import InputError


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("EDGE_AD_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache/archives"


def pack(path, members):
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members:
                archive.writestr(name, content)
        return path
    with tarfile.open(path, "w:gz" if path.suffix == ".tgz" else "w") as archive:
        for name, content in members:
            info = tarfile.TarInfo(name)
            info.size = len(content)
            archive.addfile(info, io.BytesIO(content))
    return path


def refused(archive, message, cache):
    with pytest.raises(InputError, match=message):
        unpack(archive)
    return not any(cache.iterdir())


@pytest.mark.parametrize("suffix", [".zip", ".tgz"])
@pytest.mark.parametrize("name", ["../x", "a/../../x", "..\\x", "C:x", "{tmp}/x"])
def test_a_member_cannot_escape(tmp_path, cache, suffix, name):
    members = [("fine", b"1"), (name.format(tmp=tmp_path), b"2")]
    assert refused(pack(tmp_path / f"a{suffix}", members), "points outside", cache)
    assert not list(tmp_path.rglob("x"))


@pytest.mark.parametrize("kind", [tarfile.SYMTYPE, tarfile.LNKTYPE, tarfile.FIFOTYPE])
def test_tar_links_and_devices_are_refused(tmp_path, cache, kind):
    info = tarfile.TarInfo("link")
    info.type, info.linkname = kind, str(tmp_path)
    with tarfile.open(tmp_path / "a.tar", "w") as archive:
        archive.addfile(info)
    assert refused(tmp_path / "a.tar", "link or device", cache)


def test_a_zip_link_is_refused(tmp_path, cache):
    info = zipfile.ZipInfo("link")
    info.external_attr = stat.S_IFLNK << 16
    assert refused(pack(tmp_path / "a.zip", [(info, b"..")]), "link or device", cache)


@pytest.mark.parametrize("suffix", [".zip", ".tgz"])
def test_the_limits_hold(tmp_path, cache, monkeypatch, suffix):
    monkeypatch.setattr(archives, "MAX_MEMBERS", 3)
    monkeypatch.setattr(archives, "RATIO_FREE_BYTES", 10_000)
    path = tmp_path / f"a{suffix}"
    assert refused(pack(path, [(n, b"") for n in "abcd"]), "over 3 members", cache)
    assert refused(pack(path, [("a", bytes(10**6))]), "limit for an archive of its size", cache)
    assert len(list(unpack(pack(path, [(n, b"") for n in "abc"])).iterdir())) == 3


@pytest.mark.parametrize(
    ("kind", "message"), [(tarfile.REGTYPE, "the limit"), (tarfile.XHDTYPE, "header claims")]
)
def test_a_huge_size_is_refused_from_the_header_alone(tmp_path, cache, kind, message):
    info = tarfile.TarInfo("a")
    info.type, info.size = kind, 10**12
    (tmp_path / "a.tgz").write_bytes(gzip.compress(info.tobuf(tarfile.GNU_FORMAT)))
    assert refused(tmp_path / "a.tgz", message, cache)


def test_a_tar_cut_between_members_does_not_lose_them_silently(tmp_path, cache):
    path = pack(tmp_path / "a.tar", [("a", b"1"), ("b", b"2")])
    path.write_bytes(path.read_bytes()[:1024])
    assert refused(path, "cut short", cache)


def test_two_members_of_one_name_are_refused(tmp_path, cache):
    assert refused(pack(tmp_path / "a.tar", [("a", b"1"), ("./a", b"2")]), "twice", cache)


def test_a_table_in_an_archive_cannot_list_outside_files(tmp_path):
    (tmp_path / "x.edf").write_text("x")
    table = f"file,person,group\n{tmp_path / 'x.edf'},1,ad\n".encode()
    with pytest.raises(InputError, match="only list files inside"):
        load_dataset(pack(tmp_path / "a.zip", [("labels.csv", table)]))


@pytest.mark.parametrize("suffix", [".zip", ".tgz"])
@given(place=st.floats(0, 0.999), byte=st.integers(1, 255), cut=st.booleans())
def test_damage_is_refused_or_harmless(tmp_path_factory, suffix, place, byte, cut):
    members = [("a/b.txt", bytes(range(256))), ("c.txt", b"second")]
    path = pack(tmp_path_factory.mktemp("damage") / f"a{suffix}", members)
    content = bytearray(path.read_bytes())
    index = int(place * len(content))
    content[index] ^= byte
    path.write_bytes(content[:index] if cut else content)
    try:
        folder = unpack(path)
    except InputError as error:
        assert str(path) in str(error)
    else:
        assert [(name, (folder / name).read_bytes()) for name, _ in members] == members

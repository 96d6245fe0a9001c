import hashlib
import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace
from signals import edge_ad, eeg, recording, records

from edge_ad import InputError, load_model
from edge_ad.runtime import bundle as bundles
from edge_ad.runtime.screening import Screening

FIXTURE = Path(__file__).parents[1] / "fixtures" / "synthetic-format-1.edgead"


def contents():
    with zipfile.ZipFile(FIXTURE) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    return json.loads(files.pop("manifest.json")), files


def write(path, manifest, files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, content in {"manifest.json": json.dumps(manifest), **files}.items():
            archive.writestr(name, content)
    return path


def with_file(tmp_path, suffix, content):
    manifest, files = contents()
    name = next(name for name in files if name.endswith(suffix))
    manifest["checksums"][name] = hashlib.sha256(content).hexdigest()
    return write(tmp_path / "x.edgead", manifest, files | {name: content})


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("bundles") / "x.edgead"


@pytest.mark.parametrize(("slowed", "verdict"), [(True, "ad-like"), (False, "control-like")])
def test_format_1_still_opens_and_tells_its_synthetic_groups_apart(slowed, verdict):
    source = recording(eeg(slowed=slowed, seed=99))
    assert Screening(load_model(FIXTURE), source).run().verdict == verdict


def test_writing_what_was_read_gives_the_same_bundle(tmp_path):
    bundle = bundles.read_bundle(FIXTURE)
    bundles.write_bundle(bundle, tmp_path / "copy.edgead")
    assert bundles.read_bundle(tmp_path / "copy.edgead") == bundle._replace(
        manifest=replace(bundle.manifest, format_version=4)
    )


def test_a_failed_write_keeps_the_old_file_and_leaves_no_other(tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    (tmp_path / "x.edgead").write_bytes(b"old")
    monkeypatch.setattr(zipfile.ZipFile, "writestr", full_disk)
    with pytest.raises(InputError, match="No space left"):
        bundles.write_bundle(bundles.read_bundle(FIXTURE), tmp_path / "x.edgead")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    path = write(tmp_path / "x.edgead", {"format_version": 99, "unheard_of": 1}, {})
    outcome = edge_ad("inspect", path)
    assert outcome.exit_code == 2
    assert "format 99, newer" in outcome.stderr


def test_an_unknown_model_lists_the_shipped_ones():
    outcome = edge_ad("inspect", "lcadnet2")
    assert outcome.exit_code == 2
    assert "default, default-8, lcadnet" in outcome.stderr


def test_inspect_describes_a_bundle():
    assert "dense on spectral" in edge_ad("inspect", FIXTURE).stdout
    (record,) = records(edge_ad("inspect", FIXTURE, "--json"))
    assert (record["format_version"], record["classes"]) == (1, ["control", "ad"])


def test_changed_weights_fail_their_checksum(tmp_path):
    manifest, files = contents()
    files = {name: content[:-1] + bytes([content[-1] ^ 1]) for name, content in files.items()}
    with pytest.raises(InputError, match="checksum"):
        load_model(write(tmp_path / "x.edgead", manifest, files))


def test_a_graph_that_is_no_graph_is_refused(tmp_path):
    with pytest.raises(InputError, match="damaged"):
        load_model(with_file(tmp_path, ".tflite", b"not a flatbuffer" * 9))


@pytest.mark.parametrize(
    "array", [np.array([print]), np.ones((2, 5), "f4"), np.zeros((2, 1), "f4"), np.float32(1)]
)
def test_a_pickled_misshapen_or_zero_scaling_is_refused(tmp_path, array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    with pytest.raises(InputError, match="damaged"):
        load_model(with_file(tmp_path, ".npy", buffer.getvalue()))


def test_a_bundle_past_the_size_limit_is_refused_unread(tmp_path, monkeypatch):
    monkeypatch.setattr(bundles, "MAX_BYTES", 1 << 20)
    with pytest.raises(InputError, match="larger than a bundle may be"):
        load_model(with_file(tmp_path, ".tflite", bytes(2 << 20)))


def test_compression_that_cannot_be_unpacked_in_bounded_memory_is_refused(tmp_path):
    with pytest.raises(InputError, match="deflate"):
        load_model(write(tmp_path / "x.edgead", *contents(), zipfile.ZIP_BZIP2))


@given(st.integers(0, 10**6), st.binary(max_size=6), st.integers(0, 6))
def test_damaged_bytes_give_the_same_bundle_or_a_clear_error(scratch, place, patch, cut):
    original = FIXTURE.read_bytes()
    place %= len(original)
    scratch.write_bytes(original[:place] + patch + original[place + cut :])
    try:
        assert bundles.read_bundle(scratch) == bundles.read_bundle(FIXTURE)
    except InputError as error:
        assert str(scratch) in str(error)


def leaves(node):
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from leaves(node[key])


ODD_VALUES = [
    None,
    True,
    -1,
    0,
    1,
    3,
    4096,
    10**30,
    1e-300,
    0.5,
    1e300,
    "",
    "ad",
    "O1",
    [],
    [0],
    {},
]


@given(st.integers(0, 10**6), st.sampled_from(ODD_VALUES))
def test_an_edited_manifest_runs_or_gives_a_clear_error(scratch, place, value):
    manifest, files = contents()
    places = list(leaves(manifest))
    node, key = places[place % len(places)]
    node[key] = value
    try:
        result = Screening(load_model(write(scratch, manifest, files)), recording(eeg(5))).run()
    except InputError:
        return
    assert result.p_ad is None or 0 <= result.p_ad <= 1

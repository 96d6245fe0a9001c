"""A header that was renamed must never lead to another person's samples."""

import mne
import numpy as np
import pytest
from recordings import builders
from recordings.builders import noise, read_all

from edge_ad.errors import InputError
from edge_ad.recordings.read import files_of, read_recording

OWN, OTHER = np.split(noise(4, 200), 2)
LABELS = ["O1", "O2"]
WRITERS = {
    ".vhdr": lambda path, x: builders.write_brainvision(path, x, ["O1,,1", "O2,,1"]),
    ".set": lambda path, x: builders.write_eeglab(path, x, LABELS, fdt=True),
    ".lay": lambda path, x: builders.write_persyst(path, x, LABELS),
}


@pytest.fixture(params=WRITERS)
def write(request, tmp_path):
    return lambda stem, samples: WRITERS[request.param](
        tmp_path / f"{stem}{request.param}", samples
    )


@pytest.mark.parametrize("neighbour", [False, True])
def test_the_companion_of_the_header_s_own_name_comes_first(write, tmp_path, neighbour):
    path = write("old", OWN).with_stem("new")
    for part in list(tmp_path.iterdir()):
        part.rename(part.with_stem("new"))
    if neighbour:
        write("old", OTHER)
    recording, samples, _ = read_all(path)
    np.testing.assert_allclose(samples, OWN, atol=1e-4)
    assert "names another file" in recording.notes[0]
    assert set(files_of(path)) == set(tmp_path.glob("new.*"))


def test_a_header_renamed_alone_is_followed_until_another_claims_its_samples(write):
    old = write("old", OWN)
    path = old.rename(old.with_stem("new"))
    recording, samples, _ = read_all(path)
    np.testing.assert_allclose(samples, OWN, atol=1e-4)
    assert "Check that it is this person's" in recording.notes[0]
    write("old", OTHER)
    with pytest.raises(InputError, match="another person's") as raised:
        read_recording(path)
    assert "old." not in raised.value.public


def test_a_split_fif_does_not_continue_in_another_recording(tmp_path):
    raw = mne.io.RawArray(noise(2, 300_000) / 1e6, mne.create_info(LABELS, 1000, "eeg"))
    raw.save(tmp_path / "old_raw.fif", split_size="3MB")
    assert read_recording(tmp_path / "old_raw.fif").seconds == 300
    with pytest.raises(InputError, match="another person's"):
        read_recording((tmp_path / "old_raw.fif").rename(tmp_path / "new_raw.fif"))

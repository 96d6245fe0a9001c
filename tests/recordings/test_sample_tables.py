import errno
import tempfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from recordings.builders import noise, openbci_text, read_all, table

from edge_ad.errors import InputError
from edge_ad.frontend.labels import sites_in
from edge_ad.recordings.formats.table import spool
from edge_ad.recordings.read import read_recording

X = noise(3, 600)
HEADER = "time,Fp1 (µV),O1 (µV),O2 (µV)"
CLEAN = table(HEADER, np.arange(600) / 250, *X)
BOARD = noise(16, 9000) + 20_000


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "a.csv"

    def write(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return path

    return write


def european(text):
    return text.replace(",", ";").replace(".", ",")


def quoted(text):
    return "".join('"' + line.replace(";", '","') + '"\n' for line in european(text).splitlines())


SAME_CONTENT = {
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": european(CLEAN),
    "quoted decimal commas": quoted(CLEAN),
    "spaces": CLEAN.replace(" (µV)", "_uV").replace(",", "   "),
    "sep line": "sep=;\n" + european(CLEAN),
    "title": "Resting EEG,,,\nSession,12,,\n\n" + CLEAN,
    "commented header": "# " + CLEAN,
    "units row": CLEAN.replace(HEADER, "time,Fp1,O1,O2\ns,uV,uV,uV"),
    "upper case": CLEAN.upper(),
    "empty rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "carriage returns": CLEAN.replace("\n", "\r"),
    "trailing separators": CLEAN.replace("\n", ",\r\n"),
    "no final line feed": CLEAN.rstrip(),
    "cut last row": CLEAN + "2.4,1",
    "minus signs": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "milliseconds": table(HEADER, np.arange(600) * 4, *X),
    "unix milliseconds": table(HEADER, 1_700_000_000_000 + np.arange(600) * 4, *X),
    "past midnight": table(
        HEADER, np.datetime64("2024-03-01T23:59:59.000") + np.arange(600) * 4, *X
    ),
    "rate above the header": "Sampling rate (Hz): 250\n" + table(HEADER[5:], *X),
    "other columns": table(
        f",{HEADER},state,ECG", range(600), np.arange(600) / 250, *X, ["eyes shut"] * 600, X[0]
    ),
}


@pytest.mark.parametrize("variant", SAME_CONTENT)
def test_any_way_of_saving_a_table_reads_the_same(save, variant):
    recording, samples, breaks = read_all(save(SAME_CONTENT[variant]))
    assert [name.upper() for name in recording.ch_names] == ["FP1", "O1", "O2"]
    assert (recording.sfreq, breaks) == (250, {})
    np.testing.assert_array_equal(samples, X)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_any_encoding_reads_the_same(save, encoding):
    np.testing.assert_array_equal(read_all(save(CLEAN, encoding))[1], X)


@pytest.mark.parametrize("header", ["", "0,1,2,3,4"])
def test_everything_lacking_is_asked_for_at_once(save, header):
    path = save(table(header, *X, *X[:2]))
    with pytest.raises(InputError, match=r"--sfreq .*--channels .* 5 channels; --unit"):
        read_recording(path)
    recording, samples, _ = read_all(
        path, sfreq=128, channels=["O1", "-", "O2", "-", "-"], unit="mV"
    )
    assert (recording.sfreq, recording.ch_names) == (128, ("O1", "O2"))
    np.testing.assert_allclose(samples, X[[0, 2]] * 1e3)


@pytest.mark.parametrize("channels", [["Fp1", "O1", "O2"], ["-", "Fp1", "O1", "O2"]])
def test_unnamed_time_column_is_not_a_channel(save, channels):
    path = save(table("", np.arange(600) / 250, *X))
    recording, samples, _ = read_all(path, channels=channels, unit="uV")
    assert recording.sfreq == 250
    np.testing.assert_array_equal(samples, X)


def test_cap_numbers_over_columns_are_not_taken_for_sites(save):
    path = save(table(",".join(f"C{number}" for number in range(1, 17)), *BOARD[:, :50]))
    assert sites_in(read_recording(path, sfreq=250, unit="uV").ch_names) == ()


def test_time_in_steps_of_one_does_not_give_a_rate(save):
    path = save(table(HEADER, range(600), *X))
    with pytest.raises(InputError, match="--sfreq"):
        read_recording(path)
    assert read_all(path, sfreq=256)[2] == {}


@pytest.mark.parametrize("sfreq", [128, 256, 500, 512, 600, 800, 1024, 2048])
def test_stamps_rounded_to_milliseconds_give_the_true_rate_and_no_gaps(save, sfreq):
    stamps = (np.arange(9000) / sfreq).round(3)
    recording, _, breaks = read_all(save(table("time,O1_uV", stamps, BOARD[0])))
    assert (recording.sfreq, breaks) == (sfreq, {})


def test_steady_stamps_count_every_loss(save):
    kept = np.delete(np.arange(600), [100, 102, 103, *range(300, 400)])
    _, _, breaks = read_all(save(table(HEADER, kept / 250, *X[:, kept])))
    assert breaks == {100: 1, 101: 2, 297: 100}


def test_arrival_times_show_a_pause_but_jitter_does_not(save):
    stamps = np.arange(9000) / 200 + (np.arange(9000) >= 5000) * 0.7
    stamps = np.maximum.accumulate(stamps + np.random.default_rng(0).exponential(0.01, 9000))
    recording, _, breaks = read_all(save(table("timestamp,O1_uV", 1.7e9 + stamps, BOARD[0])))
    assert (recording.sfreq, breaks) == (200, {5000: None})


def test_tables_joined_end_to_end_have_a_break(save):
    assert read_all(save(CLEAN * 2))[2] == {600: None}
    assert read_all(save(table(HEADER[5:], *X) * 2), sfreq=250)[2] == {600: None}
    assert read_all(save(CLEAN + CLEAN.split("\n", 1)[1]))[2] == {600: None}


def test_empty_cell_is_not_a_number_and_shifts_nothing(save):
    samples = read_all(save(CLEAN.replace(f"\n0.4,{X[0, 100]},", "\n0.4,,")))[1]
    assert np.argwhere(samples != X).tolist() == [[0, 100]]
    assert np.isnan(samples[0, 100])


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (CLEAN.replace(f"\n0.0,{X[0, 0]}", "\n0.0,#DIV/0!"), {}, "line 2: '#DIV/0!'"),
        (CLEAN.replace("\n0.4,", "\n"), {}, "line 102: it has 3 cells"),
        (CLEAN.replace("\n0.4,", "\n0.4,7,"), {}, "line 102: it has 5 cells"),
        (CLEAN.replace(".", ","), {}, "decimal commas"),
        (table("O1;O2", ["1,234"] * 9, [987] * 9, separator=";"), {}, "group thousands"),
        (CLEAN, {"sfreq": 500}, "time stamps show 250"),
        (table(HEADER, np.arange(600) / 250, *X), {"unit": "V"}, "states its unit"),
        (openbci_text(BOARD, range(2000), sfreq=125, stated=250), {}, "states 250 Hz, but"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_doubtful_table_is_refused_with_the_cause(save, text, options, cause):
    with pytest.raises(InputError, match=cause):
        read_recording(save(text), **options)


@settings(max_examples=12)
@given(
    n_channels=st.sampled_from([8, 16]),
    losses=st.dictionaries(st.integers(1, 4), st.sampled_from([1, 2, 6, 40, 256, 300]), max_size=4),
)
def test_board_losses_are_counted_even_when_the_counter_hides_them(save, n_channels, losses):
    kept, expected = np.arange(1, 5400), {}
    for place, count in sorted(losses.items()):
        start = 1080 * place
        expected[int(np.searchsorted(kept, start))] = count
        kept = kept[(kept < start) | (kept >= start + count)]
    text = openbci_text(BOARD[:n_channels].round(), kept, sfreq=2000 // n_channels)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("edge_ad.recordings.formats.table.reader._EARLY_ROWS", 500)
        patch.setattr("edge_ad.recordings.formats.table.layout._CHUNK_CHARS", 2**14)
        _, samples, breaks = read_all(save(text))
    np.testing.assert_array_equal(samples, BOARD[:n_channels, kept].round())
    assert breaks == expected


def test_long_losses_within_a_burst_break_the_signal_and_spare_the_rate(save):
    kept = np.r_[1:2062, 2318:4124, 4380:6000]
    breaks = read_all(save(openbci_text(BOARD[:8], kept)))[2]
    assert {2061, 3867} <= breaks.keys()


def test_stated_rate_can_be_confirmed_against_faulty_stamps(save):
    path = save(openbci_text(BOARD, range(1, 2000), sfreq=125, stated=250))
    recording, _, breaks = read_all(path, sfreq=250)
    assert (recording.sfreq, breaks) == (250, {})
    assert "time stamps show 125" in recording.notes[-1]


def test_stale_rows_and_the_all_zero_one_are_dropped(save):
    board = BOARD[:8].copy()
    board[:, 256] = 0
    recording, samples, breaks = read_all(save(openbci_text(board, np.r_[100:224, 256:2000])))
    np.testing.assert_array_equal(samples, board[:, 257:2000])
    assert breaks == {}
    assert "usual Cyton wiring" in recording.notes[0]
    assert "125 stale" in recording.notes[1]


def test_first_daisy_row_is_dropped_as_it_may_be_halved(save):
    samples = read_all(save(openbci_text(BOARD, range(500), sfreq=125)))[1]
    np.testing.assert_array_equal(samples, BOARD[:, 1:500])


def test_given_wiring_replaces_the_usual_one(save):
    wiring = ["F3", "Fz", "F4", "C3", "Cz", "C4", "O1", "-"]
    recording = read_recording(save(openbci_text(BOARD[:8], range(500))), channels=wiring)
    assert recording.ch_names == tuple(wiring[:7])
    assert not any("usual" in note for note in recording.notes)


def test_file_written_by_brainflow(tmp_path):
    brainflow = pytest.importorskip("brainflow.data_filter")
    rows = np.zeros((32, 1000))
    rows[0], rows[1:17] = (2 + 2 * np.arange(1000)) % 256, BOARD[:, :1000]
    rows[30] = 1.7e9 + np.arange(1000) / 125
    brainflow.DataFilter.write_file(rows, str(tmp_path / "a.csv"), "w")
    recording, samples, breaks = read_all(tmp_path / "a.csv")
    assert (recording.sfreq, breaks) == (125, {})
    np.testing.assert_allclose(samples, rows[1:17])


@pytest.mark.parametrize(
    ("rate", "cell", "cause"), [(b"100\xff0", b"15", "--sfreq"), (b"1000", b"1\xff5", "line 53")]
)
def test_stray_byte_never_changes_a_number(tmp_path, rate, cell, cause):
    rows = b"3.5,-2.5\n" * 50
    text = b"Sample rate = %b\nO1 (uV),O2 (uV)\n%b%b,4\n%b" % (rate, rows, cell, rows)
    (tmp_path / "a.csv").write_bytes(text)
    with pytest.raises(InputError, match=cause):
        read_all(tmp_path / "a.csv")


@pytest.mark.parametrize("room", [0, 10_000, 10**9])
def test_a_table_reads_the_same_however_little_room_its_parsed_numbers_have(
    save, monkeypatch, room
):
    class Limited(tempfile.SpooledTemporaryFile):
        def write(self, content):
            if self.tell() + len(content) > room:
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(content)

    expected = read_all(save(CLEAN))[1]
    monkeypatch.setattr(spool, "SpooledTemporaryFile", Limited)
    monkeypatch.setattr(spool, "_IN_MEMORY_BYTES", 100)
    monkeypatch.setattr(spool, "BLOCK_VALUES", 100)
    monkeypatch.setattr("edge_ad.recordings.formats.table.layout._CHUNK_CHARS", 2**12)
    recording = read_recording(save(CLEAN))
    side_by_side = zip(recording.blocks([0, 1]), recording.blocks([2]), strict=True)
    found = np.hstack([np.vstack([first.samples, last.samples]) for first, last in side_by_side])
    np.testing.assert_array_equal(found, expected)

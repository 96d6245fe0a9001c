"""Persyst: a .lay header and a .dat file of integers.

MNE needs the patient's details to be there, and overlooks the order of the channels, the length
of the data file's own header and the pauses, so it is not used here.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge_ad.recordings.assembly import Stored, assemble
from edge_ad.recordings.breaks import Break
from edge_ad.recordings.channels import Channel, choose_channels
from edge_ad.recordings.events import Annotation
from edge_ad.recordings.formats.arrays import BinaryArray
from edge_ad.recordings.formats.companions import samples_file
from edge_ad.recordings.formats.ini import number_in, read_sections, settings_in
from edge_ad.recordings.guard import library_reading
from edge_ad.recordings.limits import check_channel_count, check_sfreq
from edge_ad.recordings.options import Options
from edge_ad.recordings.recording import Recording

_DTYPES = {0: "<i2", 7: "<i4"}
_CLOCK_SLACK_SECONDS = 0.5


def read_persyst(path: Path, options: Options) -> Recording:
    """Open a .lay header with its data file."""
    source, sections = options.source, read_sections(path)
    settings = settings_in(sections["fileinfo"])
    with library_reading(source, "Persyst"):
        n_channels = int(number_in(settings, "waveformcount"))
        check_channel_count(n_channels, source)
        sfreq, gain = number_in(settings, "samplingrate"), number_in(settings, "calibration")
        check_sfreq(sfreq, source)
        dtype = _DTYPES.get(int(number_in(settings, "datatype")))
        if dtype is None or settings.get("filetype", "interleaved").lower() != "interleaved":
            raise ValueError("its samples are not interleaved integers")
        entries = (line.rpartition("=") for line in sections["channelmap"])
        labels = {int(number): label for label, _, number in entries}
        if not labels.keys() <= set(range(1, n_channels + 1)):
            raise ValueError(f"its channel map does not fit its {n_channels} channels")
        data = samples_file(path, settings.get("file", ""), ".dat", options.notes)
        offset = max(int(settings.get("headerlength", 0)), 0)
        n_times = (data.stat().st_size - offset) // (n_channels * np.dtype(dtype).itemsize)
        array = BinaryArray(data, source, dtype, n_channels, n_times, offset=offset)
        breaks = list(_pauses(settings_in(sections["sampletimes"]), sfreq))
        comments = [line.split(",", 4) for line in sections["comments"]]
        annotations = [
            Annotation(text, float(start) * sfreq, (float(start) + float(duration)) * sfreq)
            for start, duration, _, _, text in (each for each in comments if len(each) == 5)
        ]

    def chunks(rows: Sequence[int]) -> Iterator[NDArray[np.float64]]:
        for chunk in array.chunks(rows):
            with np.errstate(all="ignore"):
                chunk *= gain
            yield chunk

    channels = [Channel(labels.get(n, f"input {n}")) for n in range(1, n_channels + 1)]
    chosen = choose_channels(channels, options)
    return assemble(Stored(sfreq, chosen, n_times, chunks, breaks, annotations), options)


def persyst_companions(path: Path) -> list[Path]:
    """The data file of the header `path`."""
    named = settings_in(read_sections(path)["fileinfo"]).get("file", "")
    return [samples_file(path, named, ".dat", [])]


def _pauses(times: dict[str, str], sfreq: float) -> Iterator[Break]:
    """Where the clock, which is given for some samples, ran on without the signal."""
    stamps = sorted((int(sample), number_in(times, sample)) for sample in times)
    for (before, earlier), (sample, time) in pairwise(stamps):
        if abs(time - earlier - (sample - before) / sfreq) > _CLOCK_SLACK_SECONDS:
            yield Break(sample, sample)

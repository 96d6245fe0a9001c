"""Long recordings of synthetic EEG, made by repeating one minute."""

import io
from pathlib import Path

import edfio
import numpy as np

from edge_ad.recordings.sites import SITES_19
from firmware_bridge.simulator.synthetic import synthetic_eeg

SFREQ = 256
_RECORD_COUNT = slice(236, 244)


def write_edf(path: Path, seconds: int) -> None:
    """19 sites for under a minute, or for whole minutes, without holding them in memory."""
    rows = zip(synthetic_eeg(min(seconds, 60), SFREQ, sites=SITES_19), SITES_19, strict=True)
    signals = [
        edfio.EdfSignal(row, SFREQ, label=site, physical_dimension="uV", physical_range=(-1e3, 1e3))
        for row, site in rows
    ]
    edf, repeats = edfio.Edf(signals), max(seconds // 60, 1)
    content = edf.to_bytes()
    header = bytearray(content[: edf.bytes_in_header_record])
    header[_RECORD_COUNT] = f"{edf.num_data_records * repeats:<8}".encode()
    with path.open("wb") as file:
        file.writelines([header, *[content[len(header) :]] * repeats])


def write_csv(path: Path, minutes: int) -> None:
    """The same as a table of µV with three decimals."""
    minute = io.StringIO()
    np.savetxt(minute, synthetic_eeg(60, SFREQ, sites=SITES_19).T, "%.3f", ",")
    with path.open("w") as file:
        file.writelines([",".join(SITES_19) + "\n", *[minute.getvalue()] * minutes])

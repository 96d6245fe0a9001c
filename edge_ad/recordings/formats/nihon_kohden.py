"""Nihon Kohden, read through MNE under the clinic's own labels."""

from pathlib import Path

from edge_ad.errors import InputError
from edge_ad.recordings.formats.mne_raw import wrap_raw
from edge_ad.recordings.guard import library_reading
from edge_ad.recordings.options import Options
from edge_ad.recordings.recording import Recording
from edge_ad.recordings.sites import site_of


def read_nihon_kohden(path: Path, options: Options) -> Recording:
    """Open a Nihon Kohden .EEG file."""
    import mne

    # Without this list MNE assumes the factory's labels, and clinics do swap left and right.
    labelled = path.with_suffix(".21E").exists()
    if not labelled and options.channels is None:
        raise InputError(
            f"The electrode names of {options.source} are in {path.stem}.21E. Put that file "
            "beside it, spelt exactly so, or give the electrodes with --channels.",
            option="channels",
        )
    with library_reading(options.source, "Nihon Kohden"):
        raw = mne.io.read_raw_nihon(path, verbose="error")
        # MNE types any label with a capital Z as miscellaneous, FZ, CZ and PZ among them.
        sites = {name: "eeg" for name in raw.ch_names if site_of(name)}
        raw.set_channel_types(sites, on_unit_change="ignore", verbose="error")
        if not path.with_suffix(".LOG").exists():
            options.notes.append(f"There is no {path.stem}.LOG, so any events are unknown.")
        inputs = {} if labelled else {name: f"input {name}" for name in raw.ch_names}
        return wrap_raw(raw, options, stored_unit="µV", labels=inputs)

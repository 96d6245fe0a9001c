"""BrainVision, read through MNE after checking what MNE would pass over in the header."""

import re
from pathlib import Path

from edge_ad.errors import InputError
from edge_ad.recordings.formats.mne_raw import wrap_raw
from edge_ad.recordings.guard import library_reading
from edge_ad.recordings.limits import check_channel_count
from edge_ad.recordings.options import Options
from edge_ad.recordings.recording import Recording
from edge_ad.recordings.sites import site_of
from edge_ad.recordings.text import read_text
from firmware_bridge.units import microvolts_per

_SETTING = re.compile(r"^(\w+)[ \t]*=(.*)$", re.MULTILINE)
_READABLE_ONLY_AS = {
    "averaged": "no",
    "datatype": "timedomain",
    "usebigendianorder": "no",
    "dataoffset": "0",
    "trailersize": "0",
    "segmentheadersize": "0",
}


def read_brainvision(path: Path, options: Options) -> Recording:
    """Open a .vhdr header with the data and marker files that it names."""
    import mne

    source = options.source
    settings: dict[str, str] = {}
    # The first Ch1 is the channel; later sections reuse its key for coordinates.
    for key, value in _SETTING.findall(read_text(path, lenient=True).split("[Comment]")[0]):
        settings.setdefault(key.lower(), value.strip())
    for key, usual in _READABLE_ONLY_AS.items():
        if settings.get(key, usual).lower() != usual:
            raise InputError(
                f"{source} sets {key} to {settings[key][:40]!r}, which cannot be read. "
                "Export the signal in the BrainVision core format or as EDF."
            )
    with library_reading(source, "BrainVision"):
        n_channels = int(settings.get("numberofchannels", 0))
        check_channel_count(n_channels, source)
        raw = mne.io.read_raw_brainvision(path, eog=(), verbose="error")
        stated_points = int(settings.get("datapoints", raw.n_times))
        if settings["dataorientation"].upper() == "VECTORIZED" and stated_points != raw.n_times:
            raise InputError(
                f"{source} states {stated_points} samples, but its data file holds {raw.n_times}, "
                "so the channels cannot be told apart. Copy the data file again."
            )
        if not any(
            file.is_file()
            for file in (path.parent / settings.get("markerfile", ""), path.with_suffix(".vmrk"))
        ):
            options.notes.append("There is no marker file, so any pauses could not be found.")
        entries = [f"{settings[f'ch{i + 1}']},,,".split(",") for i in range(n_channels)]
        references = {entry[1].strip() for entry in entries if site_of(entry[0])}
        # MNE drops each channel's reference, without which bipolar pairs would pass for sites.
        labels = {
            name: f"{name}-{entry[1].strip()}"
            for name, entry in zip(raw.ch_names, entries, strict=False)
            if len(references) > 1 and entry[1].strip() and "-" not in name
        }
        units = [entry[3].strip() or "µV" for entry in entries]
        unit = next(filter(microvolts_per, units), "µV")
        return wrap_raw(raw, options, stored_unit=unit, labels=labels)

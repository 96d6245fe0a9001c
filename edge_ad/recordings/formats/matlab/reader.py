"""Opening a .set or .mat file as whichever toolbox saved it."""

from pathlib import Path

from edge_ad.errors import InputError, Quote
from edge_ad.recordings.formats.matlab.eeglab import EEGLAB_FIELDS, read_eeglab
from edge_ad.recordings.formats.matlab.fieldtrip import FIELDTRIP_FIELDS, read_fieldtrip
from edge_ad.recordings.formats.matlab.loading import load_matlab
from edge_ad.recordings.guard import library_reading
from edge_ad.recordings.options import Options
from edge_ad.recordings.recording import Recording
from edge_ad.recordings.sites import listing


def read_matlab(path: Path, options: Options) -> Recording:
    """Open a file that holds one recording, as a struct or spread over its variables."""
    source = options.source
    with library_reading(source, "EEGLAB" if path.suffix.lower() == ".set" else "MATLAB"):
        variables = load_matlab(path, source)
    found = {
        name: value
        for name, value in {**variables, "its top level": variables}.items()
        if isinstance(value, dict)
        and (value.keys() >= EEGLAB_FIELDS or value.keys() >= FIELDTRIP_FIELDS)
    }
    if found.keys() == {"EEG", "ALLEEG"}:  # a saved workspace holds its one dataset twice
        del found["ALLEEG"]
    if len(found) > 1:
        raise InputError(
            f"{source} holds several recordings (",
            Quote(listing(list(found))),
            "). Save each on its own.",
        )
    if not found:
        raise InputError(
            f"{source} holds no EEGLAB dataset, and no FieldTrip struct with the fields trial and "
            "label; it has ",
            Quote(listing(list(variables))) if variables else "no variables",
            ". Export the signal as EDF or CSV.",
        )
    (struct,) = found.values()
    if struct.keys() >= EEGLAB_FIELDS:
        return read_eeglab(struct, path, options)
    return read_fieldtrip(struct, options)

"""The largest inputs that the readers accept. Each lies well above what EEG users bring."""

from edge_ad.errors import InputError

MAX_CHANNELS = 4096
MIN_SFREQ = 1.0  # Hz; whether a rate suits a model is checked against that model
MAX_SFREQ = 100_000.0
MAX_LINE_CHARS = 256 * 1024
MAX_PREAMBLE_LINES = 1000  # comments and titles above a table
MAX_TEXT_BYTES = 16 * 2**20  # label tables, recipes and headers, which are read whole
MAX_RECORD_BYTES = 128 * 2**20  # one EDF data record
MAX_UNPACKED_BYTES = 2**30  # MATLAB, XDF, .fif.gz and others that are read whole
MAX_BREAKS = 500_000

# Not a limit on input: how many values a reader holds at a time.
BLOCK_VALUES = 2**20


def check_channel_count(count: int, source: str) -> None:
    """Refuse a count of channels that no amplifier has."""
    if not 1 <= count <= MAX_CHANNELS:
        raise InputError(
            f"{source} has {count} channels; 1 to {MAX_CHANNELS} can be read. "
            "Export the EEG channels alone."
        )


def check_sfreq(sfreq: float, source: str, option: str | None = None) -> None:
    """Refuse a rate that no amplifier has."""
    if not MIN_SFREQ <= sfreq <= MAX_SFREQ:
        raise InputError(
            f"{source} gives a sampling rate of {sfreq:g} Hz; "
            f"it must be from {MIN_SFREQ:g} to {MAX_SFREQ:g} Hz.",
            option=option,
        )


def check_break_count(count: int, source: str) -> None:
    """Refuse a file whose list of breaks or annotations would itself fill the memory."""
    if count > MAX_BREAKS:
        raise InputError(f"{source} has over {MAX_BREAKS} breaks and marks. Export a part of it.")


def check_unpacked_size(n_bytes: int, source: str) -> None:
    """Refuse a file that is too large to be read whole."""
    if n_bytes > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{source} unpacks to over {MAX_UNPACKED_BYTES / 2**30:g} GiB, the limit for a format "
            "that is read whole. Export it as EDF, which may be of any length."
        )

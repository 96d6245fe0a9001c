"""The largest inputs that the readers accept. Each lies well above what EEG users bring."""

MAX_CHANNELS = 4096
MAX_SFREQ = 100_000.0  # Hz
MAX_LINE_CHARS = 256 * 1024
MAX_PREAMBLE_LINES = 1000  # comments and titles above the first row of samples
MAX_TEXT_BYTES = 16 * 2**20  # label tables, recipes and headers, which are read whole
MAX_RECORD_BYTES = 256 * 2**20  # one EDF data record
MAX_MATLAB_BYTES = 2 * 2**30  # a MATLAB file is unpacked into memory whole

# Not a limit on input: how many values a reader holds at a time.
BLOCK_VALUES = 2**18

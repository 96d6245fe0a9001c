"""One sample a line, as a home-made board prints it."""

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.block import Block

BAUD = 115_200
MAX_LINE_BYTES = 16_384
# The simulator says who it is, because nothing else tells fast playback from a wrong rate.
SIMULATOR_MARK = b"# edge-ad simulator"


class TextDecoder:
    """Turns lines of `n_channels` numbers into samples, multiplied by `scale` to give µV.

    Commas, semicolons, tabs or spaces part the numbers; beside semicolons or tabs a comma inside
    a number is a decimal mark. Empty lines and those starting with `#` or `%` are skipped. Any
    other line that does not fit is a lost sample. What precedes the first line end is dropped,
    since the port may have been opened in the middle of a number.

    Attributes
    ----------
    last_refused : bytes
        The start of the latest line that did not fit.
    simulated : bool
        Whether the simulator's mark was seen.
    """

    def __init__(self, n_channels: int, *, scale: float = 1.0) -> None:
        self.last_refused = b""
        self.simulated = False
        self._n_channels = n_channels
        self._scale = scale
        self._partial: bytes | None = None
        self._missing: int | None = 0
        self._started = False

    def feed(self, data: bytes, *, final: bool = False) -> list[Block]:
        """The samples of the lines completed. An unfinished line is not used, even if `final`."""
        lines = data.replace(b"\r", b"\n").split(b"\n")
        if self._partial is not None:
            lines[0] = self._partial + lines[0]
        elif len(lines) > 1:
            del lines[0]
        else:
            return []
        self._partial = lines.pop()[: MAX_LINE_BYTES + 1]

        lines = list(filter(None, lines))
        if (table := _plain_table(lines)) is not None and table.shape[1] == self._n_channels:
            self._started = True
            return [self._block(table)]

        blocks: list[Block] = []
        fields: list[float] = []
        for line in lines:
            if len(values := _numbers(line)) == self._n_channels:
                fields += values
                self._started = True
            elif len(line) <= MAX_LINE_BYTES and line.lstrip()[:1] in b"#%":
                self.simulated |= line == SIMULATOR_MARK
            else:
                self._emit(fields, blocks)
                self._refuse(line, len(values))
        self._emit(fields, blocks)
        return blocks

    def _emit(self, fields: list[float], blocks: list[Block]) -> None:
        if fields:
            blocks.append(self._block(np.array(fields).reshape(-1, self._n_channels)))
            fields.clear()

    def _block(self, table: NDArray[np.float64]) -> Block:
        missing, self._missing = self._missing, 0
        with np.errstate(over="ignore"):
            return Block(np.multiply(table.T, self._scale, order="C"), missing)

    def _refuse(self, line: bytes, n_values: int) -> None:
        self.last_refused = line[:200]
        if not self._started:
            return
        if len(line) > MAX_LINE_BYTES:
            self._missing = None
        elif self._missing is not None:
            self._missing += max(1, -(-n_values // self._n_channels))


def _plain_table(lines: list[bytes]) -> NDArray[np.float64] | None:
    """All the lines at once, shape (n_lines, n_fields), in the usual case that none is odd."""
    if not lines or max(map(len, lines)) > MAX_LINE_BYTES or not lines[0].strip():
        return None
    others = b"".join(lines).translate(None, b"0123456789+-.eE")
    if others.translate(None, b", ") and others.translate(None, b"\t "):
        return None
    try:
        return np.loadtxt(lines, delimiter="," if b"," in others else None, ndmin=2)
    except ValueError:
        return None


def _numbers(line: bytes) -> list[float]:
    if len(line) > MAX_LINE_BYTES or b"_" in line:  # Python would read 1_0 as ten.
        return []
    if b";" in line or b"\t" in line:
        fields = [
            field.strip(b",").replace(b",", b".") for field in line.replace(b";", b" ").split()
        ]
    else:
        fields = line.replace(b",", b" ").split()
    try:
        return list(map(float, fields))
    except ValueError:
        return []


def encode_lines(samples: NDArray[np.float64]) -> list[bytes]:
    """A line for each sample of µV, shape (n_channels, n_times)."""
    template = b",".join([b"%.2f"] * len(samples)) + b"\r\n"
    return [template % tuple(row) for row in samples.T.tolist()]

"""The samples that an export will be given: their channels, rate and range."""

from typing import NamedTuple

from edge_ad.errors import InputError
from edge_ad.recordings.sites import derivation_of
from firmware_bridge.catalog import HEADSETS, PIEEG_CHIPS
from firmware_bridge.drivers.boards import check_channels
from firmware_bridge.drivers.driver import check_size
from firmware_bridge.protocols import ads1299, cyton, freeeeg, unicorn
from firmware_bridge.wiring import UNUSED, wire


class Inputs(NamedTuple):
    """A frame has one value for each of `labels`. `rail` is the converter's full scale in µV."""

    board: str | None
    labels: tuple[str, ...]
    sfreq: float
    rail: float | None = None

    @property
    def rails(self) -> tuple[tuple[float, float], ...] | None:
        """As a `Recording` has them."""
        return ((-self.rail, self.rail),) * len(self.labels) if self.rail else None


class _Board(NamedTuple):
    sfreq: float
    n_inputs: int
    usual: tuple[str, ...] = ()
    rail: float | None = None


_BOARDS = {
    "cyton": _Board(cyton.PACKET_RATE, 8, cyton.USUAL_WIRING[:8], cyton.rail()),
    "cyton-daisy": _Board(cyton.PACKET_RATE / 2, 16, cyton.USUAL_WIRING, cyton.rail()),
    "freeeeg32": _Board(freeeeg.SFREQ, freeeeg.N_CHANNELS, rail=freeeeg.rail()),
    **{
        name: _Board(ads1299.SFREQ, n * ads1299.N_CHANNELS, rail=ads1299.rail(ads1299.DEFAULT_GAIN))
        for name, n in PIEEG_CHIPS.items()
    },
    "unicorn": _Board(unicorn.SFREQ, len(unicorn.SITES), unicorn.SITES, unicorn.RAIL),
    "ganglion": _Board(200.0, 4),
    **{name: _Board(each.sfreq, len(each.sites), each.sites) for name, each in HEADSETS.items()},
}


def choose_inputs(
    board: str | None, channels: tuple[str, ...] | None, sfreq: float | None
) -> Inputs:
    """Those of a board, perhaps with its own wiring, or else `channels` at `sfreq`.

    Raises
    ------
    InputError or SettingsError
        If the options do not settle them.
    """
    check_channels(channels)
    for index, label in enumerate(channels or ()):
        if label != UNUSED and not derivation_of(label):
            raise InputError(
                f"{label!r} in --channels is no 10-10 electrode. Give an electrode for each input, "
                f"or {UNUSED} for one that is not to be read."
            )
        if label != UNUSED and derivation_of(label) in map(derivation_of, (channels or ())[:index]):
            raise InputError(f"{label} is in --channels twice. Name each electrode once.")
    if board is None:
        if channels is None or sfreq is None:
            raise InputError("Say what the model will read: --board, or --channels with --sfreq.")
        check_size(len(channels), sfreq)
        return Inputs(None, channels, sfreq)
    if (known := _BOARDS.get(board := board.lower())) is None:
        raise InputError(
            f"Unknown board {board!r}. Give one of {', '.join(_BOARDS)}, or else --channels with "
            "--sfreq."
        )
    if sfreq not in (None, known.sfreq):
        raise InputError(f"A {board} runs at {known.sfreq:g} Hz. Leave out --sfreq, or --board.")
    if not (labels := channels or known.usual):
        raise InputError(f"A {board} has no usual wiring. Give it with --channels.")
    wire(labels, known.n_inputs, board)  # which refuses too many
    return Inputs(board, labels, known.sfreq, known.rail)

"""What every live source offers, and the settings that choose one."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

from firmware_bridge.errors import DeviceError, SettingsError

if TYPE_CHECKING:  # `doctor` has its settings before it knows whether NumPy loads.
    from firmware_bridge.block import Block

# Waking up costs more than decoding does, so samples are fetched only this often.
POLL_SECONDS = 0.25
MAX_CHANNELS = 512
MIN_SFREQ = 10.0
MAX_SFREQ = 32_000.0


@dataclass(frozen=True)
class BoardSettings:
    """What the user said about the source. None means not given.

    Attributes
    ----------
    channels : tuple of str, or None
        The label of each input in order, `-` for an unused one.
    """

    board: str = "auto"
    port: str | None = None
    lsl: str | None = None
    channels: tuple[str, ...] | None = None
    gain: int | None = None
    sfreq: float | None = None
    unit: str | None = None
    baud: int | None = None


@dataclass(frozen=True)
class Layout:
    """What a connected source delivers.

    Attributes
    ----------
    labels : tuple of str
        One for each row of the driver's blocks, `-` for an unused input.
    rail : float or None
        The converter's full scale in µV, if known.
    counter_span : int or None
        Samples in one turn of the packet counter, a loss of which the counter cannot show.
    waits : bool
        Whether the sender waits for a slow reader, as a program on a pseudo-terminal does.
    assumed : bool
        Whether the labels are only the usual wiring, which neither user nor source has confirmed.
    fixed : bool
        Whether the labels are the device's own, as a headset's are.
    battery : float or None
        The charge from 0 to 1 on connecting, if the device reports it.
    """

    name: str
    source: str
    sfreq: float
    labels: tuple[str, ...]
    rail: float | None = None
    counter_span: int | None = None
    notes: tuple[str, ...] = ()
    waits: bool = False
    assumed: bool = False
    fixed: bool = False
    battery: float | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        check_size(len(self.labels), self.sfreq)


class Cancelled(Exception):
    """The user asked to stop while the source was being waited for."""


@dataclass(frozen=True)
class Patience:
    """How long a connection may take: until `deadline` on `time.monotonic`, or `cancelled()`."""

    deadline: float
    cancelled: Callable[[], bool]

    def within(self, seconds: float) -> "Patience":
        """The same, but for `seconds` from now at most."""
        return Patience(min(self.deadline, time.monotonic() + seconds), self.cancelled)

    def remains(self) -> bool:
        """Whether to go on waiting. Raises `Cancelled` when the user will not."""
        if self.cancelled():
            raise Cancelled
        return time.monotonic() < self.deadline


class NotAnswering(DeviceError):
    """The source is there but silent, so trying again may help. The message names the cause."""


def never() -> bool:
    """The usual answer to whether a read can wait."""
    return False


class Driver(Protocol):
    """A live source. One thread uses it at a time; after `close` it can connect again.

    Its methods raise `NotAnswering`, `DeviceError` or `SettingsError`.
    """

    def connect(self, patience: Patience) -> Layout:
        """Open the source and start its stream."""

    def read(self, can_wait: Callable[[], bool] = never) -> "list[Block]":
        """What arrives in about `POLL_SECONDS`, possibly nothing.

        It may go on gathering while `can_wait()`, but not past a falter in the flow.
        """

    def flush(self) -> "list[Block]":
        """Samples still held back, once the stream has ended."""

    def explain_silence(self) -> str:
        """Why no samples may be coming, and what to check."""

    def excuses_speed(self, speed: float) -> bool:
        """Whether samples may come at `speed` times the stated rate without that being wrong."""

    def close(self) -> None:
        """Stop the stream and let go of the source. Never fails."""


def check_size(n_channels: int, sfreq: float) -> None:
    """Refuse a source beyond the limits."""
    if not 0 < n_channels <= MAX_CHANNELS:
        raise SettingsError(
            f"A live source can have 1 to {MAX_CHANNELS} channels, not {n_channels}."
        )
    if not (math.isfinite(sfreq) and MIN_SFREQ <= sfreq <= MAX_SFREQ):
        raise SettingsError(
            f"A live source needs a regular rate of {MIN_SFREQ:g} to {MAX_SFREQ:g} Hz, "
            f"not {sfreq:g} Hz."
        )

"""What the simulator needs of a board."""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.wiring import UNUSED, channels_option

# A floating input drifts to a rail. This is beyond the rails at any gain.
_OPEN_MICROVOLTS = 1e7


class Firmware:
    """A board that streams from power-up and takes no commands.

    Attributes
    ----------
    sfreq : float
        Conversions a second.
    usual, wiring : tuple of str
        The site on each input, `-` for an open one: as is usual, and as it is here.
    n_values : int
        Values in a packet.
    starts : int
        How often a host has told it to stream.
    dc_coupled : bool
        Whether an electrode's offset reaches its converter.
    """

    sfreq: float
    n_values: int
    usual: tuple[str, ...]
    wiring: tuple[str, ...]
    streaming = True
    starts = 0
    dc_coupled = True
    _options = ""
    _host_knows_usual = False

    @property
    def sites(self) -> tuple[str, ...]:
        """The sites that are wired, in the order of their inputs."""
        return tuple(site for site in self.wiring if site != UNUSED)

    @property
    def options(self) -> str:
        """What a host must be told about it, as command-line options."""
        if self._host_knows_usual and self.wiring == self.usual:
            return self._options
        return f"{self._options} {channels_option(self.wiring)}"

    def receive(self, data: bytes) -> bytes:
        """Act on the host's bytes, and return the reply."""
        return b""

    def receive_while_away(self, data: bytes) -> bytes:
        """The reply, from a dongle, while the board is off or out of reach."""
        return b""

    def suffer(self, faults: Collection[str]) -> None:
        """Take on those of `faults` that are a state of the board."""
        self.streaming |= "streaming" in faults

    def in_place_of(self, packets: list[bytes]) -> bytes:
        """What shows the loss of `packets`, on a board without a counter."""
        return b""

    def power_cycle(self) -> None:
        """Forget what the host has set."""

    def begin(self) -> bytes:
        """Start a stream, and return what precedes its first packet."""
        return b""

    def packets(self, samples: NDArray[np.float64]) -> list[bytes]:
        """The packets for µV of shape (n_sites, n_times)."""
        raise NotImplementedError

    def _inputs(self, samples: NDArray[np.float64]) -> NDArray[np.float64]:
        """From (n_sites, n_times) to (n_inputs, n_times)."""
        rails = np.resize([_OPEN_MICROVOLTS, -_OPEN_MICROVOLTS], (len(self.wiring), 1))
        inputs = rails.repeat(samples.shape[1], axis=1)
        inputs[[site != UNUSED for site in self.wiring]] = samples
        return inputs

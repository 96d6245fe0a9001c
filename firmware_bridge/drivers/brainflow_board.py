"""Any board that BrainFlow drives."""

import contextlib
import math
import re
import time
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.block import Block, split_at_gaps
from firmware_bridge.drivers.driver import POLL_SECONDS, Layout, Patience
from firmware_bridge.drivers.port import Port
from firmware_bridge.errors import DeviceError, SettingsError, WiringNeeded
from firmware_bridge.wiring import wire

_SYNTHETIC = -1
_BUFFERED_SECONDS = 30
_STEPS_TO_LEARN = 16


def board_id(shim: ModuleType, name: str) -> int:
    """The id for a number or a name such as `galea` or `FREEEEG32_BOARD`."""
    boards = {
        board.name.lower().replace("_board", "").replace("_", "-"): int(board)
        for board in shim.BoardIds
        if board >= _SYNTHETIC  # The ids below it relay or replay some other board.
    }
    key = name.lower().replace("_", "-").replace("-board", "")
    for known, number in boards.items():
        if key in (known, str(number)):
            return number
    raise SettingsError(f"BrainFlow has no board {name!r}. It has: {', '.join(sorted(boards))}.")


class CounterGaps:
    """Finds losses in a package counter, whose step and wrap differ from board to board.

    The counter is trusted once it has risen evenly for a while. On some boards it never does.
    """

    def __init__(self) -> None:
        self._last: float | None = None
        self._lowest, self._highest = math.inf, -math.inf
        self._step = 0.0
        self._even_steps = 0

    def find(self, counters: NDArray[np.float64]) -> dict[int, int | None]:
        """The samples missing before each index that follows a loss."""
        gaps: dict[int, int | None] = {}
        for index, counter in enumerate(counters.tolist()):
            last, self._last = self._last, counter
            self._lowest, self._highest = min(self._lowest, counter), max(self._highest, counter)
            if last is None:
                continue
            step = counter - last
            wrapped = last == self._highest and counter == self._lowest <= self._step
            if self._even_steps < _STEPS_TO_LEARN:
                self._even_steps = self._even_steps + 1 if step == self._step > 0 else 0
                self._step = step
            elif step != self._step and not wrapped:
                countable = step > 0 and step % self._step == 0
                gaps[index] = round(step / self._step) - 1 if countable else None
        return gaps


class BrainFlowDriver:
    """Board `number` at `address`. `shim` is the module `brainflow.board_shim`."""

    def __init__(
        self,
        shim: ModuleType,
        number: int,
        *,
        address: str | None,
        channels: tuple[str, ...] | None,
    ) -> None:
        self._shim = shim
        self._number = number
        self._address = address
        self._board: Any = None
        try:
            shim.BoardShim.disable_board_logger()
            description = shim.BoardShim.get_board_descr(number)
        except (ImportError, OSError) as error:
            raise SettingsError(
                f"BrainFlow's library did not load ({error}). Its wheel is for x86-64 only; "
                "on a Raspberry Pi, build BrainFlow from source."
            ) from error

        name = f"{description['name']} through BrainFlow"
        self._rows = description.get("eeg_channels")
        self._counter_row = description.get("package_num_channel")
        if not self._rows:
            raise SettingsError(f"The {name} has no EEG channels.")
        if not channels and not description.get("eeg_names"):
            n_inputs = len(self._rows)
            raise WiringNeeded(f"The {name} does not name its {n_inputs} inputs' sites.", n_inputs)
        labels = channels or tuple(description["eeg_names"].split(","))[: len(self._rows)]
        self._layout = Layout(
            name,
            address or f"brainflow:{description['name']}",
            float(description["sampling_rate"]),
            wire(labels, len(self._rows), name),
            notes=("The signal is synthetic: BrainFlow's test tones.",) * (number == _SYNTHETIC),
        )

    def connect(self, patience: Patience) -> Layout:
        self._gaps = CounterGaps()
        try:
            self._board = self._shim.BoardShim(self._number, self._parameters())
            self._board.prepare_session()
            self._board.start_stream(round(_BUFFERED_SECONDS * self._layout.sfreq))
        except self._shim.BrainFlowError as error:
            raise DeviceError(
                f"The {self._layout.name} did not start ({error}). Check its power, and --port."
            ) from error
        return self._layout

    def _parameters(self) -> Any:
        parameters = self._shim.BrainFlowInputParams()
        address = self._address or ""
        if re.fullmatch(r"(\w\w:){5}\w\w|\w{8}(-\w{4}){3}-\w{12}", address):
            parameters.mac_address = address
        elif network := re.fullmatch(r"(\d+(?:\.\d+){3})(?::(\d{1,5}))?", address):
            parameters.ip_address, parameters.ip_port = network[1], int(network[2] or 0)
        elif "/" in address or address.startswith("tty"):
            Port(address, 115_200).close()  # BrainFlow would not say why a port cannot be opened.
            parameters.serial_port = address
        else:
            parameters.serial_number = address
        return parameters

    def read(self) -> list[Block]:
        time.sleep(POLL_SECONDS)
        try:
            rows = self._board.get_board_data()
        except self._shim.BrainFlowError as error:
            raise DeviceError(f"The {self._layout.name} was lost ({error}).") from error
        if not rows.shape[1]:
            return []
        gaps = {} if self._counter_row is None else self._gaps.find(rows[self._counter_row])
        return split_at_gaps(Block(rows[self._rows]), gaps)

    def flush(self) -> list[Block]:
        return []

    def explain_silence(self) -> str:
        return f"The {self._layout.name} went silent. Check its power and its link."

    def excuses_speed(self, speed: float) -> bool:
        return True

    def close(self) -> None:
        board, self._board = self._board, None
        if board is not None:
            for step in (board.stop_stream, board.release_session):
                with contextlib.suppress(self._shim.BrainFlowError):
                    step()

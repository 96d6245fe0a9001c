"""Any board that BrainFlow drives."""

import contextlib
import os
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from firmware_bridge.block import Block, split_at_gaps
from firmware_bridge.drivers.driver import POLL_SECONDS, Layout, Patience, never
from firmware_bridge.drivers.gaps import CounterGaps, PacketGaps
from firmware_bridge.drivers.port import Port, names_a_port
from firmware_bridge.errors import DeviceError, SettingsError, WiringNeeded
from firmware_bridge.wiring import wire

_SYNTHETIC = -1
_GANGLIONS = (1, 46)
_BUFFERED_SECONDS = 30
_LOG_ERRORS = 4
# What BrainFlow returns when a board's support was not built in: unsupported, or a general error.
_MAYBE_NOT_BUILT = (14, 17)

# Where BrainFlow's drivers differ from its promise of µV and a counter, by the start of a name.
_IN_VOLTS = ("AntNeuroEE",)
_UNSURE_OF_UNIT = ("Sync-", "OB", "Knight", "MuseAthena")
_NO_COUNTER = ("MuseAthena",)  # It joins two counters, one of which other sensors share.
# Samples in a packet, and packets in a turn. A Ganglion adds 100 when it sends no motion.
_PACKETS = {"Muse": (12, 2**16), "Ganglion": (2, 100)}
_WIRED_BY_THE_USER = ("NtlWifi",)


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


class BrainFlowDriver:
    """Board `number` at `address`. `shim` is the module `brainflow.board_shim`.

    `scale` is the µV in one of its units, if the user has said.
    """

    def __init__(
        self,
        shim: ModuleType,
        number: int,
        *,
        address: str | None,
        channels: tuple[str, ...] | None,
        scale: float | None = None,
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

        kind = description["name"]
        name = f"{kind} through BrainFlow"
        self._rows = description.get("eeg_channels")
        self._scale = scale or (1e6 if kind.startswith(_IN_VOLTS) else 1.0)
        counted = not kind.startswith(_NO_COUNTER)
        self._counter_row = description.get("package_num_channel") if counted else None
        packets = (each for start, each in _PACKETS.items() if kind.startswith(start))
        self._packets = next(packets, None) if counted and "Wifi" not in kind else None
        if not self._rows:
            raise SettingsError(f"The {name} has no EEG channels.")
        if not channels and not description.get("eeg_names"):
            n_inputs = len(self._rows)
            raise WiringNeeded(
                f"The {name} does not name its {n_inputs} inputs' electrodes.", n_inputs
            )
        labels = channels or tuple(description["eeg_names"].split(","))[: len(self._rows)]
        notes = ["The signal is synthetic: BrainFlow's test tones."] * (number == _SYNTHETIC)
        if scale is None and kind.startswith(_UNSURE_OF_UNIT):
            notes.append("BrainFlow's scale for this board is unconfirmed; µV is assumed.")
        self._layout = Layout(
            name,
            address or f"brainflow:{kind}",
            float(description["sampling_rate"]),
            wire(labels, len(self._rows), name),
            counter_span=self._packets and self._packets[0] * self._packets[1],
            notes=tuple(notes),
            assumed=not channels and kind in _WIRED_BY_THE_USER,
            fixed=not channels and kind not in _WIRED_BY_THE_USER,
        )

    def connect(self, patience: Patience) -> Layout:
        self._gaps = PacketGaps(*self._packets) if self._packets else CounterGaps()
        try:
            with self._logged() as complaints:
                self._board = self._shim.BoardShim(self._number, self._parameters())
                self._board.prepare_session()
                self._board.start_stream(round(_BUFFERED_SECONDS * self._layout.sfreq))
        except self._shim.BrainFlowError as error:
            advice = "Check its power, and --port."
            if error.exit_code in _MAYBE_NOT_BUILT:
                advice += " A BrainFlow built from source needs BUILD_BLE or BUILD_BLUETOOTH on."
            said = "; ".join([*complaints[-2:], str(error)])
            raise DeviceError(
                f"The {self._layout.name} did not start ({said}). {advice}"
            ) from error
        return self._layout

    @contextlib.contextmanager
    def _logged(self) -> Iterator[list[str]]:
        """Afterwards the list has the errors that BrainFlow logged, which it does not raise."""
        logger, complaints = self._shim.BoardShim, list[str]()
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            (log := Path(folder, "brainflow.log")).touch()
            logger.set_log_file(str(log))
            logger.set_log_level(_LOG_ERRORS)
            try:
                yield complaints
            finally:
                logger.set_log_file(os.devnull)
                logger.disable_board_logger()
                lines = log.read_text(errors="replace").splitlines()
                complaints += [re.sub(r"^(\[.*?\] )+", "", line).rstrip(".") for line in lines]

    def _parameters(self) -> Any:
        parameters = self._shim.BrainFlowInputParams()
        if self._number in _GANGLIONS:
            # Unasked, it decodes firmware 2's differences as samples, and never opens a dongle.
            parameters.other_info = "fw:auto"
        address = self._address or ""
        if re.fullmatch(r"(\w\w:){5}\w\w|\w{8}(-\w{4}){3}-\w{12}", address):
            parameters.mac_address = address
        elif network := re.fullmatch(r"(\d+(?:\.\d+){3})(?::(\d{1,5}))?", address):
            parameters.ip_address, parameters.ip_port = network[1], int(network[2] or 0)
        elif names_a_port(address):
            Port(address, 115_200).close()  # BrainFlow would not say why a port cannot be opened.
            parameters.serial_port = address
        else:
            parameters.serial_number = address
        return parameters

    def read(self, can_wait: Callable[[], bool] = never) -> list[Block]:
        time.sleep(POLL_SECONDS)
        try:
            rows = self._board.get_board_data()
        except self._shim.BrainFlowError as error:
            raise DeviceError(f"The {self._layout.name} was lost ({error}).") from error
        if not rows.shape[1]:
            return []
        gaps = {} if self._counter_row is None else self._gaps.find(rows[self._counter_row])
        return split_at_gaps(Block(rows[self._rows] * self._scale), gaps)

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

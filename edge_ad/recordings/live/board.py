"""A live board presented as a `Recording`."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType

from edge_ad._text import counted
from edge_ad.errors import InputError, require
from edge_ad.recordings.formats.edf.header import board_field
from edge_ad.recordings.live.marking import Marking
from edge_ad.recordings.live.recorder import Recorder, recording_file
from edge_ad.recordings.recording import Recording
from edge_ad.recordings.sites import is_public
from firmware_bridge.block import Block
from firmware_bridge.drivers.acquisition import Acquisition
from firmware_bridge.drivers.boards import choose_driver, choose_port, uses_serial_port
from firmware_bridge.drivers.driver import BoardSettings
from firmware_bridge.errors import DeviceError, SettingsError
from firmware_bridge.wiring import UNUSED

LOW_BATTERY = 0.2


class Live:
    """A connected board.

    Attributes
    ----------
    layout : Layout
        What the source delivers, on all its inputs.
    recording : Recording
        Its used inputs. The blocks end quietly when the board is lost, so that there is a result.
    failure : DeviceError, InputError or None
        The loss of the board, or else of the file being recorded.
    heard : float
        When, on `time.monotonic`, the latest block was handed on, or else the board answered.
    seconds : float
        Signal handed on so far.
    expect : callable
        As `Acquisition.expect`.
    marking : Marking
        The operator's marks, which go into the files being recorded.
    """

    def __init__(
        self,
        acquisition: Acquisition,
        notify: Callable[[str], None],
        record: Path | None,
        overwrite: bool,
    ) -> None:
        self.layout = layout = acquisition.layout
        self.failure: DeviceError | InputError | None = None
        self.heard = time.monotonic()
        self.seconds = 0.0
        self.expect = acquisition.expect
        self.marking = Marking(layout.sfreq)
        self._acquisition = acquisition
        self._notify = notify
        self._used = [i for i, label in enumerate(layout.labels) if label != UNUSED]
        names = tuple(layout.labels[i] for i in self._used)
        # A stream's own labels could name a person, and notes go on pages.
        shown = [label if is_public(label) else "?" for label in layout.labels]
        wiring = " ".join(f"{i + 1}={shown[i]}" for i in self._used)
        assumed = " assumed (change it with --channels)" * layout.assumed
        charge = 1.0 if layout.battery is None else layout.battery
        self.recording = Recording(
            layout.source,
            layout.sfreq,
            names,
            self._blocks,
            rails=((-layout.rail, layout.rail),) * len(names) if layout.rail else None,
            board=board_field(layout.name),
            notes=(
                f"{layout.name}, {layout.sfreq:g} Hz. Wiring{assumed}: {wiring}",
                *layout.notes,
                *[f"The battery is at {charge:.0%}; charge it soon."] * (charge <= LOW_BATTERY),
            ),
        )
        self._recorders: dict[Recorder, Callable[[InputError], None]] = {}
        self._is_closed = False
        if record:
            self.record_to(record, self._lose_record, overwrite=overwrite)

    def record_to(
        self, path: Path, on_failure: Callable[[InputError], None], *, overwrite: bool
    ) -> None:
        """Write the blocks that follow to a BDF file, until `close` or a failure to write."""
        layout, names = self.layout, self.recording.ch_names
        recorder = Recorder(
            path,
            sfreq=layout.sfreq,
            ch_names=names,
            rail=layout.rail,
            overwrite=overwrite,
            board=layout.name,
        )
        self._recorders[recorder] = on_failure

    @property
    def recording_to(self) -> Path | None:
        """The latest of the files that are still being written."""
        return next((recorder.path for recorder in reversed(self._recorders)), None)

    def _lose_record(self, error: InputError) -> None:
        self.failure = self.failure or error
        if not self._is_closed:
            self._notify(f"{error} The screening goes on.")

    def lost(self) -> str:
        """The samples lost so far, in words; empty if none."""
        losses, parts = self._acquisition.losses, []
        if losses.gaps:
            parts.append(f"{counted(losses.samples, 'sample')} in {counted(losses.gaps, 'gap')}")
        if losses.breaks:
            parts.append(f"{counted(losses.breaks, 'break')} of unknown length")
        if losses.overflow:
            parts.append(f"{losses.overflow} samples because scoring fell behind")
        return "; ".join(parts)

    def remarks(self) -> tuple[str, ...]:
        """What went wrong on the way: samples lost, and the `failure`."""
        remarks = self.marking.remarks() + ([f"Lost: {lost}."] if (lost := self.lost()) else [])
        return (*remarks, str(self.failure)) if self.failure else tuple(remarks)

    def _blocks(self, picks: Sequence[int]) -> Iterator[Block]:
        rows = [self._used[pick] for pick in picks]
        try:
            for samples, missing in self._acquisition.blocks():
                self.heard = time.monotonic()
                self.seconds += samples.shape[1] / self.recording.sfreq
                marks = list(self.marking.place())
                for recorder in list(self._recorders):
                    try:
                        for mark in marks:
                            recorder.mark(*mark)
                        recorder.write(Block(samples[self._used], missing))
                    except InputError as error:
                        self._recorders.pop(recorder)(error)
                yield Block(samples[rows], missing)
        except DeviceError as error:
            self.failure = error
        self.close()

    def close(self) -> None:
        """Finish the files being recorded."""
        self._is_closed = True
        while self._recorders:
            recorder, on_failure = self._recorders.popitem()
            try:
                recorder.close()
            except InputError as error:
                on_failure(error)


def require_extra(module: str, extra: str) -> ModuleType:
    """How the drivers, which know nothing of this package, load an optional library."""
    return require(module, extra=extra)


def source_name(settings: BoardSettings) -> str:
    """What to call a source that has not answered yet: its port if one is given or found."""
    if settings.lsl is not None:
        return settings.port or f"lsl:{settings.lsl}"
    if uses_serial_port(settings):
        with suppress(DeviceError, SettingsError):  # opening it will say what is wrong
            return choose_port(settings).path
    return settings.port or settings.board


@contextmanager
def open_live(
    settings: BoardSettings,
    *,
    duration: float | None = None,
    record: Path | None = None,
    overwrite: bool = False,
    cancelled: Callable[[], bool] = lambda: False,
    notify: Callable[[str], None] = lambda _: None,
) -> Iterator[Live]:
    """Connect, and read for `duration` seconds of signal or until `cancelled()`.

    With `record`, what is read is also written there, even if the caller refuses the source with
    an `InputError` before reading any. A board or file lost on the way is raised on leaving the
    block, after the caller has had every sample. `notify` is given remarks for the user as they
    come up.
    """
    if record is not None:
        recording_file(overwrite=overwrite).check(record)
    driver = choose_driver(settings, require_extra)
    with Acquisition(driver, duration=duration, cancelled=cancelled, notify=notify) as acquisition:
        live = Live(acquisition, notify, record, overwrite)
        try:
            yield live
        except InputError as error:
            if record is not None and not live.seconds:  # The person is still worth recording.
                notify(f"{error} Recording to {record} without a screening; Ctrl-C ends it.")
                for _ in live.recording.blocks([]):
                    pass
                if live.failure is not None:
                    raise live.failure from error
            raise
        finally:
            live.close()
    if live.failure is not None:
        raise live.failure

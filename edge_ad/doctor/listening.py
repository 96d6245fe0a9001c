"""Checks of a source that measures no impedance, from a few seconds of its signal."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from edge_ad._text import counted
from edge_ad.doctor.finding import Finding
from edge_ad.frontend.quality import Fault, raw_faults
from edge_ad.recordings.live.board import LOW_BATTERY, Live, open_live
from edge_ad.recordings.sites import site_of
from firmware_bridge.block import Block
from firmware_bridge.drivers.driver import BoardSettings, Cancelled
from firmware_bridge.errors import WiringNeeded

_SECONDS = 4.0
_JUDGED_SECONDS = 2.0  # the last ones, by when an amplifier has settled
_SYMPTOMS = {
    Fault.RAILED: "no contact; the input is at its limit",
    Fault.FLAT: "the signal is flat",
    Fault.NON_FINITE: "its samples are not numbers",
}


def check_by_listening(settings: BoardSettings, cancelled: Callable[[], bool]) -> Iterator[Finding]:
    """The source, its battery, what is lost on the way, and each electrode."""
    try:
        live, blocks = _listen(settings, cancelled)
        wired = True
    except WiringNeeded:  # All but the electrodes can be checked without their sites.
        live, blocks = _listen(replace(settings, channels=("input 1",)), cancelled)
        wired = False
    layout, names = live.layout, live.recording.ch_names
    count = counted(len(names), "electrode") if wired else counted(len(layout.labels), "input")
    yield Finding("board", "ok", f"{layout.name}, {layout.sfreq:g} Hz, {count}.")
    if layout.battery is not None:
        low, message = layout.battery <= LOW_BATTERY, f"The battery is at {layout.battery:.0%}."
        yield Finding("battery", "warning" if low else "ok", message, "Charge it." if low else None)
    if lost := live.lost():
        fix = "Bring a wireless device nearer, and close other programs."
        yield Finding("losses", "warning", f"Lost in {_SECONDS:g} s: {lost}.", fix)
    else:
        yield Finding("losses", "ok", f"No loss seen in {_SECONDS:g} s.")
    if wired:
        yield from _judge_electrodes(live, blocks)
    else:
        yield Finding("signal", "skipped", "Give --channels to have each electrode checked.")


def _listen(settings: BoardSettings, cancelled: Callable[[], bool]) -> tuple[Live, list[Block]]:
    with open_live(settings, duration=_SECONDS, cancelled=cancelled) as live:
        blocks = list(live.recording.blocks(range(len(live.recording.ch_names))))
    if cancelled():
        raise Cancelled
    return live, blocks


def _judge_electrodes(live: Live, blocks: list[Block]) -> Iterator[Finding]:
    recording = live.recording
    n_times = round(_JUDGED_SECONDS * recording.sfreq)
    samples = np.hstack([block.samples for block in blocks])[:, -n_times:]
    rails = np.array(recording.rails) if recording.rails else None
    faults = raw_faults(samples, recording.sfreq, rails).tolist()
    for label, row, fault in zip(recording.ch_names, samples, faults, strict=True):
        if site_of(label) is None:
            yield Finding(
                "signal", "skipped", f"{label} is no 10-10 electrode, so no model uses it."
            )
        elif fault:
            fix = "Part the hair, wet or gel the electrode and press it down. Check its lead."
            yield Finding("signal", "failed", f"{label}: {_SYMPTOMS[Fault(fault)]}.", fix, label)
        else:
            times = np.arange(len(row))
            rms = np.std(row - np.polyval(np.polyfit(times, row, 1), times))
            yield Finding("signal", "ok", f"{label}: {rms:.0f} µV rms.", None, label)

"""A few bits a second by which a recording is known again, whatever its name, format or rate.

Each bit says whether one band gained on the next from one second to the following, in the
difference of two sites. No reference, gain or filter changes that, and it holds no spectrum.
"""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress

import numpy as np
from numpy.fft import irfft, rfft
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from edge_ad.errors import InputError
from edge_ad.frontend.labels import find_wiring
from edge_ad.frontend.settings import StrictStruct
from edge_ad.recordings.recording import Recording

# Cleaning changes the back of the head least, and bipolar chains join only the sites of one side.
_PAIRS = (
    ("T5", "O1"),
    ("O1", "O2"),
    ("T5", "T6"),
    ("P3", "P4"),
    ("PO7", "PO8"),
    ("TP9", "TP10"),
    ("C3", "C4"),
)
_BANDS_HZ = np.arange(2, 19, 2)
_KEPT_SECONDS, _READ_SECONDS = 300, 1800
_PHASES = 8  # of a second, for a copy that was cut elsewhere
_SURE = 8.0  # standard errors; a copy reaches it in about 20 s


class Signature(StrictStruct, frozen=True, kw_only=True):
    """One byte for each second of the difference of `sites`."""

    sites: tuple[str, str]
    bits: bytes


def signature_of(recording: Recording) -> Signature | None:
    """That of its first five minutes; None if it lacks every pair of sites that would serve."""
    for pair in _PAIRS:
        if (trace := _difference(recording, pair, _KEPT_SECONDS)) is not None:
            return Signature(
                sites=pair, bits=np.packbits(_signs(trace, recording.sfreq) > 0).tobytes()
            )
    return None


def hash_of_samples(recording: Recording) -> str:
    """Knows an exact copy, in any order of channels, that is too short for a signature."""
    rows = [hashlib.sha256() for _ in recording.ch_names]
    for block in recording.blocks(range(len(rows))):
        for row, samples in zip(rows, block.samples, strict=True):
            row.update(samples.astype(np.float32).tobytes())
    return hashlib.sha256(b"".join(sorted(row.digest() for row in rows))).hexdigest()


def recognise(recording: Recording, known: Mapping[str, Sequence[Signature]]) -> str | None:
    """The one of `known` whose recording shares signal with this one, if any."""
    best, name = _SURE, None
    for pair in {each.sites for own in known.values() for each in own}:
        stored = [(who, s.bits) for who, own in known.items() for s in own if s.sites == pair]
        if (trace := _difference(recording, pair, _READ_SECONDS)) is None:
            continue
        scores = _agreement(trace, recording.sfreq, [bits for _, bits in stored])
        if scores.max() > best:
            best, name = scores.max(), stored[int(scores.argmax())][0]
    return name


def _difference(
    recording: Recording, pair: Collection[str], seconds: float
) -> NDArray[np.float64] | None:
    with suppress(InputError):
        wiring = find_wiring(recording.ch_names, pair)
        matrix, groups, _ = wiring.solve(np.zeros(len(wiring.picks), np.int8))
        parts, left = [np.empty(0)], round(seconds * recording.sfreq)
        for block in recording.blocks(wiring.picks) if groups[0] == groups[1] else ():
            samples = np.nan_to_num(block.samples[:, :left], posinf=0, neginf=0)
            parts.append((matrix[0] - matrix[1]) @ samples)
            if (left := left - len(parts[-1])) <= 0:
                break
        if len(trace := np.concatenate(parts)) >= 3 * recording.sfreq:
            return trace
    return None


def _signs(trace: NDArray[np.float64], sfreq: float, phase: float = 0) -> NDArray[np.float32]:
    """Shape (n_seconds - 1, 8): ±1, or 0 where the signal is flat."""
    width = round(sfreq)
    starts = np.rint(np.arange(phase, (len(trace) - width) / sfreq + 1e-9) * sfreq).astype(int)
    windows = sliding_window_view(trace, width)[starts]
    windows = (windows - windows.mean(axis=1, keepdims=True)) * np.hanning(width)
    power = np.abs(rfft(windows, max(width, 2 * _BANDS_HZ[-1] + 4))) ** 2
    bands = np.log(power[:, _BANDS_HZ] + power[:, _BANDS_HZ + 1] + 1e-9)
    return np.asarray(np.sign(np.diff(np.diff(bands, axis=0), axis=1)), np.float32)


def _agreement(
    trace: NDArray[np.float64], sfreq: float, stored: Sequence[bytes]
) -> NDArray[np.float64]:
    """For each of `stored`, agreeing bits beyond chance at the best shift, in standard errors."""
    n_fft = -(-(int(len(trace) / sfreq) + _KEPT_SECONDS) // 64) * 64
    theirs = np.zeros((len(stored), _KEPT_SECONDS, 8), np.float32)
    for row, bits in zip(theirs, stored, strict=True):
        packed = np.frombuffer(bits[:_KEPT_SECONDS], np.uint8)[:, None]
        # A byte of 0 is what a flat stretch gives, and is no evidence.
        row[: len(packed)] = (2.0 * np.unpackbits(packed, axis=1) - 1) * (packed > 0)
    spectra = rfft(theirs, n_fft, axis=1).conj()
    present = rfft(np.abs(theirs[..., 0]), n_fft).conj()
    best = np.zeros(len(stored))
    for phase in np.arange(_PHASES) / _PHASES:
        ours = _signs(trace, sfreq, phase)
        agreeing = irfft(np.einsum("pfb,fb->pf", spectra, rfft(ours, n_fft, axis=0)), n_fft)
        compared = irfft(present * rfft(np.abs(ours).sum(axis=1), n_fft), n_fft)
        best = np.maximum(best, (agreeing / np.sqrt(np.maximum(compared, 8))).max(axis=1))
    return best

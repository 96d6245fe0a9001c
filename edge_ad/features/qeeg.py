"""The QEEG feature image: every site's spectrum, as z-scores, laid out like the head."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

ImageKind = Literal["nearest", "bicubic", "weight-map", "band-rescaled"]

WINDOW_SECONDS = 4
LOW_HZ, HIGH_HZ = 1, 45
FREQS = np.arange(LOW_HZ * WINDOW_SECONDS, HIGH_HZ * WINDOW_SECONDS) / WINDOW_SECONDS
BANDS = {
    "delta": (1, 4),
    "theta": (4, 8),
    "alpha1": (8, 10),
    "alpha2": (10, 12),
    "beta1": (12, 15),
    "beta2": (15, 20),
    "beta3": (20, 30),
    "gamma": (30, 45),
}
SIDES = (
    ("Fp1", "F7", "F3", "Fz", "T3", "C3", "Cz", "T5", "P3", "Pz", "O1"),
    ("Fp2", "F8", "F4", "Fz", "T4", "C4", "Cz", "T6", "P4", "Pz", "O2"),
)
Z_LIMIT = 1.96
_KEPT_HZ = 20  # two of the images drop what is faster, which muscle contaminates
_N_KEPT = int(np.count_nonzero(FREQS < _KEPT_HZ))


def log_relative_power(signal: NDArray[np.float32], sfreq: float) -> NDArray[np.float32]:
    """Log of each of `FREQS`' share of its site's power, by Welch's method: (n_sites, 176)."""
    length = round(WINDOW_SECONDS * sfreq)
    windows = sliding_window_view(signal, length, axis=1)[:, :: length // 4]
    hann = np.sin(np.pi * np.arange(length, dtype=np.float32) / length) ** 2
    spectra = np.fft.rfft(windows * hann, norm="ortho")
    spectra = spectra[..., LOW_HZ * WINDOW_SECONDS : HIGH_HZ * WINDOW_SECONDS]
    power = (spectra.real**2 + spectra.imag**2).mean(axis=1) + np.float32(1e-12 / length)
    return np.asarray(np.log(power / power.sum(axis=1, keepdims=True)), np.float32)


def feature_matrix(z: NDArray[np.float32], sites: Sequence[str]) -> NDArray[np.float32]:
    """Arrange (19, 176) as (11, 352): front to back, the left side's spectra and then the right's.

    The midline sites appear on both sides.
    """
    return np.hstack([z[[sites.index(site) for site in side]] for side in SIDES])


def feature_image(
    matrix: NDArray[np.float32], kind: ImageKind, size: int | None = None
) -> NDArray[np.float32]:
    """Draw `matrix` as a square of z-scores within `Z_LIMIT`.

    The paper's sides are 352 pixels, or 152 when band-rescaled; `size` averages them to another.
    """
    sides = np.hsplit(np.clip(matrix, -Z_LIMIT, Z_LIMIT), 2)
    if kind == "band-rescaled":
        edges = [(high - LOW_HZ) * WINDOW_SECONDS for _, high in BANDS.values() if high <= _KEPT_HZ]
        widths = np.diff(np.linspace(0, _N_KEPT, len(edges) + 1).round()).astype(int)
        pieces = [
            _resized(band, 2 * _N_KEPT, width, "BICUBIC")
            for side in sides
            for band, width in zip(np.hsplit(side, edges)[:-1], widths, strict=True)
        ]
    else:
        method = "NEAREST" if kind == "nearest" else "BICUBIC"
        weights = (_KEPT_HZ if kind == "weight-map" else HIGH_HZ) > FREQS
        pieces = [_resized(side, 2 * len(FREQS), len(FREQS), method) * weights for side in sides]
    image = np.clip(np.hstack(pieces), -Z_LIMIT, Z_LIMIT)  # a cubic overshoots
    return image if size is None else _resized(image, size, size, "BOX")


def _resized(
    values: NDArray[np.float32], n_rows: int, n_columns: int, method: str
) -> NDArray[np.float32]:
    from PIL import Image

    image = Image.fromarray(np.ascontiguousarray(values, np.float32))
    return np.array(image.resize((n_columns, n_rows), Image.Resampling[method]))

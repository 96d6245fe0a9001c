"""The 10-20 sites among the numbered electrodes of EGI's HydroCel nets."""

import re
from collections.abc import Sequence

import numpy as np

from edge_ad.recordings.sites import SITES_19
from firmware_bridge.scalp import ANGLES

# The electrode nearest to each of SITES_19, by the size of the net. The
# reference lies at Cz, and takes the number after the last. From EGI's sensor layouts, and Luu and
# Ferree 2005, "Determination of the HydroCel Geodesic Sensor Nets' average electrode positions".
_NUMBERS = {
    32: (1, 2, 11, 3, 17, 4, 12, 13, 5, 33, 6, 14, 15, 7, 19, 8, 16, 9, 10),
    64: (10, 5, 18, 12, 6, 60, 58, 24, 20, 65, 50, 52, 30, 28, 34, 42, 44, 35, 39),
    128: (22, 9, 33, 24, 11, 124, 122, 45, 36, 129, 104, 108, 58, 52, 62, 92, 96, 70, 83),
    256: (37, 18, 47, 36, 21, 224, 2, 69, 59, 257, 183, 202, 96, 87, 101, 153, 170, 116, 150),
}
# Other makers number small caps in the same way, so those need positions to be recognised.
_SMALLEST_WITHOUT_POSITIONS = 128
_NUMBERED = re.compile(r"(?:EEG )?E([0-9]{1,3})")
_FURTHEST_OFF = 0.3  # of the head's radius

Position = Sequence[float]


def net_sites(labels: Sequence[str], positions: Sequence[Position] | None) -> dict[int, str]:
    """The site of each channel that has one, by its index. Empty unless the labels are a net's.

    A net is refused if its `positions`, in any frame, do not lie as those sites do.
    """
    rows = {
        int(found[1]): i for i, each in enumerate(labels) if (found := _NUMBERED.fullmatch(each))
    }
    size = next((size for size in _NUMBERS if max(rows, default=0) in (size, size + 1)), None)
    if size is None or len(rows) < 0.7 * size:
        return {}
    sites = {rows[n]: site for site, n in zip(SITES_19, _NUMBERS[size], strict=True) if n in rows}
    if "Cz" in labels:
        sites = {row: site for row, site in sites.items() if site != "Cz"}
    places = np.array([positions[row] for row in sites] if positions else [[np.nan]])
    if not np.isfinite(places).all() or not places.any():
        return sites if size >= _SMALLEST_WITHOUT_POSITIONS else {}
    down, around = np.radians([ANGLES[site] for site in sites.values()]).T
    ideal = np.transpose(
        [np.sin(down) * np.sin(around), np.sin(down) * np.cos(around), np.cos(down)]
    )
    # If the numbers are right, some stretch and turn takes the head onto the sphere.
    places = np.column_stack([places, np.ones(len(places))])
    off = places @ np.linalg.lstsq(places, ideal)[0] - ideal
    return sites if np.linalg.norm(off, axis=1).max() < _FURTHEST_OFF else {}

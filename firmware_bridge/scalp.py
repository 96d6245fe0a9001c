"""Where the sites of the 10-10 system lie on a spherical head."""

import numpy as np

# Degrees down from the vertex and round from the nose, clockwise seen from above. The front end
# fills in for bad channels by these, so every stored model depends on the exact values.
ANGLES: dict[str, tuple[float, float]] = {
    "Fp1": (90, -18), "Fp2": (90, 18), "F7": (90, -54), "F8": (90, 54),
    "T3": (90, -90), "T4": (90, 90), "T5": (90, -126), "T6": (90, 126),
    "O1": (90, -162), "O2": (90, 162), "F3": (60, -40), "F4": (60, 40),
    "C3": (45, -90), "C4": (45, 90), "P3": (60, -140), "P4": (60, 140),
    "Fz": (45, 0), "Cz": (0, 0), "Pz": (45, 180),
}  # fmt: skip

# Each row from front to back: its prefix inside, its prefix at the rim, and how far round that is.
_ROWS = (
    ("AF", "AF", 36), ("F", "F", 54), ("FC", "FT", 72), ("C", "T", 90),
    ("CP", "TP", 108), ("P", "P", 126), ("PO", "PO", 144),
)  # fmt: skip
# The 10-10 system renamed four sites. Here they keep their older names.
OLDER_NAMES = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}
_BELOW_RIM = 112.5


def _ten_ten() -> dict[str, tuple[float, float]]:
    """The sites from front to back and left to right; a row runs straight across a flat map."""
    found: dict[str, tuple[float, float]] = {"Fp1": (90, -18), "Fpz": (90, 0), "Fp2": (90, 18)}
    for inner, outer, around in _ROWS:
        # As complex numbers: the real part points to the nose, the imaginary to the right ear.
        middle, rim = 1.25 * (90 - around), 90 * np.exp(1j * np.radians(around))
        for number in (9, 7, 5, 3, 1, 0, 2, 4, 6, 8, 10):
            side, steps = (-1 if number % 2 else 1), (number + 1) // 2
            point = middle + (rim - middle) * min(steps, 4) / 4
            down = _BELOW_RIM if steps == 5 else float(abs(point))
            name = f"{outer if steps > 3 else inner}{number or 'z'}"
            found[OLDER_NAMES.get(name, name)] = (down, side * float(np.angle(point, deg=True)))
    found |= {"O9": (_BELOW_RIM, -162), "O1": (90, -162), "Oz": (90, 180), "Iz": (_BELOW_RIM, 180)}
    return found | {"O2": (90, 162), "O10": (_BELOW_RIM, 162)} | ANGLES


ANGLES_10_10 = _ten_ten()

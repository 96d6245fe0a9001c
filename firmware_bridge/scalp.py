"""Where the sites of the 10-20 system lie on a spherical head."""

# Degrees down from the vertex and round from the nose, clockwise seen from above. The front end
# fills in for bad channels by these, so every stored model depends on the exact values.
ANGLES = {
    "Fp1": (90, -18), "Fp2": (90, 18), "F7": (90, -54), "F8": (90, 54),
    "T3": (90, -90), "T4": (90, 90), "T5": (90, -126), "T6": (90, 126),
    "O1": (90, -162), "O2": (90, 162), "F3": (60, -40), "F4": (60, 40),
    "C3": (45, -90), "C4": (45, 90), "P3": (60, -140), "P4": (60, 140),
    "Fz": (45, 0), "Cz": (0, 0), "Pz": (45, 180),
}  # fmt: skip

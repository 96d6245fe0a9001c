"""The full-scale values of the converters that files are known to come from."""

import math

ADS1299_RAILS_UV = tuple(4.5e6 / gain for gain in (1, 2, 4, 6, 8, 12, 24))
_BIOSEMI_RAIL_UV = 262_144.0
_FREEEEG32_RAIL_UV = 312_500.0


def converter_rail(microvolts: float) -> float | None:
    """The rail that `microvolts` lies on, or None."""
    for rail in (*ADS1299_RAILS_UV, _BIOSEMI_RAIL_UV, _FREEEEG32_RAIL_UV):
        if math.isclose(microvolts, rail, rel_tol=2e-5):
            return rail
    return None

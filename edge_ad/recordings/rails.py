"""The full-scale values of the converters that files are known to come from."""

import math

from firmware_bridge.protocols import cyton, freeeeg

ADS1299_RAILS_UV = tuple(map(cyton.rail, cyton.GAINS))
_BIOSEMI_RAIL_UV = 262_144.0
_FREEEEG32_RAILS_UV = tuple(map(freeeeg.rail, freeeeg.GAINS))


def converter_rail(microvolts: float) -> float | None:
    """The rail that `microvolts` lies on, or None."""
    for rail in (*ADS1299_RAILS_UV, _BIOSEMI_RAIL_UV, *_FREEEEG32_RAILS_UV):
        if math.isclose(microvolts, rail, rel_tol=2e-5):
            return rail
    return None

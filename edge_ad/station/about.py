"""What the page is told once, by a station and by the phone app alike."""

from edge_ad._clock import TOLERANCE
from edge_ad.recordings.live.marking import MARKS
from edge_ad.recordings.sites import SITES_19
from edge_ad.reports.wording import LIMITS, MEANING
from firmware_bridge.scalp import ANGLES_10_10

ABOUT = {
    "angles": ANGLES_10_10,
    "usual_sites": SITES_19,
    "meanings": MEANING,
    "limits": LIMITS,
    "marks": {name: mark.seconds for name, mark in MARKS.items()},
    "clock_tolerance": TOLERANCE.total_seconds(),
}

"""One person's visits as their page over time."""

from edge_ad.errors import InputError
from edge_ad.reports.trend import Point, render_trend
from edge_ad.store.store import Store


def trend_page(store: Store, person: str) -> bytes:
    """The page of everything that is stored under this ID."""
    points = [
        Point(visit.number, visit.subject, visit.result)
        for visit in reversed(store.find(person=person))
        if visit.result and visit.state != "recording"
    ]
    if not points:
        raise InputError(f"No visit with a result has the ID {person}. Check its spelling.")
    return render_trend(person, points)

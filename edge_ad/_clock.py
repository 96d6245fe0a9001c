"""The time of day. A station takes it from the operator's phone: an offline Pi cannot know it."""

from datetime import UTC, datetime, timedelta, tzinfo

TOLERANCE = timedelta(minutes=5)

_correction: tuple[timedelta, tzinfo | None] = (timedelta(), None)


def local_time() -> datetime:
    """Now, with its offset from UTC."""
    behind, zone = _correction
    return (datetime.now(UTC) + behind).astimezone(zone)


def go_by(other: datetime | None) -> None:
    """Take the zone of the `other` clock, and its time too if the system's is far from that.

    None goes back to the system's clock.
    """
    global _correction
    behind = other - datetime.now(UTC) if other else timedelta()
    _correction = (
        behind if abs(behind) > TOLERANCE else timedelta(),
        other.tzinfo if other else None,
    )

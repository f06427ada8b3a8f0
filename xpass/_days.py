"""The time zone in which an office counts its days. It is never the host's.

Where no ``zone`` is given, it is Germany's.
"""

from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

USUAL_ZONE = "Europe/Berlin"

CLOCKS_APART = timedelta(minutes=15)
"""How far the clocks of an office's workstations may differ."""


def local(moment: datetime, zone: tzinfo | None = None) -> datetime:
    """Return a moment as an office's clocks show it. One without a zone is the system's time.

    The result has a fixed offset. With the zone itself, Python would add and compare by the wall
    clock, and be an hour out when summer time begins or ends.
    """
    shown = moment.astimezone(zone or ZoneInfo(USUAL_ZONE))
    return shown.replace(tzinfo=timezone(shown.utcoffset() or timedelta()), fold=0)


def now(zone: tzinfo | None = None) -> datetime:
    """Return the present, for work that has no clock of an office."""
    return local(datetime.now(UTC), zone)


def on_the_clock(shown: datetime, zone: tzinfo | None = None) -> datetime:
    """Return the moment at which an office's clocks show a time that has no zone."""
    return local(shown.replace(tzinfo=zone or ZoneInfo(USUAL_ZONE)), zone)


def start_of(day: date, zone: tzinfo | None = None) -> datetime:
    """Return the moment at which a day begins. It may last 23 or 25 hours."""
    return on_the_clock(datetime.combine(day, time.min), zone)

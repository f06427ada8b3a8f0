"""The time zone in which an office counts its days. It is never the host's."""

from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

USUAL_ZONE = "Europe/Berlin"


def local(moment: datetime, zone: tzinfo | None = None) -> datetime:
    """Return a moment as an office's clocks show it. One without a zone is the system's time.

    The result has a fixed offset. With the zone itself, Python would add and compare by the wall
    clock, and be an hour out when summer time begins or ends.
    """
    shown = moment.astimezone(zone or ZoneInfo(USUAL_ZONE))
    return shown.replace(tzinfo=timezone(shown.utcoffset() or timedelta()), fold=0)

"""The header that opens every message."""

from datetime import datetime

from xpass.records._base import Record


class Header(Record):
    """``nachrichtenkopf`` (tables 1 and 2).

    ``municipality`` (``kgs``) and ``branch`` (``aussenstelle``) belong to the authority, be it
    sender or recipient. A time without a zone is kept without one.
    """

    created_at: datetime
    sender: str
    recipient: str
    user: str | None = None
    municipality: str | None = None
    branch: str | None = None
    software: str | None = None
    software_version: str | None = None
    comment: str | None = None

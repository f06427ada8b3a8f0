"""How much the service takes, and how long it waits."""

from xpass._report import Finding, XPassError

BODY_MIB = 32
BODY_SECONDS = 60
DEPTH = 8
VALUES = 200_000
APPLICATIONS = 1000
SERIALS = 5000
PAGE = 10_000
WAIT_SECONDS = 60
CLERK_CHARACTERS = 100

REQUESTS_OF_ONE_AUTHORITY = 100
POLLS_OF_ONE_AUTHORITY = 300
"""Requests that wait for an event are counted apart."""
BODIES = 256
BODIES_OF_EACH = 16
"""While the process holds ``BODIES``, each authority may still have so many."""

SMALL_BODY = 2**19
"""A larger body is read on only when one of the places for large bodies is free."""
SMALL_UPLOAD = 2**22
"""The same at the desk, which keeps a file's bytes as they are."""
STALLED_SECONDS = 20.0
"""How long an upload at the desk may stand still."""

LEDGER_SECONDS = 20.0
"""How long a job waits for a ledger that is locked or silent."""
BRIEF_SECONDS = 3.0
"""The same for a job that can do without the ledger."""
QUEUE_SECONDS = 60.0
PLACE_SECONDS = 5.0
SLOW_SECONDS = 0.5
JOB_SECONDS = 120.0
STOPPING_SECONDS = 3.0


class RequestError(XPassError):
    """The service itself refuses a request, with this HTTP status."""

    def __init__(self, status: int, *findings: Finding) -> None:
        super().__init__(*findings)
        self.status = status

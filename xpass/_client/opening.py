"""From signed bytes to a reply that can be believed."""

from datetime import datetime

from xpass._report import Finding, InputError, finding
from xpass._wire import read_message
from xpass.records import Reply
from xpass.security import Algorithms, Trust, verify


def open_reply(
    data: bytes,
    authority: str,
    trust: Trust,
    algorithms: Algorithms,
    now: datetime,
    file: str | None = None,
) -> tuple[Reply, tuple[Finding, ...]]:
    """Return a reply that the producer signed for this authority, with any warnings on it."""
    covered = verify(data, trust, algorithms=algorithms, now=now, file=file)
    reading = read_message(covered, file=file)
    reply = reading.message
    if not isinstance(reply, Reply):
        raise InputError(finding("reply.not-a-reply", file=file))
    if reply.header.recipient != authority:
        recipient = reply.header.recipient
        raise InputError(finding("reply.not-ours", file=file, theirs=recipient, ours=authority))
    return reply, reading.findings

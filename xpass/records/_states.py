"""The states of a document, and the groups that they form."""

from enum import StrEnum


class State(StrEnum):
    """Where a document stands. Of all that is known of it, the one listed last here holds."""

    QUEUED = "queued"
    SENT = "sent"
    CONFIRMED = "confirmed"
    DEFERRED = "deferred"
    SHIPPED = "shipped"
    VOIDED = "voided"
    REJECTED = "rejected"
    CANCELLED = "cancelled"
    RECEIVED = "received"
    HANDED_OVER = "handed_over"
    COMPLAINED = "complained"
    COMPLAINT_REFUSED = "complaint_refused"
    CREDITED = "credited"


class Booklet(StrEnum):
    """Where a document's booklet is, once the office has had it or has given it up."""

    HERE = "here"
    HANDED_OVER = "handed_over"
    VOIDED = "voided"
    LOST = "lost"


class Collector(StrEnum):
    """Who collected a document. A proxy is somebody with a power of attorney."""

    HOLDER = "holder"
    GUARDIAN = "guardian"
    PROXY = "proxy"


RANK = {state.value: rank for rank, state in enumerate(State)}

UNANSWERED = (State.QUEUED, State.SENT)
"""The producer has said nothing about it yet."""
UNSHIPPED = (*UNANSWERED, State.CONFIRMED, State.DEFERRED)
"""It is ordered, and has not left the producer."""
EXPECTED = (*UNSHIPPED, State.SHIPPED)
"""It is still to arrive."""
ARRIVED = (State.RECEIVED, State.HANDED_OVER)
"""It is in the office or with its holder."""
DELIVERED = (State.SHIPPED, *ARRIVED)
"""It has left the producer, so it can be complained of."""
LIVE = (*EXPECTED, *ARRIVED)
"""It is on its way to its holder, or is with them."""
NEVER_MADE = (State.REJECTED, State.CANCELLED)
"""The producer is not going to make it, or nobody is to get it."""
DECIDED = (State.COMPLAINT_REFUSED, State.CREDITED)
"""The producer has decided on the complaint about it."""
FAULTY = (State.COMPLAINED, *DECIDED)
"""It was complained of."""
FINISHED = (State.HANDED_OVER, State.VOIDED, *NEVER_MADE, *DECIDED)
"""Nothing more is due to happen to it."""

CAN_ARRIVE = (*EXPECTED, *NEVER_MADE)
"""A goods-in moves it on. A booklet on the desk has arrived, whatever the replies say."""
CAN_BE_HANDED_OVER = (State.SHIPPED, State.RECEIVED)
CAN_BE_CANCELLED = (State.SENT, State.CONFIRMED, State.DEFERRED, State.SHIPPED, State.RECEIVED)

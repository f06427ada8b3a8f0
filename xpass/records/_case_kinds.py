"""The kinds of case and of decision. Naming one loads no database, as they are apart from it."""

from enum import StrEnum


class CaseKind(StrEnum):
    """Why a case needs a person. The most urgent kind comes first, and releases may add kinds."""

    CONTRADICTION = "contradiction"
    POSSIBLE_DOUBLE = "possible_double"
    SURPLUS = "surplus"
    RESTORED = "restored"
    NOT_PICKED_UP = "not_picked_up"
    REPLY_REFUSED = "reply_refused"
    REPLY_HELD = "reply_held"
    REJECTED = "rejected"
    NOT_CONFIRMED = "not_confirmed"
    MISSING_FROM_PARCEL = "missing_from_parcel"
    NOT_ARRIVED = "not_arrived"
    NOT_SHIPPED = "not_shipped"
    CERTIFICATE = "certificate"
    APPLICATION_WAITING = "application_waiting"
    SERIALS_LOW = "serials_low"
    COMPLAINT_UNANSWERED = "complaint_unanswered"
    COMPLAINT_REFUSED = "complaint_refused"
    NOT_COLLECTED = "not_collected"
    NOT_PURGED = "not_purged"


class Action(StrEnum):
    """What a clerk can decide about a case. Releases may add actions."""

    ARRIVED = "arrived"
    HAND_OVER = "hand_over"
    REORDER = "reorder"
    REPLACE = "replace"
    RESEND = "resend"
    RELEASE = "release"
    VOID = "void"
    KEEP = "keep"
    LOST = "lost"
    WITHDRAW = "withdraw"
    CLOSE = "close"
    POSTPONE = "postpone"


OF_DEADLINES = frozenset(
    {
        *(CaseKind.NOT_PICKED_UP, CaseKind.NOT_CONFIRMED, CaseKind.NOT_SHIPPED),
        *(CaseKind.NOT_ARRIVED, CaseKind.MISSING_FROM_PARCEL, CaseKind.NOT_COLLECTED),
        CaseKind.COMPLAINT_UNANSWERED,
    }
)
"""The kinds of case that open when a document has taken longer than the settings allow."""

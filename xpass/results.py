"""The types that :func:`xpass.check`, :class:`xpass.Client` and :class:`xpass.Office` return.

They are here for annotations. Read them, but do not make them: later releases may add fields.
"""

from xpass._client.drafts import Draft, Plan
from xpass._intake import CheckResult, Entry
from xpass._ledger.counter import GoodsIn
from xpass._ledger.queries import Document, Event, OrderStatus
from xpass._ledger.replies import HeldReply
from xpass._office.results import Attention, Dispatch, Receipt, SentMessage
from xpass._office.settings import Settings
from xpass._rules import PrintedField
from xpass.records._outcomes import Outcome

__all__ = [
    "Attention",
    "CheckResult",
    "Dispatch",
    "Document",
    "Draft",
    "Entry",
    "Event",
    "GoodsIn",
    "HeldReply",
    "OrderStatus",
    "Outcome",
    "Plan",
    "PrintedField",
    "Receipt",
    "SentMessage",
    "Settings",
]

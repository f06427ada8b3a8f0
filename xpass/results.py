"""The types that :func:`xpass.check`, :class:`xpass.Client` and :class:`xpass.Office` return.

They are here for annotations. Read them, but do not make them: later releases may add fields.
"""

from xpass._client.drafts import Draft, Plan
from xpass._client.message import ToSign
from xpass._intake import CheckResult, Entry
from xpass._ledger.access import ApiKey
from xpass._ledger.attention.cases import Case, ClosedCase
from xpass._ledger.booking.parcels import GoodsIn, ParcelDocument
from xpass._ledger.booking.replies import HeldReply, KeptReply
from xpass._ledger.lookup.events import Event, EventPage
from xpass._ledger.lookup.figures import DeliveryFigures, Figures, MonthFigures
from xpass._ledger.lookup.queries import Document, OrderStatus, Page
from xpass._ledger.ordering.signings import SigningRecord
from xpass._ledger.ordering.tray import Standing
from xpass._ledger.upkeep.adoption import Adoption
from xpass._office.results import Attention, Dispatch, Receipt, SentMessage
from xpass._office.settings import Settings
from xpass._office.tray.results import TrayAddition, TrayApplication, TrayPage
from xpass._office.tray.tray import Tray
from xpass._office.upkeep.personal_data import Person
from xpass._rules import PrintedField
from xpass.records._case_kinds import CaseKind
from xpass.records._checked import AlreadyOrdered
from xpass.records._outcomes import Outcome

__all__ = [
    "Adoption",
    "AlreadyOrdered",
    "ApiKey",
    "Attention",
    "Case",
    "CaseKind",
    "CheckResult",
    "ClosedCase",
    "DeliveryFigures",
    "Dispatch",
    "Document",
    "Draft",
    "Entry",
    "Event",
    "EventPage",
    "Figures",
    "GoodsIn",
    "HeldReply",
    "KeptReply",
    "MonthFigures",
    "OrderStatus",
    "Outcome",
    "Page",
    "ParcelDocument",
    "Person",
    "Plan",
    "PrintedField",
    "Receipt",
    "SentMessage",
    "Settings",
    "SigningRecord",
    "Standing",
    "ToSign",
    "Tray",
    "TrayAddition",
    "TrayApplication",
    "TrayPage",
]

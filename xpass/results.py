"""The types that :func:`xpass.check`, :class:`xpass.Client` and :class:`xpass.Office` return.

They are here for annotations. Read them, but do not make them: later releases may add fields.
"""

from xpass._client.drafts import Draft, Plan
from xpass._client.message import ToSign
from xpass._intake import CheckResult, Entry
from xpass._office.counter.parcels import GoodsIn, ParcelDocument
from xpass._office.documents.events import Event, EventPage
from xpass._office.documents.queries import Document, OrderStatus, Page
from xpass._office.exchange.replies import HeldReply, KeptReply
from xpass._office.ordering.signing_rows import SigningRecord
from xpass._office.reports.figures import DeliveryFigures, Figures, MonthFigures
from xpass._office.results import Attention, Dispatch, Receipt, SentMessage
from xpass._office.serving.api_keys import ApiKey
from xpass._office.tray.results import TrayAddition, TrayApplication, TrayPage
from xpass._office.tray.tray import Tray
from xpass._office.tray.tray_rows import Standing
from xpass._office.upkeep.adoption import Adoption
from xpass._office.upkeep.personal_data import Person
from xpass._office.workstation.settings import Settings
from xpass._rules import PrintedField
from xpass._store.cases import Case, ClosedCase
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

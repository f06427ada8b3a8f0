"""Deliveries to official statistics: DatML/RAW 2.0 (XStatistik 2.0.1), SDF 1.0 and RES 1.0.

This package works on anyone's tables, and knows nothing of passports.
"""

from xpass.statistics._check.checker import DeliveryCheck, check_delivery, write_delivery
from xpass.statistics._delivery.header import (
    Arrival,
    Code,
    Contact,
    Header,
    LogEntry,
    Party,
    Software,
)
from xpass.statistics._delivery.model import (
    Context,
    DataSegment,
    Delivery,
    Group,
    NumberFormat,
    Purpose,
    Record,
    Segment,
    Variable,
)
from xpass.statistics._delivery.period import Period
from xpass.statistics._delivery.reader import iter_records, read_delivery
from xpass.statistics._receipt.model import CheckStatus, Fault, Receipt, write_receipt
from xpass.statistics._receipt.reader import read_receipt
from xpass.statistics._survey.model import Survey, SurveyItem, ValueSpace
from xpass.statistics._survey.reader import read_survey
from xpass.statistics._table.settings import Settings
from xpass.statistics._table.writer import write_from_table

__all__ = [
    "Arrival",
    "CheckStatus",
    "Code",
    "Contact",
    "Context",
    "DataSegment",
    "Delivery",
    "DeliveryCheck",
    "Fault",
    "Group",
    "Header",
    "LogEntry",
    "NumberFormat",
    "Party",
    "Period",
    "Purpose",
    "Receipt",
    "Record",
    "Segment",
    "Settings",
    "Software",
    "Survey",
    "SurveyItem",
    "ValueSpace",
    "Variable",
    "check_delivery",
    "iter_records",
    "read_delivery",
    "read_receipt",
    "read_survey",
    "write_delivery",
    "write_from_table",
    "write_receipt",
]

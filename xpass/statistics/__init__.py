"""Deliveries to official statistics: DatML/RAW 2.0 (XStatistik 2.0.1), SDF 1.0 and RES 1.0.

This package works on anyone's tables, and knows nothing of passports.
"""

from xpass.statistics._check import DeliveryCheck, check_delivery, write_delivery
from xpass.statistics._delivery import (
    Context,
    DataSegment,
    Delivery,
    Group,
    Purpose,
    Record,
    Segment,
    Variable,
)
from xpass.statistics._header import Arrival, Code, Contact, Header, LogEntry, Party, Software
from xpass.statistics._numbers import NumberFormat
from xpass.statistics._period import Period
from xpass.statistics._raw_reader import iter_records, read_delivery
from xpass.statistics._receipt import CheckStatus, Fault, Receipt
from xpass.statistics._receipt_reader import read_receipt
from xpass.statistics._receipt_writer import write_receipt
from xpass.statistics._settings import Settings
from xpass.statistics._survey import Survey, SurveyItem
from xpass.statistics._survey_reader import read_survey
from xpass.statistics._table import write_from_table
from xpass.statistics._values import ValueSpace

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

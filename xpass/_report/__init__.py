"""Findings, the errors that carry them, and every text that a person reads."""

from xpass._report.catalogue import Language, Phrase, entries, locale_language, text
from xpass._report.errors import (
    InputError,
    KeyAccessError,
    LedgerError,
    OfficeError,
    QuestionError,
    SignatureError,
    TrustError,
    XPassError,
)
from xpass._report.findings import Finding, Report, Severity, finding

__all__ = [
    "Finding",
    "InputError",
    "KeyAccessError",
    "Language",
    "LedgerError",
    "OfficeError",
    "Phrase",
    "QuestionError",
    "Report",
    "Severity",
    "SignatureError",
    "TrustError",
    "XPassError",
    "entries",
    "finding",
    "locale_language",
    "text",
]

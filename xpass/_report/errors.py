"""The errors that the library raises. Each carries findings that say what to do next."""

from typing import Any

from xpass._report.findings import Finding, Report, labels

_SHOWN = 10
_OPENED_BY_A_SECRET = (
    "key.password-needed",
    "key.pin-needed",
    "key.pin-not-repeated",
    "key.pin-last-try",
)


class XPassError(Exception):
    """The root of all errors. ``report`` holds the findings, in German and English.

    If the error stopped a call that had booked orders already, ``sent`` is the
    :class:`xpass.results.Dispatch` that lists them.
    """

    sent: Any = None

    def __init__(self, *findings: Finding) -> None:
        super().__init__(*findings)
        self.report = Report(findings)

    def __str__(self) -> str:
        errors = self.report.errors or self.report.questions or self.report.findings
        lines = [f"{found.describe()} [{labels(found)}]" for found in errors[:_SHOWN]]
        if len(errors) > _SHOWN:
            lines.append(f"... and {len(errors) - _SHOWN} more in .report")
        return "\n".join(lines)


class InputError(XPassError):
    """A file, an application or a message cannot be used as it is."""


class QuestionError(InputError):
    """Nothing was done, because ``report.questions`` have no yes. Pass their ids as ``accept``."""


class SignatureError(XPassError):
    """A message is unsigned, altered or signed in a way that is not accepted."""


class TrustError(XPassError):
    """A certificate is not the expected one, or is expired, revoked or untrusted."""


class KeyAccessError(XPassError):
    """A key file or token cannot be opened or used."""

    @property
    def needs_secret(self) -> bool:
        """True if the key would open with a password or PIN, and no usable one was given."""
        return any(found.code in _OPENED_BY_A_SECRET for found in self.report)

    @property
    def last_try(self) -> bool:
        """True if no PIN was tried because one more wrong one might lock the card."""
        return any(found.code == "key.pin-last-try" for found in self.report)


class LedgerError(XPassError):
    """The ledger cannot be opened, or refuses a booking."""


class OfficeError(XPassError):
    """The office folder or its settings are missing or wrong."""

"""The result of a check: one small entry for each row, and all findings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from xpass._report import Finding, InputError, Report
from xpass._rules import PrintedField
from xpass.records import Application, Product


@dataclass(frozen=True, slots=True, kw_only=True)
class Entry:
    """One checked row. ``printed`` gives the lines of each printed field, by column name."""

    row: int
    serial: str | None = None
    reference: str | None = None
    product: Product | None = None
    replaces: str | None = None
    printed: Mapping[str, PrintedField] = field(default_factory=dict, repr=False)
    findings: tuple[Finding, ...] = ()
    _load: Callable[[], Application] | None = field(default=None, repr=False, compare=False)
    _file_errors: tuple[Finding, ...] = field(default=(), repr=False)

    @property
    def ok(self) -> bool:
        """True if it can be sent: there is no error in the row, nor in its file as a whole."""
        return self._load is not None and not self._file_errors

    def application(self) -> Application:
        """Return the application as it will be sent, with its images.

        Raises :class:`InputError` if the row is faulty. In a long file the images are read again
        here, and refused if they have changed since the check.
        """
        if self._load is None or self._file_errors:
            raise InputError(*self._file_errors, *self.findings)
        return self._load()


@dataclass(frozen=True, slots=True)
class CheckResult:
    """An entry for each row, and a ``report`` of the file's own findings and then the rows'."""

    entries: tuple[Entry, ...]
    report: Report

    @property
    def ok(self) -> bool:
        """True if there is no error; warnings are allowed."""
        return self.report.ok

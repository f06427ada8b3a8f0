"""What the rules share while they look at one application."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Any

from xpass._report import Finding, Severity, finding
from xpass.records import Application, Product, QualityInfo
from xpass.records._columns import COLUMNS


@dataclass(frozen=True, kw_only=True)
class Context:
    """What the rules cannot read from an application itself."""

    today: date
    authority: str | None = None
    """If given, serials must start with it."""
    has_municipality: bool = True
    """Whether the authority has given its ``kgs``, without which it has no branches."""
    products: frozenset[Product] | None = None
    """If given, the products that the authority may order."""
    replacement: bool | None = None
    """Whether the complaint columns are required or refused. None takes each row as it looks."""
    draws_serials: bool = False
    """Whether an application with a ``referenz`` gets its serial later."""
    needs_reference: bool = True
    """Whether a serial is only drawn for a ``referenz``. The tray has ids of its own."""
    quality_size: Callable[[tuple[QualityInfo, ...]], int] | None = None
    """Measures ``xinfos`` as written, which only the wire format can."""


class Review:
    """Collects the findings on one application, and the values that are sent in place of its own.

    ``unreadable`` columns hold a placeholder and have been reported, so findings on them are left
    out; a rule that depends on another column asks :meth:`knows` first.
    """

    def __init__(self, application: Application, context: Context, unreadable: frozenset[str]):
        self.application = application
        self.context = context
        self.findings: list[Finding] = []
        self._unreadable = unreadable
        self._changes: dict[str, object] = {}

    def knows(self, *columns: str) -> bool:
        """Say whether all these columns hold what the user gave."""
        return self._unreadable.isdisjoint(columns)

    def refused_columns(self) -> list[str]:
        """Return the columns that have an error so far."""
        return [f.field for f in self.findings if f.field and f.severity is Severity.ERROR]

    def value(self, column: str) -> Any:
        """Return a column's value as it was given."""
        return getattr(self.application, COLUMNS[column])

    def add(self, code: str, column: str, /, **values: Any) -> None:
        """Report a finding on a column."""
        self.extend([finding(code, field=column, **values)])

    def extend(self, findings: list[Finding]) -> None:
        """Report findings that name their columns."""
        for found in findings:
            if found.field not in self._unreadable:
                self.findings.append(found)

    def send(self, column: str, value: object) -> None:
        """Set the value that is sent for a column."""
        self._changes[COLUMNS[column]] = value

    def prepared(self) -> Application:
        """Return the application as it is sent."""
        return self.application.model_copy(update=self._changes)

"""What the tray's jobs return."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

from xpass._office.tray.tray_rows import Standing
from xpass._report import Finding, Report
from xpass._rules import PrintedField
from xpass.records import Product
from xpass.records._checked import AlreadyOrdered


@dataclass(frozen=True, slots=True, kw_only=True)
class TrayApplication:
    """One waiting application, as it was checked just now.

    ``cells`` is the text of each filled column, and ``files`` names the files of the others.
    ``printed`` has the lines of each printed text, and ``plain`` the document's other entries.
    ``revision`` counts the edits. ``follows`` is the rejected or cancelled document that it is
    ordered again for, ``draft`` the key of the live draft that it is in, and ``related`` are the
    ids of the other waiting applications that its findings name.
    """

    id: str
    revision: int
    standing: Standing
    serial: str | None
    reference: str | None
    product: Product | None
    replaces: str | None
    follows: str | None
    draft: str | None
    related: tuple[str, ...]
    name: str = field(repr=False)
    cells: Mapping[str, str] = field(repr=False)
    files: Mapping[str, tuple[str, ...]] = field(repr=False)
    printed: Mapping[str, PrintedField] = field(repr=False)
    plain: Mapping[str, str] = field(repr=False)
    findings: tuple[Finding, ...]
    added_at: datetime
    added_by: str
    changed_at: datetime
    changed_by: str

    @property
    def ready(self) -> bool:
        """True if it goes into the next draft: it has no error, and is not held.

        A question that is still open goes along, and the signer must answer it.
        """
        return self.standing in (Standing.READY, Standing.WARNED)


@dataclass(frozen=True, slots=True)
class TrayPage:
    """Waiting applications, oldest first. ``counts`` are those of all pages, by standing."""

    applications: tuple[TrayApplication, ...]
    counts: Mapping[Standing, int]


@dataclass(frozen=True, slots=True)
class TrayAddition:
    """The applications that now wait for what was given, whether they did before or not.

    ``new`` are the ids of those that this call put in. ``already_ordered`` are the rows that were
    left out because they went out before, and ``report`` has the findings on the source itself
    and the open questions.
    """

    applications: tuple[TrayApplication, ...]
    new: tuple[str, ...]
    already_ordered: tuple[AlreadyOrdered, ...]
    report: Report

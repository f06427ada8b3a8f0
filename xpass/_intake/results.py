"""The result of a check: as plain data for the library's own use, and as callers get it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from pydantic import Field, PrivateAttr, computed_field

from xpass._intake.files import Attachment, ReadFile, read_path
from xpass._models import Model
from xpass._report import Finding, InputError, Report, finding
from xpass._results.orders import LEFT_OUT, AlreadyOrdered
from xpass._results.tray import PrintedField
from xpass._rules import plain_values
from xpass.records import Application, Product
from xpass.records._checked import CheckedApplication, file_digest

KEPT_BYTES = 32 * 2**20
"""Image files stay in memory up to this size, which is well over one full order."""


class _Origin(NamedTuple):
    path: str
    row: int
    column: str


class Images:
    """The images of checked rows, by digest.

    Past ``KEPT_BYTES`` only the path of a file is kept. Bytes that the caller gave are always
    kept, since they cannot be read again. Of a ``long`` source, nearly all files would be past
    that size, so none is kept.
    """

    def __init__(self, read_file: ReadFile, file: str | None, *, long: bool = False) -> None:
        self._read_file = read_file
        self._file = file
        self._kept: dict[str, bytes] = {}
        self._origins: dict[str, _Origin] = {}
        self._room = 0 if long else KEPT_BYTES

    def add(self, digest: str, image: Attachment, row: int, column: str) -> None:
        """Remember an image, or where it can be read again."""
        if digest in self._kept:
            return
        if image.path is None or len(image.data) <= self._room:
            self._kept[digest] = image.data
            self._room -= len(image.data)
        else:
            self._origins.setdefault(digest, _Origin(image.path, row, column))

    def read(self, digest: str) -> bytes:
        """Return the bytes that were checked. Raises ``InputError`` if their file has changed."""
        if (data := self._kept.get(digest)) is not None:
            return data
        path, row, column = self._origins[digest]
        reasons = []
        try:
            data = read_path(path, self._read_file)
            if file_digest(data) == digest:
                return data
        except InputError as error:
            reasons = [found.replace(field=column) for found in error.report]
        changed = (finding("intake.file-changed"), *reasons)
        raise InputError(*(found.at(file=self._file, row=row) for found in changed))


class Entry(Model):
    """One checked application."""

    row: int = Field(description="The row, as the user's editor numbers it.")
    serial: str | None = Field(description="Its serial, unless that is still to be drawn.")
    reference: str | None = Field(description="Its `referenz`.")
    product: Product | None = Field(description="The product's code.")
    replaces: str | None = Field(exclude=True)
    printed: Mapping[str, PrintedField] = Field(exclude=True, repr=False)
    """The lines of each printed field, by column."""
    findings: tuple[Finding, ...] = Field(exclude=True)
    _row: "CheckedRow" = PrivateAttr()
    _images: Images = PrivateAttr()

    @computed_field
    @property
    def ok(self) -> bool:
        """Whether neither it nor its file has an error. A question may still need its yes."""
        return self._row.ok

    @computed_field(repr=False)
    @property
    def print(self) -> dict[str, tuple[str, ...]]:
        """The printed lines, by column."""
        return {column: field.lines for column, field in self.printed.items()}

    @computed_field(repr=False)
    @property
    def font_size(self) -> dict[str, int | None]:
        """Each printed field's Schriftgröße."""
        return {column: field.font_size for column, field in self.printed.items() if field.lines}

    def application(self) -> Application:
        """Return the application as it will be sent, with its images.

        Raises :class:`InputError` if the row is faulty. In a long file the images are read again
        here, and refused if they have changed since the check.
        """
        if self._row.checked is None:
            raise InputError(*self._row.file_errors, *self.findings)
        return self._row.checked.application(self._images.read)


class CheckResult(Model):
    """Each application as it will be printed."""

    entries: tuple[Entry, ...] = Field(
        default=(), serialization_alias="applications", description="One for each row."
    )
    already_ordered: tuple[AlreadyOrdered, ...] = LEFT_OUT
    report: Report = Field(default=Report(), exclude=True, repr=False)
    """The file's own findings, and then the rows'."""
    ok: bool = Field(description="Whether there is no error. A question may still need its yes.")


@dataclass(frozen=True, slots=True, kw_only=True)
class CheckedRow:
    """One checked row as plain data. It has a ``checked`` application only if it can be sent."""

    row: int
    serial: str | None = None
    reference: str | None = None
    product: Product | None = None
    replaces: str | None = None
    printed: Mapping[str, PrintedField] = field(default_factory=dict, repr=False)
    findings: tuple[Finding, ...] = ()
    checked: CheckedApplication | None = field(default=None, repr=False)
    holder: CheckedApplication | None = field(default=None, repr=False, compare=False)
    """The row for comparing it with others, even if it is faulty, as long as it names a person."""
    file_errors: tuple[Finding, ...] = field(default=(), repr=False)
    """The errors of the file as a whole, which stop each of its rows."""
    as_read: Application | None = field(default=None, repr=False, compare=False)
    """The row's values, even if it is faulty, without the bytes of its files. Each ``unreadable``
    column holds a placeholder."""
    unreadable: frozenset[str] = frozenset()

    @property
    def ok(self) -> bool:
        """True if it can be sent: there is no error in the row, nor in its file as a whole."""
        return self.checked is not None

    def plain_values(self) -> dict[str, str]:
        """Return by column what the document shows beside ``printed``: dates, sex and the like."""
        return plain_values(self.as_read, self.unreadable) if self.as_read else {}

    def with_findings(self, more: Iterable[Finding]) -> Self:
        """Return the row with more findings. An error among them stops it."""
        return self.having((*self.findings, *more))

    def having(self, findings: Iterable[Finding]) -> Self:
        """Return the row with these findings in place of its own. An error among them stops it."""
        if (new := tuple(findings)) == self.findings:
            return self
        return replace(self, findings=new, checked=self.checked if Report(new).ok else None)

    def public(self, images: Images) -> Entry:
        """Return the row as callers get it."""
        entry = Entry(
            row=self.row,
            serial=self.serial,
            reference=self.reference,
            product=self.product,
            replaces=self.replaces,
            printed=self.printed,
            findings=self.findings,
        )
        entry._row, entry._images = self, images
        return entry


@dataclass(frozen=True, slots=True)
class CheckedRows:
    """All rows of a check, the findings on their source as a whole, and the rows' images."""

    rows: tuple[CheckedRow, ...]
    own: tuple[Finding, ...]
    images: Images = field(repr=False, compare=False)
    file: str | None

    @property
    def report(self) -> Report:
        """The source's own findings, and then the rows'."""
        return Report((*self.own, *(found for row in self.rows for found in row.findings)))

    def with_rows(self, rows: Iterable[CheckedRow]) -> Self:
        """Return the check with these rows, whose new findings get their place."""
        return replace(self, rows=tuple(map(self._placed, rows)))

    def _placed(self, row: CheckedRow) -> CheckedRow:
        if all(found.row is not None for found in row.findings):
            return row
        placed = (found.at(file=self.file, row=row.row) for found in row.findings)
        return replace(row, findings=tuple(placed))

    def public(self) -> CheckResult:
        """Return the result as callers get it."""
        entries, report = tuple(row.public(self.images) for row in self.rows), self.report
        return CheckResult(entries=entries, report=report, ok=report.ok)

"""Applications on their way to being signed. The pages call such a batch a draft."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Literal, cast

from xpass import Office
from xpass._desk.attachments import refuse_path
from xpass._desk.shelf import new_id
from xpass._intake import Rows, Source
from xpass._report import Finding, InputError, Language, Report, Severity
from xpass._tables import Row
from xpass.results import Document, Entry, Plan

Standing = Literal["faulty", "warned", "ready", "held", "ordered"]

_NOT_SENT_AGAIN = ("order.already-ordered", "order.was-rejected")
NEEDS_NEW_SERIAL = ("order.was-rejected", "order.needs-new-serial")


@dataclass(frozen=True, kw_only=True)
class Line:
    """One application as it stands. A file that came with it is in its cell as bytes."""

    number: int
    cells: Mapping[str, object] = field(repr=False)
    file_names: Mapping[str, str] = field(default_factory=dict, repr=False)
    as_uploaded: Mapping[str, object] = field(default_factory=dict, repr=False)
    unread: tuple[Finding, ...] = ()
    """What the table reader found. No later check could find it again."""
    origin: Document | None = None
    """The faulty or rejected document that this one stands in for."""
    held: bool = False
    untouched: bool = False
    """A form that was never saved, whose empty fields are no fault yet."""
    revision: int = 0


@dataclass(frozen=True)
class Reviewed:
    """A line with the office's word on it."""

    line: Line
    entry: Entry
    findings: tuple[Finding, ...]

    @property
    def standing(self) -> Standing:
        """Whether it goes out with the next signature, and if not, why."""
        if self.line.held:
            return "held"
        if not Report(self.findings).ok:
            return "faulty"
        if any(found.code in _NOT_SENT_AGAIN for found in self.findings):
            return "ordered"
        warned = any(found.severity is Severity.WARNING for found in self.findings)
        return "warned" if warned else "ready"

    @property
    def serial(self) -> str | None:
        """The one that will be printed, unless that is still to be drawn."""
        origin = self.line.origin
        spent = origin is not None and origin.serial == self.entry.serial
        spent |= any(found.code == "order.reordered" for found in self.findings)
        return None if spent else self.entry.serial


@dataclass(frozen=True)
class Offer:
    """A plan whose Bestellscheine are shown. A signature names its ``id``."""

    plan: Plan
    language: Language
    id: str = field(default_factory=new_id)


class Batch:
    """Every change withdraws the offer, so nothing can be signed that was not shown."""

    def __init__(
        self,
        lines: Iterable[Line],
        *,
        name: str | None = None,
        findings: Iterable[Finding] = (),
        complaint: bool = False,
        reorder: bool = False,
    ) -> None:
        self.id = new_id()
        self.started_at = datetime.now().astimezone()
        self.name = name
        self.findings = tuple(findings)
        self.complaint = complaint
        self.reorder = reorder
        self.lines: Mapping[int, Line] = {line.number: line for line in lines}
        self.offer: Offer | None = None
        self._refusals: tuple[Finding, ...] = ()

    def change(self, *lines: Line, without: Iterable[int] = ()) -> None:
        """Add, replace or remove lines. The mapping is swapped whole, for those reading it."""
        changed = {**self.lines, **{line.number: line for line in lines}}
        for number in without:
            del changed[number]
        self.lines, self.offer, self._refusals = changed, None, ()

    def size(self) -> int:
        """Return roughly the bytes held. A file that several rows name counts once."""
        cells = {id(cell): cell for line in self.lines.values() for cell in line.cells.values()}
        return sum(len(cell if isinstance(cell, bytes) else str(cell)) for cell in cells.values())

    def review(self, office: Office, trying: Line | None = None) -> list[Reviewed]:
        """Check all lines, with one as it is being typed. Those held back are checked apart."""
        lines = {**self.lines, **({trying.number: trying} if trying else {})}
        entries: dict[int, Entry] = {}
        for held in (False, True):
            if part := [line for line in lines.values() if line.held == held]:
                result = office.check(self._upload(part), reorder=self.reorder)
                entries |= {entry.row: entry for entry in result.entries}
        return [self._reviewed(line, entries[number]) for number, line in lines.items()]

    def _reviewed(self, line: Line, entry: Entry) -> Reviewed:
        more = (f for f in self._refusals if f.row == line.number and f not in entry.findings)
        return Reviewed(line, entry, (*entry.findings, *more))

    def prepare(self, office: Office, language: Language) -> Offer:
        """Number the orders. Showing them again unchanged uses up no further order number."""
        if self.offer is None or self.offer.language != language:
            due = self._upload([line for line in self.lines.values() if not line.held])
            try:
                plan = office.prepare(
                    due, complaint=self.complaint, reorder=self.reorder, language=language
                )
            except InputError as error:
                # Only preparing knows whether the rows are meant as complaints.
                self._refusals = error.report.errors
                raise
            self.offer = Offer(plan, language)
        return self.offer

    def hold(self, numbers: Iterable[int], *, held: bool) -> None:
        """Hold lines back, or take them in again."""
        self.change(*(replace(self.lines[number], held=held) for number in numbers))

    def draw_new_serials(self) -> None:
        """Let rejected and cancelled applications go out again, under serials from the block."""
        self.reorder = True
        self.change()

    def _upload(self, lines: list[Line]) -> Source:
        rows = [Row(line.number, line.cells, line.unread) for line in lines]
        # The office hands its source to check_in, which also takes rows that are open already.
        return cast("Source", Rows(rows=rows, read_file=refuse_path, file=self.name))

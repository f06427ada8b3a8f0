"""From applications to drafts, by the rules and by what the ledger says was ordered before."""

import logging
import os
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from xpass._client.checking import check_in
from xpass._client.drafts import (
    Contents,
    Draft,
    Item,
    Plan,
    Prepared,
    ReadImage,
    Sender,
    batches,
    refuse_faults,
)
from xpass._intake import CheckedRow, CheckedRows, CheckResult, Progress, Rows, Source
from xpass._ledger import numbers
from xpass._ledger.attention import doubles
from xpass._ledger.database import Book
from xpass._ledger.ordering import succession, vetting
from xpass._ledger.ordering.entering import application_digest
from xpass._ledger.ordering.vetting import Precedents, Verdict
from xpass._office.workstation import Workstation
from xpass._report import Finding, Language, Report, Severity
from xpass._rules import Context
from xpass.records._checked import AlreadyOrdered, CheckedApplication

_log = logging.getLogger("xpass.orders")


class Judged(NamedTuple):
    """A checked row with the ledger's findings added, and whether and how it is ordered."""

    row: CheckedRow
    verdict: Verdict

    @property
    def due(self) -> bool:
        return self.row.ok and self.verdict.send


@dataclass(frozen=True)
class Vetted:
    """All rows of a source, checked and compared with the ledger."""

    checked: CheckedRows
    judged: Sequence[Judged]
    already_ordered: tuple[AlreadyOrdered, ...]

    def public(self) -> CheckResult:
        return replace(self.checked.public(), already_ordered=self.already_ordered)


def context(station: Workstation, *, complaint: bool | None) -> Context:
    """Return what the rules need to know of this office today."""
    return Context(
        today=station.now().date(),
        authority=station.settings.authority,
        products=frozenset(station.settings.products),
        replacement=complaint,
        draws_serials=True,
    )


def vet(
    station: Workstation,
    source: Source | Rows,
    *,
    complaint: bool | None,
    reorder: bool,
    progress: Progress | None = None,
) -> Vetted:
    """Check applications by the rules, and against the ledger and the tray. Nothing is changed."""
    from xpass._office.tray.overlap import compare_with_tray

    checked = check_in(context(station, complaint=complaint), source, progress)
    with station.ledger.read() as book:
        judged = judge(station, book, checked.rows, checked.images.read, reorder=reorder)
        judged, about_tray = compare_with_tray(station, book, judged)
        repeats = [(row.row, verdict.ordered) for row, verdict in judged if verdict.ordered]
        ordered = succession.already_ordered(book, repeats)
    file = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    judged = [one._replace(row=_placed(one.row, file)) for one in judged]
    in_rows = sum(len(row.findings) for row in checked.rows)
    own = as_the_office_rules(
        station, checked.report.findings[: len(checked.report.findings) - in_rows]
    )
    findings = (*own, *about_tray, *(found for one in judged for found in one.row.findings))
    report = Report(tuple(sorted(findings, key=lambda found: found.row or 0)))
    rows = tuple(one.row for one in judged)
    return Vetted(replace(checked, rows=rows, report=report), judged, tuple(ordered))


def _placed(row: CheckedRow, file: str | None) -> CheckedRow:
    if all(found.row is not None for found in row.findings):
        return row
    placed = (f if f.row is not None else f.at(file=file, row=row.row) for f in row.findings)
    return replace(row, findings=tuple(placed))


def judge(
    station: Workstation,
    book: Book,
    rows: Sequence[CheckedRow],
    read_image: ReadImage,
    *,
    reorder: bool = False,
    follows: Mapping[int, str] | None = None,
    among_rows: bool = True,
) -> list[Judged]:
    """Compare rows with the ledger.

    ``follows`` gives, by row, the rejected document that it is known to be ordered again for.
    ``among_rows`` is false for the tray, which compares its applications with each other itself.
    """
    follows = follows or {}
    precedents = Precedents(book, rows, follows.values())
    verdicts = [Verdict(send=False)] * len(rows)
    due = {}
    for place, row in enumerate(rows):
        if row.checked is not None:
            is_same = partial(_has_digest, row.checked, read_image)
            verdict = precedents.judge(row, is_same, reorder=reorder, follows=follows.get(row.row))
            verdicts[place] = verdict
            if verdict.send:
                due[place] = (row.row, row.checked, verdict)
    compared = vetting.with_doubles(book, list(due.values()), among_rows=among_rows)
    for place, verdict in zip(due, compared, strict=True):
        verdicts[place] = verdict
    judged = []
    for row, verdict in zip(rows, verdicts, strict=True):
        # The rules have already told of a row that repeats another letter for letter.
        told = any(found.code in ("repeat.person", "repeat.photo") for found in row.findings)
        added = (f for f in verdict.findings if not (told and f.code == "repeat.person"))
        findings = as_the_office_rules(station, (*row.findings, *added))
        judged.append(Judged(replace(row, findings=()).with_findings(findings), verdict))
    return judged


def as_the_office_rules(station: Workstation, findings: Iterable[Finding]) -> list[Finding]:
    """Return findings with the severity that this office gives them."""
    refused = station.settings.checks.refuse
    return [replace(f, severity=Severity.ERROR) if f.code in refused else f for f in findings]


def with_doubles(book: Book, drafts: Sequence[Prepared]) -> list[Prepared]:
    """Note in each draft its possible doubles, in the ledger and in the drafts before it."""
    items = [item for draft in drafts for item in draft.contents.items]
    found = doubles.find_doubles(book, [vetting.applicant(i.application, i.follows) for i in items])
    others = {
        item.serial: (*(m.serial for m in each.live), *(items[i].serial for i in each.earlier))
        for item, each in zip(items, found, strict=True)
    }
    return [
        replace(
            d, doubles={i.serial: others[i.serial] for i in d.contents.items if others[i.serial]}
        )
        for d in drafts
    ]


def _has_digest(application: CheckedApplication, read_image: ReadImage, stored: str | None) -> bool:
    """A document that was ordered under ledger format 1 has a digest by that format's recipe."""
    if stored is None or ":" in stored:
        return stored == application.digest
    return stored == application_digest(application.application(read_image))


def items_for(book: Book, due: Sequence[Judged], typed: Container[str]) -> list[Item]:
    """Give each row its serial. ``typed`` are the serials that must not be drawn."""
    drawn = numbers.draw_serials(book, [v.claim for _, v in due if v.claim], typed)
    return [
        Item(
            application.with_serial(drawn[verdict.claim]) if verdict.claim else application,
            findings=tuple(replace(found, file=None, row=None) for found in row.findings),
            drawn=verdict.claim is not None,
            follows=verdict.follows,
        )
        for row, verdict in due
        if (application := row.checked) is not None
    ]


def sender(station: Workstation, language: Language) -> Sender:
    """Return who orders in this office now."""
    settings = station.settings
    return Sender(
        authority=settings.authority,
        producer=settings.producer,
        clerk=station.clerk,
        municipality=settings.municipality,
        branch=settings.branch,
        packaging=settings.packaging,
        language=settings.slip_language or language,
    )


def plan(
    station: Workstation,
    vetted: Vetted,
    make: Callable[[list[Item]], list[Prepared]],
    *,
    skip_faulty: bool,
) -> Plan:
    """Draw serials for what is to be sent, and have ``make`` turn it into drafts."""
    from xpass._office.tray.overlap import TypedSerials

    if errors := vetted.checked.report.errors:
        kinds = ", ".join(sorted({found.code for found in errors}))
        _log.warning("Applications were refused, with %d errors: %s.", len(errors), kinds)
    refuse_faults(vetted.checked, skip_faulty=skip_faulty)
    drafts: list[Prepared] = []
    if due := [one for one in vetted.judged if one.due]:
        typed = {row.serial for row in vetted.checked.rows if row.serial}
        with station.ledger.write() as book:
            items = items_for(book, due, TypedSerials(station, book, typed))
        drafts = make(items)
    return Plan(tuple(map(Draft, drafts)), vetted.checked.report, vetted.already_ordered)


def in_memory(
    station: Workstation, read_image: ReadImage, language: Language, items: list[Item]
) -> list[Prepared]:
    """Number drafts that only this process knows."""
    groups = batches(items)
    with station.ledger.write() as book:
        running = numbers.draw_orders(book, len(groups))
    drafts = [
        Prepared(
            contents=Contents.of(sender(station, language), group, number, book.now),
            open_images=lambda: read_image,
            ledger=station.ledger_name,
        )
        for group, number in zip(groups, running, strict=True)
    ]
    with station.ledger.read() as book:
        return with_doubles(book, drafts)

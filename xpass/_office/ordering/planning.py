"""From applications to drafts, by the rules and by what the ledger says was ordered before."""

import logging
from collections.abc import Callable, Collection, Container, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

from xpass._client import pairs
from xpass._client.checking import check_in
from xpass._client.drafts import (
    Contents,
    Item,
    Prepared,
    Sender,
    at_branch,
    batches,
    goes_out,
    refuse_faults,
)
from xpass._client.plan import Draft, Plan
from xpass._intake import CheckedRows, CheckResult, Progress, Rows, Source
from xpass._office.comparing.judging import Judged, judge, with_yes
from xpass._office.documents import applications, succession
from xpass._office.ordering import asking
from xpass._office.tray import overlap
from xpass._office.workstation.rules import context, ruling
from xpass._office.workstation.station import Workstation
from xpass._report import Finding, Language, Report
from xpass._report.questions import require_answers
from xpass._results.orders import AlreadyOrdered
from xpass._store import numbers
from xpass._store.transaction import Transaction

_log = logging.getLogger("xpass.orders")


@dataclass(frozen=True)
class Vetted:
    """All rows of a source, checked and compared with the ledger."""

    checked: CheckedRows
    judged: Sequence[Judged]
    already_ordered: tuple[AlreadyOrdered, ...]

    @property
    def report(self) -> Report:
        return Report(tuple(sorted(self.checked.report, key=lambda found: found.row or 0)))

    def public(self) -> CheckResult:
        result = self.checked.public()
        return result.replace(report=self.report, already_ordered=self.already_ordered)


def vet(
    station: Workstation,
    source: Source | Rows,
    *,
    complaint: bool | None,
    reorder: bool,
    progress: Progress | None = None,
    accept: Collection[str] = (),
) -> Vetted:
    """Check applications by the rules, and against the ledger and the tray. Nothing is changed."""
    checked = check_in(context(station, complaint=complaint), source, progress)
    yes = pairs.Yes(accept, station.clerk)
    with station.ledger.read() as tx:
        waiting, read = partial(overlap.by_the_tray, station, tx), checked.images.read
        judged = judge(station, tx, checked.rows, read, reorder=reorder, by_the_tray=waiting)
        repeats = [(row.row, verdict.ordered) for row, verdict in judged if verdict.ordered]
        ordered = succession.already_ordered(tx, repeats)
        rows = with_yes(tx, judged, yes)
        own = yes.to(ruling(station, tx)(checked.own))
    checked = replace(checked.with_rows(rows), own=own)
    judged = [one._replace(row=row) for one, row in zip(judged, checked.rows, strict=True)]
    return Vetted(checked, judged, tuple(ordered))


def as_things_are(station: Workstation, drafts: Sequence[Prepared]) -> list[Prepared]:
    """Return the drafts with today's questions, also those that the drafts before them raise."""
    items = [item for draft in drafts for item in draft.contents.items]
    with station.ledger.read() as tx:
        fresh = asking.asked_again(station, tx, items, {})
    renewed = iter(fresh)
    return [draft.with_items(islice(renewed, len(draft.contents.items))) for draft in drafts]


def items_for(
    tx: Transaction,
    due: Sequence[Judged],
    typed: Container[str] = (),
    of_source: Sequence[Finding] = (),
) -> list[Item]:
    """Give each row its serial. ``typed`` are the serials that must not be drawn."""
    drawn = numbers.draw_serials(tx, [v.claim for _, v in due if v.claim], typed)
    complained = succession.complained(tx, (r.replaces for r, v in due if r.replaces and v.follows))
    items = []
    for row, verdict in due:
        item = Item.of(row, of_source)
        item = replace(item, follows=verdict.follows, complained=row.replaces in complained)
        if verdict.claim:
            numbered = item.application.with_numbers(serial=drawn[verdict.claim])
            item = replace(item, application=numbered, drawn=True)
        items.append(item)
    serials: dict[str, list[str]] = {}
    for item in items:
        serials.setdefault(item.subject, []).append(item.serial)
    return [i.having(pairs.numbered(i.findings, i.serial, serials)) for i in items]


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
    ask: bool,
) -> Plan:
    """Draw serials for what is to be sent, and have ``make`` turn it into drafts.

    With ``ask``, an open question stops this before any number is drawn.
    """
    report = vetted.report
    if errors := report.errors:
        kinds = ", ".join(sorted({found.code for found in errors}))
        _log.warning("Applications were refused, with %d errors: %s.", len(errors), kinds)
    refuse_faults(vetted.checked, skip_faulty=skip_faulty)
    drafts: list[Prepared] = []
    if due := [
        j for j in vetted.judged if j.verdict.send and goes_out(j.row, skip_faulty=skip_faulty)
    ]:
        if ask:
            require_answers((*vetted.checked.own, *(f for one in due for f in one.row.findings)))
        typed = {row.serial for row in vetted.checked.rows if row.serial}
        with station.ledger.write() as tx:
            items = _at_their_branches(station, tx, items_for(tx, due, typed, vetted.checked.own))
        drafts = make(items)
    return Plan(
        drafts=tuple(map(Draft.of, drafts)), report=report, already_ordered=vetted.already_ordered
    )


def _at_their_branches(station: Workstation, tx: Transaction, items: Sequence[Item]) -> list[Item]:
    """A row that names no branch keeps its application's, or if it is new gets this clerk's."""
    ids = overlap.applications_of(tx, items)
    known = applications.by_id(tx, filter(None, ids))
    branches = {name: row.branch for name, row in known.items()}
    return [
        at_branch(item, branches.get(name or "", station.settings.branch))
        for item, name in zip(items, ids, strict=True)
    ]


def in_memory(
    station: Workstation, vetted: Vetted, language: Language, items: list[Item]
) -> list[Prepared]:
    """Number drafts that only this process knows."""
    groups, read_image = batches(items), vetted.checked.images.read
    with station.ledger.write() as tx:
        running = numbers.draw_orders(tx, len(groups))
    drafts = [
        Prepared(
            contents=Contents.of(sender(station, language), group, number, tx.now),
            open_images=lambda: read_image,
            ledger=station.ledger_name,
        )
        for group, number in zip(groups, running, strict=True)
    ]
    # The rows have just been judged. Only one with a question can raise another in its draft.
    has_questions = any(found.id for item in items for found in item.findings)
    return as_things_are(station, drafts) if has_questions else drafts

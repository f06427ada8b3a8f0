"""From applications to drafts, with the ledger's word on what was ordered before."""

import os
from dataclasses import replace
from functools import partial

from xpass._client.checking import check_in
from xpass._client.drafts import Draft, Item, Plan, Sender, batches, refuse_faults
from xpass._intake import CheckResult, Entry, Progress, Source
from xpass._ledger import numbers
from xpass._ledger.ordering import application_digest
from xpass._ledger.vetting import Precedents, Verdict
from xpass._office.site import Site
from xpass._report import Language, Report
from xpass._rules import Context


def vet(
    site: Site,
    source: Source,
    *,
    complaint: bool | None,
    reorder: bool,
    progress: Progress | None = None,
) -> tuple[CheckResult, list[Verdict]]:
    """Check applications by the rules and against the ledger. Nothing is changed."""
    context = Context(
        today=site.now().date(),
        authority=site.settings.authority,
        products=frozenset(site.settings.products),
        replacement=complaint,
        draws_serials=True,
    )
    checked = check_in(context, source, progress)
    result = checked.public()
    with site.ledger.read() as book:
        precedents = Precedents(book, result.entries)
    verdicts = [
        precedents.judge(entry, partial(_digest, entry), reorder=reorder)
        if entry.ok
        else Verdict(send=False)
        for entry in result.entries
    ]
    file = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    rows, added = [], []
    for row, verdict in zip(checked.rows, verdicts, strict=True):
        placed = [found.at(file=file, row=row.row) for found in verdict.findings]
        rows.append(row.with_findings(placed))
        added += placed
    findings = sorted((*result.report, *added), key=lambda found: found.row or 0)
    return replace(checked, rows=tuple(rows), report=Report(tuple(findings))).public(), verdicts


def plan(
    site: Site,
    vetted: tuple[CheckResult, list[Verdict]],
    *,
    skip_faulty: bool,
    language: Language,
) -> Plan:
    """Draw serials and order numbers for what is to be sent, and make the drafts."""
    result, verdicts = vetted
    refuse_faults(result, skip_faulty=skip_faulty)
    due = [(e, v) for e, v in zip(result.entries, verdicts, strict=True) if v.send and e.ok]
    if not due:
        return Plan((), result.report)
    typed = {entry.serial for entry in result.entries if entry.serial}
    with site.ledger.write() as book:
        drawn = numbers.draw_serials(book, [v.claim for _, v in due if v.claim], typed)
        groups = batches(
            Item(
                entry, drawn[verdict.claim] if verdict.claim else str(entry.serial), verdict.follows
            )
            for entry, verdict in due
        )
        running = numbers.draw_orders(book, len(groups))
    settings = site.settings
    sender = Sender(
        authority=settings.authority,
        ledger=site.ledger_name,
        producer=settings.producer,
        clerk=site.clerk,
        municipality=settings.municipality,
        branch=settings.branch,
        packaging=settings.packaging,
        language=settings.slip_language or language,
    )
    drafts = (Draft(sender, *numbered, book.now) for numbered in zip(groups, running, strict=True))
    return Plan(tuple(drafts), result.report)


def _digest(entry: Entry) -> str:
    return application_digest(entry.application())

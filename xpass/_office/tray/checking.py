"""Checking waiting applications anew: by the rules, against the ledger and against each other."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import islice

from xpass._office.comparing import judging
from xpass._office.comparing.judging import Judged
from xpass._office.tray import draft_rows, overlap, tray_rows
from xpass._office.tray.draft_rows import Voided
from xpass._office.tray.overlap import AT_ONCE
from xpass._office.tray.storage_key import StorageKey
from xpass._office.tray.stored import StoredApplication
from xpass._office.tray.tags import NUMBER_COLUMNS, Tag, photo_tags, tags_of
from xpass._office.workstation.rules import as_the_office_rules
from xpass._office.workstation.station import Workstation
from xpass._report import Finding, LedgerError, Report, Severity, finding
from xpass._report.questions import answered, concerning, once_each
from xpass._results.tray import Standing, TrayApplication
from xpass._store import numbers, schema
from xpass._store.transaction import Row, Transaction
from xpass.records import Application, Whereabouts
from xpass.records._people import MOST_MATCHES
from xpass.records._states import ARRIVED

# These advise an option that only ordering a file has.
_NEEDS_REORDER = ("order.was-rejected", "order.needs-new-serial")


@dataclass(frozen=True, slots=True, repr=False)
class Reviewed:
    """An application with today's findings. ``record`` is its row, unless it is not stored yet."""

    application: StoredApplication
    record: Row | None
    judged: Judged
    tags: Mapping[str, Tag]
    sought: Mapping[str, Tag]
    related: tuple[str, ...] = ()
    draft: str | None = None

    @property
    def findings(self) -> tuple[Finding, ...]:
        """The findings, placed where the application came from."""
        place = self.application
        return tuple(f.replace(file=place.file, row=place.line) for f in self.judged.row.findings)

    @property
    def standing(self) -> Standing:
        if self.record is not None and self.record.standing == Standing.HELD:
            return Standing.HELD
        return self.standing_unless_held

    @property
    def standing_unless_held(self) -> Standing:
        if not self.judged.row.ok:
            return Standing.FAULTY
        warned = any(found.severity is not Severity.NOTE for found in self.judged.row.findings)
        return Standing.WARNED if warned else Standing.READY

    @property
    def ready(self) -> bool:
        return self.standing in (Standing.READY, Standing.WARNED) and self.judged.verdict.send

    def public(self, station: Workstation) -> TrayApplication:
        """Return the application as callers get it."""
        application, row, record = self.application, self.judged.row, self.record
        files = application.row.files
        return TrayApplication(
            id=application.id,
            revision=record.revision if record else 0,
            standing=self.standing,
            serial=row.serial,
            reference=row.reference,
            product=row.product,
            replaces=row.replaces,
            follows=application.follows or self.judged.verdict.follows,
            draft=self.draft,
            related=self.related,
            name=application.name,
            cells=application.row.cells,
            files={column: tuple(file.name for file in files[column]) for column in files},
            printed=row.printed,
            plain=row.plain_values(),
            findings=self.findings,
            added_at=record.added_at if record else station.now(),
            added_by=record.added_by if record else station.clerk,
            changed_at=record.changed_at if record else station.now(),
            changed_by=record.changed_by if record else station.clerk,
        )


def review(
    station: Workstation,
    tx: Transaction,
    key: StorageKey,
    applications: Sequence[tuple[StoredApplication, Row | None]],
    files: Mapping[str, bytes] | None = None,
) -> list[Reviewed]:
    """Check some applications. ``files`` are those of theirs that are not stored yet."""
    ids = [application.id for application, _ in applications]
    checked, read = overlap.check_by_rules(station, tx, key, [a for a, _ in applications], files)
    follows = {n: a.follows for n, (a, _) in enumerate(applications, 1) if a.follows}
    judged = judging.judge(station, tx, checked, read, follows=follows)
    in_draft = draft_rows.keys_of(tx, ids)
    reviewed = [
        Reviewed(
            application,
            record,
            _for_the_tray(application, one),
            tags_of(key, row, row.holder, application.follows)
            | photo_tags(key, row, application.row),
            tags_of(key, row, row.holder, application.follows, sought=True)
            | photo_tags(key, row, application.row),
            draft=in_draft.get(application.id),
        )
        for (application, record), row, one in zip(applications, checked, judged, strict=True)
    ]
    return _compared(station, tx, key, reviewed)


def _for_the_tray(application: StoredApplication, judged: Judged) -> Judged:
    """A row of a file that is not sent is left out, but in the tray it needs a decision."""
    row, verdict = judged
    if verdict.claim and not (row.reference or row.replaces or verdict.follows):
        verdict = replace(verdict, claim=f"tray {application.id}")
    if row.ok and not verdict.send and verdict.ordered is None:
        raised = [found.replace(severity=Severity.ERROR) for found in verdict.findings]
        others = tuple(found for found in row.findings if found not in verdict.findings)
        row = replace(row, findings=others).with_findings(raised)
    reworded = (
        found.replace(code="tray.needs-reorder") if found.code in _NEEDS_REORDER else found
        for found in row.findings
    )
    return Judged(replace(row, findings=tuple(reworded)), verdict)


def _compared(
    station: Workstation, tx: Transaction, key: StorageKey, reviewed: list[Reviewed]
) -> list[Reviewed]:
    """Add what only the tray finds in each application, and then the yeses that it has."""
    sought = [(one.application.id, one.sought) for one in reviewed]
    claims = [one.judged.verdict.claim for one in reviewed if one.judged.verdict.claim]
    without_serial = numbers.cannot_draw(tx, claims)
    purged = tray_rows.purged_up_to(tx) if claims else {}
    result = []
    for one, others in zip(reviewed, overlap.related(station, tx, key, sought), strict=True):
        more = [*one.application.questions, *_shared(one, others)]
        if one.judged.verdict.claim in without_serial:
            more.append(finding("tray.no-serials", field="seriennummer"))
        more += _perhaps_purged(one.judged, purged)
        if one.record and (read := one.judged.row.as_read):
            more += turned_up(tx, read, one.record.added_at)
        row = one.judged.row.with_findings(as_the_office_rules(station, more))
        row = replace(row, findings=answered(once_each(row.findings), one.application.answers))
        related = tuple(other.id for other in others)
        result.append(replace(one, judged=one.judged._replace(row=row), related=related))
    return result


def _shared(one: Reviewed, others: Sequence[overlap.Waiting]) -> Iterator[Finding]:
    """Of two applications for one person the later is asked about, as of two rows of a file.

    One that is held or faulty goes into no order, so it raises no question, and a held one does
    not keep another from having its numbers.
    """
    holder, told = one.judged.row.holder, set()
    for other in sorted(others, key=lambda other: (other.held, other.position)):
        severity = Severity.WARNING if other.held else None
        found = [
            finding(f"tray.same-{tag.value}", field=column, severity=severity, id=other.id)
            for tag, column in NUMBER_COLUMNS.items()
            if tag in other.shared
        ]
        later = one.record is None or one.record.position > other.position
        asks = later and other.row.ok and not (other.held or found)
        found += overlap.on_the_person(holder, holder.subject, other, asks=asks) if holder else ()
        for each in found or [finding("tray.resembles", field="familienname", id=other.id)]:
            if (kind := each.id or (each.code, each.field)) not in told:
                told.add(kind)
                yield each


def turned_up(tx: Transaction, application: Application, since: datetime) -> Iterator[Finding]:
    """Object to a replacement if its document, which it calls missing, has arrived since then."""
    if application.whereabouts is Whereabouts.MISSING:
        for faulty in tx.rows(schema.documents, schema.documents.c.serial == application.replaces):
            if faulty.state in ARRIVED and faulty.changed_at > since:
                yield finding("tray.turned-up", field="verbleib", serial=faulty.serial)


def _perhaps_purged(judged: Judged, purged: Mapping[str, datetime]) -> Iterator[Finding]:
    """After a purge, only its serial or its reference tells that an application was ordered."""
    row, verdict = judged
    if row.serial or row.reference or row.replaces or verdict.follows or row.checked is None:
        return
    if latest := purged.get(row.checked.product):
        day = latest.astimezone().date()
        if row.checked.without_images.applied_on <= day:
            asked = finding("tray.perhaps-purged", field="antragsdatum", facts=(), day=day)
            yield concerning(asked, row.checked.subject)


def review_stored(
    station: Workstation, tx: Transaction, key: StorageKey, records: Iterable[Row]
) -> Iterator[Reviewed]:
    """Check any number of stored applications."""
    remaining = iter(records)
    while some := list(islice(remaining, AT_ONCE)):
        yield from review(
            station, tx, key, [(StoredApplication.decrypted(key, r), r) for r in some]
        )


def note(station: Workstation, tx: Transaction, reviewed: Iterable[Reviewed]) -> None:
    """Store what a review found, for the applications that have not been changed since.

    One that has meanwhile been ordered from a file leaves the tray as that order's.
    """
    today = station.now().date().isoformat()
    for one in reviewed:
        if (record := one.record) is None or not _differs(one, today):
            continue
        columns = schema.applications.c
        same = (columns.revision == record.revision, columns.standing == record.standing)
        if not tray_rows.update(tx, record.id, *same, standing=one.standing, checked_on=today):
            continue
        if not one.ready:
            draft_rows.void(tx, draft_rows.keys_of(tx, [record.id]).values(), Voided.CHANGED)
        if ordered := one.judged.verdict.ordered:
            tray_rows.note_ordered(tx, {record.id: ordered.serial})


def _differs(one: Reviewed, today: str) -> bool:
    before = one.record and (one.record.standing, one.record.checked_on)
    return before != (one.standing, today) or one.judged.verdict.ordered is not None


def note_if_possible(station: Workstation, reviewed: Sequence[Reviewed]) -> None:
    """Store what a look at the tray found. Looking must not wait for a writer, or fail with it."""
    today = station.now().date().isoformat()
    if any(_differs(one, today) for one in reviewed):
        with suppress(LedgerError), station.ledger.write(wait=False) as tx:
            note(station, tx, reviewed)


def review_again(
    station: Workstation, tx: Transaction, key: StorageKey, tags: Iterable[str]
) -> None:
    """Bring up to date the standing of applications that have, or had, a tag in common."""
    holders = tray_rows.tagged(tx, tags, MOST_MATCHES).values()
    ids = [holder.id for some in holders for holder in some[:MOST_MATCHES]]
    records = (record for record in tray_rows.by_id(tx, ids).values() if record.serial is None)
    note(station, tx, list(review_stored(station, tx, key, records)))


def errors_of(reviewed: Iterable[Reviewed]) -> tuple[Finding, ...]:
    """Return why these applications are not ready, each finding led by its application's id."""
    findings: list[Finding] = []
    for one in reviewed:
        if not one.ready:
            held = one.standing is Standing.HELD
            findings.append(
                finding("tray.is-held" if held else "tray.is-faulty", id=one.application.id)
            )
            findings += () if held else Report(one.findings).errors
    return tuple(findings)

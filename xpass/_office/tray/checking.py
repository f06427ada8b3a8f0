"""Checking waiting applications anew: by the rules, against the ledger and against each other."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import islice

from xpass._intake import CheckedRow
from xpass._office.comparing import judging
from xpass._office.comparing.judging import Judged
from xpass._office.documents import applications as records
from xpass._office.tray import draft_rows, identity, overlap, rechecking, tray_rows
from xpass._office.tray.key_files import StorageKey
from xpass._office.tray.overlap import AT_ONCE
from xpass._office.tray.stored import StoredApplication
from xpass._office.workstation.rules import ruling
from xpass._office.workstation.station import Workstation
from xpass._report import Finding, LedgerError, Report, Severity, finding
from xpass._report.questions import answered, concerning, once_each
from xpass._results.tray import Standing, TrayApplication
from xpass._rules.numbers import check_branch
from xpass._store import history, numbers, schema
from xpass._store.transaction import Row, Transaction
from xpass.records import Application, Whereabouts
from xpass.records._checked import image_digest
from xpass.records._states import ARRIVED

# These advise what holds only for ordering a file.
_IN_THE_TRAY = {
    "order.was-rejected": "tray.needs-reorder",
    "order.needs-new-serial": "tray.needs-reorder",
    "order.already-ordered": "tray.ordered-before",
}
_SAME_NUMBER = {
    "seriennummer": "tray.same-serial",
    "referenz": "tray.same-reference",
    "reklamiert": "tray.same-predecessor",
}


@dataclass(frozen=True, slots=True, repr=False)
class Reviewed:
    """An application with today's findings. ``record`` is its row, unless it is not stored yet.

    ``by_the_rules`` is what the rules alone have made of it, where that is known.
    """

    application: StoredApplication
    record: Row | None
    judged: Judged
    by_the_rules: CheckedRow | None
    related: tuple[str, ...] = ()
    draft: str | None = None

    @property
    def findings(self) -> tuple[Finding, ...]:
        """The findings, placed where the application came from."""
        place = self.application
        return tuple(f.replace(file=place.file, row=place.line) for f in self.judged.row.findings)

    @property
    def digest(self) -> str | None:
        checked = (self.by_the_rules or self.judged.row).checked
        return checked.digest if checked else None

    @property
    def branch(self) -> str | None:
        """Its branch. A cell that is none may hold anything, and must not be stored in clear."""
        branch = identity.value_of(self.application.row, "aussenstelle")
        return None if check_branch(branch, has_municipality=True) else branch

    def tags(self, key: StorageKey) -> set[str]:
        """Return its tags. The photo's is there even if it has no name yet."""
        row, photos = self.judged.row, self.application.row.files.get("lichtbild", ())
        if row.holder or (row.as_read and row.as_read.specimen):
            return overlap.tags_of(key, row.holder)
        return {key.tag("PERSON", image_digest(photo.digest)) for photo in photos}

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
        numbered = record if record and application.damage else row  # they tell whose it was
        return TrayApplication(
            id=application.id,
            revision=record.revision if record else 0,
            standing=self.standing,
            serial=numbered.serial,
            reference=numbered.reference,
            branch=self.branch,
            product=row.product,
            replaces=numbered.replaces,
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
    return compared(station, tx, key, each_alone(station, tx, key, applications, files))


def each_alone(
    station: Workstation,
    tx: Transaction,
    key: StorageKey,
    applications: Sequence[tuple[StoredApplication, Row | None]],
    files: Mapping[str, bytes] | None = None,
) -> list[Reviewed]:
    """Check some applications by the rules and against the ledger, but not against the tray."""
    stored = [application for application, _ in applications]
    checked, read = rechecking.by_the_rules(station, tx, key, stored, files)
    follows = {n: a.follows for n, a in enumerate(stored, 1) if a.follows}
    begun = {n for n, a in enumerate(stored, 1) if a.from_the_ledger}
    judged = judging.judge(station, tx, checked, read, follows=follows, from_the_ledger=begun)
    return [
        Reviewed(application, record, one, row)
        for (application, record), row, one in zip(applications, checked, judged, strict=True)
    ]


def _for_the_tray(application: StoredApplication, judged: Judged) -> Judged:
    """A row of a file that is not sent is left out, but in the tray it needs a decision."""
    row, verdict = judged
    if verdict.claim and not (row.reference or row.replaces or verdict.follows):
        verdict = replace(verdict, claim=f"tray {application.id}")
    if row.ok and not verdict.send:
        raised = [found.replace(severity=Severity.ERROR) for found in verdict.findings]
        others = tuple(found for found in row.findings if found not in verdict.findings)
        row = row.having((*others, *raised))
    reworded = (
        found.replace(code=_IN_THE_TRAY.get(found.code, found.code)) for found in row.findings
    )
    return Judged(row.having(reworded), verdict)


def compared(
    station: Workstation, tx: Transaction, key: StorageKey, reviewed: Sequence[Reviewed]
) -> list[Reviewed]:
    """Add what only the tray finds in each application, and then the yeses that it has."""
    reviewed = [replace(one, judged=_for_the_tray(one.application, one.judged)) for one in reviewed]
    ids = [one.application.id for one in reviewed]
    shared = overlap.shared_numbers(tx, [one.judged.row for one in reviewed])
    sought = [one.tags(key) for one in reviewed]
    tagged = overlap.related(station, tx, key, shared, sought, [(name,) for name in ids], set(ids))
    alike = [
        overlap.closest(one.judged.row.holder, some)
        for one, some in zip(reviewed, tagged, strict=True)
    ]
    claims = [one.judged.verdict.claim for one in reviewed if one.judged.verdict.claim]
    without_serial, in_draft = numbers.cannot_draw(tx, claims), draft_rows.keys_of(tx, ids)
    purged = tray_rows.purged_up_to(tx) if claims else {}
    result, ruled = [], ruling(station, tx)
    for one, others, of_others in zip(reviewed, alike, _of_others(tx, reviewed), strict=True):
        more = [*one.application.questions, *_shared(one, others), *of_others]
        if one.judged.verdict.claim in without_serial:
            more.append(finding("tray.no-serials", field="seriennummer"))
        more += _perhaps_purged(tx, one.judged, purged)
        if (
            (sound := one.judged.row.checked)
            and sound.replaces
            and not sound.without_images.whereabouts
        ):
            more.append(finding("replacement.column-missing", field="verbleib"))
        if one.record and (as_read := one.judged.row.as_read):
            more += turned_up(tx, as_read, one.record.added_at)
        row = one.judged.row.with_findings(ruled(more))
        row = row.having(answered(once_each(row.findings), one.application.answers))
        related = tuple(other.record.id for other in others)
        draft = in_draft.get(one.application.id)
        result.append(
            replace(one, judged=one.judged._replace(row=row), related=related, draft=draft)
        )
    return result


def _of_others(tx: Transaction, reviewed: Sequence[Reviewed]) -> Iterator[list[Finding]]:
    """An edit must not move an application to another's document, or away from its own."""
    before = [one.judged.verdict.follows or one.judged.row.replaces for one in reviewed]
    owners = identity.of_predecessors(tx, before)
    strays = {
        one.application.id
        for one, owner in zip(reviewed, owners, strict=True)
        if one.judged.verdict.send and one.application.id not in ("", owner)
    }
    own = records.documents_of(tx, strays)
    for one, serial, owner in zip(reviewed, before, owners, strict=True):
        name = one.application.id
        if name not in strays:
            yield []
        elif name in own:
            yield [
                finding("tray.leaves-its-document", field="reklamiert", serial=own[name][-1].serial)
            ]
        else:
            column = "reklamiert" if one.judged.row.replaces else "referenz"
            yield [finding("tray.of-another", field=column, serial=serial)] if owner else []


def _shared(one: Reviewed, others: Sequence[overlap.Waiting]) -> Iterator[Finding]:
    """Of two applications for one person the later is asked about, as of two rows of a file.

    One that is held or faulty goes into no order, so it raises no question, and a held one does
    not keep another from having its numbers.
    """
    holder, told = one.judged.row.holder, set()
    for other in sorted(others, key=lambda other: (other.held, other.record.position)):
        severity, name = Severity.WARNING if other.held else None, other.record.id
        found = [
            finding(_SAME_NUMBER[c], field=c, severity=severity, id=name) for c in other.shared
        ]
        later = one.record is None or one.record.position > other.record.position
        asks = later and other.row.ok and not (other.held or found)
        found += overlap.on_the_person(holder, holder.subject, other, asks=asks) if holder else ()
        for each in found or [finding("tray.resembles", field="familienname", id=name)]:
            if (kind := each.id or (each.code, each.field)) not in told:
                told.add(kind)
                yield each


def turned_up(tx: Transaction, application: Application, since: datetime) -> Iterator[Finding]:
    """Object to a replacement if its document, which it calls missing, has arrived since then."""
    if application.whereabouts is Whereabouts.MISSING:
        for faulty in tx.rows(schema.documents, schema.documents.c.serial == application.replaces):
            if faulty.state in ARRIVED and _has_moved_since(tx, faulty, since):
                yield finding("tray.turned-up", field="verbleib", serial=faulty.serial)


def _has_moved_since(tx: Transaction, document: Row, since: datetime) -> bool:
    """If a fast clock gave one of the times, the history tells what came first."""
    if max(document.changed_at, since) <= tx.horizon():
        return bool(document.changed_at > since)
    own = history.of_applications(tx, [document.application])
    entered = max((line.id for line in own if line.event == history.REOPENED), default=0)
    lines = history.in_force(tx, [document.serial])[document.serial]
    return any(line.id > entered and line.event in ARRIVED for line in lines)


def _perhaps_purged(
    tx: Transaction, judged: Judged, purged: Mapping[str, datetime]
) -> Iterator[Finding]:
    """After a purge, only its serial or its reference tells that an application was ordered."""
    row, verdict = judged
    if row.serial or row.reference or row.replaces or verdict.follows or row.checked is None:
        return
    if latest := purged.get(row.checked.product):
        day = tx.day(latest)
        if row.checked.without_images.applied_on <= day:
            asked = finding("tray.perhaps-purged", field="antragsdatum", facts=(), day=day)
            yield concerning(asked, row.checked.subject)


def review_stored(
    station: Workstation, tx: Transaction, key: StorageKey, rows: Iterable[Row]
) -> Iterator[Reviewed]:
    """Check any number of stored applications."""
    remaining = iter(rows)
    while some := list(islice(remaining, AT_ONCE)):
        stored = [(StoredApplication.decrypted(key, record), record) for record in some]
        yield from review(station, tx, key, stored)


def note(station: Workstation, tx: Transaction, reviewed: Iterable[Reviewed]) -> None:
    """Store what a review found, for the applications that have not been changed since."""
    today = station.now().date().isoformat()
    for one in reviewed:
        if (record := one.record) is None or not _differs(one, today):
            continue
        columns = schema.applications.c
        same = (columns.revision == record.revision, columns.standing == record.standing)
        found = {"standing": one.standing, "checked_on": today, "digest": one.digest}
        if tray_rows.update(tx, record.id, *same, **found) and not one.ready:
            draft_rows.void_those_of(tx, [record.id])


def _differs(one: Reviewed, today: str) -> bool:
    before = one.record and (one.record.standing, one.record.checked_on)
    return before != (one.standing, today)


def note_if_possible(station: Workstation, reviewed: Sequence[Reviewed]) -> None:
    """Store what a look at the tray found. Looking must not wait for a writer, or fail with it."""
    today = station.now().date().isoformat()
    if any(_differs(one, today) for one in reviewed):
        with suppress(LedgerError), station.ledger.write(wait=False) as tx:
            note(station, tx, reviewed)


def review_again(
    station: Workstation, tx: Transaction, key: StorageKey, ids: Iterable[str]
) -> list[Reviewed]:
    """Check those of these applications that wait, and store what is found."""
    rows = (row for row in records.by_id(tx, ids).values() if row.position is not None)
    reviewed = list(review_stored(station, tx, key, rows))
    note(station, tx, reviewed)
    return reviewed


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

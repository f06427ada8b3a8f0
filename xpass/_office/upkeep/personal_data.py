"""One person's entries in the ledger and the tray: showing them, erasing them, and the purge."""

import logging
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

from xpass import _scans as scans
from xpass._office.cases import attention
from xpass._office.documents import access, applications, events, orders, printed, queries
from xpass._office.documents.queries import Filter
from xpass._office.people import names
from xpass._office.people.names import Term
from xpass._office.reports import status
from xpass._office.tray import checking, draft_rows, retention, storage_key, tray_rows
from xpass._office.tray.key_files import StorageKey
from xpass._office.tray.stored import StoredApplication
from xpass._office.upkeep import erasure, purging
from xpass._office.workstation.station import Workstation
from xpass._report import Finding, InputError, LedgerError, Phrase, Report, finding
from xpass._results.documents import Document
from xpass._results.upkeep import Person
from xpass._store import schema
from xpass._store.schema import documents
from xpass._store.transaction import Row, Transaction
from xpass._wire.slip import slip_excerpt
from xpass.records._names import for_search
from xpass.records._states import FINISHED

_log = logging.getLogger("xpass.upkeep")


@dataclass(frozen=True, slots=True, kw_only=True, repr=False)
class _Trace:
    """A document or a waiting application.

    ``label`` is its serial or its id in the tray, and ``succeeds`` are the documents whose place
    it takes.
    """

    label: str
    name: str | None
    birth_date: str | None
    reference: str | None
    succeeds: Collection[str | None] = ()
    document: Row | None = None
    waiting: Row | None = None

    @property
    def words(self) -> frozenset[str]:
        return frozenset(for_search(self.name or "").split())

    @property
    def holder(self) -> object:
        """What is equal for two traces that are certainly one person's."""
        return (self.words, self.birth_date) if self.name and self.birth_date else self.label


def show(station: Workstation, who: str) -> Person:
    """Return all that is held of the person whom a term names."""
    with station.ledger.read() as tx:
        key = storage_key.existing(station, tx)
        return _person(station, tx, key, *_find(tx, key, who))[0]


def erase(station: Workstation, who: str) -> Person:
    """Erase a person's names, free text and stored applications, and return what was held."""
    retention.convert_if_possible(station)
    with station.ledger.write() as tx:
        key = storage_key.existing(station, tx)
        own, similar = _find(tx, key, who)
        person, text = _person(station, tx, key, own, similar)
        if faults := _objections(station, tx, person.documents):
            raise LedgerError(*faults)
        ids = [trace.label for trace in own if trace.waiting]
        tray_rows.remove(tx, ids)
        draft_rows.void_those_of(tx, ids)
        never_ordered = set(ids) - applications.with_documents(tx, ids)
        tx.update_in(schema.applications.c.id, never_ordered, reference=None)
        erasure.erase(tx, [trace.document for trace in own if trace.document], text)
    _log.info("A person's data were erased: %s.", ", ".join(trace.label for trace in own))
    purging.wipe(station)
    return person


def _objections(station: Workstation, tx: Transaction, own: Sequence[Document]) -> list[Finding]:
    """A citizen whose name is gone could not be called to collect a document, or told of a case."""
    unfinished = [
        finding("personal.not-finished", serial=each.serial, state=Phrase(f"state.{each.state}"))
        for each in own
        if each.state not in FINISHED
    ]
    in_cases = sorted(attention.serials_in_cases(station, tx) & {each.serial for each in own})
    return unfinished + ([finding("personal.open-case", serials=in_cases)] if in_cases else [])


# Who is meant


def _find(tx: Transaction, key: StorageKey | None, who: str) -> tuple[list[_Trace], set[str]]:
    """Return one person's traces, and the labels of others that may be theirs too."""
    queries.refuse_long(who)
    unordered = [*_in_tray(tx, key)] if key else []
    meant = _numbered(tx, unordered, who.strip())
    similar: list[_Trace] = []
    if not meant:
        meant, similar = _named(tx, unordered, names.read_term(who))
    own = _of_same_person(tx, unordered, meant[0])
    labels = {trace.label for trace in own}
    if any(trace.label not in labels for trace in meant):
        raise InputError(finding("personal.several", ids=sorted(t.label for t in meant)[:20]))
    spellings = {trace.words for trace in own if trace.name}
    dated = all(trace.birth_date for trace in own)
    similar += (t for t in unordered if t.words in spellings and not (dated and t.birth_date))
    resembling = erasure.resembling(tx, [trace.document for trace in own if trace.document])
    return own, (resembling | {trace.label for trace in similar}) - labels


def _numbered(tx: Transaction, unordered: Sequence[_Trace], who: str) -> list[_Trace]:
    """Return what has this serial or id, or else this reference."""
    serial = scans.scanned_serial(who)
    labelled = [
        *map(_of_document, tx.rows(documents, documents.c.serial == serial)),
        *(trace for trace in unordered if trace.label in (serial, who.lower())),
    ]
    return labelled or [
        *map(_of_document, tx.rows(documents, documents.c.reference == who)),
        *(trace for trace in unordered if trace.reference == who),
    ]


def _named(
    tx: Transaction, unordered: Sequence[_Trace], term: Term
) -> tuple[list[_Trace], list[_Trace]]:
    """Return what best fits names and a whole birth date, and the rest that has these names."""
    if not term.words or not term.born or "_" in term.born[2:]:
        raise InputError(finding("personal.who"))
    named = [
        *map(_of_document, erasure.named_by(tx, term)),
        *(t for t in unordered if term.names(for_search(t.name or ""))),
    ]
    dated = [trace for trace in named if trace.birth_date and term.fits(trace.birth_date)]
    undated = [trace for trace in named if not trace.birth_date]
    if not dated and undated:
        raise InputError(finding("personal.undated", ids=[t.label for t in undated][:20]))
    if not dated:
        raise InputError(finding("personal.unknown"))
    exact = [trace for trace in dated if trace.words == set(term.words)]
    return exact or dated, dated + undated


def _of_same_person(tx: Transaction, unordered: Sequence[_Trace], first: _Trace) -> list[_Trace]:
    """Follow equal names with equal birth dates, and reorders, until nothing more is found."""
    own = [first]
    while True:
        holders = {trace.holder for trace in own}
        same_day = tx.rows_in(documents.c.birth_date, (trace.birth_date for trace in own))
        linked = {row.serial for row in same_day if _of_document(row).holder in holders}
        linked |= {trace.label for trace in own if trace.document}
        linked |= {serial for trace in own for serial in trace.succeeds if serial}
        rows = sorted(
            applications.relatives(tx, linked), key=lambda row: (row.entered_at, row.serial)
        )
        serials = {row.serial for row in rows}
        found = [
            *map(_of_document, rows),
            *(t for t in unordered if t.holder in holders or serials & {*t.succeeds}),
        ]
        if len(found) == len(own):
            return found
        own = found


def _of_document(row: Row) -> _Trace:
    return _Trace(
        label=row.serial,
        name=row.name,
        birth_date=row.birth_date,
        reference=row.reference,
        document=row,
    )


def _in_tray(tx: Transaction, key: StorageKey) -> Iterable[_Trace]:
    for record in tray_rows.waiting(tx):
        stored = StoredApplication.decrypted(key, record)
        cells = stored.row.cells
        born = names.read_term(cells.get("geburtsdatum", "")).born
        yield _Trace(
            label=record.id,
            name=stored.name or None,
            birth_date=born if born and "_" not in born else None,
            reference=cells.get("referenz"),
            succeeds=(stored.follows, cells.get("reklamiert")),
            waiting=record,
        )


# What is held


def _person(
    station: Workstation,
    tx: Transaction,
    key: StorageKey | None,
    own: Sequence[_Trace],
    similar: set[str],
) -> tuple[Person, erasure.FreeText]:
    serials = [trace.label for trace in own if trace.document]
    found = status.documents(station, tx, Filter(serials=serials))
    ids = {one.application for one in found} | {t.label for t in own if t.waiting}
    history = events.history_of(tx, serials, ids)
    waiting = [trace.waiting for trace in own if trace.waiting]
    names_them = _name_test(own)
    text = erasure.free_text(tx, serials, names_them)
    quoting = erasure.replies_naming(tx, (e.reply for e in history if e.reply), names_them)
    findings = [finding("personal.in-reply", id=reply) for reply in quoting]
    if similar:
        findings.append(finding("personal.similar", ids=sorted(similar)[:20]))
    in_drafts = {*draft_rows.keys_of(tx, (record.id for record in waiting)).values()}
    reviewed = checking.review_stored(station, tx, key, waiting) if key else ()
    ordered = {serial: one.cells for serial, one in printed.texts_of(tx, serials).items()}
    kept = {n: r for n, r in applications.by_id(tx, ids).items() if r.kept_since and r.data}
    for name, own_documents in applications.documents_of(tx, kept).items():
        if key and (columns := _kept_columns(key, kept[name])):
            ordered[own_documents[-1].serial] = columns
    slips = orders.slips_of(tx, (d.order_key for d in found if d.order_key))
    person = Person(
        name=next((trace.name for trace in reversed(own) if trace.name), None),
        birth_date=next((trace.birth_date for trace in reversed(own) if trace.birth_date), None),
        documents=tuple(found),
        events=tuple(history),
        applications=tuple(one.public(station) for one in reviewed),
        stored=ordered,
        drafts=tuple(sorted(in_drafts)),
        slips={order: slip_excerpt(slip, serials) for order, slip in slips.items()},
        notes=tuple(text.texts),
        accesses=tuple(access.of_applications(tx, ids)),
        report=Report(tuple(findings)),
    )
    return person, text


def _kept_columns(key: StorageKey, record: Row) -> dict[str, str]:
    row = StoredApplication.decrypted(key, record).row
    files = {column: "\n".join(file.name for file in each) for column, each in row.files.items()}
    return {**row.cells, **files}


def _name_test(own: Iterable[_Trace]) -> Callable[[str], bool]:
    """A text names a person if it has their family name and first given name, however spelt."""
    terms = set()
    for trace in own:
        family, _, given = (trace.name or "").partition(",")
        if words := (*for_search(family).split(), *for_search(given).split()[:1]):
            terms.add(Term(words, None))
    return partial(_has_any, terms)


def _has_any(terms: Iterable[Term], text: str) -> bool:
    words = for_search(text)
    return any(term.names(words) for term in terms)

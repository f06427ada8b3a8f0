"""Finding what the ledger holds of one person, and removing it: by a purge, or on request."""

from collections.abc import Callable, Collection, Iterable, Sequence
from datetime import datetime
from typing import NamedTuple

from xpass._office.documents import applications, printed
from xpass._office.exchange import outgoing
from xpass._office.people import doubles
from xpass._office.people.names import Term
from xpass._office.tray import draft_rows, tray_rows
from xpass._report.storing import read_finding
from xpass._store import cases, history, people, schema
from xpass._store.schema import closed_cases, documents, person_keys, replies, slips
from xpass._store.transaction import Row, Transaction
from xpass.records._case_kinds import CaseKind
from xpass.records._names import for_search
from xpass.records._people import compare
from xpass.records._states import State

_NAMED = documents.c.name.is_not(None)
_FURTHER_NAMES = ("geburtsname", "kuenstlerordensname")
# The reason of these lines is a code, or a list of serials or columns, and not free text.
_WITHOUT_FREE_TEXT = (
    *(State.COMPLAINED, history.ACCEPTED, history.DOUBLE_ACCEPTED),
    *(history.EDITED, history.REMOVED),
)


class FreeText(NamedTuple):
    """The lines of the history and the closings of cases that hold text about one person."""

    lines: Sequence[Row]
    closings: Sequence[Row]

    @property
    def texts(self) -> list[str]:
        written = (*(row.reason for row in self.lines), *(row.note for row in self.closings))
        return list(dict.fromkeys(written))


# Finding


def named_by(tx: Transaction, term: Term) -> list[Row]:
    """Return the documents with all of a term's names, and with its birth date or with none."""
    found = tx.rows(documents, term.readings(tx)[-1])
    return [row for row in found if term.names(for_search(row.name))]


def of_same_people(tx: Transaction, serials: Iterable[str]) -> dict[str, Row]:
    """Return these documents with all others of their holders, by serial.

    Those are the ones with the same name and birth date, and all reorders and replacements.
    """
    found: dict[str, Row] = {}
    front = set(serials)
    while rows := list(applications.relatives(tx, front)):
        found |= {row.serial: row for row in rows}
        holders = {(for_search(row.name), row.birth_date) for row in rows if row.birth_date}
        same_day = tx.rows_in(documents.c.birth_date, (born for _, born in holders))
        front = {r.serial for r in same_day if (for_search(r.name), r.birth_date) in holders}
        front -= found.keys()
    return found


def resembling(tx: Transaction, own: Collection[Row]) -> set[str]:
    """Return the documents, in any state, that may be the same person's by names or image."""
    found = set()
    for one in doubles.holders_of(tx, [row.serial for row in own]):
        keyed = list(tx.rows_in(person_keys.c.key, one.keys.sought))
        found |= {row.serial for row in keyed if row.key in one.images}
        rows = tx.rows_in(documents.c.serial, (row.serial for row in keyed))
        found |= {row.serial for row in rows if compare(one.person, people.holder_of(row))}
    return found


def free_text(
    tx: Transaction, serials: Collection[str], names_them: Callable[[str], bool]
) -> FreeText:
    """Return what clerks wrote about these documents, and any other text that names the person."""
    line = schema.history.c
    written = tx.rows(schema.history, line.reason != "", line.event.not_in(_WITHOUT_FREE_TEXT))
    notes = tx.rows(closed_cases, closed_cases.c.note != "")
    lines = [r for r in written if (r.serial in serials and not r.reply) or names_them(r.reason)]
    closings = [row for row in notes if row.serial in serials or names_them(row.note)]
    # The note on a case with several documents is stored once for each of them.
    shared = {(row.at, row.note) for row in closings}
    copies = [row for row in written if (row.at, row.reason) in shared and row not in lines]
    return FreeText([*lines, *copies], [row for row in notes if (row.at, row.note) in shared])


def replies_naming(
    tx: Transaction, ids: Iterable[int], names_them: Callable[[str], bool]
) -> list[int]:
    """Return those of some replies in which the producer has written the person's name."""
    query = tx.query(replies).with_only_columns(replies.c.id, replies.c.record)
    return sorted(r.id for r in tx.rows_in(replies.c.id, ids, query) if names_them(str(r.record)))


# Removing


def purge(tx: Transaction, before: datetime, in_cases: Collection[str]) -> int:
    """Remove the names of applications that ended before that time, and count their documents.

    Whoever holds one of the documents ``in_cases`` keeps the name on all of theirs.
    """
    outgoing.discard_outdated(tx)
    spared = of_same_people(tx, in_cases)
    record = schema.applications.c
    ended = tx.query(schema.applications, record.ended_at <= before).with_only_columns(record.id)
    due = tx.query(documents, documents.c.application.in_(ended), _NAMED)
    rows = tx.run(due.with_only_columns(documents.c.serial, documents.c.application))
    serials = [row.serial for row in rows if row.serial not in spared]
    _forget_notes_naming(tx, serials)
    _forget_notes_on_the_tray(tx)
    _remove_names(tx, serials, {row.application for row in rows if row.serial not in spared})
    ordered = tx.query(documents, documents.c.application == record.id).correlate(
        schema.applications
    )
    removed = (record.reference.is_not(None), record.ended_at <= before, ~ordered.exists())
    tx.update(schema.applications, *removed, reference=None)
    draft_rows.forget_void(tx, before)
    return len(serials)


def erase(tx: Transaction, own: Collection[Row], text: FreeText) -> None:
    """Remove a person's names and the free text about them, and note that in their history."""
    for row in text.lines:
        tx.update(schema.history, schema.history.c.id == row.id, reason=None)
    for row in text.closings:
        tx.update(closed_cases, closed_cases.c.id == row.id, note="")
    _remove_names(tx, [row.serial for row in own], {row.application for row in own})
    reworded = {row.serial for row in text.lines}
    changed = (row.serial for row in own if row.name or row.serial in reworded)
    history.append(tx, (history.Line(serial, history.ERASED) for serial in sorted(changed)))
    history.bring_up_to_date(tx, filter(None, reworded))


def _remove_names(tx: Transaction, serials: Sequence[str], ids: Collection[str]) -> None:
    """Remove names and birth dates, with all that repeats them or could confirm a guess."""
    people.forget(tx, serials)
    tx.update_in(documents.c.serial, serials, digest=None, subject=None)
    printed.forget(tx, serials)
    _forget_questions(tx, set(serials))
    tray_rows.forget(tx, ids)
    nameless = tx.query(documents, documents.c.order_key == slips.c.order_key, ~_NAMED)
    tx.delete(slips, nameless.correlate(slips).exists())


def _forget_notes_naming(tx: Transaction, serials: Sequence[str]) -> None:
    """Erase what was written about these documents, where it has a word of the holder's names."""
    line, note = schema.history.c, closed_cases.c.note
    written = tx.query(schema.history, line.reason != "", line.event.not_in(_WITHOUT_FREE_TEXT))
    lines = list(tx.rows_in(line.serial, serials, written))
    rows = tx.rows_in(documents.c.serial, (row.serial for row in lines))
    names = {row.serial: row.name for row in rows}
    for serial, text in printed.texts_of(tx, names).items():
        names[serial] += "".join(f" {text.cells.get(column, '')}" for column in _FURTHER_NAMES)
    texts = {row.reason for row in lines if _has_a_word_of(names[row.serial], row.reason)}
    # The note on a case with several documents is stored once for each of them.
    reworded = {row.serial for row in tx.rows_in(line.reason, texts)}
    tx.update_in(line.reason, texts, reason=None)
    tx.update_in(note, texts, note="")
    history.bring_up_to_date(tx, reworded)


def _has_a_word_of(names: str, text: str) -> bool:
    """A name may have an ending there, as in "Sommers Mutter"."""
    words = {word + end for word in for_search(names).split() for end in ("", "s", "es")}
    return not words.isdisjoint(for_search(text).split())


def _forget_notes_on_the_tray(tx: Transaction) -> None:
    """Erase why applications were put off that no longer wait. Whose they were may be unknown."""
    kind, closing = CaseKind.APPLICATION_WAITING, closed_cases.c
    waiting = tx.run(applications.all_waiting(tx))
    in_force = {cases.case_id(tx, kind, row.file_draft or row.id) for row in waiting}
    notes = tx.rows(closed_cases, closing.kind == kind, closing.note != "")
    over = (row.id for row in notes if row.until and row.case_id not in in_force)
    tx.update_in(closing.id, over, note="")


def _forget_questions(tx: Transaction, serials: set[str]) -> None:
    """Erase the questions about these documents, and those that show their holders to others.

    One that is damaged may show anybody.
    """
    line = schema.history.c
    for row in tx.rows(schema.history, line.question.is_not(None)) if serials else ():
        asked = read_finding(row.question)
        if asked is None or serials & {row.serial, asked.values.get("faulty")}:
            tx.update(schema.history, line.id == row.id, question=None)

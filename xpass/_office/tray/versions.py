"""What a row is to the application that its numbers name: a repeat, a sequel or a stranger."""

import json

from xpass._intake import StoredRow
from xpass._office.documents import applications, printed, succession
from xpass._office.documents.printed import PrintedText
from xpass._office.tray import merging, tags
from xpass._office.tray.checking import Reviewed
from xpass._office.tray.identity import Looks, Numbers
from xpass._office.tray.key_files import StorageKey
from xpass._office.tray.stored import StoredApplication
from xpass._store.transaction import Row, Transaction
from xpass.records._checked import CheckedApplication
from xpass.records._columns import FILE_COLUMNS
from xpass.records._states import NEVER_MADE, State


def is_somebody_else(waiting: StoredApplication, row: StoredRow) -> bool:
    """A row that still has what a clerk has corrected is the same person's."""
    stale = [column for column, was in merging.still_corrected(waiting, row).items() if was]
    return Looks.of_row(waiting.row).must_not_overwrite(
        Looks.of_row(row.taking(waiting.row, stale))
    )


def loses_the_person(before: StoredApplication, after: StoredApplication) -> bool:
    """Say whether a later version no longer says whose application it is."""
    return Looks.of_row(before.row).is_more_than(Looks.of_row(after.row))


def continuing(
    tx: Transaction, key: StorageKey, new: StoredApplication, record: Row
) -> StoredApplication | None:
    """Return a row as an ordered application, if it is that one's replacement or its reorder.

    The later version of a rejected document takes its place, and a clerk's corrections stay. One
    that was withdrawn stays faulty until a clerk orders it again.
    """
    (own,) = applications.documents_of(tx, [record.id]).values()
    row, last, serials = new.row, own[-1], {one.serial for one in own}
    serial, _, faulty = Numbers.of(row)
    intact = record.data and record.digest == last.digest
    kept = StoredApplication.decrypted(key, record) if intact else None
    stay = merging.still_corrected(kept, row, merging.LASTING) if kept and not faulty else {}
    row = row.taking(kept.row, stay) if kept else row
    holder, named = Looks.of_document(last), Looks.of_row(row)
    if faulty:
        fits = faulty in serials and not succession.refusals(tx, [faulty], complaint=True)
    else:
        stranger = holder.is_somebody_else(named) or holder.is_more_than(named)
        fits = last.state in NEVER_MADE and not stranger
    if not fits:
        return None
    if not faulty and last.state == State.REJECTED and not last.dismissed:
        row = row.changed({"seriennummer": None})[0] if serial in serials else row
        new = new.replace(follows=last.serial)
    if kept and not (new.row.files or holder.is_more_than(named)):
        row = row.taking(kept.row, FILE_COLUMNS)
    return new.replace(id=record.id, row=row, corrected=stay)


def was_ordered(tx: Transaction, name: str, row: StoredRow) -> bool:
    """Say whether a row is one that an application was ordered from, so is no later version."""
    own = applications.documents_of(tx, [name]).get(name, ())
    texts = printed.texts_of(tx, (document.serial for document in own)).values()
    return any(merging.has_the_text(row, text) for text in texts)


def first_version(key: StorageKey, checked: CheckedApplication) -> tuple[str, str]:
    """Return the tags of a row that came for the draft of its file: of all of it, and of its text.

    They tell the row again when its application has been corrected.
    """
    text = json.dumps(PrintedText.of(checked).values, sort_keys=True)
    return key.tag("drafted", checked.digest), key.tag("drafted", text)


def was_drafted(tx: Transaction, key: StorageKey, one: Reviewed, name: str) -> bool:
    """Say whether a row is the first version of an application that came with a file's draft."""
    holder, bare = one.judged.row.holder, not one.application.row.files
    return holder is not None and tags.is_from(tx, name, first_version(key, holder)[bare])


def repeated(tx: Transaction, key: StorageKey, one: Reviewed, named: str | None) -> str | None:
    """Return the application that a row was ordered as. Without its images, its text must do."""
    if ordered := one.judged.verdict.ordered:
        return str(ordered.application)
    holder = one.judged.row.holder
    own = applications.documents_of(tx, [named])[named] if named and holder else []
    # A new serial says that a rejected application is to go out again, changed or not.
    if holder is None or holder.serial not in (None, *(row.serial for row in own)):
        return None
    if holder.replaces and named == one.application.id:  # its replacement was never made
        return None
    bare = not one.application.row.files
    if own and was_drafted(tx, key, one, str(named)):
        return named
    if one.digest and one.digest in {row.digest for row in own}:
        return named
    new, texts = PrintedText.of(holder), printed.texts_of(tx, (row.serial for row in own)).values()
    return named if any(_fits(new, old) for old in texts if bare or not old.whole) else None


def _fits(new: PrintedText, old: PrintedText) -> bool:
    """Of an adopted document, only the names and the birth date can be compared."""
    if old.whole:
        return new.values == old.values
    cells = new.cells
    return all(cells.get(column, "").split() == was.split() for column, was in old.cells.items())


def has_become_a_twin(tx: Transaction, key: StorageKey, record: Row, row: StoredRow) -> bool:
    """Say whether a clerk has made another person of the application that a row made."""
    if record.position is None:
        (own,) = applications.documents_of(tx, [record.id]).values()
        return Looks.of_document(own[-1]).is_a_twin_of(Looks.of_row(row))
    return Looks.of_row(StoredApplication.decrypted(key, record).row).is_a_twin_of(
        Looks.of_row(row)
    )

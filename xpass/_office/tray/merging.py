"""What a row may change in an application that waits already. A correction is never lost."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import replace

from xpass._intake import StoredRow
from xpass._office.documents.printed import PrintedText
from xpass._office.tray.identity import Looks
from xpass._office.tray.stored import Arrival, StoredApplication
from xpass._office.tray.storing import changed_columns
from xpass._report import Finding, finding
from xpass.records._checked import image_digest
from xpass.records._columns import COLUMNS, FILE_COLUMNS, IMAGE_COLUMNS, columns_in

COMPLAINT = columns_in("complaint")
LASTING = frozenset(COLUMNS.keys() - {"seriennummer", *COMPLAINT})
"""The columns that hold for each document of an application."""
_NOT_PRINTED = ("seriennummer", "referenz", "aussenstelle", *COMPLAINT)


def edited(before: StoredApplication, row: StoredRow) -> StoredApplication:
    """Return an application after a clerk's edit, which its source cannot undo by coming again."""
    if before.corrected is None:
        return before.replace(row=row)
    old = before.row.contents()
    given = {column: old.get(column) for column in changed_columns(old, row.contents())}
    return before.replace(row=row, corrected=given | before.corrected)


def still_corrected(
    before: StoredApplication, row: StoredRow, columns: Container[str] = COLUMNS
) -> dict[str, object]:
    """Return a clerk's corrections in those columns in which a row still has the old value."""
    contents, corrected = row.contents(), (before.corrected or {}).items()
    return {c: was for c, was in corrected if c in columns and contents.get(c) == was}


def updated(before: StoredApplication, arrival: Arrival) -> tuple[Arrival, list[Finding]]:
    """Take a later version of an application's row, with notes on what changes and stays.

    A row with no images keeps those that are there, and one with no branch keeps its branch.
    """
    new = arrival.application
    contents, stay = new.row.contents(), still_corrected(before, new.row)
    unnamed = FILE_COLUMNS if not (new.row.files or new.row.absent) else (*new.row.absent,)
    kept = [column for column in unnamed if column in _with_files(before.row)]
    kept += [] if "aussenstelle" in new.row.cells else ["aussenstelle"]
    after = before.replace(
        row=new.row.taking(before.row, {*stay, *kept}),
        corrected=stay,
        questions=new.questions,
        file=new.file,
        line=new.line,
        origins=(*before.origins, *new.origins),
        from_the_ledger=False,
        whole=True,
    )
    now = after.row.contents()
    said = {
        "tray.updated": changed_columns(before.row.contents(), now),
        "tray.correction-stays": [
            column for column in changed_columns(contents, now) if column in stay
        ],
    }
    notes = [
        finding(code, id=before.id, columns=columns) for code, columns in said.items() if columns
    ]
    return Arrival(after, arrival.files), notes


def filled(before: StoredApplication, arrival: Arrival) -> tuple[Arrival, list[Finding]]:
    """Fill an application's gaps from a row, and say what else of the row is left aside.

    Its gaps are the files that it lacks, and the empty columns of a text that is not whole. A
    child's application has no fingerprints and needs none, so images fill gaps only if it lacks
    its photo or its signature, or its row named a file that was not there.
    """
    old, new, corrected = before.row, arrival.application.row, before.corrected or {}
    lacking = old.absent or not {"lichtbild", "unterschrift"} <= old.files.keys()
    texts = set() if before.whole else new.cells.keys() - set(_NOT_PRINTED)
    if "reklamiert" in old.cells and old.cells["reklamiert"] == new.cells.get("reklamiert"):
        texts |= new.cells.keys() & set(COMPLAINT)
    texts -= old.cells.keys()
    cleared = {column for column, was in corrected.items() if was}
    gaps = (texts | (_with_files(new) - _with_files(old) if lacking else set())) - cleared
    row, given = old.taking(new, gaps), _plain(new)
    left = [*changed_columns(_plain(row), given), *_other_images(row, new)]
    # The row may be right and the application wrong, unless a clerk has decided between them.
    decided = {c for c in corrected if c in FILE_COLUMNS or _unsplit(corrected[c]) == given.get(c)}
    outdated = before.corrected is None or (arrival.came_before and before.from_the_ledger)
    doubted = [] if outdated else [column for column in left if column not in decided]
    on_images = _on_the_images(before, arrival, [c for c in IMAGE_COLUMNS if c in gaps])
    after = before.replace(
        row=doubting(row, doubted, *on_images),
        questions=(*before.questions, *(arrival.application.questions if texts else ())),
        whole=True,
    )
    code = "tray.not-taken" if before.from_the_ledger else "tray.correction-stays"
    told = [column for column in left if column not in doubted]
    return Arrival(after, arrival.files), [finding(code, id=before.id, columns=told)] * bool(told)


def doubting(row: StoredRow, columns: Sequence[str], *more: Finding) -> StoredRow:
    """Return a row with a question on each column for which another value was left aside."""
    asked = (*(finding("tray.other-value", field=column) for column in columns), *more)
    return replace(row, findings=(*row.findings, *(q for q in asked if q not in row.findings)))


def _on_the_images(
    before: StoredApplication, arrival: Arrival, taken: Sequence[str]
) -> Iterator[Finding]:
    """Ask if images may be a twin's, or are fingerprints that a clerk has exchanged before."""
    row = arrival.application.row
    ours, theirs = Looks.of_row(before.row), Looks.of_row(row)
    if taken and ((ours.given and ours.given != theirs.given) or ours.is_somebody_else(theirs)):
        yield finding("tray.images-of-another", field=taken[0])
    if arrival.made_it and before.ordered_images is not None:
        prints = (column for column in taken if column.startswith("finger"))
        other = [
            c
            for c in prints
            if image_digest(row.files[c][0].digest) != before.ordered_images.get(c)
        ]
        yield from (finding("tray.prints-exchanged", field=column) for column in other[:1])


def _with_files(row: StoredRow) -> set[str]:
    """Quality data may have come as records, and not as a file."""
    return {column for column in FILE_COLUMNS if column in row.files or column in row.exact}


def has_the_text(row: StoredRow, ordered: PrintedText) -> bool:
    """Say whether a row has the very text that a document was ordered with."""
    return _plain(row) == _plain(StoredRow().changed(ordered.values)[0])


def _plain(row: StoredRow) -> dict[str, object]:
    return {c: _unsplit(v) for c, v in row.values().items() if c not in _NOT_PRINTED}


def _unsplit(value: object) -> object:
    if value is None:
        return None
    lines = value if isinstance(value, list) else [value]
    return "".join("".join(map(str, lines)).split())


def _other_images(kept: StoredRow, given: StoredRow) -> list[str]:
    both = (column for column in IMAGE_COLUMNS if column in kept.files and column in given.files)
    return [c for c in both if kept.files[c][0].digest != given.files[c][0].digest]

"""What a row may change in an application that waits already. A correction is never lost."""

from xpass._intake import StoredRow
from xpass._office.documents.printed import PrintedText
from xpass._office.tray.identity import Looks
from xpass._office.tray.stored import Arrival, StoredApplication
from xpass._office.tray.storing import changed_columns
from xpass._report import Finding, finding
from xpass._report.questions import concerning
from xpass.records._columns import FILE_COLUMNS, IMAGE_COLUMNS, columns_in

COMPLAINT = columns_in("complaint")
_NOT_PRINTED = ("seriennummer", "referenz", "aussenstelle", *COMPLAINT)


def edited(before: StoredApplication, row: StoredRow) -> StoredApplication:
    """Return an application after a clerk's edit, which its source cannot undo by coming again."""
    if before.corrected is None:
        return before.replace(row=row)
    old = before.row.contents()
    given = {column: old.get(column) for column in changed_columns(old, row.contents())}
    return before.replace(row=row, corrected=given | before.corrected)


def updated(before: StoredApplication, arrival: Arrival) -> tuple[Arrival, list[Finding]]:
    """Take a later version of an application's row, with a note on each correction that stays.

    A row with no images keeps those that are there, and one with no branch keeps its branch.
    """
    new = arrival.application
    contents, corrected = new.row.contents(), before.corrected or {}
    stay = {column: was for column, was in corrected.items() if contents.get(column) == was}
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
    differing = [c for c in changed_columns(contents, after.row.contents()) if c in stay]
    notes = [finding("tray.correction-stays", id=before.id, columns=differing)] if differing else []
    return Arrival(after, arrival.files), notes


def filled(before: StoredApplication, arrival: Arrival) -> tuple[Arrival, list[Finding]]:
    """Fill an application's gaps from a row, and warn if the row's own text is left aside.

    Its gaps are the files that it lacks, and the empty columns of a text that is not whole. A
    child's application has no fingerprints and needs none, so images fill gaps only if it lacks
    its photo or its signature, or its row named a file that was not there.
    """
    old, new = before.row, arrival.application.row
    lacking = old.absent or not {"lichtbild", "unterschrift"} <= old.files.keys()
    gaps = _with_files(new) - _with_files(old) if lacking else set()
    texts = set() if before.whole else new.cells.keys() - set(_NOT_PRINTED)
    if "reklamiert" in old.cells and old.cells["reklamiert"] == new.cells.get("reklamiert"):
        texts |= new.cells.keys() & set(COMPLAINT)
    gaps |= texts - old.cells.keys()
    gaps -= {
        column for column, was in (before.corrected or {}).items() if was
    }  # a clerk's clearing
    asked = list(before.questions)
    asked += arrival.application.questions if texts - old.cells.keys() else ()
    if gaps & set(IMAGE_COLUMNS) and Looks.of_row(old).is_somebody_else(Looks.of_row(new)):
        doubt = finding("tray.images-of-another", field="lichtbild")
        asked.append(concerning(doubt, before.id, new.digest))
    after = before.replace(row=old.taking(new, gaps), questions=tuple(asked), whole=True)
    left = _left_aside(after, new) if before.from_the_ledger else _other_images(old, new)
    warnings = [finding("tray.not-taken", id=before.id, columns=left)] if left else []
    return Arrival(after, arrival.files), warnings


def _with_files(row: StoredRow) -> set[str]:
    """Quality data may have come as records, and not as a file."""
    return {column for column in FILE_COLUMNS if column in row.files or column in row.exact}


def has_the_text(row: StoredRow, ordered: PrintedText) -> bool:
    """Say whether a row has the very text that a document was ordered with."""
    return _plain(row) == _plain(StoredRow().changed(ordered.values)[0])


def _left_aside(kept: StoredApplication, given: StoredRow) -> list[str]:
    return [*changed_columns(_plain(kept.row), _plain(given)), *_other_images(kept.row, given)]


def _plain(row: StoredRow) -> dict[str, object]:
    return {c: _unsplit(v) for c, v in row.values().items() if c not in _NOT_PRINTED}


def _unsplit(value: object) -> object:
    lines = value if isinstance(value, list) else [value]
    return "".join("".join(map(str, lines)).split())


def _other_images(kept: StoredRow, given: StoredRow) -> list[str]:
    both = (column for column in IMAGE_COLUMNS if column in kept.files and column in given.files)
    return [c for c in both if kept.files[c][0].digest != given.files[c][0].digest]

"""What a reorder or a replacement changes against the text that was ordered before."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from xpass._client.drafts import Item
from xpass._office.comparing.doubts import ENDED_BEFORE
from xpass._office.documents import applications, printed
from xpass._office.documents.printed import PrintedText
from xpass._report import Finding, Phrase, finding
from xpass._report.questions import concerning
from xpass._store import history
from xpass._store.schema import documents
from xpass._store.transaction import Row, Transaction
from xpass.records import Reason
from xpass.records._application import rejoin
from xpass.records._checked import CheckedApplication
from xpass.records._columns import COLUMNS, FILE_COLUMNS, IMAGE_COLUMNS, columns_in

# Fingerprints are taken anew for a replacement, so they differ as a matter of course.
_PRINTS = ("fingerabdruck_links", "fingerabdruck_rechts")
_NUMBERS = ("seriennummer", "referenz")
_REASONS = {"lichtbild": Reason.PHOTO, "unterschrift": Reason.SIGNATURE}
_TEXTS = [column for column in COLUMNS if column not in (*FILE_COLUMNS, *columns_in("complaint"))]

_Changes = Mapping[str, tuple[str, str]]


class Differences:
    """The documents that some items take the place of, with their texts and their corrections."""

    def __init__(self, tx: Transaction, items: Sequence[Item]) -> None:
        named = [(s, i.application) for i in items for s in (*_predecessors(i), *_alike(i))]
        d = documents.c
        outline = tx.only(d.serial, d.application, d.digest, d.branch, d.entered_at)
        known = {row.serial: row for row in tx.rows_in(d.serial, (s for s, _ in named), outline)}
        self._lines: dict[str, list[Row]] = {}
        for line in history.of_applications(tx, (row.application for row in known.values())):
            self._lines.setdefault(line.application, []).append(line)
        self._given_up = {serial: self._edits_given_up(row) for serial, row in known.items()}
        serials = (
            serial
            for serial, one in named
            if (row := known.get(serial))
            and (one.digest != row.digest or _moves(row, one) or self._given_up[serial])
        )
        serials_beside = (s for i in items if _alike(i) for s in _predecessors(i))
        self._rows = {
            row.serial: row for row in applications.relatives(tx, (*serials, *serials_beside))
        }
        kept = printed.kept(tx, self._rows)
        self._texts = {serial: text for serial, text in kept.items() if text}
        self._damaged = kept.keys() - self._texts.keys()

    def of(self, item: Item, *, from_a_file: bool) -> Iterator[Finding]:
        """Yield what differs from the faulty document, and from the one that is ordered again.

        It is a question if a replacement's text differs although its data are not what is faulty.
        So is what may undo a correction: another image, or another text ``from_a_file``. That
        also holds against the person's other application that was never made, if that was
        corrected or came later.
        """
        application, before = item.application.without_images, _predecessors(item)
        for serial in filter(self._damaged.__contains__, before):
            yield concerning(finding("damage.not-compared", serial=serial), item.subject)
        for serial in filter(self._texts.__contains__, (*before, *_alike(item))):
            new = PrintedText.of(item.application)
            changed = dict(_changes(self._texts[serial], new))
            if serial in before and _moves(row := self._rows[serial], item.application):
                changed["aussenstelle"] = (row.branch or "", item.application.branch or "")
            if serial in before[-1:]:
                yield from self._on_edits_given_up(item, serial, changed)
            corrected = set(self._corrected(serial, new))
            if serial not in before and before and self._is_later(serial, before[-1]):
                corrected = set(_TEXTS)
            for column in _PRINTS:
                if not (from_a_file and column in corrected):
                    changed.pop(column, None)
            texts, faulty = changed.keys() - IMAGE_COLUMNS, serial == application.replaces
            images = {c for c in changed.keys() - texts if _REASONS.get(c, c) != application.reason}
            # A new image for a rejected document is what a clerk does on purpose.
            doubted = texts | images if from_a_file else images if faulty else set()
            undoes = serial not in before[:-1] and not doubted.isdisjoint(corrected)
            unexplained = (
                faulty and texts - {"aussenstelle"} and application.reason is not Reason.DATA
            )
            if changed and (serial in before or undoes):
                code = "order.differs" if undoes or unexplained else "order.changed"
                listed = [_described(column, *values) for column, values in changed.items()]
                first, facts = next(iter(changed)), (serial, list(changed.items()))
                found = finding(code, field=first, facts=facts, serial=serial, changes=listed)
                yield concerning(found, item.subject)

    def _edits_given_up(self, document: Row) -> set[str]:
        """Return the columns that were edited after a document's order, and then left the tray."""
        lines = self._lines.get(document.application, [])
        undone, edited, given_up = {line.undoes for line in lines}, set[str](), set[str]()
        for line in lines:
            if line.at < document.entered_at or line.id in undone:
                continue
            if line.event == history.EDITED:
                edited.update((line.reason or "").split())
            elif line.event == history.REMOVED:
                given_up, edited = given_up | edited, set()
            elif line.event == history.REOPENED:
                edited = set()
        return given_up - edited

    def _on_edits_given_up(self, item: Item, serial: str, changed: _Changes) -> Iterator[Finding]:
        """Ask if a successor lacks what a clerk had corrected in an earlier attempt at it."""
        old, lost = self._texts[serial], self._given_up[serial] - {*changed, *_NUMBERS}
        if columns := [c for c in _TEXTS if c in lost and (old.whole or c in old.cells)]:
            asked = finding(
                "order.correction-lost", field=columns[0], serial=serial, columns=columns
            )
            yield concerning(asked, item.subject)

    def _is_later(self, serial: str, than: str) -> bool:
        return than in self._rows and self._rows[serial].entered_at > self._rows[than].entered_at

    def _corrected(self, serial: str, new: PrintedText) -> Iterable[str]:
        """Yield the columns that were edited, or in which an earlier document's value is back."""
        row = self._rows[serial]
        for line in self._lines.get(row.application, ()):
            # An edit in ledger format 2 names no columns.
            if line.event == history.EDITED and line.at <= row.entered_at:
                yield from COLUMNS if line.reason is None else line.reason.split()
        while row.predecessor in self._texts:
            earlier = self._texts[row.predecessor]
            yield from _changes(earlier, self._texts[serial]).keys() - _changes(earlier, new).keys()
            row = self._rows[row.predecessor]


def _predecessors(item: Item) -> list[str]:
    return [serial for serial in (item.application.replaces, item.follows) if serial]


def _moves(document: Row, application: CheckedApplication) -> bool:
    return application.branch not in (None, document.branch)


def _alike(item: Item) -> list[str]:
    return [str(found.values["serial"]) for found in item.findings if found.code in ENDED_BEFORE]


def _changes(old: PrintedText, new: PrintedText) -> _Changes:
    """Return by column both values of what differs. How a text is split into lines is no change."""
    was, now = old.cells, new.cells
    changed = {}
    for column in _TEXTS if old.whole else [column for column in _TEXTS if column in was]:
        both = (rejoin([was.get(column, "")]), rejoin([now.get(column, "")]))
        # Another program may have had its names in capitals.
        if both[0] != both[1] and (old.whole or both[0].casefold() != both[1].casefold()):
            changed[column] = both
    for column in IMAGE_COLUMNS if old.images and new.images else ():
        images = (old.images or {}).get(column, ""), (new.images or {}).get(column, "")
        changed |= {column: images} if images[0] != images[1] else {}
    return changed


def _described(column: str, was: str, now: str) -> Phrase:
    if column in IMAGE_COLUMNS:
        return Phrase("order.other-image", column=column)
    return Phrase("order.change", column=column, was=was or "–", now=now or "–")

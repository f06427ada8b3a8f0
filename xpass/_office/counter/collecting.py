"""Whether a document can be handed over: what refuses it, and what a clerk must say yes to."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import partial

from xpass import _scans as scans
from xpass._office.documents import applications, booking
from xpass._office.tray import tray_rows
from xpass._report import Finding, Phrase, finding
from xpass._store import cases, history
from xpass._store.transaction import Row, Transaction
from xpass.records._states import CAN_BE_HANDED_OVER, FAULTY, NEVER_MADE, Booklet, State


def objections(
    tx: Transaction, serials: Collection[str], *, together: bool = True
) -> list[Finding]:
    """Return the errors and questions of handing documents over, all ``together`` or each alone."""
    if not serials:
        return []
    facts, at_once = _Facts(tx, serials), set(serials) if together else set()
    return [found.at(serial=s) for s in serials for found in facts.against(s, at_once)]


class _Facts:
    """What the ledger knows of some documents, of their applications and of their doubles."""

    def __init__(self, tx: Transaction, serials: Collection[str]) -> None:
        self._tx = tx
        self._doubles: dict[str, set[str]] = {}
        for stored in booking.open_doubles(tx, serials):
            self._doubles.setdefault(stored.serial, set()).add(stored.other)
            self._doubles.setdefault(stored.other, set()).add(stored.serial)
        self._rows = {r.serial: r for r in applications.relatives(tx, [*serials, *self._doubles])}
        self._of: dict[str, list[Row]] = {}
        for row in sorted(self._rows.values(), key=lambda row: row.serial):
            self._of.setdefault(row.application, []).append(row)
        self._lines = history.in_force(tx, filter(self._has_a_past, self._rows))
        self._disputed = cases.disputed(tx, self._lines)
        self._waiting = applications.waiting_among(tx, self._of)
        self._unconverted = tray_rows.is_unconverted(tx)

    def _has_a_past(self, serial: str) -> bool:
        row = self._rows[serial]
        only = len(self._of[row.application]) == 1
        return bool(row.surplus or not only or row.state not in CAN_BE_HANDED_OVER)

    def _had(self, serial: str, *states: State) -> Row | None:
        counted = history.facts(self._tx, self._lines[serial])
        return next((line for line in counted if line.event in states), None)

    def against(self, serial: str, at_once: Collection[str]) -> Iterable[Finding]:
        """Return why a document is refused, or else the questions about it."""
        if (row := self._rows.get(serial)) is None:
            return [scans.not_in_ledger(serial)]
        if row.state not in CAN_BE_HANDED_OVER:
            why = _why_not(self._tx, row, self._had(serial, State.HANDED_OVER))
            return [finding("ledger.cannot-hand-over", serial=serial, state=_state(row), why=why)]
        beside = [other for other in self._of[row.application] if other.serial != serial]
        for other in beside:
            if other.state == State.HANDED_OVER or other.serial in at_once:
                return [finding("counter.only-one", serial=serial, other=other.serial)]
        return self._questions(row, {r.serial for r in beside if r.booklet == Booklet.HERE})

    def _questions(self, row: Row, also_here: set[str]) -> Iterator[Finding]:
        ask = partial(finding, serial=row.serial)
        if row.state == State.SHIPPED:
            yield ask("counter.no-goods-in")
        if row.surplus and (ended := self._had(row.serial, *NEVER_MADE)):
            yield ask("counter.was-ended", state=Phrase(f"state.{ended.event}"))
        for other in map(
            self._rows.__getitem__, sorted(also_here.union(self._doubles.get(row.serial, ())))
        ):
            facts = (row.serial, other.serial, other.state == State.HANDED_OVER)
            yield ask("counter.double", other=other.serial, state=_state(other), facts=facts)
        earlier = row.predecessor
        while earlier in self._rows:
            if earlier in self._disputed:
                yield ask("counter.disputed", other=earlier)
            if self._had(earlier, State.HANDED_OVER) and earlier not in also_here:
                yield ask("counter.holds-earlier", other=earlier)
                break
            earlier = self._rows[earlier].predecessor
        if row.application in self._waiting:
            yield ask("counter.replacement-waits", id=row.application, facts=row.serial)
        if self._unconverted:
            yield ask("counter.not-compared")


def collectable(tx: Transaction, serials: Sequence[str]) -> set[str]:
    """Return those of these documents that can be handed over now, without a question."""
    return set(serials) - {found.serial for found in objections(tx, serials, together=False)}


def _state(row: Row) -> Phrase:
    return Phrase(f"state.{row.state}")


def _why_not(tx: Transaction, row: Row, hand_over: Row | None) -> Phrase:
    if row.state == State.HANDED_OVER and hand_over:
        return Phrase("parcel.handed-over-by", clerk=hand_over.clerk, at=tx.local(hand_over.at))
    if row.surplus:
        return Phrase("parcel.decide-first")
    if row.state in FAULTY:
        return Phrase("parcel.hand-over-successor", successor=row.successor)
    return Phrase("parcel.is-voided" if row.booklet == Booklet.VOIDED else "parcel.goods-in-first")

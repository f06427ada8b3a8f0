"""Offering queued messages to the transport until it has taken each, once."""

import logging
import stat
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING

from xpass._client.message import SealedMessage
from xpass._files import share
from xpass._office.documents import orders
from xpass._office.exchange import outgoing
from xpass._office.workstation.channel import Channel
from xpass._office.workstation.station import Workstation
from xpass._report import Finding, LedgerError, Phrase, XPassError, finding
from xpass._store.transaction import Row
from xpass._waiting import HangsError, at_most

if TYPE_CHECKING:
    from filelock import BaseFileLock

SILENT_SECONDS = 2.0
"""How long a sender waits for another before it says so."""

WAIT_SECONDS = 60.0
"""How long a sender waits for another before it leaves its message in the queue."""

_log = logging.getLogger("xpass.transport")
_waiting = logging.getLogger("xpass.waiting")


class _SenderBusyError(Exception):
    """Another process or thread is offering messages to the same transport."""


def flush(
    station: Workstation, at_hand: Sequence[SealedMessage] = (), *, wait: bool = True
) -> dict[str, Finding]:
    """Offer what is queued, and return by id why any message still is. It never raises.

    ``at_hand`` are messages that have just been booked, and need not be read again. Without
    ``wait``, nothing is done that could keep the caller waiting.
    """
    if not station.ledger.commits or not (wait or station.channel.is_local):
        return {}
    clear_spool(station)
    due = [message.id for message in at_hand]
    try:
        due = due or [row.id for row in _due(station, wait)]
        if not due:
            return {}
        offer = partial(_offer_in_turn, station, {one.id: one for one in at_hand}, wait)
        return (
            offer() if station.channel.is_local else station.channel.calls.sending.if_served(offer)
        )
    except (_SenderBusyError, HangsError) as error:
        busy = Phrase("transport.hangs" if type(error) is HangsError else "transport.sender-busy")
        return {name: _still_queued(name, busy) for name in _not_taken(station, due)}
    except (XPassError, OSError) as error:
        _log.warning("Queued messages could not be offered: %s", error_name(error))
        return {name: _still_queued(name, error) for name in due or ["?"]}


def resend(station: Workstation, order: str) -> dict[str, Finding]:
    """Queue an unanswered order again, for this office's transport, and offer it."""
    queue = station.queue()
    with station.ledger.write() as tx:
        row = orders.one_order(tx, order)
        if any(station.in_outbox(message.id) for message in outgoing.unanswered(tx, row.key)):
            raise LedgerError(finding("office.still-in-outbox", order=row.number))
        outgoing.requeue(tx, row, queue)
    return flush(station)


def clear_spool(station: Workstation) -> None:
    """Delete the spool's copies of messages that are no longer queued. They hold fingerprints.

    Such a message was answered, or another workstation took it over. An id never returns to the
    queue, so no lock is needed, as long as the spool is read before the ledger.
    """
    if station.ledger.commits and (unfinished := station.channel.outbox.unfinished()):
        try:
            with station.ledger.read() as tx:
                queued = {row.id for row in outgoing.queued(tx)}
            station.channel.outbox.drop(unfinished - queued)
        except (LedgerError, OSError) as error:
            _log.warning("The spool could not be cleared: %s", error_name(error))


def sender_is_busy(channel: Channel) -> bool:
    """Say whether someone has been offering messages for longer than that should take."""
    from filelock import Timeout

    try:
        with _lock(channel).acquire(5 * SILENT_SECONDS):
            return False
    except Timeout:
        return True


def error_name(error: Exception) -> str:
    """Name an error for the log. Its message is left out, since a vendor's may quote a name."""
    if isinstance(error, XPassError):
        return ", ".join(found.code for found in error.report)
    number = f" {error.errno}" if isinstance(error, OSError) and error.errno else ""
    return f"{type(error).__name__}{number}"


def error_text(error: Exception) -> str | Phrase:
    """Word an error for a finding. A vendor's own words are set apart as quoted."""
    if isinstance(error, XPassError) or (isinstance(error, OSError) and error.errno):
        return str(error)
    return Phrase("transport.quoted", text=str(error)) if str(error) else type(error).__name__


def _lock(channel: Channel) -> "BaseFileLock":
    """Return the transport's lock, on a file that every clerk may open."""
    from filelock import FileLock

    path = channel.lock_file()
    with suppress(FileExistsError, PermissionError):  # the lock reports a lasting refusal itself
        path.touch(exist_ok=False)
    share(path)
    mode = 0o644
    with suppress(OSError):  # on Windows, the lock's holder may delete the file
        mode = stat.S_IMODE(path.stat().st_mode)
    return FileLock(path, mode=mode)


@contextmanager
def _turn(channel: Channel, wait: bool) -> Iterator[None]:
    """Be the only one to offer to this transport. The system frees the lock if its holder dies."""
    from filelock import Timeout

    lock = _lock(channel)
    patient = wait and not channel.sender_is_stuck
    try:
        lock.acquire(SILENT_SECONDS if patient else 0)
    except Timeout:
        if not patient:
            raise _SenderBusyError from None
        notice = finding("transport.waiting", seconds=round(WAIT_SECONDS))
        _waiting.warning("Waiting for another sender", extra={"finding": notice})
        try:
            lock.acquire(at_most(WAIT_SECONDS))
        except Timeout:
            _log.warning("Gave up waiting for another sender")
            channel.sender_is_stuck = True
            raise _SenderBusyError from None
    channel.sender_is_stuck = False
    try:
        yield
    finally:
        lock.release()


def _due(station: Workstation, wait: bool) -> list[Row]:
    """Return the messages in this office's queue, taking over those of its former ones."""
    with station.ledger.read() as tx:
        queued = outgoing.queued(tx)
    if not queued:
        return []
    queue = station.queue()
    others = {row.queue for row in queued} - {queue}
    if others and (former := others & station.channel.former_queues()):
        with station.ledger.write(wait=wait) as tx:
            outgoing.take_over(tx, former, queue)
            queued = outgoing.queued(tx)
    return [row for row in queued if row.queue == queue]


def _not_taken(station: Workstation, names: list[str]) -> list[str]:
    """Leave out the messages that the other sender has handed over in the meantime."""
    with suppress(LedgerError), station.ledger.read() as tx:
        queued = {row.id for row in outgoing.queued(tx)}
        return [name for name in names if name in queued]
    return names


def _offer_in_turn(
    station: Workstation, at_hand: dict[str, SealedMessage], wait: bool
) -> dict[str, Finding]:
    with _turn(station.channel, wait):
        return _offer_all(station, at_hand, wait)


def _offer_all(
    station: Workstation, at_hand: dict[str, SealedMessage], wait: bool
) -> dict[str, Finding]:
    """Offer the queue, oldest first.

    When the queue is offered in passing, its first failure ends the reading of stored messages.
    Otherwise each new order would read all earlier ones again for as long as the transport fails.
    """
    in_passing = bool(at_hand) or not wait
    failures: dict[str, Finding] = {}
    stuck, failed = set(), False
    for row in _due(station, wait):
        if row.order_key in stuck:
            failures[row.id] = _still_queued(row.id, Phrase("office.waits-for-order"))
        elif failed and in_passing and row.id not in at_hand:
            failures[row.id] = _still_queued(row.id, Phrase("transport.earlier-failed"))
        else:
            try:
                _offer(station, row, at_hand.get(row.id), wait)
            except outgoing.DamagedMessageError as error:  # the transport is not at fault
                _log.warning("Message %s is damaged, and is not sent.", row.id)
                failures[row.id] = error.report.findings[0]
                stuck.add(row.order_key)
            except Exception as error:  # a vendor's transport may raise anything
                failed = True
                _log.warning("The transport has not taken %s: %s", row.id, error_name(error))
                failures[row.id] = _still_queued(row.id, error)
                stuck.add(row.order_key)
    if missed := at_hand.keys() - failures.keys():
        for name in _not_taken(station, sorted(missed)):
            failures[name] = _still_queued(name, Phrase("transport.other-queue"))
    return failures


def _offer(station: Workstation, row: Row, message: SealedMessage | None, wait: bool) -> None:
    if message is None:
        station.ledger.check()  # A ledger that went back in time has queued what may be sent.
        with station.ledger.read() as tx:
            stored = outgoing.is_due(tx, row) and outgoing.sealed(tx, row)
        if not stored:  # answered or taken over since we looked
            return
        message = SealedMessage(row.id, stored, row.label)
    channel = station.channel
    (channel.outbox if channel.uses_folders else channel.vendor()).send(message)
    with station.ledger.write(wait=wait) as tx:
        outgoing.note_taken(tx, row)
    _log.info("The transport has taken %s", row.id)


def _still_queued(name: str, cause: Exception | Phrase) -> Finding:
    reason = cause if isinstance(cause, Phrase) else error_text(cause)
    return finding("office.still-queued", id=name, reason=reason)

"""Opening the ledger, and beginning and committing its transactions."""

import copy
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import datetime, tzinfo
from pathlib import Path
from uuid import uuid4

import sqlalchemy as sa

from xpass import _waiting
from xpass._report import Finding, LedgerError, finding
from xpass._store import bookmarks, engines, homes, numbers, pulse, schema, silence
from xpass._store.bookmarks import Bookmark, BookmarkFolder
from xpass._store.engines import Waiter
from xpass._store.transaction import Row, Transaction

_SETUP_LOCK = sa.select(sa.func.pg_advisory_xact_lock(0x7870617373))
_NO_LOCK = sa.select(1)
_PAUSES_AFTER_A_CUT = (0.0, 0.5, 2.0, 5.0)


class Ledger:
    """One authority's ledger, in a SQLite file (a path) or in PostgreSQL (a URL).

    Only ``create`` makes one: an office that silently began a new ledger would use serials again.
    For the same reason it takes no booking if it is a copy, or is behind the workstation's
    ``bookmark``. Others may share a database, so only ``migrate`` brings that to a newer format.
    """

    def __init__(
        self,
        location: Path | str,
        authority: str,
        *,
        clerk: str,
        clock: Callable[[], datetime],
        zone: tzinfo | None = None,
        create: bool = False,
        migrate: bool = False,
        bookmark: BookmarkFolder | None = None,
    ) -> None:
        self._authority = authority
        self._clerk = clerk
        self._via: str | None = None
        self._outer: Transaction | None = None
        self._clock = clock
        self._zone = zone
        self._bookmark = bookmark
        self._database = engines.Database(location, create=create)
        self._file = location if isinstance(location, Path) else None
        self._waiter = Waiter(self._database, authority)
        self._file_pulse = self._file and pulse.FilePulse(self._file)
        own = sa.select(schema.authorities.c.authority).filter_by(authority=authority)
        self._lock = own.with_for_update()
        try:
            self.found_format = self._bring_up_to_date(create, migrate)
            self.is_new = create and self._enter_authority()
            self.refusal()
        except BaseException:
            self.close()
            raise

    def as_clerk(self, clerk: str) -> "Ledger":
        """Return the same ledger, booking under another name."""
        other = copy.copy(self)
        other._clerk = clerk
        return other

    def through(self, via: str) -> "Ledger":
        """Return the same ledger, noting in its history that this API key was used."""
        other = copy.copy(self)
        other._via = via
        return other

    def within(self, tx: Transaction) -> "Ledger":
        """Return the same ledger, doing all its reading and writing in a writer's transaction."""
        other = copy.copy(self)
        other._outer = tx
        return other

    @property
    def commits(self) -> bool:
        """Whether a booking is final when its block ends. If not, nothing may act on it yet."""
        return self._outer is None

    def close(self) -> None:
        self._database.close()

    @contextmanager
    def read(self) -> Iterator[Transaction]:
        """Give a consistent view."""
        if self._outer:
            yield self._outer
            return
        with self._transaction(None) as tx:
            yield tx

    @contextmanager
    def write(self, *, wait: bool = True, restoring: bool = False) -> Iterator[Transaction]:
        """Give a transaction that no other writer of this authority can enter.

        Without ``wait`` it fails at once if another writer is in. With ``restoring`` it also enters
        a ledger that takes no other booking.
        """
        if self._outer:
            with self._outer.connection.begin_nested():
                yield self._outer
            return
        seen = self._seen()
        with self._transaction(self._lock, wait=wait) as tx:
            own = _own_row(tx)
            refusal, lacking = (None, False) if restoring else self._judge(tx, own, seen)
            if seen and lacking:
                numbers.skip_used(tx, seen.last_order, seen.used)
                if refusal:
                    tx.update(schema.authorities, went_back=True)
            if refusal:
                if refusal.code == "upkeep.replaced" and not own.replaced_by:
                    tx.update(schema.authorities, replaced_by=refusal.values["folder"])
                self._commit(tx)
                raise LedgerError(refusal)
            if self._file and not restoring and homes.was_renamed(own, self._file):
                self.settle(tx)
                homes.note(own.identity, self._file.parent)
            yield tx
            if not (lacking or engines.has_changed(tx.connection)):
                return
            reached = bookmarks.add_commit(tx)
            try:
                self._commit(tx)
            except engines.Failure as error:
                tx.connection.close()
                if not self._was_committed(reached, error):
                    raise
        if self._bookmark:
            self._bookmark.keep(reached)

    @contextmanager
    def note(self, *, wait: bool = True) -> Iterator[Transaction]:
        """Give a transaction for rows that are no booking, such as who is signed in.

        It is not numbered, and enters a ledger that has stopped. On PostgreSQL it waits for no
        booking.
        """
        if self._outer:
            yield self._outer
            return
        with self._transaction(_NO_LOCK, wait=wait) as tx:
            yield tx
            self._commit(tx)

    @contextmanager
    def maintain(self) -> Iterator[Transaction]:
        """Give a writer's transaction that is not numbered, for copying a ledger or stopping it."""
        with self._transaction(self._lock) as tx:
            yield tx
            self._commit(tx)

    def refusal(self) -> Finding | None:
        """Return why the ledger takes no booking, if it takes none. This waits for no writer."""
        seen = self._seen()
        with self.read() as tx:
            own = _own_row(tx)
            refusal, lacking = self._judge(tx, own, seen)
            if self._bookmark and not (refusal or lacking) and not _is_at(tx, own, seen):
                self._bookmark.keep(bookmarks.current(tx))
        # The ledger learns what this workstation remembers, its new name, or its successor.
        unsettled = not own.replaced_by and (not refusal or refusal.code == "upkeep.replaced")
        if lacking or (unsettled and homes.was_renamed(own, self._file)):
            with suppress(LedgerError), self.write(wait=False):
                pass
        return refusal

    def pulse(self) -> Hashable:
        """Return what differs from the last answer if anything was booked, or cannot be told."""
        if not self._file_pulse:
            return pulse.of_database(self._database.engine, self._authority)
        try:
            return self._file_pulse.latest(self._newest_commit)
        except (LedgerError, OSError):
            return object()

    def _newest_commit(self) -> Hashable:
        with self.read() as tx:
            return bookmarks.newest_commit(tx)

    def check(self) -> None:
        """Raise if the ledger takes no booking."""
        if refusal := self.refusal():
            raise LedgerError(refusal)

    def settle(self, tx: Transaction) -> None:
        """Make the file or database in which the ledger is now its home."""
        homes.settle(tx, self._file)

    def place(self, tx: Transaction) -> str:
        """Return what tells the file or database in which the ledger is now from any other."""
        return homes.place(tx, self._file)

    def rewrite(self, *, wait: bool = True) -> None:
        """Write a SQLite file afresh. It wipes a deleted row, but not copies left by moving it."""

        def vacuum(_: float) -> None:
            with self._database.engine.connect() as connection:
                connection.exec_driver_sql("VACUUM")

        if self._file:
            with self._waiter.reporting():
                self._waiter.until_free(vacuum, wait=wait)

    def _seen(self) -> Bookmark | None:
        """Read the bookmark. This comes before the transaction, which could be older otherwise."""
        return self._bookmark.newest() if self._bookmark else None

    @contextmanager
    def _transaction(
        self, lock: sa.Executable | None, *, wait: bool = True
    ) -> Iterator[Transaction]:
        """Give a transaction, which is rolled back unless the caller commits it."""

        def begin(seconds: float) -> sa.Connection:
            with silence.asking(self._database.engine):
                connection = self._database.engine.connect()
            try:
                engines.begin(connection, lock, seconds)
            except BaseException:
                connection.close()
                raise
            return connection

        with self._waiter.reporting(), self._waiter.until_free(begin, wait=wait) as connection:
            now = self._clock()
            try:
                yield Transaction(
                    connection, self._authority, self._clerk, now, self._via, self._zone
                )
            except engines.Failure:
                connection.close()
                self._refuse_if_emptied()
                raise

    def _refuse_if_emptied(self) -> None:
        left = self._file and homes.look_into(self._file, self._authority)
        if left and left.emptied and left.moved_to:
            raise LedgerError(finding("upkeep.moved", database=left.moved_to)) from None

    def _commit(self, tx: Transaction) -> None:
        if _waiting.is_abandoned():
            raise LedgerError(finding("service.too-late"))
        self._waiter.until_free(lambda _: engines.commit(tx.connection))

    def _was_committed(self, reached: Bookmark, error: Exception) -> bool:
        """Find out what became of a commit that got no answer.

        Taking the lock waits until the database has finished that transaction, one way or other.
        """
        for pause in _PAUSES_AFTER_A_CUT:
            time.sleep(pause)
            with suppress(LedgerError), self._transaction(self._lock) as tx:
                return bookmarks.is_committed(tx, reached)
        unknown = finding(
            "upkeep.commit-unknown", file=self._database.file, reason=engines.reason(error)
        )
        raise LedgerError(unknown) from None

    def _bring_up_to_date(self, create: bool, migrate: bool) -> str | None:
        """Return the format that the tables had, if there were any."""
        with self.read() as tx:
            version = _stored_version(tx.connection)
        if version == schema.VERSION:
            return version
        if version is None and not create:
            raise LedgerError(finding("ledger.missing", file=self._database.file))
        if version and not (version.isdecimal() and int(version) < int(schema.VERSION)):
            raise LedgerError(finding("ledger.newer", found=version, known=schema.VERSION))
        if version and not (self._file or migrate):
            raise LedgerError(finding("ledger.older", found=version, known=schema.VERSION))
        self._refuse_if_emptied()
        from xpass._store.upgrade import upgrade

        with self._transaction(_SETUP_LOCK) as tx:
            if _stored_version(tx.connection) != schema.VERSION:  # or another was quicker
                upgrade(tx.connection, tx.now)
                for row in tx.run(sa.select(schema.authorities).filter_by(stamp="")):
                    self.settle(replace(tx, authority=row.authority))
            self._commit(tx)
        return version

    def _enter_authority(self) -> bool:
        with self._transaction(_SETUP_LOCK) as tx:
            if tx.rows(schema.authorities):
                return False
            row = {"last_order": 0, "identity": uuid4().hex, "purged_at": tx.now}
            tx.insert(schema.authorities, [row])
            self.settle(tx)
            self._commit(tx)
        return True

    def _judge(
        self, tx: Transaction, own: Row, seen: Bookmark | None
    ) -> tuple[Finding | None, bool]:
        """Return why the ledger takes no booking, and whether it lacks any that ``seen`` knows."""
        if why := left_behind(own):
            return why, False
        if seen is None:
            lacking = restored = False
        elif seen.identity == own.identity:
            lacking, restored = (
                not bookmarks.is_committed(tx, seen),
                own.generation > seen.generation,
            )
        else:
            lacking, restored = seen.last_order > 0, own.generation > seen.seen_at
            if lacking and not restored:
                return finding("upkeep.another-ledger"), False
        if own.went_back or (lacking and not restored):
            return finding("upkeep.went-back"), lacking
        away = homes.away(tx, own, self._file, put_back=bool(seen and seen.copied))
        return away, lacking and not away


def _own_row(tx: Transaction) -> Row:
    for own in tx.rows(schema.authorities):
        return own
    raise LedgerError(finding("ledger.other-authority", authority=tx.authority))


def _is_at(tx: Transaction, own: Row, seen: Bookmark | None) -> bool:
    here = (own.identity, *bookmarks.newest_commit(tx))
    return seen is not None and (seen.identity, seen.commit, seen.token) == here


def _stored_version(connection: sa.Connection) -> str | None:
    if not sa.inspect(connection).has_table("alembic_version"):
        return None
    version: str | None = connection.scalar(sa.text("SELECT version_num FROM alembic_version"))
    return version


def left_behind(own: Row) -> Finding | None:
    """Say if this authority's row is in a backup, or in the ledger that a move has left."""
    if own.backup_of:
        return finding("ledger.is-backup")
    return finding("upkeep.moved", database=own.moved_to) if own.moved_to else None

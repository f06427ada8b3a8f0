"""What the producer remembers: serials, its answers, and orders still to be shipped. No names."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from xpass._report import OfficeError, finding
from xpass.records import ComplaintReply, OrderReply
from xpass.records._base import Record
from xpass.sandbox._envelope import SignatureScheme

_TABLES = (
    "answers (message TEXT PRIMARY KEY, answer TEXT NOT NULL)",
    "serials (event TEXT, serial TEXT, PRIMARY KEY (event, serial))",
    "jobs (number TEXT PRIMARY KEY, job TEXT NOT NULL)",
    "counters (name TEXT PRIMARY KEY, value INTEGER NOT NULL)",
)


class SignedReply(Record):
    """A reply, and its signed bytes."""

    reply: OrderReply | ComplaintReply
    signed: bytes


class OpenOrder(Record):
    """A confirmed order, with the serials still ``waiting`` and those announced as ``late``."""

    confirmation: OrderReply
    scheme: SignatureScheme
    waiting: tuple[str, ...]
    late: tuple[str, ...] = ()
    notices: int = 0
    contradicted: tuple[str, ...] = ()  # rejected in the confirmation, and made all the same


class Memory:
    """One transaction on the producer's file."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._run = connection.execute

    def answer_to(self, message: str) -> SignedReply | None:
        """Return the reply that the message with this digest got before."""
        row = self._run("SELECT answer FROM answers WHERE message = ?", (message,)).fetchone()
        return None if row is None else SignedReply.model_validate_json(row[0])

    def keep_answer(self, message: str, answer: SignedReply) -> None:
        """Remember a reply."""
        self._run("INSERT INTO answers VALUES (?, ?)", (message, answer.model_dump_json()))

    def is_first(self, event: str, serial: str) -> bool:
        """Note that something happens to a serial, and say whether it is the first time."""
        return bool(
            self._run("INSERT OR IGNORE INTO serials VALUES (?, ?)", (event, serial)).rowcount
        )

    def draw(self, counter: str) -> int:
        """Return a counter's next number, from 1."""
        self._run("INSERT OR IGNORE INTO counters VALUES (?, 0)", (counter,))
        self._run("UPDATE counters SET value = value + 1 WHERE name = ?", (counter,))
        return int(self._run("SELECT value FROM counters WHERE name = ?", (counter,)).fetchone()[0])

    def open_orders(self) -> list[OpenOrder]:
        """Return the orders with something left to ship, oldest first."""
        rows = self._run("SELECT job FROM jobs ORDER BY number")
        return [OpenOrder.model_validate_json(open_order) for (open_order,) in rows]

    def keep_order(self, open_order: OpenOrder) -> None:
        """Remember an order for as long as it has something left to ship."""
        number = open_order.confirmation.processing_number
        if open_order.waiting:
            self._run("REPLACE INTO jobs VALUES (?, ?)", (number, open_order.model_dump_json()))
        else:
            self._run("DELETE FROM jobs WHERE number = ?", (number,))


@contextmanager
def open_memory(path: Path) -> Iterator[Memory]:
    """Give one thread or process at a time the memory. An error undoes its changes."""
    try:
        with closing(sqlite3.connect(path, timeout=120, isolation_level=None)) as connection:
            connection.execute("BEGIN IMMEDIATE")
            for table in _TABLES:
                connection.execute(f"CREATE TABLE IF NOT EXISTS {table}")
            yield Memory(connection)
            connection.execute("COMMIT")
    except sqlite3.DatabaseError as error:
        raise OfficeError(finding("sandbox.memory", file=str(path), reason=str(error))) from None

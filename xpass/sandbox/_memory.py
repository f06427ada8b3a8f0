"""What the producer remembers: serials, its answers, and orders still to be shipped. No names."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from xpass._report import OfficeError, finding
from xpass.records import ComplaintReply, OrderReply
from xpass.records._base import Record
from xpass.sandbox._envelope import Scheme

_TABLES = (
    "answers (message TEXT PRIMARY KEY, answer TEXT NOT NULL)",
    "serials (event TEXT, serial TEXT, PRIMARY KEY (event, serial))",
    "jobs (number TEXT PRIMARY KEY, job TEXT NOT NULL)",
    "counters (name TEXT PRIMARY KEY, value INTEGER NOT NULL)",
)


class Answer(Record):
    """A reply, and its signed bytes."""

    reply: OrderReply | ComplaintReply
    signed: bytes


class Job(Record):
    """A confirmed order, with the serials still ``waiting`` and those announced as ``late``."""

    confirmation: OrderReply
    scheme: Scheme
    waiting: tuple[str, ...]
    late: tuple[str, ...] = ()
    notices: int = 0


class Memory:
    """One transaction on the producer's file."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._run = connection.execute

    def answer_to(self, message: str) -> Answer | None:
        """Return the reply that the message with this digest got before."""
        row = self._run("SELECT answer FROM answers WHERE message = ?", (message,)).fetchone()
        return None if row is None else Answer.model_validate_json(row[0])

    def keep_answer(self, message: str, answer: Answer) -> None:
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

    def jobs(self) -> list[Job]:
        """Return the orders with something left to ship, oldest first."""
        rows = self._run("SELECT job FROM jobs ORDER BY number")
        return [Job.model_validate_json(job) for (job,) in rows]

    def keep_job(self, job: Job) -> None:
        """Remember an order for as long as it has something left to ship."""
        number = job.confirmation.processing_number
        if job.waiting:
            self._run("REPLACE INTO jobs VALUES (?, ?)", (number, job.model_dump_json()))
        else:
            self._run("DELETE FROM jobs WHERE number = ?", (number,))


@contextmanager
def remembering(path: Path) -> Iterator[Memory]:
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

"""Finds repeated keys and links without a target, in memory that does not grow with the rows.

The keys go into a temporary SQLite database, which spills to disk. It gets only digests under
a secret that lives for one check, so no value can be read or guessed from that file.
"""

import hashlib
import secrets
import sqlite3
from collections.abc import Iterator, Sequence
from decimal import Decimal

from xpass.audit._model import Value

_BATCH = 10_000
_REPEATS = """
    SELECT line, first FROM keys{0} JOIN (
        SELECT digest, min(line) AS first FROM keys{0} GROUP BY digest HAVING count(*) > 1
    ) USING (digest) WHERE line > first ORDER BY line
"""
# Both sides are walked in the order of their digests, so the disk is read in sequence.
_ORPHANS = """
    SELECT line FROM keys{0} AS own INDEXED BY sorted{0}
    WHERE NOT EXISTS (SELECT 1 FROM keys{1} AS target WHERE target.digest = own.digest)
    ORDER BY line
"""


class KeyStore:
    """Lists of keys, each key with its line."""

    def __init__(self) -> None:
        self._database = sqlite3.connect("")
        self._database.executescript("PRAGMA temp_store = FILE; PRAGMA journal_mode = OFF")
        self._secret = hashlib.blake2b(key=secrets.token_bytes(32), digest_size=16)
        self._waiting: dict[int, list[tuple[bytes, int]]] = {}
        self._count = 0
        self._lists = 0

    def close(self) -> None:
        """Delete the database."""
        self._database.close()

    def new_list(self) -> int:
        """Start a list and return its number."""
        self._lists += 1
        self._database.execute(f"CREATE TABLE keys{self._lists} (digest BLOB, line INTEGER)")
        return self._lists

    def add(self, number: int, key: Sequence[Value], line: int) -> None:
        """Add one key. Numbers that are equal are the same key, however they are spelled."""
        digest = self._secret.copy()
        digest.update(repr([_spelled(value) for value in key]).encode())
        self._waiting.setdefault(number, []).append((digest.digest(), line))
        self._count += 1
        if self._count % _BATCH == 0:
            self._flush()

    def repeats(self, number: int) -> Iterator[tuple[int, int]]:
        """Yield each line whose key came before, with the line where it came first."""
        self._sort(number)
        yield from self._database.execute(_REPEATS.format(number))

    def orphans(self, number: int, target: int) -> Iterator[int]:
        """Yield each line whose key is not in the target list."""
        self._sort(number)
        self._sort(target)
        for (line,) in self._database.execute(_ORPHANS.format(number, target)):
            yield line

    def _sort(self, number: int) -> None:
        self._flush()
        self._database.execute(
            f"CREATE INDEX IF NOT EXISTS sorted{number} ON keys{number} (digest, line)"
        )

    def _flush(self) -> None:
        for number, keys in self._waiting.items():
            self._database.executemany(f"INSERT INTO keys{number} VALUES (?, ?)", keys)  # noqa: S608
        self._waiting.clear()


def _spelled(value: Value) -> str:
    if not isinstance(value, Decimal):
        return "" if value is None else str(value)
    digits = f"{value:f}" if value else "0"  # normalize() would round to the context
    return digits.rstrip("0").rstrip(".") if "." in digits else digits

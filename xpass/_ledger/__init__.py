"""What was ordered and what became of it, on SQLite or PostgreSQL.

Each module is one kind of booking or query. Its functions take a :class:`Book`: one transaction,
which sees one authority's rows.
"""

from xpass._ledger.database import Book, Ledger

__all__ = ["Book", "Ledger"]

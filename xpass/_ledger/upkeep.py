"""Checking a SQLite ledger's file for damage."""

from xpass._ledger.database import Book


def damage(book: Book) -> list[str]:
    """Return what SQLite finds wrong with its own file. PostgreSQL looks after itself."""
    if book.connection.dialect.name != "sqlite":
        return []
    lines = book.connection.exec_driver_sql("PRAGMA quick_check(3)").scalars()
    return [str(line) for line in lines if line != "ok"]

"""The certificates of the keys that were opened, so that they are known while a key is locked."""

from xpass._ledger.database import Book
from xpass._ledger.schema import key_certificates


def recall(book: Book, key: str) -> str | None:
    """Return a key's certificates as PEM, if it has ever been opened."""
    rows = book.rows(key_certificates, key_certificates.c.key == key)
    return str(rows[0].certificates) if rows else None


def remember(book: Book, key: str, certificates: str) -> None:
    """Store a key's certificates in place of any earlier ones."""
    book.delete(key_certificates, key_certificates.c.key == key)
    book.insert(key_certificates, [{"key": key, "certificates": certificates}])

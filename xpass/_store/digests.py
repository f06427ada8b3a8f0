"""Telling whether something that is stored in clear is as it was when its digest was taken."""

import hashlib


def has_digest(stored: object, digest: str | None) -> bool:
    """Say whether bytes or a text have this SHA-256. SQLite lets any column hold any type."""
    data = stored.encode() if isinstance(stored, str) else stored
    return isinstance(data, bytes) and hashlib.sha256(data).hexdigest() == digest

"""How much the desk takes in one request, and shows on one page."""

from dataclasses import dataclass

MIB = 2**20


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Past a limit the desk refuses, and stores nothing of the request."""

    upload_bytes: int = 128 * MIB
    """Of one request, and of its files once their ZIP archives are unpacked."""
    files: int = 10_000
    rows: int = 1_500
    """The applications of one table, and the documents of one booking."""
    listed: int = 50
    """The rows on one page of a list."""
    cases: int = 20
    """The cases on one page."""
    search_seconds: float = 2 * 3600
    """How long a search term is remembered."""

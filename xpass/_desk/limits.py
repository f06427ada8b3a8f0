"""How much the desk takes and keeps. All of it is held in memory."""

from dataclasses import dataclass

MIB = 2**20


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Past a limit the desk refuses, and keeps what it had."""

    upload_bytes: int = 128 * MIB
    """Of one request, and of its files once their ZIP archives are unpacked."""
    files: int = 10_000
    rows: int = 1_500
    batches: int = 50
    held_bytes: int = 512 * MIB
    """Of all batches together."""
    idle_seconds: float = 2 * 3600
    listed: int = 500
    """The documents on one page of search results."""

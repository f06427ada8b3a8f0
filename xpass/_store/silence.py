"""Keeping a server's jobs from each finding out by itself that a database is silent."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from weakref import WeakKeyDictionary

from sqlalchemy import Engine

from xpass import _waiting
from xpass._report import LedgerError, finding

SILENT = "the server does not answer"

_SECONDS = 1.0
_ASKING: WeakKeyDictionary[Engine, dict[object, float]] = WeakKeyDictionary()


@contextmanager
def asking(engine: Engine) -> Iterator[None]:
    """Ask for a connection in this block. While another job gets none, wait for that job first."""
    if not _waiting.is_served():
        yield
        return
    since, start = _ASKING.setdefault(engine, {}), time.monotonic()
    while time.monotonic() - min(since.copy().values(), default=float("inf")) > _SECONDS:
        _waiting.step_aside()
        time.sleep(_waiting.MOMENT)
        if _waiting.is_over(time.monotonic() - start):
            _waiting.give_up()
            raise LedgerError(finding("ledger.failed", reason=SILENT))
    since[own := object()] = time.monotonic()
    try:
        yield
    finally:
        del since[own]

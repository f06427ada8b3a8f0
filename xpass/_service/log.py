"""The service's log. Each line of the library names its authority, and a trouble is said once."""

import logging
from contextvars import ContextVar
from time import monotonic

AUTHORITY: ContextVar[str] = ContextVar("authority", default="-")

_AGAIN_SECONDS = 3600
_MOST_REMEMBERED = 10_000


class _ByAuthority(logging.Filter):
    def __init__(self) -> None:
        super().__init__()
        self._said: dict[tuple[str, str], float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        own = record.name == "xpass.service"  # its lines name the authority, and mark changes
        record.authority = "" if own else f"{AUTHORITY.get()} "
        if own or record.levelno != logging.WARNING:
            return True
        line, now = (AUTHORITY.get(), record.getMessage()), monotonic()
        if now < self._said.get(line, now):
            return False
        if len(self._said) >= _MOST_REMEMBERED:
            self._said.clear()
        self._said[line] = now + _AGAIN_SECONDS
        return True


def start() -> None:
    """Write to standard error, in place of the notes that a command prints while it waits."""
    handler = logging.StreamHandler()
    handler.addFilter(_ByAuthority())
    line = "%(asctime)s %(levelname)s %(name)s: %(authority)s%(message)s"
    logging.basicConfig(format=line, handlers=[handler])
    logger = logging.getLogger("xpass")
    logger.handlers.clear()
    logger.setLevel(logging.INFO)
